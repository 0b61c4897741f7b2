import numpy as np
import pytest
import rasterio
from hypothesis import given, settings
from hypothesis import strategies as st
from spectral.io import envi

from fieldkit.errors import FieldkitError
from fieldkit.image.options import ImageOptions
from fieldkit.image.reader import open_image
from fieldkit.image.writer import writing
from tests.commands import fieldkit, table_of, written
from tests.image.rasters import SENTINEL, field, write_image

SENTINEL_NM = [492, 560, 665, 704, 740, 783, 865, 1614, 2202]


def read(*paths, **options):
    with open_image(paths, ImageOptions(**options)) as image:
        return image, image.read()


def envi_cube(folder, interleave="bil"):
    header = {"wavelength": [0.55, 0.67, 0.8], "fwhm": [0.01, 0.011, 0.012], "bbl": [1, 0, 1]}
    header |= {"reflectance scale factor": 10000, "data ignore value": -1}
    counts = np.arange(60, dtype="int16").reshape(4, 5, 3) - 1
    envi.save_image(str(folder / "cube.hdr"), counts, metadata=header, interleave=interleave)
    return counts.transpose(2, 0, 1)


@pytest.mark.parametrize("interleave", ["bil", "bip", "bsq"])
def test_an_envi_header_gives_bands_scale_and_no_data(tmp_path, interleave):
    counts = envi_cube(tmp_path, interleave)
    image, values = read(tmp_path / "cube.hdr")
    described = [(x.wavelength_nm, x.fwhm_nm, x.is_good) for x in image.bands]
    assert described == [(550, 10, True), (670, 11, False), (800, 12, True)]
    np.testing.assert_allclose(values, np.where(counts < 0, np.nan, counts / 1e4), rtol=1e-6)


def test_band_files_of_two_resolutions_make_one_image_under_the_cloud_mask(tmp_path):
    fine, coarse = np.full((1, 4, 4), 300, "uint16"), np.array([[[1, 2], [3, 4]]], "uint16")
    write_image(tmp_path / "T32TMT_20220327T101629_B04_10m.tif", fine)
    write_image(tmp_path / "T32TMT_20220327T101629_B8A_20m.tif", coarse, pixel_m=20)
    classes = np.array([[[4, 4], [9, 5]]], "uint8")
    write_image(tmp_path / "T32TMT_20220327T101629_SCL_20m.tif", classes, pixel_m=20)
    image, values = read(tmp_path)
    assert image.wavelength_nm.tolist() == [665, 865]
    assert image.time.isoformat() == "2022-03-27T10:16:29+00:00"
    np.testing.assert_array_equal(values[1], np.kron([[1, 2], [np.nan, 4]], np.ones((2, 2))))
    assert read(tmp_path, keep_clouds=True)[1][1, 3, 0] == 3


def test_files_of_different_ground_are_refused(tmp_path):
    write_image(tmp_path / "red.tif", field()[:1])
    write_image(tmp_path / "nir.tif", field()[:1], pixel_m=30)
    with pytest.raises(FieldkitError, match="same ground"):
        read(tmp_path, sensor="micasense")


def test_bands_are_known_by_their_names_in_any_spelling(tmp_path):
    path = write_image(tmp_path / "a.tif", field()[:5], ("Blue", "GREEN", "Red", "NIR", "Red-Edge"))
    assert read(path, sensor="MicaSense")[0].wavelength_nm.tolist() == [475, 560, 668, 840, 717]


def test_a_colour_in_the_name_of_the_field_is_no_band(tmp_path):
    for name in ("red edge", "nir", "ndvi"):
        write_image(tmp_path / f"red_clover_{name}.tif", field()[:1])
    image, _ = read(tmp_path, sensor="micasense")
    assert image.wavelength_nm.tolist() == [840, 717] and "red_clover_ndvi" in image.notes[0]


def test_layers_that_a_gis_has_numbered_are_not_taken_for_the_sensors_numbers(tmp_path):
    path = write_image(tmp_path / "a.tif", field(), [f"Band {n}" for n in range(1, 10)])
    image, _ = read(path, sensor="Sentinel-2")
    assert image.wavelength_nm.tolist() == SENTINEL_NM and image.is_order_assumed


@pytest.mark.parametrize(
    "table",
    ["0 0.55 0.01\n1 0.67 0.02\n2 0.8 0.03\n", "Camera\n\nnm;fwhm\n550,0;10\n670,0;20\n800,0;30\n"],
)
def test_a_file_of_bands(tmp_path, table):
    path, bands = write_image(tmp_path / "a.tif", field()[:3]), written(tmp_path / "b.txt", table)
    rows = table_of("image", "info", path, "--band-file", bands, "--format", "csv")
    found = [(float(row["wavelength_nm"]), float(row["fwhm_nm"])) for row in rows]
    assert found == [(550, 10), (670, 20), (800, 30)]


def test_an_edge_that_is_filled_but_not_declared_is_no_data(tmp_path):
    values = field()
    values[:, 0], values[2, 1] = 0, 0
    _, found = read(write_image(tmp_path / "a.tif", values))
    assert np.isnan(found[:, 0]).all() and np.isfinite(found[:, 1:]).all()


@settings(max_examples=10)
@given(st.integers(1, 700), st.integers(1, 700), st.booleans(), st.integers(1, 400))
def test_windows_cover_each_pixel_once(tmp_path_factory, rows, columns, tiled, depth):
    seen = np.zeros((1, rows, columns), "uint8")
    path = write_image(tmp_path_factory.mktemp("windows") / "a.tif", seen, tiled=tiled)
    with open_image([path]) as image:
        for window in image.raster.windows(depth):
            seen[0][window.toslices()] += 1
    assert (seen == 1).all()


def test_what_is_written_is_tiled_and_reads_back_with_its_bands(tmp_path):
    path, out = write_image(tmp_path / "2022-05-11.tif", field(), SENTINEL), tmp_path / "out.tif"
    with open_image([path]) as image, writing(out, image, image.bands) as write:
        for window in image.windows():
            write(image.read(window), window)
    again, values = read(out)
    assert (again.bands, again.time, again.grid) == (image.bands, image.time, image.grid)
    np.testing.assert_array_equal(values, field())
    with rasterio.open(out) as dataset:
        assert dataset.block_shapes[0] == (256, 256)


def test_a_failed_write_leaves_nothing_and_the_image_is_never_overwritten(tmp_path):
    path = write_image(tmp_path / "a.tif", field())
    with open_image([path]) as image:
        with pytest.raises(KeyboardInterrupt), writing(tmp_path / "b.tif", image, ["lai"]):
            raise KeyboardInterrupt
        with pytest.raises(FieldkitError, match="image itself"), writing(path, image, ["lai"]):
            pass
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize("kept", [0.001, 0.5, 0.99])
def test_a_truncated_image_is_named(tmp_path, kept):
    envi_cube(tmp_path)
    for path in (write_image(tmp_path / "a.tif", field(60, 60)), tmp_path / "cube.img"):
        path.write_bytes(path.read_bytes()[: max(int(path.stat().st_size * kept), 8)])
        assert "truncated" in fieldkit("image", "info", path, code=1).stderr


def test_without_the_extra_the_command_says_what_to_install(monkeypatch):
    monkeypatch.setattr("fieldkit.cli.image.find_spec", lambda name: None)
    assert "fieldkit-logger[image]" in fieldkit("image", "info", "a.tif", code=1).stderr


def test_nominal_bands_lie_where_the_operators_publish_them(reference_data, tmp_path):
    responses = reference_data / "images/responses"
    rows = [x.split("\t") for x in (responses / "hyperion_bands.tsv").read_text().splitlines()[2:]]
    published = {row[0].lower(): float(row[1]) for row in rows}
    image, _ = read(write_image(tmp_path / "h.tif", np.ones((242, 1, 1))), sensor="hyperion")
    assert {x.name: x.wavelength_nm for x in image.bands} == pytest.approx(published, abs=0.1)
    path = write_image(tmp_path / "s.tif", field(), SENTINEL)
    measured, _ = read(path, response=responses / "sentinel_2a.tsv")
    assert measured.wavelength_nm == pytest.approx(SENTINEL_NM, abs=1)
    assert all(band.response for band in measured.bands)


@pytest.mark.parametrize(
    "lines",
    [
        "band names = {0.56 µm, 0.66 µm,\r\n 0.8 µm}",
        "wavelength units = µm\r\nwavelength = {0.56, 0.66, 0.8}",
        "band names = {grün, rot, NIR}\r\nwavelength units = Unknown\r\nwavelength = {560,660,800}",
        "band names = {grün, rot, NIR}\r\nwavelength units = nm\r\nwavelength = {560, 660, 800}",
    ],
)
def test_an_envi_header_from_windows_reads_as_one_in_utf_8(tmp_path, lines):
    def bands(encoding):
        header = "ENVI\r\nsamples = 2\r\nlines = 2\r\nbands = 3\r\ndata type = 4\r\n" + lines
        (tmp_path / "a.hdr").write_bytes(f"{header}\r\n".encode(encoding))
        with open_image([tmp_path / "a.hdr"]) as image:
            return image.bands

    np.full((3, 2, 2), 0.1, "float32").tofile(tmp_path / "a.img")
    assert [band.wavelength_nm for band in bands("cp1252")] == [560, 660, 800]
    assert bands("cp1252") == bands("utf-8")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_an_envi_header_that_notepad_marked_is_refused_for_its_encoding(tmp_path, encoding):
    envi_cube(tmp_path)
    (header := tmp_path / "cube.hdr").write_bytes(header.read_text().encode(encoding))
    with pytest.raises(FieldkitError, match=r"cube\.hdr: its encoding cannot be read"):
        read(header)
