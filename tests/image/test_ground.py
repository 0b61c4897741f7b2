"""The empirical line, the comparison with the ground, and the demo's flight."""

import re

import numpy as np
import openpyxl
import pytest
import rasterio
import rasterio.warp
from scipy.stats import linregress

from fieldkit.core.types import Spectrum
from fieldkit.errors import FieldkitError
from fieldkit.image.band_files import with_responses
from fieldkit.image.bands import Band
from fieldkit.image.empirical_line import empirical_line
from fieldkit.image.field_spectra import resampled
from tests.commands import fieldkit, table_of, written
from tests.image.plans import point, write_plan
from tests.image.rasters import write_image

NM = np.arange(400.0, 1001)
CAMERA_NM = np.array([475, 560, 668, 717, 840])
NAMES = ("Blue", "Green", "Red", "Red edge", "NIR")


def test_a_gaussian_band_sees_a_parabola_by_its_variance_and_nothing_beyond_the_spectrum():
    bands = [Band(0, "", 700, 40), Band(1, "", 990, 40)]
    found = resampled(Spectrum(NM, (NM - 700) ** 2), bands)
    np.testing.assert_allclose(found, [(40 / 2.3548) ** 2, np.nan], rtol=0.01)


def test_a_measured_response_takes_the_place_of_the_nominal_band(tmp_path):
    rows = [f"{nm / 1000};{int(500 <= nm <= 520) or ''};{int(660 <= nm <= 690)}" for nm in NM]
    path = written(tmp_path / "r.csv", "µm;green;red\n" + "\n".join(rows).replace(".", ","))
    (band,) = with_responses([Band(0, "red", 668, 10)], path)
    assert (band.wavelength_nm, band.fwhm_nm) == (675, 31)
    assert resampled(Spectrum(NM, NM), [band]) == pytest.approx([675])


def test_columns_that_repeat_the_band_before_them_still_give_their_own(tmp_path):
    curves = np.cumsum([np.maximum(1 - abs(NM - nm) / 20, 0) for nm in (560, 660, 865)], axis=0)
    np.savetxt(tmp_path / "r.txt", np.vstack([NM, curves]).T)
    bands = with_responses([Band(0, "", nm, 30) for nm in (562, 655, 860)], tmp_path / "r.txt")
    assert [band.wavelength_nm for band in bands] == [560, 660, 865]


def test_responses_may_be_in_a_workbook_of_one_sheet(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "r.xlsx"
    for row in [("nm", "red"), *((nm, int(660 <= nm <= 690)) for nm in range(650, 700))]:
        book.active.append(row)
    book.save(path)
    assert with_responses([Band(0, "red", 668, 10)], path)[0].wavelength_nm == 675
    book.copy_worksheet(book.active)
    book.save(path)
    with pytest.raises(FieldkitError, match="several sheets"):
        with_responses([Band(0, "red", 668, 10)], path)


def test_each_error_is_that_of_the_other_targets_line():
    values, reflectance = np.array([10.0, 30, 55, 80]), np.array([0.03, 0.21, 0.38, 0.62])
    line = empirical_line(values[:, None], reflectance[:, None])
    assert (line.gain[0], line.offset[0]) == pytest.approx(linregress(values, reflectance)[:2])
    without_first = linregress(values[1:], reflectance[1:])
    assert line.errors[0, 0] == pytest.approx(without_first[0] * 10 + without_first[1] - 0.03)


@pytest.fixture
def targets(tmp_path):
    """Three targets whose spectra are straight lines, and counts of 2000 ρ + 100."""
    levels = {"dark": 0.03, "Grey": 0.2, "white": 0.55}
    truth = np.array([[level + CAMERA_NM / 1e4 for level in levels.values()]]).transpose(2, 0, 1)
    rows = [["id", *NM], *([name.upper(), *(x + NM / 1e4)] for name, x in levels.items())]
    spectra = written(tmp_path / "field.csv", "\n".join(",".join(map(str, x)) for x in rows))
    places = {name: point(column + 0.5, 0.5) for column, name in enumerate(levels)}
    image = write_image(tmp_path / "counts.tif", 2000 * truth + 100, NAMES)
    plan = write_plan(tmp_path / "targets.geojson", **places)
    return truth, image, ("--sensor", "micasense", "--plots", plan, "--spectra", spectra)


def test_the_line_turns_counts_into_reflectance_that_then_agrees(targets, tmp_path):
    (truth, image, flags), out = targets, tmp_path / "reflectance.tif"
    assert "RMSE is 0.0000" in fieldkit("image", "line", image, *flags, "--out", out).stderr
    with rasterio.open(out) as dataset:
        np.testing.assert_allclose(dataset.read(), truth, atol=1e-5)
    flags += ("--offset", 0.01, "--picture", tmp_path / "a.png", "--format", "csv")
    rows = table_of("image", "compare", out, *flags)
    assert [float(row["bias"]) for row in rows[:5]] == pytest.approx([0.01] * 5, abs=1e-4)
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")


def test_one_target_gives_no_line(targets, tmp_path):
    _, image, flags = targets
    one = write_plan(tmp_path / "one.geojson", dark=point(0.5, 0.5))
    said = fieldkit("image", "line", image, *flags, "--plots", one, code=1).stderr
    assert "two targets" in said and "names no plot of the plan: GREY, WHITE" in said


def test_pasadenas_line_with_each_target_left_out(reference_data, tmp_path):
    folder, flags, radiances = reference_data / "images/pasadena", [], {}
    for file in sorted(folder.glob("*_radiance.txt")):
        name = file.name.removesuffix("_radiance.txt")
        radiances[name], field = np.loadtxt(file)[:, 1], np.loadtxt(folder / f"{name}_field.txt")
        table = "wavelength,reflectance\n" + "\n".join(f"{nm},{x}" for nm, x, _ in field)
        flags += ["--spectra", written(tmp_path / f"{name}.csv", table)]
    image = write_image(tmp_path / "a.tif", np.array(list(radiances.values())).T[:, None])
    places = {name: point(column + 0.5, 0.5) for column, name in enumerate(radiances)}
    flags += ["--plots", write_plan(tmp_path / "targets.geojson", **places)]
    said = fieldkit("image", "line", image, "--band-file", folder / "bands_um.txt", *flags).stderr
    assert float(re.search(r"5 targets left out in turn, the RMSE is (\S+)\.", said)[1]) <= 0.011


@pytest.mark.soak
def test_the_demos_flight_agrees_with_its_walk(db, tmp_path):
    flight, out = tmp_path / "flight.tif", tmp_path / "map.tif"
    fieldkit("demo", "--headless", "--plots", 8, "--db", db)
    fieldkit("image", "simulate", "--out", flight, "--plots", 8)
    fieldkit("image", "map", flight, "--out", out)
    fieldkit("image", "plots", flight, "--db", db, "--radius", 1.5)
    rows = table_of("export", "--db", db, "--format", "csv")
    assert {row["simulated"] for row in rows} == {rows[0]["simulated"]}
    walked = [row for row in rows if row["device"] == "asd" and row["lai"]]
    with rasterio.open(out) as dataset:
        lai = dataset.read(dataset.descriptions.index("lai") + 1)
        places = [[float(row[name]) for row in walked] for name in ("longitude", "latitude")]
        x, y = np.array(rasterio.warp.transform("EPSG:4326", dataset.crs, *places))
        pixels = ((dataset.bounds.top - y) // 0.1, (x - dataset.bounds.left) // 0.1)
    errors = lai[tuple(np.array(pixels, int))] - [float(row["lai"]) for row in walked]
    assert np.sqrt(np.mean(errors**2)) < 0.8
    compared = table_of("image", "compare", flight, "--db", db, "--radius", 1.5, "--format", "csv")
    assert all(float(row["r"]) > 0.8 for row in compared[-3:])
