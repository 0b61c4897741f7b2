import math
import subprocess
import sys
from dataclasses import fields

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fieldkit.core.retrieval.estimate import estimate, fitted_spectrum
from fieldkit.core.retrieval.options import Retrieval
from fieldkit.core.sensors import resample
from fieldkit.core.types import Conditions, Spectrum
from tests.core.retrieval.fortran import NM, canopy, leaf, retrieve, sampled

LEAF = leaf()[0]
MSR5 = resample(LEAF, "msr5")


@pytest.mark.parametrize(
    ("spectrum", "scale", "options", "reason"),
    [
        (Spectrum(NM[:0], NM[:0]), "leaf", {}, "three bands"),
        (sampled(LEAF, range(400, 700)), "leaf", {}, "735-900"),
        (Spectrum(NM, 100 * LEAF.values), "canopy", {}, "three bands"),
        (Spectrum(NM, 0.01 * LEAF.values), "leaf", {}, "too dark"),
        (Spectrum(NM, np.where(NM // 40 % 2, 0.9, 0.02)), "leaf", {}, "no leaf or canopy"),
        (canopy(lai=0), "canopy", {}, "no green leaves"),
        (MSR5, "leaf", {"method": "red_edge"}, "700-720"),
        (MSR5, "canopy", {"method": "lookup", "merit": "index"}, "710 and 750"),
        (LEAF, "canopy", {"method": "red_edge"}, "canopy scale"),
        (LEAF, "canopy", {"method": "scale_up"}, "leaf calibration"),
    ],
)
def test_what_cannot_be_estimated_gets_a_reason(spectrum, scale, options, reason):
    found = retrieve(spectrum, scale, **options)
    assert found.chl_ug_cm2 is None
    assert reason in found.reason


@st.composite
def strange_spectra(draw):
    wavelength_nm = sorted(
        draw(st.lists(st.integers(300, 2600), max_size=40))
        + draw(st.sampled_from([[], [550, 700, 800], list(range(680, 820, 5))]))
    )
    values = sampled(LEAF, wavelength_nm).values * draw(st.floats(0.2, 3)) + draw(
        st.floats(-0.1, 0.3)
    )
    for position, value in draw(st.lists(st.tuples(st.integers(0, 99), st.floats()), max_size=5)):
        values[position : position + 1] = value
    return Spectrum(np.array(wavelength_nm, float), values)


CHOICES = {
    option.name: st.sampled_from(option.metadata["choices"])
    for option in fields(Retrieval)
    if "choices" in option.metadata
}


@settings(max_examples=150)
@given(
    strange_spectra(),
    st.sampled_from(["leaf", "canopy"]),
    st.builds(Retrieval, **CHOICES) | st.just(Retrieval()),
    st.builds(Conditions, *(st.none() | each for each in (st.floats(), strange_spectra()) * 2)),
)
def test_any_input_gives_a_reason_or_finite_numbers(spectrum, scale, options, conditions):
    found = estimate(spectrum, scale, options, conditions)
    if found.reason is None:
        assert 0 <= found.chl_ug_cm2 <= 200
        assert 0 < found.chl_sd_ug_cm2 < math.inf
        assert scale == "leaf" or math.isfinite(found.lai + found.lai_sd)


def test_the_options_load_no_compiler():
    script = "import sys, fieldkit.core.retrieval.options; sys.exit('numba' in sys.modules)"
    subprocess.run([sys.executable, "-c", script], check=True)


def test_a_vanishing_lai_is_set_aside():
    spectrum = Spectrum(np.array([550.0, 700, 800]), np.array([0.14, 0.124, 0.476]))
    found = estimate(spectrum, "canopy", Retrieval(), Conditions(lai=9.3e-200))
    assert "lai_unused" in found.flags


@pytest.mark.parametrize(("spectrum", "scale"), [(LEAF, "leaf"), (canopy(), "canopy")])
def test_the_fitted_spectrum_follows_a_dimmed_one(spectrum, scale):
    dimmed = Spectrum(NM, 0.9 * spectrum.values)
    fitted = fitted_spectrum(dimmed, scale, Retrieval(), Conditions())
    assert fitted.wavelength_nm[-1] > 2300
    assert fitted.values == pytest.approx(sampled(dimmed, fitted.wavelength_nm).values, abs=0.03)
