"""What lies behind a leaf: the setting, unless the spectrum shows otherwise.

The level at 800 nm nearly always tells. But a dim spectrum of a leaf on white looks much like a
very thick leaf on black, with twice the chlorophyll and twice the water.
"""

from dataclasses import replace

import numpy as np

from fieldkit.core.retrieval.bands import observe
from fieldkit.core.retrieval.fitting import Errors, fit
from fieldkit.core.retrieval.options import Retrieval
from fieldkit.core.retrieval.subject import leaf_subject
from fieldkit.core.sensors import band_near
from fieldkit.core.types import Spectrum

# Reflectance at 800 nm. Between the first two, either backing is possible.
_DIMMEST_ON_WHITE, _BRIGHTEST_ALONE, _USUAL_ON_WHITE = 0.55, 0.72, 0.92
_SUCCULENT = 0.15  # R1450 over R800: on black, only a succulent absorbs more.
_ERRORS = Errors(gain=0.05, offset=0.015, absolute=0.004, relative=0.03, reach_nm=20)


def is_on_white(spectrum: Spectrum, options: Retrieval, noise: float) -> bool:
    """Whether the leaf lies on white. In doubt, both backings are fitted and the better wins."""
    infrared, set_white = _infrared(spectrum), options.backing == "white"
    if infrared > (_DIMMEST_ON_WHITE if set_white else _BRIGHTEST_ALONE):
        return True
    is_possible = set_white or (infrared > _DIMMEST_ON_WHITE and options.leaf_type == "flat")
    if not (is_possible and band_near(spectrum, 1450, 1430, 1470) < _SUCCULENT * infrared):
        return False
    on_white = _misfit(brightened(spectrum), options, True, noise)
    return on_white < _misfit(spectrum, options, False, noise)


def is_dim(spectrum: Spectrum) -> bool:
    """Whether a leaf on white has lost light. It absorbs next to nothing at 800 nm."""
    return _infrared(spectrum) <= _BRIGHTEST_ALONE


def brightened(spectrum: Spectrum) -> Spectrum:
    """The spectrum scaled up to the usual level of a leaf on white."""
    return replace(spectrum, values=spectrum.values * (_USUAL_ON_WHITE / _infrared(spectrum)))


def _infrared(spectrum: Spectrum) -> float:
    return max(band_near(spectrum, 800, 735, 900), float(np.finfo(float).eps))


def _misfit(spectrum: Spectrum, options: Retrieval, white: bool, noise: float) -> float:
    observed = observe(spectrum, ((450, 2400),))
    weights = _ERRORS.whitening(observed.grid, observed.values, noise)
    return fit(leaf_subject(options, white, both_sides=False), observed, weights, 1.0).misfit
