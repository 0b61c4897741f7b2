from dataclasses import replace

import numpy as np
import pytest

from benchmarks.validation.shade import shade
from fieldkit.core.analysis import analyse
from fieldkit.core.calibration import Calibration
from fieldkit.core.method import Method
from fieldkit.core.retrieval.options import Retrieval
from fieldkit.core.retrieval.scale_up import as_canopy
from fieldkit.core.sensors import resample
from fieldkit.core.tabulated import Tabulated
from fieldkit.core.types import Conditions, Spectrum
from fieldkit.errors import FieldkitError
from tests.core.retrieval.fortran import NM, canopy, leaf, on_white, retrieve
from tests.core.xleaf_or_skip import xleaf


def zm(spectrum):
    return spectrum.values[350] / spectrum.values[310]


@pytest.fixture(scope="module")
def leaf_calibration():
    chl = np.arange(10.0, 80.0, 5)
    index = [zm(leaf(each, 1.5)[0]) for each in chl]
    coefficients = tuple(np.polyfit(index, chl, 2)[::-1])
    return Calibration("mine", 1, "zm", "quadratic", coefficients, (index[0], index[-1]), 2, "leaf")


@pytest.mark.parametrize(("chl", "lai"), [(45, 0.6), (25, 2), (60, 3), (40, 4.5)])
def test_the_default_finds_a_known_canopy(chl, lai):
    found = retrieve(canopy(chl, lai), "canopy")
    assert found.chl_ug_cm2 == pytest.approx(chl, rel=0.15)
    # The errors allowed for are those of real canopies, and make a flawless one read a little high.
    assert 0.85 * lai < found.lai < 1.3 * lai
    assert found.canopy_chl_g_m2 == pytest.approx(chl * lai / 100, rel=0.2)
    assert found.canopy_chl_sd_g_m2 > 0.2 * found.canopy_chl_g_m2
    assert (found.chl_method, found.flags) == ("canopy_blend", ())


def test_a_dense_canopy_is_flagged_as_saturated():
    assert "lai_saturated" in retrieve(canopy(lai=9), "canopy").flags


def test_water_vapour_bands_are_ignored():
    values = canopy().values
    values[(NM > 1350) & (NM < 1470) | (NM > 1800) & (NM < 1990)] = 0.9
    assert retrieve(Spectrum(NM, values), "canopy") == retrieve(canopy(), "canopy")


def test_the_msr5_says_that_it_cannot_tell_much():
    full, bands = retrieve(canopy(), "canopy"), resample(canopy(), "msr5")
    broad = retrieve(bands, "canopy")
    assert broad.flags == ("no_red_edge",)
    assert broad.chl_sd_ug_cm2 > 1.3 * full.chl_sd_ug_cm2
    assert broad.lai_sd > 1.3 * full.lai_sd
    assert retrieve(Spectrum(bands.wavelength_nm, bands.values), "canopy") == broad


@pytest.mark.parametrize(
    ("stand", "known", "options"),
    [
        ({"sun": 70}, {"sun_zenith_deg": 70}, {}),
        ({"angle": xleaf.LeafPlanophile}, {}, {"leaf_angle": "planophile"}),
    ],
)
def test_what_is_known_improves_lai(stand, known, options):
    spectrum = canopy(lai=2, **stand)
    told, untold = retrieve(spectrum, "canopy", known, **options), retrieve(spectrum, "canopy")
    assert abs(told.lai - 2) < min(0.6, abs(untold.lai - 2) - 0.25)


def test_the_users_soil_is_used():
    soil = Spectrum(NM, canopy(lai=0, dryness=1.8).values)  # brighter than any soil expected
    spectrum = canopy(lai=0.8, dryness=1.8)
    told = retrieve(spectrum, "canopy", {"soil": soil}, method="lookup")
    untold = retrieve(spectrum, "canopy", method="lookup")
    assert abs(told.lai - 0.8) < min(0.15, abs(untold.lai - 0.8))


@pytest.mark.parametrize("method", ["default", "iteration", "lookup"])
def test_measured_lai_is_used_and_given_back(method):
    thin, right = (retrieve(canopy(), "canopy", {"lai": lai}, method=method) for lai in (1.5, 2.5))
    assert (thin.lai, right.lai) == (1.5, 2.5)
    assert thin.chl_ug_cm2 > right.chl_ug_cm2 == pytest.approx(45, abs=6)


def test_conditions_that_cannot_be_true_are_set_aside():
    known = {"sun_zenith_deg": 120, "lai": -1, "soil": Spectrum(NM, NM * np.nan)}
    found = retrieve(canopy(), "canopy", known)
    assert set(found.flags) == {"sun_angle_unused", "lai_unused", "soil_unused"}
    assert found.lai == retrieve(canopy(), "canopy").lai


@pytest.mark.parametrize("merit", ["all_bands", "weighted", "index"])
@pytest.mark.parametrize(("method", "tolerance"), [("iteration", 0.08), ("lookup", 0.25)])
def test_each_inversion_finds_a_known_canopy(method, tolerance, merit):
    known = {"lai": 2.5} if merit == "index" else {}  # One index cannot tell both.
    found = retrieve(canopy(), "canopy", known, method=method, merit=merit)
    assert (found.chl_ug_cm2, found.lai) == pytest.approx((45, 2.5), rel=tolerance)
    assert found.chl_method == f"canopy_{method}_{merit}"


@pytest.mark.parametrize("method", ["default", "iteration"])
def test_an_infinite_canopy_is_inverted_with_its_own_formula(method):
    root = np.sqrt(1 - sum(side.values for side in leaf(35, 1.5)))
    spectrum = Spectrum(NM, (1 - root) / (1 + root))
    found = retrieve(spectrum, "canopy", method=method, canopy_model="infinite_3")
    assert found.chl_ug_cm2 == pytest.approx(35, abs=2)
    assert found.chl_method.endswith("_infinite_3")


def test_shade_wrecks_the_all_band_merit_and_hardly_moves_the_index():
    assert shade("all_bands", 0.3).rmse > shade("all_bands", 0).rmse + 8
    assert shade("index", 0.3).rmse < shade("index", 0).rmse + 0.5


@pytest.mark.parametrize("chl", [20, 50])
def test_scaling_up_mends_a_leaf_calibration_on_a_canopy(leaf_calibration, chl):
    spectrum = canopy(chl, lai=4)
    assert leaf_calibration.predict(zm(spectrum)) > chl + 8
    found = retrieve(spectrum, "canopy", {"lai": 4}, leaf_calibration, method="scale_up")
    assert found.chl_ug_cm2 == pytest.approx(chl, abs=1.5)
    assert (found.chl_method, found.flags) == ("canopy_scale_up", ())


def scaled_up(calibration, **settings):
    method = Method(retrieval=Retrieval(method="scale_up"), calibrations=(calibration,), **settings)
    return analyse(canopy(50, lai=4), "vegetation", method, Conditions(lai=4)).estimate.chl_ug_cm2


def test_a_calibration_on_the_users_own_index_can_be_scaled_up(leaf_calibration):
    calibration = replace(leaf_calibration, predictor="mine")
    found = scaled_up(calibration, formulas=(("mine", "R750 / R710"),))
    assert found == pytest.approx(50, abs=1.5)


def test_scaling_up_divides_a_rars_index_by_its_reference():
    def rars_a(spectrum):
        return spectrum.values[275] / spectrum.values[300]

    healthy, chl = leaf(60, 1.5)[0], np.arange(40.0, 61.0, 5)
    ratios = [rars_a(leaf(each, 1.5)[0]) / rars_a(healthy) for each in chl]
    line = tuple(np.polyfit(ratios, chl, 1)[::-1])
    calibration = Calibration("rars", 1, "rars_a", "linear", line, (0, 2), 3, "leaf")
    found = scaled_up(calibration, rars_reference=Tabulated.of(healthy))
    assert found == pytest.approx(50, abs=3)


def test_scaling_up_beyond_the_calibration_is_flagged(leaf_calibration):
    found = retrieve(canopy(95, lai=4), "canopy", {"lai": 4}, leaf_calibration, method="scale_up")
    assert "extrapolated" in found.flags


@pytest.mark.parametrize(
    ("clip", "tolerance"), [("sphere", 1e-5), ("black", 0.03), ("white", 0.04)]
)
def test_a_measured_leaf_becomes_its_canopy(clip, tolerance):
    rho, tau = leaf()
    expected = xleaf.simulate_sail(rho.values, tau.values, 3, 54, 0.4, 40, hot_spot=0.05)
    conditions = Conditions(40, lai=3, transmittance=tau if clip == "sphere" else None)
    spectrum, backing = (on_white(), "white") if clip == "white" else (rho, "black")
    scaled = as_canopy(spectrum, Retrieval(backing=backing), conditions)
    np.testing.assert_allclose(scaled.values, expected, atol=tolerance)


def test_what_is_no_leaf_cannot_be_scaled_up():
    with pytest.raises(FieldkitError, match="cannot be scaled up"):
        as_canopy(Spectrum(NM[:50], np.full(50, 0.1)), Retrieval(), Conditions())
