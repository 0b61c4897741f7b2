import re
import tracemalloc

import numpy as np
import pytest
from scipy.interpolate import CubicSpline
from scipy.ndimage import map_coordinates

from fieldkit.image.cleaning import strips
from tests.commands import fieldkit
from tests.image.cubes import read, rms, scene, write_cube
from tests.image.rasters import write_image

NM = np.arange(450.0, 1250, 20)


def cleaned(folder, cube, *flags, nm=NM):
    path = write_cube(folder / "in.tif", cube, nm)
    report = fieldkit("image", "clean", path, "--out", folder / "out.tif", *flags).stdout
    return read(folder / "out.tif"), report


def figures(report, step):
    return [float(x) for x in re.findall(rf"{step}: (?:up to )?([\d.]+)", report)]


@pytest.fixture
def jasper(reference_data):
    folder = reference_data / "images/jasper"
    numbers = np.loadtxt(folder / "endmembers.csv", delimiter=",", skiprows=1)[:, 0]
    return read(folder / "cube.tif"), 370 + 9.5 * numbers


def test_a_cube_without_faults_is_nearly_unchanged_and_keeps_its_gaps(tmp_path):
    cube = scene(NM)
    cube[:, :6, :9] = cube[:, :, -2:] = cube[7] = np.nan
    found, report = cleaned(tmp_path, cube)
    assert np.array_equal(np.isnan(found), np.isnan(cube))
    assert rms(found - cube) < 0.002 * rms(cube)
    assert "Corrected" not in report


def test_a_road_along_the_track_is_no_stripe(tmp_path):
    cube = scene(NM)
    cube[:, :, 20] = cube[:, :, 20] * 0.1 + np.linspace(0.2, 0.3, NM.size)[:, None]
    found, report = cleaned(tmp_path, cube)
    assert rms((found - cube)[..., 20]) < 0.01, report


def test_plots_that_run_the_whole_track_are_no_stripes(tmp_path):
    cube = scene(NM, noise=0)[:, :1] + np.random.default_rng(0).normal(0, 0.001, (40, 30, 40))
    found, report = cleaned(tmp_path, cube)
    assert rms(found - cube) < 0.01 * rms(cube), report


@pytest.mark.parametrize("value", [0, np.nan, 9])
def test_dead_detectors_take_their_neighbours(tmp_path, value):
    cube = scene(NM)
    broken = cube.copy()
    broken[5, :, 12] = broken[:, :, 30] = broken[20, :, 3:5] = value
    found, report = cleaned(tmp_path, broken, "--steps", "stripes")
    assert "in columns 4, 5, 13, 31." in report
    assert np.isfinite(found).all() and rms(found - cube) < 0.003


def test_a_detector_that_reads_only_noise_is_dead(tmp_path):
    cube = scene(NM)
    broken = cube.copy()
    broken[20, :, 11] = np.random.default_rng(0).normal(0.002, 0.0005, 40)
    found, report = cleaned(tmp_path, broken, "--steps", "stripes")
    assert "1 dead detector filled in, in columns 12." in report
    assert rms((found - cube)[20, :, 11]) < 0.02


@pytest.mark.soak
@pytest.mark.parametrize("tile", ["96_0", "192_96"])
def test_a_small_scene_is_not_taken_for_keystone_or_smile(tmp_path, reference_data, tile):
    path = reference_data / f"images/enmap/enmap_potsdam_tile_{tile}.tif"
    assert "Corrected" not in fieldkit("image", "clean", path, "--out", tmp_path / "out.tif").stdout


def test_a_noisy_cube_loses_noise_unless_that_is_skipped(tmp_path):
    true, noisy = scene(NM, noise=0), scene(NM, noise=0.02)
    assert rms(cleaned(tmp_path, noisy)[0] - true) < 0.4 * 0.02
    assert rms(cleaned(tmp_path, noisy, "--skip", "noise")[0] - true) > 0.9 * 0.02


def test_polishing_takes_out_a_spike_that_all_pixels_share(tmp_path):
    cube = scene(NM, noise=0)
    spiked = cube.copy()
    spiked[20] *= 1.1
    found, _ = cleaned(tmp_path, spiked, "--steps", "polish")
    assert rms((found - cube)[20]) < 0.3 * rms((spiked - cube)[20])


@pytest.mark.parametrize("is_shifted", [True, pytest.param(False, marks=pytest.mark.soak)])
def test_hyperion_counts_become_192_aligned_bands_of_radiance(tmp_path, is_shifted):
    nm = np.r_[355.59 + 10.175 * np.arange(70), 851.92 + 10.089 * np.arange(172)]
    radiance = 100 * scene(nm, 17, 256, 0)
    counts = (radiance * np.where(np.arange(242) < 70, 40, 80)[:, None, None]).round()
    if is_shifted:
        counts[70:, :, 128:] = np.roll(counts[70:, :, 128:], 1, axis=1)
    path = write_image(tmp_path / "EO1H0370412002.tif", counts.astype("int16"))
    fieldkit("image", "clean", path, "--out", tmp_path / "out.tif", "--steps", "bands")
    found, expected = read(tmp_path / "out.tif"), radiance[np.r_[7:55, 76:220]]
    assert found[:, :-1, 1:-1] == pytest.approx(expected[:, :-1, 1:-1], abs=0.02)
    assert np.isnan(found[..., [0, -1]]).all()


def test_an_image_of_few_bands_is_refused(tmp_path):
    path = write_cube(tmp_path / "in.tif", scene(NM[:5]), NM[:5])
    error = fieldkit("image", "clean", path, "--out", tmp_path / "out.tif", code=1).stderr
    assert "12 to 1,000 bands" in error


def test_memory_does_not_grow_with_the_lines(tmp_path, monkeypatch):
    monkeypatch.setattr(strips, "_STRIP_VALUES", 50_000)
    monkeypatch.setattr(strips, "_SAMPLE_VALUES", 50_000)
    peaks = []
    for lines in (50, 50, 400):
        path = write_cube(tmp_path / "in.tif", scene(NM, lines, 24), NM)
        tracemalloc.start()
        fieldkit("image", "clean", path, "--out", tmp_path / "out.tif")
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.3 * peaks[1]


@pytest.mark.soak
def test_jasper_itself_is_nearly_unchanged(tmp_path, jasper):
    cube, nm = jasper
    assert rms(cleaned(tmp_path, cube, nm=nm)[0] - cube) < 0.003 * rms(cube)


@pytest.mark.parametrize(
    "kind", ["gain", *(pytest.param(x, marks=pytest.mark.soak) for x in ("offset", "all bands"))]
)
def test_stripes_in_jasper_lose_about_half_their_error(tmp_path, jasper, kind):
    cube, nm = jasper
    errors = np.random.default_rng(5).normal(0, 0.04, (1 if kind == "all bands" else 198, 1, 100))
    errors = errors * (cube.mean(axis=(1, 2), keepdims=True) if kind == "offset" else cube)
    found, _ = cleaned(tmp_path, cube + errors, "--steps", "stripes", nm=nm)
    print(kind, rms(found - cube) / rms(errors))
    # What all bands share cannot be told from the scene where it changes slowly across the swath.
    assert rms(found - cube) < (0.6 if kind == "all bands" else 0.5) * rms(errors)


@pytest.mark.soak
def test_a_smile_in_jasper_is_found_and_corrected(tmp_path, jasper):
    cube, nm = jasper
    shifts_nm = 3 * np.linspace(-1, 1, 100) ** 2
    columns = [CubicSpline(nm, cube[..., j])(nm + x - 1) for j, x in enumerate(shifts_nm)]
    smiling = np.stack(columns, axis=2)
    found, report = cleaned(tmp_path, smiling, nm=nm)
    print(report, rms(found - cube) / rms(smiling - cube))
    assert figures(report, "Smile") == pytest.approx([3, 3], abs=0.3)
    assert rms(found - cube) < 0.7 * rms(smiling - cube)


def with_keystone(cube, size):
    bands, lines, width = cube.shape
    shifts = size * np.linspace(-0.5, 0.5, bands)[:, None] * np.linspace(-1, 1, width)
    places = (np.meshgrid(range(lines), np.arange(width) - x, indexing="ij") for x in shifts)
    pairs = zip(cube, places, strict=True)
    return np.array([map_coordinates(band, at, mode="nearest") for band, at in pairs])


def test_a_keystone_is_found_and_corrected(tmp_path):
    cube = scene(NM, noise=0.0003)
    bent = with_keystone(cube, 0.3)
    found, report = cleaned(tmp_path, bent)
    assert figures(report, "Keystone") == pytest.approx([0.3], abs=0.05)
    assert rms(found - cube) < 0.5 * rms(bent - cube)


@pytest.mark.soak
def test_a_keystone_in_jasper_is_corrected(tmp_path, jasper):
    cube, nm = jasper
    bent = with_keystone(cube, 0.3)
    found, report = cleaned(tmp_path, bent, nm=nm)
    print(report, rms(found - cube) / rms(bent - cube))
    assert rms(found - cube) < 0.7 * rms(bent - cube)


@pytest.mark.soak
def test_the_real_stripes_of_hydice_fade(tmp_path, reference_data):
    path, out = reference_data / "images/hydice/cube.tif", tmp_path / "out.tif"
    fieldkit("image", "clean", path, "--out", out)
    before, after = (np.diff(read(each), 2, axis=0)[[81, 122]] for each in (path, out))
    for axis in (1, 2):
        assert rms(np.diff(after.mean(axis))) < 0.5 * rms(np.diff(before.mean(axis)))
