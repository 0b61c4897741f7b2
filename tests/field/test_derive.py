import json
import subprocess
import sys
from dataclasses import replace
from datetime import UTC, datetime

import numpy as np
import pytest

from fieldkit.core.calibration import Calibration
from fieldkit.core.citations import citations
from fieldkit.core.fraction import SOIL_LINES, VEGETATION_LINES, FractionLines
from fieldkit.core.method import Method
from fieldkit.core.published import PUBLISHED
from fieldkit.core.results import result_keys
from fieldkit.core.retrieval.options import Retrieval
from fieldkit.core.sun_angle import SunAngle, tabulate_check_plot
from fieldkit.core.tabulated import Tabulated
from fieldkit.core.types import Conditions, Spectrum
from fieldkit.field.derive import derive, reflectance_of
from fieldkit_drivers.reading import Reading
from fieldkit_drivers.registry import make_driver
from fieldkit_simulators.registry import make_simulator
from fieldkit_simulators.scene import Scene
from tests.core.spectra import NM, canopy, leaf, soil

LEAF = Method(scale="leaf")
LIGHT = 20_000 + 5 * NM
WHITE = Reading("ASD", "counts", wavelength_nm=NM, signal=LIGHT)
GREY_PANEL = Tabulated((350.0, 2500.0), (0.5, 0.5))
BY_ZENITH = Tabulated((20.0, 60.0), (1.0, 0.9))


def table(spectrum, **more):
    return Reading("table", "reflectance", "", NM, reflectance=spectrum.values, **more)


def live(spectrum, **more):
    return Reading("ASD", "counts", "", NM, signal=LIGHT * spectrum.values, **more)


def spad(value, **more):
    return Reading("SPAD-502", "spad", value=value, **more)


def calibration(**changes):
    line = Calibration("local", 3, "zm", "linear", (1.0, 10.0), (1.0, 3.0), 2.5, "leaf")
    return replace(line, **changes)


def everything():
    day = [(zenith, canopy(solar_zenith=zenith)) for zenith in (20, 40, 60)]
    return Method(
        retrieval=Retrieval(leaf_angle="spherical"),
        smoothing="savitzky_golay",
        resample="sentinel2",
        lai_from_ratio=True,
        panel=Tabulated((350.0, 2500.0), (0.99, 0.95)),
        panel_by_zenith=BY_ZENITH,
        soil=Tabulated.of(soil()),
        rars_reference=Tabulated.of(canopy()),
        formulas=(("own", "R800 - R670"),),
        calibrations=PUBLISHED["gao_tci"].calibrations("gao_tci"),
        vegetation_fraction=FractionLines(
            "550/700", SOIL_LINES["550/700"]["israel"], VEGETATION_LINES["550/700"]
        ),
        sun_angle=SunAngle(35.0, tabulate_check_plot(day)),
        measured=(("lai", "LAI"), ("sun_zenith_deg", 50.0)),
    )


def test_a_live_reading_and_a_file_give_the_same_results():
    from_file = derive(table(leaf(45)), LEAF).analysis
    from_instrument = derive(live(leaf(45)), LEAF, reference=WHITE).analysis
    assert from_instrument.indices == pytest.approx(from_file.indices)
    estimate = from_instrument.estimate
    assert estimate.chl_ug_cm2 == pytest.approx(from_file.estimate.chl_ug_cm2)
    assert estimate.chl_ug_cm2 == pytest.approx(45, abs=1.645 * estimate.chl_sd_ug_cm2)


def test_a_recipe_survives_json_and_names_its_sources():
    for method in (Method(), everything()):
        restored = Method.from_dict(json.loads(json.dumps(method.to_dict(), allow_nan=False)))
        assert restored == method
        assert hash(restored) == hash(method)
    assert "Gitelson, Stark" in " ".join(set(citations(everything())) - set(citations(Method())))


def test_a_live_reading_gets_every_result_under_a_listed_key():
    reading = live(canopy(1), metadata={"lai": 1})
    found = derive(reading, everything(), reference=WHITE).analysis.indices
    assert found.keys() <= set(result_keys(everything()))
    assert found.keys() >= {
        *("own", "ndvi_broad", "sentinel2_704", "gao_tci", "vegetation_fraction_pct"),
        *("lai_from_ratio", "lai_measured", "own_normalised", "sun_zenith_deg"),
    }


@pytest.mark.parametrize("target", ["canopy", "soil"])
def test_reflectance_from_the_simulator_is_within_0_005_of_the_truth(target):
    scene = Scene(seed=5, panel_reflectance=0.96)
    with (
        make_simulator("asd", scene, speed=0) as unit,
        make_driver("asd", unit.address, **unit.driver_options) as driver,
    ):
        driver.optimise()
        dark = driver.dark()
        [white] = driver.decode(driver.acquire(), dark)
        scene.point_at(target, "A1")
        [reading] = driver.decode(driver.acquire(), dark)
    method = Method(panel=Tabulated((350.0, 2500.0), (0.96, 0.96)))
    spectrum = reflectance_of(reading, method, reference=white)
    errors = np.abs(spectrum.values - scene.reflectance(spectrum.wavelength_nm))
    assert np.isfinite(errors).sum() > 1680
    assert np.nanmax(errors) < 0.005


def test_water_bands_are_masked_in_sunlight_only():
    in_sun = reflectance_of(table(canopy()), Method()).values
    assert np.isnan(in_sun[np.isin(NM, (1340, 1480, 1780, 2000, 2450))]).all()
    assert np.isfinite(in_sun[np.isin(NM, (1339, 1481, 1779, 2001))]).all()
    assert np.isfinite(reflectance_of(table(leaf()), LEAF).values).all()


def test_the_certificate_and_its_zenith_factor():
    method = Method(panel=GREY_PANEL, panel_by_zenith=BY_ZENITH)
    reading = live(canopy())
    spectrum = reflectance_of(reading, method, reference=WHITE, sun_zenith_deg=40)
    assert spectrum.values[400] == pytest.approx(canopy().values[400] * 0.5 * 0.95)
    assert (
        "panel_factor_unknown" in derive(reading, method, reference=WHITE).analysis.estimate.flags
    )


def test_a_certificate_that_the_vendor_applied_is_not_applied_again():
    reading = table(leaf(), metadata={"calibrated reference correction file": "panel.txt"})
    assert reflectance_of(reading, Method(panel=GREY_PANEL)).values[400] == leaf().values[400]


def test_a_radiometer_with_a_sky_sensor_takes_no_certificate():
    bands = np.array([485.0, 560, 660, 830, 1650])
    reading = Reading("MSR5", "reflectance", "", bands, reflectance=np.full(5, 0.4))
    assert reflectance_of(reading, Method(panel=GREY_PANEL)).values == pytest.approx(0.4)


@pytest.mark.parametrize(("splice", "at_1000_nm"), [("parabolic", 0.5), ("none", 0.48)])
def test_splices_are_corrected_at_the_readings_own_joins(splice, at_1000_nm):
    reading = table(Spectrum(NM, np.where(NM <= 1000, 0.48, 0.5)), joins_nm=(1000, 1830))
    assert reflectance_of(reading, Method(splice=splice)).values[600] == pytest.approx(at_1000_nm)
    assert reading.reflectance[600] == 0.48


@pytest.mark.parametrize(
    ("reading", "reference", "reason"),
    [
        (live(leaf()), None, "no white reference"),
        (live(leaf()), replace(WHITE, wavelength_nm=NM + 1), "other wavelengths"),
        (live(leaf()), replace(WHITE, quantity="radiance"), "white reference radiance"),
        (replace(table(leaf()), quantity="transmittance"), None, "holds transmittance"),
        (live(leaf(), flags=("saturated",)), WHITE, "detector was saturated"),
        (live(leaf()), replace(WHITE, flags=("saturated",)), "reference was saturated"),
        (table(leaf(), flags=("reference_saturated",)), None, "reference was saturated"),
    ],
)
def test_an_unusable_reading_gives_a_reason_and_no_number(reading, reference, reason):
    analysis = derive(reading, LEAF, reference=reference).analysis
    assert reason in analysis.estimate.reason
    assert (analysis.estimate.chl_ug_cm2, analysis.indices) == (None, {})


@pytest.mark.parametrize(("instrument", "asked_for"), [("ASD", True), ("SVC HR-1024i", False)])
def test_a_saturated_reading_that_does_give_a_number_is_marked(instrument, asked_for):
    reading = replace(table(leaf(), flags=("saturated",)), instrument=instrument)
    estimate = derive(reading, replace(LEAF, use_saturated=asked_for)).analysis.estimate
    assert estimate.chl_method.endswith("(saturated)")
    assert estimate.chl_ug_cm2 > 0
    assert "saturated" in estimate.flags


@pytest.mark.parametrize("scale", ["leaf", "canopy"])
@pytest.mark.parametrize(
    ("spectrum", "target"), [(soil(), "soil"), (Spectrum(NM, np.ones(NM.size)), "panel")]
)
def test_soil_and_panel_get_indices_but_no_chlorophyll(scale, spectrum, target):
    method = Method(scale=scale, calibrations=(calibration(scale=scale),))
    derived = derive(table(spectrum), method)
    assert (derived.target, derived.analysis.estimate.chl_ug_cm2) == (target, None)
    assert target in derived.analysis.estimate.reason
    assert "ndvi" in derived.analysis.indices


def test_yellow_leaves_and_thin_canopies_do_get_chlorophyll():
    assert derive(table(leaf(1)), LEAF).analysis.estimate.chl_ug_cm2 == pytest.approx(1, abs=4)
    assert derive(table(canopy(0.3)), Method()).analysis.estimate.chl_ug_cm2 > 0


def test_a_chlorophyll_calibration_becomes_the_estimate_and_others_a_column():
    nitrogen = calibration(name="n", trait="nitrogen", unit="%", predictor_range=(9.0, 10.0))
    method = replace(LEAF, calibrations=(nitrogen, calibration()))
    analysis = derive(table(leaf(20)), method).analysis
    expected = 1 + 10 * leaf(20).values[350] / leaf(20).values[310]
    estimate = analysis.estimate
    assert (estimate.chl_ug_cm2, analysis.indices["n"]) == pytest.approx((expected, expected))
    assert (estimate.chl_method, estimate.chl_sd_ug_cm2) == ("local v3", 2.5)
    assert estimate.flags == ("n_extrapolated",)
    assert "extrapolated" in derive(table(leaf(90)), method).analysis.estimate.flags


def test_a_leaf_calibration_reaches_a_canopy_only_when_asked():
    def estimate(**settings):
        method = Method(calibrations=(calibration(),), **settings)
        return derive(table(canopy()), method).analysis.estimate

    assert "local" not in estimate().chl_method
    assert "scale_up" in estimate(retrieval=Retrieval(method="scale_up")).chl_method
    as_it_is = estimate(leaf_calibrations_on_canopy=True)
    assert (as_it_is.chl_method, "leaf_calibration" in as_it_is.flags) == ("local v3", True)
    assert as_it_is.canopy_chl_g_m2 == pytest.approx(as_it_is.chl_ug_cm2 * as_it_is.lai / 100)


def test_spad_is_a_leaf_reading_with_sufficiency_and_canopy_chlorophyll():
    method = Method(spad_equation="coste", measured=(("lai", 2), ("reference_spad", 50)))
    analysis = derive(spad(40), method).analysis
    assert (analysis.scale, analysis.estimate.flags) == ("leaf", ("nitrogen_short",))
    assert analysis.estimate.canopy_chl_g_m2 == pytest.approx(0.8608, abs=1e-3)
    assert analysis.indices == {"spad": 40, "nitrogen_sufficiency": 0.8, "lai_measured": 2}
    assert derive(spad(47.5), method).analysis.estimate.flags == ()


def test_a_spad_calibration_replaces_the_equation():
    method = Method(calibrations=(calibration(predictor="spad", coefficients=(0.0, 1.1)),))
    assert derive(spad(40), method).analysis.estimate.chl_ug_cm2 == pytest.approx(44)


def test_an_extract_gives_chlorophyll_per_area_and_per_mass():
    known = {"a645": 0.1, "a663": 0.4, "solvent_ml": 10, "leaf_area_cm2": 2, "leaf_mass_g": 0.05}
    found = derive(spad(40), Method(measured=tuple(known.items()))).analysis.indices
    assert found["extract_chl_a_ug_cm2"] == pytest.approx(23.015)
    assert found["extract_chl_mg_g"] == pytest.approx(0.9208)


@pytest.mark.parametrize(
    ("measured", "cells", "lai", "flag"),
    [
        ({}, {"lai": 2.0}, None, None),
        ({"lai": "Leaf area"}, {"leaf  AREA": "2,5"}, 2.5, None),
        ({"lai": "a"}, {"a": ""}, None, "no_lai"),
        ({"lai": "a"}, {"a": -9999}, None, "impossible_lai"),
        ({"par_above": "a", "par_below": "b"}, {"a": 1000, "b": 135.335}, 4, None),
        ({"par_above": "a", "par_below": "b"}, {"a": 10, "b": 20}, None, "impossible_par_below"),
        (
            {"dry_leaf_mass_g": "a", "specific_leaf_area_cm2_g": 200, "ground_area_m2": 0.5},
            {"a": 50},
            2,
            None,
        ),
    ],
)
def test_columns_are_used_only_when_named(measured, cells, lai, flag):
    method = Method(measured=tuple(measured.items()))
    analysis = derive(table(canopy(3), metadata=cells), method).analysis
    assert analysis.indices.get("lai_measured") == pytest.approx(lai, abs=1e-3)
    assert analysis.estimate.lai == pytest.approx(lai or 3, abs=0.01 if lai else 1)
    assert flag is None or flag in analysis.estimate.flags


@pytest.mark.parametrize(
    ("time", "measured", "zenith"),
    [
        (datetime(2002, 6, 30, 17, 36, tzinfo=UTC), (), 31.72),
        (datetime(2002, 6, 30, 11, 36), (("utc_offset_h", -6),), 31.72),
        (datetime(2002, 6, 30, 17, 36), (), None),
        (datetime(2002, 6, 30, 6, 0, tzinfo=UTC), (), None),
    ],
)
def test_the_sun_comes_from_time_and_place_where_both_are_certain(time, measured, zenith):
    reading = table(canopy(), time=time, latitude=50.53, longitude=-103.67)
    found = derive(reading, Method(measured=measured)).analysis.indices
    assert found.get("sun_zenith_deg") == pytest.approx(zenith, abs=0.05)


def test_normalised_indices_stand_beside_the_measured_ones():
    def indices(zenith):
        conditions = Conditions(sun_zenith_deg=zenith)
        reading = table(canopy(1, solar_zenith=zenith))
        return derive(
            reading, Method(sun_angle=SunAngle(35)), conditions=conditions
        ).analysis.indices

    base, late = indices(35), indices(60)
    assert base["ndvi_normalised"] == pytest.approx(base["ndvi"])
    assert abs(late["ndvi_normalised"] - base["ndvi"]) < 0.5 * abs(late["ndvi"] - base["ndvi"])
    without = derive(table(canopy()), Method(sun_angle=SunAngle())).analysis
    assert "sun_zenith_unknown" in without.estimate.flags


def test_rars_is_relative_to_its_reference_spectrum():
    method = replace(LEAF, rars_reference=Tabulated.of(leaf()))
    found = derive(table(leaf()), method).analysis.indices
    assert [found[f"rars_{letter}"] for letter in "abc"] == pytest.approx([1, 1, 1])


def test_logging_checks_and_spad_need_no_numba():
    script = """
import sys, pathlib, numpy as np
from fieldkit.core.targets import classify
from fieldkit.field.derive import derive, reflectance_of
from fieldkit.config.method import load_method
from fieldkit_drivers.reading import Reading
method = load_method({"smoothing": "gaussian", "indices": {"own": "R800"}}, pathlib.Path())
nm = np.arange(400.0, 900)
classify(reflectance_of(Reading("table", "reflectance", "", nm, reflectance=nm / 2000), method))
derive(Reading("SPAD", "spad", value=40.0), method)
sys.exit("numba" in sys.modules)
"""
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0


@pytest.mark.parametrize("mark", [9999, 65535, 3.4e38, -99, -0.99, 9.99])
@pytest.mark.parametrize("at_nm", [670, 800])
def test_a_mark_for_no_data_gives_the_results_of_a_gap_and_a_flag(mark, at_nm):
    def with_value(value):
        values = np.where(at_nm == NM, value, leaf().values)
        return derive(table(Spectrum(NM, values)), LEAF).analysis

    marked, gap = with_value(mark), with_value(np.nan)
    assert marked.indices == gap.indices
    assert marked.estimate == replace(gap.estimate, flags=("impossible_bands",))


def test_noise_at_the_ends_of_a_spectrum_raises_no_flag():
    values = np.where((NM < 410) | (NM > 2450), -3, leaf().values)
    assert derive(table(Spectrum(NM, values)), LEAF).analysis.estimate.flags == ()


@pytest.mark.parametrize("factor", [4, 10, 100])
def test_a_canopy_with_a_wrong_reference_keeps_its_ndvi_and_is_not_fitted(factor):
    right, method = canopy(), Method(scale="canopy")
    wrong = derive(table(Spectrum(NM, factor * right.values)), method).analysis
    ndvi = derive(table(right), method).analysis.indices["ndvi"]
    assert wrong.indices["ndvi"] == pytest.approx(ndvi)
    assert (wrong.estimate.chl_ug_cm2, wrong.estimate.lai) == (None, None)
    assert "impossible_bands" in wrong.estimate.flags
