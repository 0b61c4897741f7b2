import re

import numpy as np
import pytest

from fieldkit.core.atmosphere import Terms, sun_angle_line
from fieldkit.image.air_tables import read_atmosphere
from fieldkit.image.sixs import run_sixs
from tests.commands import fieldkit, written
from tests.image.cubes import materials, patches, read, rms, scene, write_cube
from tests.image.rasters import write_image

NM = np.arange(1000.0, 1300, 10)


def light(water):
    return 150 * np.exp(-np.sqrt(water) * np.exp(-(((NM - 1134) / 25) ** 2)))


def table(folder, waters=(1, 3)):
    rows = [f"{nm},{x},2,{a},0.05" for x in waters for nm, a in zip(NM, light(x), strict=True)]
    header = "wavelength_nm,water_g_cm2,path_radiance,transmitted,spherical_albedo"
    return written(folder / "air.csv", "\n".join([header, *rows]))


def corrected(folder, radiance, nm, *flags, code=0):
    path, out = write_cube(folder / "in.tif", radiance, nm), folder / "out.tif"
    result = fieldkit("image", "reflectance", path, "--out", out, *flags, code=code)
    return result.stderr if code else read(out)


def test_each_pixel_gets_its_own_water_vapour(tmp_path):
    ground, water = scene(NM, 4, 6, 0), np.linspace(1.1, 2.9, 6)
    radiance = 2 + np.array([light(x) for x in water]).T[:, None] * ground / (1 - 0.05 * ground)
    radiance[:, 0, 0] = ground[:, 0, 0] = np.nan
    found = corrected(tmp_path, radiance, NM, "--atmosphere", table(tmp_path))
    assert found == pytest.approx(ground, abs=0.004, nan_ok=True)
    assert read(tmp_path / "out_water.tif")[0, 1] == pytest.approx(water, abs=0.05)


def test_a_wrong_unit_or_table_is_refused(tmp_path):
    radiance, flags = np.full((NM.size, 2, 2), 40.0), ("--atmosphere", table(tmp_path))
    assert "--radiance-unit" in corrected(tmp_path, 10 * radiance, NM, *flags, code=1)
    assert "a row at each band" in corrected(tmp_path, radiance, NM - 500, *flags, code=1)
    assert "once for each" in corrected(tmp_path, radiance, NM, *flags, *flags, code=1)
    assert "reaches from" in corrected(tmp_path, radiance, NM, *flags, "--water", 7, code=1)


def test_dark_ground_in_a_unit_ten_times_too_large_is_questioned(tmp_path):
    flags = ("--atmosphere", table(tmp_path), "--out", tmp_path / "out.tif")
    for factor in (1, 10):
        radiance = factor * np.tile((2 + 0.05 * light(2))[:, None, None], (1, 2, 2))
        path = write_cube(tmp_path / "in.tif", radiance, NM)
        said = fieldkit("image", "reflectance", path, *flags).stderr
        assert ("--radiance-unit" in said) == (factor == 10)


def test_the_sun_angle_line_moves_a_target_to_the_base_sun():
    alpha, beta = sun_angle_line(Terms(10.0, 200.0, 0), Terms(12.0, 300.0, 0))
    assert alpha * (10 + 200 * 0.25) + beta == pytest.approx(12 + 300 * 0.25)
    assert np.isnan(sun_angle_line(Terms(0.1, np.zeros(1), 0), Terms(0.1, np.ones(1), 0))).all()


def pasadena_rmse(folder, data, tables):
    radiance = np.array([np.loadtxt(x)[:, 1] for x in sorted(data.glob("*_radiance.txt"))]).T
    _, nm, widths = 1000 * np.loadtxt(data / "bands_um.txt").T
    flags = ["--radiance-unit", "uW/cm2/sr/nm", "--band-file", data / "bands_um.txt"]
    flags += [word for path in tables for word in ("--atmosphere", path)]
    found = corrected(folder, radiance[:, None], nm, *flags)[:, 0]
    field = [np.loadtxt(x)[:, 1] for x in sorted(data.glob("*_field.txt"))]
    weights = np.exp(-2.773 * ((np.arange(350, 2501) - nm[:, None]) / widths[:, None]) ** 2)
    errors = found - weights @ np.array(field).T / weights.sum(axis=1, keepdims=True)
    is_clear = (nm > 400) & (nm < 2400) & (abs(nm - 1400) > 60) & (abs(nm - 1880) > 90)
    print(rms(errors[is_clear]), rms(errors[is_clear & (abs(abs(nm - 1037) - 97) > 50)]))
    assert np.isnan(errors[is_clear]).mean() < 0.03
    return rms(errors[is_clear])


@pytest.mark.parametrize("aerosol", [pytest.param("0.0100", marks=pytest.mark.soak), "0.1000"])
def test_pasadena_by_modtran(tmp_path, reference_data, aerosol):
    data = reference_data / "images/pasadena"
    assert pasadena_rmse(tmp_path, data, data.glob(f"modtran/AOT550-{aerosol}*")) < 0.012


@pytest.fixture(scope="module")
def sixs_table(tmp_path_factory):
    path = tmp_path_factory.mktemp("sixs") / "air.csv"
    flight = "--day 2017-11-08 --sun-zenith 52.5 --aerosol-depth 0.06 --ground 240 --height 2060"
    fieldkit("image", "atmosphere", "--out", path, *flight.split())
    return path


@pytest.mark.soak
def test_pasadena_by_6s(tmp_path, reference_data, sixs_table):
    assert pasadena_rmse(tmp_path, reference_data / "images/pasadena", [sixs_table]) < 0.035


@pytest.mark.soak
def test_the_table_gives_the_radiance_that_6s_gives_for_a_grey_ground(sixs_table):
    cards = "0|52.5 0 0 0 11 8|8|2.2 0.3|1|0|0.06|-0.24|-2.06|-1 -1|-1|-1|0.55|0|0|0|0.3|-1"
    expected = float(re.search(r"appar\. rad\S+ +([\d.]+)", run_sixs(cards.split("|")))[1])
    air = read_atmosphere([sixs_table], print)
    found = air.at(np.array([2.2])).radiance(0.3)[air.wavelength_nm == 550]
    assert found.item() == pytest.approx(expected, rel=0.005)


@pytest.mark.soak
def test_gases_tell_the_smile_from_the_stated_centres(tmp_path, sixs_table):
    air, nm = read_atmosphere([sixs_table], print), np.arange(430.0, 1330, 10)
    ground = np.tensordot(materials(air.wavelength_nm).T, patches(30, 40), 1)
    fine = Terms(*air.terms[..., 2, None, None]).radiance(ground)

    def seen(shifts_nm):
        apart_nm = air.wavelength_nm - nm[:, None] - shifts_nm[:, None, None]
        weights = np.exp(-2.773 * (apart_nm / 10) ** 2)
        return np.einsum("cbw,wlc->blc", weights / weights.sum(axis=2, keepdims=True), fine)

    true, smiling = seen(np.zeros(40)), seen(3 * np.linspace(-1, 1, 40) ** 2)
    smiling *= np.random.default_rng(0).normal(1, 0.002, true.shape)
    path, out = write_cube(tmp_path / "in.tif", smiling, nm), tmp_path / "out.tif"
    relative = fieldkit("image", "clean", path, "--out", out).stdout
    sizes_nm = np.array(re.findall(r"Smile: (\S+)", relative), float)
    assert sizes_nm == pytest.approx([3, 3], abs=0.3)
    report = fieldkit("image", "clean", path, "--out", out, "--atmosphere", sixs_table).stdout
    spans = np.array(re.findall(r"\((\S+) to (\S+) from the stated", report), float)
    assert spans == pytest.approx(np.array([[0, 3]] * 2), abs=0.3)
    assert rms(read(out) - true) < 0.5 * rms(smiling - true)


def test_landsat_counts_lose_the_haze_of_their_darkest_pixels(tmp_path):
    lines = [
        "DATE_ACQUIRED = 2021-06-01",
        'SCENE_CENTER_TIME = "10:00:00.1Z"',
        "SUN_ELEVATION = 30",
    ]
    for n in (2, 4, 5, 6):
        lines += [f"REFLECTANCE_MULT_BAND_{n} = 2.0E-05", f"REFLECTANCE_ADD_BAND_{n} = -0.1"]
        counts = np.repeat([0, 7000, 12000], 10).reshape(1, 3, 10).astype("uint16")
        write_image(tmp_path / f"LC08_L1TP_x_B{n}.TIF", counts)
    written(tmp_path / "LC08_L1TP_x_MTL.txt", "\n".join(lines))
    fieldkit("image", "reflectance", tmp_path, "--out", tmp_path / "out.tif")
    # Above the air, the two counts are 0.08 and 0.28. The SWIR has no haze.
    expected = [[np.nan, 0.01, 0.21]] * 3 + [[np.nan, 0.08, 0.28]]
    assert read(tmp_path / "out.tif")[..., 0] == pytest.approx(
        np.array(expected), 1e-4, nan_ok=True
    )
    flags = ("--mtl", tmp_path / "LC08_L1TP_x_MTL.txt", "--out", tmp_path / "twice.tif")
    again = fieldkit("image", "reflectance", tmp_path / "out.tif", *flags, code=1)
    assert "converted already" in again.stderr


def test_rain_forest_in_an_old_landsat_scene_looks_like_forest(tmp_path, reference_data):
    out = tmp_path / "out.tif"
    fieldkit("image", "reflectance", reference_data / "images/landsat5_l1", "--out", out)
    blue, green, red, infrared, *_ = np.nanmedian(read(out), axis=(1, 2))
    assert max(blue, red) < green < 0.06 and 0.2 < infrared < 0.35


@pytest.mark.parametrize("flag", ["--sun-zenith", "--aerosol-depth", "--ground", "--height"])
def test_6s_is_never_given_a_condition_that_is_no_number(tmp_path, flag):
    flags = ("--day", "2002-06-30", "--sun-zenith", "32,5", flag, "nan")
    said = fieldkit("image", "atmosphere", "--out", tmp_path / "a.csv", *flags, code=2).stderr
    assert flag in said and "give a number" in said
