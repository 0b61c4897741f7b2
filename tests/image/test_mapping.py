import json

import numpy as np
import pytest
import rasterio
from PIL import Image

import fieldkit as package
from fieldkit.core.defaults import current_name
from fieldkit.core.retrieval.options import Retrieval
from fieldkit.core.targets import classify
from fieldkit.core.types import Spectrum
from fieldkit.image import network, stand_in
from fieldkit.image.vegetation import colours_of, is_green
from tests.commands import fieldkit, written
from tests.image.rasters import SENTINEL, SOIL, WHEAT, field, write_image

CENTRES_NM = np.array([492.0, 560, 665, 704, 740, 783, 865, 1614, 2202])
WATER = np.array([0.04, 0.05, 0.03, 0.025, 0.015, 0.012, 0.01, 0.004, 0.002])


def mapped(path, *flags):
    out = path.with_name("map.tif")
    said = fieldkit("image", "map", path, "--out", out, *flags).stderr
    with rasterio.open(out) as dataset:
        return dict(zip(dataset.descriptions, dataset.read(), strict=True)), said


def analysed(values, wavelength_nm=CENTRES_NM, **settings):
    spectra = values.reshape(len(values), -1).T
    found = package.analyze_arrays(wavelength_nm, spectra, "canopy", **settings)
    return {name: column.reshape(values.shape[1:]) for name, column in found.items()}


def test_a_small_map_is_the_full_fit_and_is_empty_where_nothing_grows(tmp_path):
    values = field(2, 6)
    values[:, 0, 4], values[:, 0, 5] = WATER, np.nan
    maps, _ = mapped(write_image(tmp_path / "a.tif", values, SENTINEL))
    assert list(maps) == ["chl_ug_cm2", "chl_sd_ug_cm2", "lai", "lai_sd"]
    for name, layer in maps.items():
        assert np.isnan(layer[0, [0, 4, 5]]).all()
        np.testing.assert_allclose(layer[1, 2:], analysed(values[:, 1, 2:])[name], rtol=1e-3)
    with Image.open(tmp_path / "map.png") as preview:
        assert (253, 231, 37) in [colour for _, colour in preview.getcolors(1 << 16)]


def test_a_map_that_the_model_cannot_fit_says_so(tmp_path):
    path = write_image(tmp_path / "a.tif", field(1, 8), SENTINEL)
    assert "fits poorly" not in mapped(path)[1]
    assert "fits poorly" in mapped(path, "--bands", "b2,b3,b4,b5,b8a,b7,b6,b11,b12")[1]


def test_pixels_that_pass_for_green_and_stay_empty_are_counted(tmp_path):
    path = write_image(tmp_path / "a.tif", field(1, 30)[:, :, :12], SENTINEL)
    maps, said = mapped(path, "--field", "chl_ug_cm2", "--field", "ndvi_broad")
    count = (np.isnan(maps["chl_ug_cm2"]) & np.isfinite(maps["ndvi_broad"])).sum()
    assert count and f"for the fit, so empty: {count} pixel" in said


@pytest.fixture
def quick_stand_in(monkeypatch):
    monkeypatch.setattr("fieldkit.image.mapping._MOST_FULL_FITS", 200)
    monkeypatch.setattr(stand_in, "TRAINING_FITS", 150)
    monkeypatch.setattr(stand_in, "CHECKING_FITS", 30)
    monkeypatch.setattr(network, "_STEPS", 300)


@pytest.mark.parametrize("tiled", [False, pytest.param(True, marks=pytest.mark.soak)])
def test_a_large_map_agrees_with_the_full_fit_and_reports_it(tmp_path, quick_stand_in, tiled):
    values = field(600, 700) * np.linspace(0.9, 1.1, 600, dtype="float32")[:, None]
    maps, said = mapped(write_image(tmp_path / "a.tif", values, SENTINEL, tiled=tiled))
    full = analysed(values[:, 5::140, 200::99])
    assert np.abs(maps["lai"][5::140, 200::99] - full["lai"]).mean() < 0.15
    assert np.abs(maps["chl_ug_cm2"][5::140, 200::99] - full["chl_ug_cm2"]).mean() < 1.5
    assert "lai: RMSE" in said and "Warning" not in said and np.isnan(maps["lai"][:, 0]).all()


def test_a_stand_in_that_cannot_learn_fails_its_check_after_a_second_round(quick_stand_in):
    random = np.random.default_rng(0)
    pixels = random.uniform(0, 0.5, (4, 900)).astype("float32")
    found = stand_in.StandIn(["lai"], pixels, lambda x: random.uniform(0, 6, (1, x.shape[1])))
    assert found.checks[0].is_too_large and found.n_trained > 150


def test_a_stand_in_gives_nothing_where_the_fit_gives_nothing_or_far_from_its_examples(
    quick_stand_in,
):
    pixels = np.random.default_rng(0).uniform(0.2, 0.4, (2, 900)).astype("float32")
    found = stand_in.StandIn(["lai"], pixels, lambda x: np.where(x[1:] > 0.3, 10 * x[:1], np.nan))
    values, unusual = found(np.array([[0.3, 0.3, 0.01], [0.37, 0.23, 0.37]], "float32"))
    np.testing.assert_allclose(values[0], [3, np.nan, np.nan], atol=0.1)
    assert unusual == 1


def test_indices_and_calibrations_of_a_cube_are_those_of_analyze(tmp_path):
    wavelength_nm = np.arange(420.0, 900, 5)
    chl = np.arange(20, 70, 6)
    crops = package.prosail(chl_ug_cm2=chl, lai=3 + chl % 4 / 4, wavelength_nm=wavelength_nm)
    values = crops.reflectance.T[:, None].astype("float32")
    path = write_image(tmp_path / "a.tif", values, [f"{nm:g} nm" for nm in wavelength_nm])
    calibration = tmp_path / "own.toml"
    lab = tmp_path / "lab.csv"
    lab.write_text("id,chl_ug_cm2\n" + "\n".join(f"{n},{x}" for n, x in enumerate(chl)))
    spectra = tmp_path / "spectra.csv"
    rows = [["id", *wavelength_nm], *([n, *x] for n, x in enumerate(crops.reflectance))]
    spectra.write_text("\n".join(",".join(map(str, row)) for row in rows))
    fieldkit("calibrate", spectra, lab, "--scale", "canopy", "--out", calibration)
    names = ["tcari_osavi", "fdi", "ci_green", "lambda_p", "mine", "chl_ug_cm2"]
    flags = ("--set", "indices.mine=log(R800 / R550)", "--calibration", calibration)
    maps, _ = mapped(path, "--field", ",".join(names), *flags)
    own = {"indices": {"mine": "log(R800 / R550)"}, "calibrations": [str(calibration)]}
    expected = analysed(values, wavelength_nm, **own)
    for name in names:
        np.testing.assert_allclose(maps[name], expected[name], rtol=1e-3, equal_nan=False)


def calibration_file(folder, predictor, trait, unit):
    line = {"curve": "linear", "coefficients": [1, 1], "predictor_range": [5, 8], "rmse": 1}
    own = {"name": "own", "version": 1, "scale": "canopy", "trait": trait, "unit": unit}
    return written(folder / "own.json", json.dumps(own | line | {"predictor": predictor}))


def test_a_correction_beyond_its_range_is_named(tmp_path):
    own = calibration_file(tmp_path, current_name("lai", "canopy", Retrieval()), "lai", "")
    _, said = mapped(write_image(tmp_path / "a.tif", field(1, 3), SENTINEL), "--calibration", own)
    assert "own is extrapolated" in said


def test_dark_soil_that_passes_for_green_gets_no_calibrated_chlorophyll(tmp_path):
    peat = np.array([0.015, 0.025, 0.04, 0.049, 0.058, 0.069, 0.09, 0.2, 0.18])
    values = np.array([peat, WHEAT], "float32").T[:, None]
    own = calibration_file(tmp_path, "sr_broad", "chl", "ug/cm2")
    path = write_image(tmp_path / "a.tif", values, SENTINEL)
    maps, said = mapped(path, "--calibration", own)
    assert "100% are green" in said
    assert np.isnan(maps["chl_ug_cm2"]).tolist() == [[True, False]]


def test_an_index_can_be_kept_on_soil(tmp_path):
    path = write_image(tmp_path / "a.tif", field(), SENTINEL)
    maps, _ = mapped(path, "--field", "sr_broad", "--keep-soil")
    assert maps["sr_broad"][0, [0, -1]] == pytest.approx([SOIL[6] / SOIL[2], WHEAT[6] / WHEAT[2]])


@pytest.mark.parametrize(
    ("name", "hint"), [("ndvi", "ndvi_broad"), ("LAI", "mean lai"), ("spad", "cannot give")]
)
def test_a_field_that_cannot_be_given_names_those_that_can(tmp_path, name, hint):
    path, out = write_image(tmp_path / "a.tif", field(), SENTINEL), tmp_path / "map.tif"
    assert hint in fieldkit("image", "map", path, "--out", out, "--field", name, code=1).stderr
    assert not out.exists()


def test_an_enormous_or_unplaced_image_is_refused(tmp_path):
    huge, out = tmp_path / "huge.tif", tmp_path / "map.tif"
    with rasterio.open(write_image(tmp_path / "a.tif", field())) as small:
        size = {"width": 200_000, "height": 200_000, "blockxsize": 2048, "blockysize": 2048}
        rasterio.open(huge, "w", **small.profile | size | {"tiled": True}, sparse_ok=True).close()
    assert "too large" in fieldkit("image", "map", huge, "--out", out, code=1).stderr
    bare = write_image(tmp_path / "b.tif", field(1, 3), SENTINEL, crs=None, transform=None)
    assert "not georeferenced" in fieldkit("image", "map", bare, "--out", out, code=1).stderr
    fieldkit("image", "map", bare, "--out", out, "--unplaced")


@pytest.mark.parametrize("bands", [slice(None), [0, 1, 2, 3, 6]])
def test_green_pixels_are_what_analyze_calls_vegetation(bands):
    values, wavelength_nm = field(1, 60)[bands, 0], CENTRES_NM[bands]
    expected = [
        classify(Spectrum(wavelength_nm, x.astype(float))) == "vegetation" for x in values.T
    ]
    assert is_green(values, colours_of(wavelength_nm)).tolist() == expected
    assert any(expected) and not all(expected)


def test_the_picture_of_a_map_never_takes_the_place_of_the_photograph(tmp_path):
    photo = tmp_path / "map.png"
    Image.new("RGB", (8, 8), (60, 140, 40)).save(photo)
    before = photo.read_bytes()
    said = fieldkit("image", "map", photo, "--unplaced", "--out", tmp_path / "map.tif", code=1)
    assert "image itself" in said.stderr and photo.read_bytes() == before
