import numpy as np
import pytest

from fieldkit.core.types import Spectrum
from fieldkit.field import checks
from fieldkit.field.checks import Situation, Thresholds
from fieldkit.field.locator import PlotLocator
from fieldkit.field.plot import Plot
from fieldkit_drivers.files import read_file
from fieldkit_drivers.reading import Reading

LIMITS = Thresholds()
NM = np.arange(400.0, 1001)
LEAFY = np.interp(NM, [400, 550, 670, 750, 1000], [0.03, 0.09, 0.04, 0.45, 0.46])
SOIL = np.interp(NM, [400, 1000], [0.08, 0.35])


def scan(signal, exposure=0.5):
    return Reading(
        "test", "counts", wavelength_nm=NM, signal=signal * np.ones_like(NM), exposure=exposure
    )


def codes(**known):
    known = Situation(reference_age_s=known.pop("age", 0), **known)
    return set(checks.check_reading(scan(LEAFY), Spectrum(NM, LEAFY), known, LIMITS))


def test_the_footprint_is_044_of_the_height_at_25_degrees():
    seen = {"height_m": 2.0, "field_of_view_deg": 25}
    assert codes(**seen, plot_width_m=0.90) == set()
    assert codes(**seen, plot_width_m=0.87) == {"wide_footprint"}


def test_a_lamp_needs_no_sun_and_its_reference_lasts_longer():
    assert codes(sun_zenith_deg=65, age=900) == {"low_sun", "stale_reference"}
    assert codes(sun_zenith_deg=65, age=900, target="leaf") == set()


def test_the_suns_own_movement_is_no_change_of_light():
    # LACIE's table: from 35° to 45° a flat panel keeps 0.86 of its signal.
    assert checks.light_change(scan(1.0), scan(0.86), (35, 45)) == pytest.approx(0, abs=0.005)
    assert checks.light_change(scan(1.0), scan(0.86), (None, None)) == pytest.approx(-0.14)


@pytest.mark.parametrize(
    ("seen", "earlier", "problem"),
    [
        (scan(LEAFY), None, "target_as_reference"),
        (scan(SOIL), scan(1.0), "target_as_reference"),
        (scan(0.3), scan(1.0), None),
        (scan(1.0), scan(SOIL), None),
        (scan(1.0, exposure=0.02), None, "weak_signal"),
    ],
    ids=["leaves", "soil", "panel under cloud", "panel after a mistake", "dim"],
)
def test_only_a_panel_serves_as_reference(seen, earlier, problem):
    found = checks.reference_problem(seen, earlier, None, LIMITS)
    assert (found and found[0]) == problem


def test_an_outlier_needs_replicates_that_agree_without_it():
    def far(*values):
        return checks.outliers({str(x): np.array([x]) for x in values}, LIMITS)

    assert far(40, 42, 12) == ["12"]
    assert far(40, 12) == far(20, 40, 60) == far(40, 40.1, 44) == []


def test_gps_blames_another_plot_only_beyond_its_margin():
    plots = [Plot("A", latitude=50, longitude=8), Plot("B", latitude=50.00009, longitude=8)]  # 10 m
    where = PlotLocator(plots)
    assert where.other_plot(plots[0], (50.00005, 8), 3) is None
    assert where.other_plot(plots[0], (50.00008, 8), 3) == "B"


@pytest.mark.parametrize(
    ("pattern", "target"),
    [
        ("leaves/*/spectra.csv.gz", "leaf"),
        ("konza/asd_leaves*", "leaf"),
        ("asd/PM01*", "leaf"),
        ("canopy/*/spectra.csv.gz", "canopy"),
        ("konza/*canopy*", "canopy"),
    ],
)
def test_clean_real_spectra_raise_no_flag(reference_data, pattern, target):
    readings = [each for path in reference_data.glob(pattern) for each in read_file(path)]
    assert readings
    for reading in readings:
        spectrum = Spectrum(reading.wavelength_nm, reading.reflectance, reading.band_widths_nm)
        assert checks.check_reading(reading, spectrum, Situation(target), LIMITS) == {}
