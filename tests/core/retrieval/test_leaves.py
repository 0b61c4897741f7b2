import numpy as np
import pytest

from fieldkit.core.sensors import resample
from fieldkit.core.types import Spectrum
from tests.core.retrieval.fortran import NM, leaf, on_white, retrieve, sampled

NAMED_METHODS = [
    {"method": "red_edge"},
    *(
        {"method": method, "merit": merit}
        for method in ("iteration", "lookup")
        for merit in ("all_bands", "weighted", "index")
    ),
]


@pytest.mark.parametrize("chl", [0, 8, 30, 55, 90])
def test_the_default_finds_a_known_leaf(chl):
    found = retrieve(leaf(chl)[0], "leaf")
    assert found.chl_ug_cm2 == pytest.approx(chl, abs=3, rel=0.15)
    assert 4 < found.chl_sd_ug_cm2 < 7 + 0.25 * chl
    assert (found.chl_method, found.flags, found.lai) == ("leaf_blend", (), None)


@pytest.mark.parametrize(
    "wavelength_nm",
    [np.arange(400, 1050, 1.5), np.arange(405, 2400, 10), np.r_[500:705, 712:880]],
    ids=["vnir", "coarse", "gap"],
)
def test_sampling_changes_neither_the_answer_nor_its_error_bar(wavelength_nm):
    full, other = retrieve(leaf()[0], "leaf"), retrieve(sampled(leaf()[0], wavelength_nm), "leaf")
    assert other.chl_ug_cm2 == pytest.approx(full.chl_ug_cm2, abs=1.5)
    assert other.chl_sd_ug_cm2 == pytest.approx(full.chl_sd_ug_cm2, rel=0.1)


@pytest.mark.parametrize("filler", [np.nan, 0, -9999, np.inf])
def test_filled_gaps_are_gaps(filler):
    values = leaf()[0].values
    values[(NM > 795) & (NM < 805) | (NM > 600) & (NM < 640)] = filler
    expected = retrieve(leaf()[0], "leaf").chl_ug_cm2
    assert retrieve(Spectrum(NM, values), "leaf").chl_ug_cm2 == pytest.approx(expected, abs=1)


def test_the_error_bar_grows_without_a_red_edge():
    full, broad = retrieve(leaf()[0], "leaf"), retrieve(resample(leaf()[0], "msr5"), "leaf")
    assert broad.chl_sd_ug_cm2 > 1.3 * full.chl_sd_ug_cm2
    assert (broad.chl_method, broad.flags) == ("leaf_fit", ("no_red_edge",))


def test_the_error_bar_grows_when_the_fit_is_poor():
    clean = leaf()[0]
    odd = retrieve(Spectrum(NM, clean.values + 0.4 * np.exp(-(((NM - 610) / 15) ** 2))), "leaf")
    assert "poor_fit" in odd.flags
    assert odd.chl_sd_ug_cm2 > 1.5 * retrieve(clean, "leaf").chl_sd_ug_cm2


def test_noise_is_no_poor_fit():
    coarse = sampled(leaf()[0], np.arange(400, 1000, 4))
    noisy = np.random.default_rng(0).normal(coarse.values, 0.015)
    found = retrieve(Spectrum(coarse.wavelength_nm, noisy), "leaf")
    assert found.flags == ()
    assert found.chl_ug_cm2 == pytest.approx(45, abs=1.645 * found.chl_sd_ug_cm2)


@pytest.mark.parametrize("options", [{}, *NAMED_METHODS], ids=str)
@pytest.mark.parametrize("clip", ["black", "white", "sphere"])
def test_every_method_knows_the_clip(options, clip):
    rho, tau = leaf()
    known = {"transmittance": tau} if clip == "sphere" else {}
    white = on_white(returned=0 if options else 0.2)  # Only the default allows for that light.
    spectrum, backing = (white, "white") if clip == "white" else (rho, "black")
    found = retrieve(spectrum, "leaf", known, backing=backing, **options)
    is_table = options.get("method") == "lookup"
    assert found.chl_ug_cm2 == pytest.approx(45, abs=9 if is_table else 5.5)
    assert found.flags == ()


def test_iteration_recovers_a_model_leaf_exactly():
    found = retrieve(leaf(63, 2.1)[0], "leaf", method="iteration")
    assert found.chl_ug_cm2 == pytest.approx(63, abs=0.2)
    assert found.chl_method == "leaf_iteration_all_bands"


@pytest.mark.parametrize(
    ("spectrum", "setting"), [(on_white(returned=0.2), "black"), (leaf()[0], "white")]
)
def test_a_spectrum_that_contradicts_the_backing_is_flagged_and_fitted_as_it_is(spectrum, setting):
    found = retrieve(spectrum, "leaf", backing=setting)
    assert found.flags == ("backing_mismatch",)
    assert found.chl_ug_cm2 == pytest.approx(45, abs=5.5)


def test_transmittance_on_other_wavelengths_narrows_the_error_bar():
    rho, tau = leaf()
    both = retrieve(rho, "leaf", {"transmittance": sampled(tau, np.arange(402, 1000, 5))})
    assert both.flags == ()
    assert both.chl_sd_ug_cm2 < 0.95 * retrieve(rho, "leaf").chl_sd_ug_cm2


@pytest.mark.parametrize(
    "tau", [Spectrum(NM, np.full(NM.size, 0.95)), sampled(leaf()[1], np.arange(900, 1200))]
)
def test_transmittance_that_cannot_be_this_leafs_is_set_aside(tau):
    found = retrieve(leaf()[0], "leaf", {"transmittance": tau})
    assert found.flags == ("transmittance_unused",)
    assert found.chl_ug_cm2 == retrieve(leaf()[0], "leaf").chl_ug_cm2


def test_a_method_far_from_the_default_says_so():
    bright = Spectrum(NM, 0.5 * leaf(25)[0].values)
    default, other = retrieve(bright, "leaf"), retrieve(bright, "leaf", method="iteration")
    assert "methods_disagree" in other.flags
    assert other.chl_sd_ug_cm2 > abs(other.chl_ug_cm2 - default.chl_ug_cm2)


@pytest.mark.parametrize("wavelength_nm", [NM, np.arange(400, 1000)], ids=["full", "vnir"])
def test_a_dim_leaf_on_white_is_flagged_and_keeps_its_chlorophyll(wavelength_nm):
    bright = sampled(on_white(returned=0.2), wavelength_nm)
    dim = Spectrum(bright.wavelength_nm, 0.66 * bright.values)
    usual, found = (retrieve(each, "leaf", backing="white") for each in (bright, dim))
    assert found.flags == ("dim_on_white",)
    assert found.chl_ug_cm2 == pytest.approx(45, abs=5.5)
    assert found.chl_sd_ug_cm2 > 1.3 * usual.chl_sd_ug_cm2


def test_a_thick_leaf_on_black_is_not_taken_for_a_dim_one_on_white():
    thick = leaf(60, structure=2.8)[0]
    assert thick.values[400] > 0.55
    found = retrieve(thick, "leaf")
    assert found.flags == ()
    assert found.chl_ug_cm2 == pytest.approx(60, rel=0.25)


def test_a_broken_infrared_detector_does_not_cost_the_answer():
    values = leaf()[0].values
    values[NM > 1000] = np.where(NM[NM > 1000] // 120 % 2, 1.2, 0.01)
    found = retrieve(Spectrum(NM, values), "leaf")
    assert found.chl_ug_cm2 == pytest.approx(45, abs=5.5)


def test_a_clip_that_returns_no_light_reads_low_but_within_the_error_bar():
    found = retrieve(on_white(returned=0), "leaf", backing="white")
    assert 0 < 45 - found.chl_ug_cm2 < found.chl_sd_ug_cm2 < 12
