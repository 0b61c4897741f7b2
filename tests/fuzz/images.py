"""Images with their headers and metadata, the tables that go with them, and photographs."""

import io

import numpy as np
from PIL import ExifTags, Image, ImageCms

from fieldkit.image.air_tables import read_atmosphere
from fieldkit.image.dark_object import without_haze
from fieldkit.image.endmembers import from_file
from fieldkit.image.options import ImageOptions
from fieldkit.image.photos import open_photo
from fieldkit.image.reader import open_image
from fieldkit.image.reflectance import as_reflectance
from fieldkit_drivers.files import ReadOptions
from tests.fuzz.target import Target, file_target, files_written_by
from tests.image.rasters import SENTINEL, field, write_image

_MOST_VALUES = 100_000
_LANDSAT = "LC08_L1TP_x_B4.TIF"


def write_images(folder):
    tags = {"sensor": "sentinel2", "acquisition_time": "2024-06-03T10:00:00"}
    write_image(folder / "a.tif", field(2, 3), SENTINEL, tags=tags, nodata=-9999)
    write_image(folder / _LANDSAT, np.array([[[9000, 19000]]], "uint16"))


_WRITTEN = files_written_by(write_images)
_GEOTIFF = {"a.tif": _WRITTEN["a.tif"]}
_ENVI = {
    "a.img": (10000 * field(2, 3)[[1, 2, 4, 6]]).astype("<i2").tobytes(),
    "a.hdr": b"ENVI\nsamples = 3\nlines = 2\nbands = 4\nheader offset = 0\ndata type = 2\n"
    b"interleave = bsq\nbyte order = 0\nreflectance scale factor = 10000\ndata ignore value = -1\n"
    b"map info = {UTM, 1, 1, 500000, 5280000, 10, 10, 32, North, WGS-84}\nbbl = {1, 1, 1, 1}\n"
    b"wavelength = {560, 665, 740, 865}\nfwhm = {35, 30, 15, 20}\nband names = {a, b, c, d}\n"
    b"acquisition time = 2024-06-03T10:00:00Z\ndata gain values = {1, 1, 1, 1}\n",
}
_SIDECAR = (
    b'<PAMDataset><Metadata><MDI key="start_time">2024-06-03</MDI></Metadata>'
    b'<PAMRasterBand band="1"><Description>B02</Description><Scale>1</Scale><Offset>0</Offset>'
    b'<Metadata><MDI key="wavelength">490</MDI></Metadata></PAMRasterBand></PAMDataset>'
)
_MTL = (
    b'SPACECRAFT_ID = "LANDSAT_8"\nDATE_ACQUIRED = 2024-06-03\nSCENE_CENTER_TIME = "10:00:00.1Z"\n'
    b"SUN_ELEVATION = 60.5\nREFLECTANCE_MULT_BAND_4 = 2.0E-05\nREFLECTANCE_ADD_BAND_4 = -0.1\n"
)
_RESPONSES = "nm,a,b,c,d\n" + "".join(
    f"{centre + away},{','.join(str(weight * (centre == x)) for x in (560, 665, 740, 865))}\n"
    for centre in (560, 665, 740, 865)
    for away, weight in ((-9, 0.2), (0, 1), (9, 0.3))
)


def reflectance(path, **options):
    with open_image([path], ImageOptions(**options)) as image:
        if image.grid.width * image.grid.height * len(image.raster.layers) > _MOST_VALUES:
            return []  # A header may promise a large image. That is slow, and no fault.
        usable = as_reflectance(image)
        assert np.isfinite(usable.wavelength_nm).all() and not np.isinf(usable.read()).any()
        return usable.bands


def with_table(option):
    return lambda path: reflectance(path, **{option: path.with_name("table.csv")})


def endmembers(path):
    with open_image([path]) as image:
        return from_file(path.with_name("table.csv"), image, ReadOptions(), lambda note: None)


def dark_object(path):
    with open_image([path], ImageOptions(bands=("b4",))) as image:
        corrected, hazes = without_haze(image, path.with_name("MTL.txt"))
        assert np.isfinite(hazes).all() and not np.isinf(corrected.read()).any()
        return hazes


def atmosphere(path):
    table = read_atmosphere([path], lambda note: None)
    assert all(np.isfinite(values).all() for values in vars(table).values())
    return [table]


def photograph(form):
    picture, tags = Image.new("RGB", (64, 64), "green"), Image.Exif()
    tags[ExifTags.Base.Orientation] = 6
    tags.get_ifd(ExifTags.IFD.Exif)[ExifTags.Base.FocalLengthIn35mmFilm] = 26
    profile = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    packing = {"compression": "tiff_lzw"} if form == "TIFF" else {"exif": tags}
    picture.save(saved := io.BytesIO(), form, icc_profile=profile, **packing)
    return Target(lambda data: [open_photo(data)], saved.getvalue())


def beside_envi(read, table):
    return file_target(read, _ENVI | {"table.csv": table}, "table.csv")


TARGETS = {
    "geotiff": file_target(reflectance, _GEOTIFF),
    "sidecar": file_target(reflectance, _GEOTIFF | {"a.tif.aux.xml": _SIDECAR}, "a.tif.aux.xml"),
    "envi header": file_target(reflectance, _ENVI, "a.hdr"),
    "bands": beside_envi(with_table("band_file"), b"1,560,35\n2,665,30\n3,740,15\n4,865,20\n"),
    "responses": beside_envi(with_table("response"), _RESPONSES.encode()),
    "endmembers": beside_envi(endmembers, b"nm,a\n560,0.06\n665,0.03\n740,0.3\n865,0.46\n"),
    "mtl": file_target(dark_object, {_LANDSAT: _WRITTEN[_LANDSAT], "MTL.txt": _MTL}, "MTL.txt"),
    "atmosphere": file_target(
        atmosphere,
        {
            "a.csv": b"wavelength_nm,water_g_cm2,path_radiance,transmitted,spherical_albedo\n"
            b"550,1,20,400,0.1\n550,2,20,390,0.1\n800,1,5,300,0.05\n800,2,5,280,0.05\n"
        },
    ),
    "modtran": file_target(atmosphere, {"a.chn": b"1ST SPECTRAL\n-----\n550" + b" 0.1" * 25}),
    **{form.lower(): photograph(form) for form in ("JPEG", "PNG", "TIFF", "WEBP")},
}
