from itertools import combinations

import numpy as np
import pytest

from fieldkit.errors import FieldkitError
from fieldkit.image.options import ImageOptions
from fieldkit.image.reader import open_image
from fieldkit.image.reflectance import as_reflectance, band_widths_nm
from tests.commands import fieldkit, written
from tests.image.rasters import SENTINEL, SOIL, field, write_image

CAMERA = [0, 1, 2, 3, 6]  # Blue, green, red, red edge and infrared, among Sentinel-2's.


def read(path, **options):
    with open_image([path], ImageOptions(**options)) as image:
        image = as_reflectance(image)
        return image, image.read()


def counts(offset=0):
    return (field() * 10_000 + offset).round().astype("uint16")


def test_whole_numbers_take_the_products_scale_and_say_so(tmp_path):
    image, values = read(write_image(tmp_path / "a.tif", counts(), SENTINEL))
    np.testing.assert_allclose(values, field(), atol=1e-4)
    assert "times 0.0001" in " ".join(image.notes) and not image.is_doubtful


def test_sentinels_offset_is_refused_until_it_is_settled(tmp_path):
    path = write_image(tmp_path / "a.tif", counts(1000), SENTINEL)
    with pytest.raises(FieldkitError, match=r"--offset -0\.1"):
        read(path)
    np.testing.assert_allclose(read(path, offset=-0.1)[1], field(), atol=1e-4)
    assert read(path, offset=0)[0].is_doubtful


@pytest.mark.parametrize("fill", [0, 65535, -9999, -3.4e38])
def test_undeclared_fill_in_some_bands_is_no_data_and_hides_no_offset(tmp_path, fill):
    values = counts(1000).astype("float32")
    values[:3, :8] = fill
    path = write_image(tmp_path / "a.tif", values, SENTINEL)
    with pytest.raises(FieldkitError, match=r"--offset -0\.1"):
        read(path)
    found = read(path, offset=-0.1)[1]
    assert np.isnan(found[:3, :8]).all()
    np.testing.assert_allclose(found[:, 8:], field()[:, 8:], atol=1e-4)


def test_an_offset_taken_off_twice_is_not_blamed_on_the_band_order(tmp_path):
    with pytest.raises(FieldkitError, match="less than nothing"):
        read(write_image(tmp_path / "a.tif", counts()), sensor="sentinel2", offset=-0.1)


def test_the_offset_comes_from_the_products_own_metadata(tmp_path):
    entry = '<BOA_ADD_OFFSET band_id="0">-1000</BOA_ADD_OFFSET>'
    folder = written(tmp_path / "S2B_MSIL2A.SAFE/MTD_MSIL2A.xml", entry).parent
    _, values = read(write_image(folder / "a.tif", counts(1000), SENTINEL))
    np.testing.assert_allclose(values, field(), atol=1e-4)


def test_a_sentinel_products_folder_is_read_as_it_is_unpacked(tmp_path):
    product = written(tmp_path / "S2B_MSIL2A.SAFE/MTD_MSIL2A.xml", "<BOA_ADD_OFFSET>-1000<").parent
    (folder := product / "GRANULE/L2A_T32TMT/IMG_DATA/R20m").mkdir(parents=True)
    files = dict(zip(SENTINEL, counts(1000)[:, None], strict=True))
    files |= dict.fromkeys(("AOT", "B01", "WVP"), files["B02"])
    files |= {"SCL": np.full((1, 12, 16), 4, "uint8"), "TCI": np.full((3, 12, 16), 90, "uint8")}
    lossless = {"driver": "JP2OpenJPEG", "quality": 100, "reversible": True}
    for name, values in files.items():
        write_image(folder / f"T32TMT_20220327T101629_{name}_20m.jp2", values, **lossless)
    image, values = read(folder)
    np.testing.assert_allclose(values, field(), atol=1e-4)
    assert f"{image.time:%F %R}" == "2022-03-27 10:16"


def test_an_offset_left_in_fractions_is_named(tmp_path):
    image, _ = read(write_image(tmp_path / "a.tif", field() + 0.1, SENTINEL))
    assert image.is_doubtful and "--offset -0.1" in image.notes[-1]


def test_landsat_band_files_need_no_flags(tmp_path):
    bands = field()[[0, 1, 2, 6, 7, 8]]
    for number, band in enumerate(bands, 2):
        stored = ((band[None] + 0.2) / 2.75e-5).round().astype("uint16")
        write_image(tmp_path / f"LC08_L2SP_195027_20220511_20220518_02_T1_SR_B{number}.TIF", stored)
    image, values = read(tmp_path)
    np.testing.assert_allclose(values, bands, atol=1e-4)
    assert f"{image.time:%F}" == "2022-05-11" and band_widths_nm(image)[3] == 28


@pytest.mark.parametrize(
    ("values", "options", "named"),
    [
        (field()[CAMERA] * 100, {"sensor": "micasense"}, "--scale"),
        (field(), {"sensor": "sentinel2", "scale": 1e-4}, "scale or the offset"),
        (counts(), {"sensor": "sentinel2", "offset": -0.1}, "less than nothing"),
        (counts()[[0, 1, 2, 6, 7, 8]], {"sensor": "landsat8"}, "offset"),
        (field(), {}, "wavelengths"),
        (field()[:7], {"sensor": "sentinel2"}, "--bands"),
        (field(), {"sensor": "spot"}, "no sensor"),
        (field() * np.nan, {"sensor": "sentinel2"}, "no pixel"),
    ],
)
def test_what_cannot_be_reflectance_is_refused(tmp_path, values, options, named):
    with pytest.raises(FieldkitError, match=named):
        read(write_image(tmp_path / "a.tif", values), **options)


@pytest.mark.parametrize("order", [(0, 1, 2, 3, 4), (0, 1, 2, 4, 3)])
def test_both_usual_orders_of_a_micasense_are_told_apart(tmp_path, order):
    path = write_image(tmp_path / "a.tif", field()[CAMERA][list(order)])
    image, values = read(path, sensor="micasense")
    np.testing.assert_array_equal(values, field()[CAMERA])
    assert "order is taken as" in image.notes[0]


@pytest.mark.parametrize("pair", [x for x in combinations(range(5), 2) if x != (3, 4)])
def test_any_other_swap_is_refused_with_the_right_order(tmp_path, pair):
    order, names = list(range(5)), ["blue", "green", "red", "red_edge", "nir"]
    order[pair[0]], order[pair[1]] = pair[::-1]
    path = write_image(tmp_path / "a.tif", field()[CAMERA][order])
    with pytest.raises(FieldkitError, match=f"--bands {','.join(names[at] for at in order)}"):
        read(path, sensor="micasense")
    assert read(path, sensor="micasense", bands=tuple(names))[0].is_doubtful


def test_info_names_the_bands_in_the_order_that_the_other_commands_take(tmp_path):
    path = write_image(tmp_path / "a.tif", field()[CAMERA][[0, 1, 2, 4, 3]])
    rows = fieldkit("image", "info", path, "--sensor", "micasense").stdout.splitlines()
    assert [row.split()[:5] for row in rows[-2:]] == [
        ["4", "nir", "yes", "840", "40"],
        ["5", "red_edge", "yes", "717", "10"],
    ]


def test_info_shows_the_bands_and_says_what_the_other_commands_would_refuse(tmp_path):
    path = write_image(tmp_path / "a.tif", field()[CAMERA][[0, 2, 1, 3, 4]])
    swapped = fieldkit("image", "info", path, "--sensor", "micasense")
    assert "would refuse" in swapped.stderr and "--bands blue,red,green," in swapped.stderr
    assert "red_edge" in swapped.stdout
    named = ("--sensor", "micasense", "--bands", "blue,red,green,red_edge,nir")
    assert "would refuse" not in fieldkit("image", "info", path, *named).stderr


@pytest.mark.parametrize("edge", [(5, 4, 6), (6, 5, 4)])
def test_a_swap_within_sentinels_red_edge_is_refused(tmp_path, edge):
    path = write_image(tmp_path / "a.tif", field()[[0, 1, 2, 3, *edge, 7, 8]])
    with pytest.raises(FieldkitError, match="band order"):
        read(path, sensor="sentinel2")


def test_bare_soil_is_no_evidence_against_an_order_nor_for_one(tmp_path):
    soil = np.tile(SOIL[:, None, None], (1, 5, 5))
    assert not read(write_image(tmp_path / "a.tif", soil), sensor="sentinel2")[0].is_doubtful
    with pytest.raises(FieldkitError, match="red_edge,nir or --bands"):
        read(write_image(tmp_path / "b.tif", soil[CAMERA]), sensor="micasense")


def test_real_images_with_traps(reference_data):
    images = reference_data / "images"
    with pytest.raises(FieldkitError, match="--bands blue,red_edge,red,green,nir"):
        read(images / "drone/five_band_plot.tif", sensor="micasense")
    with pytest.raises(FieldkitError, match="--scale"):
        read(images / "drone/six_band_uint16.tif", sensor="micasense")
    with pytest.raises(FieldkitError, match="Level 1"):
        read(images / "landsat5_l1")
    enmap, values = read(images / "enmap/enmap_potsdam_tile_96_0.tif")
    assert (np.diff(enmap.wavelength_nm) > 0).all() and band_widths_nm(enmap) is None
    assert np.isfinite(values).all() and 0.1 < values.mean() < 0.3
