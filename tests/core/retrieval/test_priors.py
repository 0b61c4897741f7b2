"""Where the spectrum says next to nothing, the prior is not passed off as a measurement."""

import numpy as np
import pytest

from fieldkit.core.analysis import analyse
from fieldkit.core.calibration import Calibration
from fieldkit.core.method import Method
from fieldkit.core.retrieval.options import Retrieval
from fieldkit.core.sensors import resample
from fieldkit.core.targets import classify
from fieldkit.core.types import Conditions, Spectrum
from tests.core.spectra import NM, at, canopy, leaf

INSTRUMENTS = {
    "full range": lambda spectrum: spectrum,
    "visible and near infrared": lambda spectrum: at(spectrum, *range(400, 1000, 2)),
    "drone": lambda spectrum: at(spectrum, 475, 560, 668, 717, 842),
    "sentinel2": lambda spectrum: resample(spectrum, "sentinel2"),
    "msr5": lambda spectrum: resample(spectrum, "msr5"),
}
GROUND_NM = (400, 500, 550, 600, 680, 750, 900, 1300, 1650, 2030, 2105, 2210, 2500)
GROUNDS = {
    "ochre": (0.1, 0.15, 0.25, 0.3, 0.32, 0.34, 0.33, 0.39, 0.39, 0.37, 0.35, 0.32, 0.28),
    "brown": (0.05, 0.08, 0.11, 0.14, 0.18, 0.235, 0.28, 0.33, 0.34, 0.33, 0.32, 0.3, 0.27),
    "straw": (0.05, 0.11, 0.16, 0.2, 0.25, 0.31, 0.37, 0.44, 0.41, 0.29, 0.23, 0.27, 0.16),
}


def ground(name):
    return Spectrum(NM, np.interp(NM, GROUND_NM, GROUNDS[name]))


def found(spectrum, scale="canopy", **settings):
    return analyse(spectrum, classify(spectrum), Method(scale, **settings), Conditions()).estimate


@pytest.mark.parametrize("instrument", INSTRUMENTS)
@pytest.mark.parametrize("name", GROUNDS)
def test_ground_gets_no_chlorophyll(name, instrument):
    estimate = found(INSTRUMENTS[instrument](ground(name)))
    assert (estimate.chl_ug_cm2, estimate.chl_method, estimate.canopy_chl_g_m2) == (None,) * 3
    assert estimate.reason
    assert (estimate.lai or 0) < 0.2


@pytest.mark.parametrize("name", GROUNDS)
def test_ground_is_no_leaf_either(name):
    assert found(ground(name), "leaf").chl_ug_cm2 is None


def test_no_other_method_or_calibration_gives_litter_chlorophyll():
    line = Calibration("mine", 1, "ndvi", "linear", (20.0, 30.0), (0.0, 1.0), 4.0, "canopy")
    assert classify(ground("straw")) == "vegetation"
    assert found(ground("straw"), calibrations=(line,)).chl_ug_cm2 is None
    assert found(ground("straw"), retrieval=Retrieval("iteration")).chl_ug_cm2 is None


def test_the_first_seedlings_get_lai_and_canopy_chlorophyll():
    estimate = found(canopy(0.17, soil_dryness=1))
    assert estimate.chl_ug_cm2 is None
    assert "too little green leaf" in estimate.reason
    assert (estimate.lai, estimate.canopy_chl_g_m2) == pytest.approx((0.17, 0.068), rel=0.35)


@pytest.mark.parametrize(("lai", "chl"), [(0.5, 20), (0.5, 45), (3, 3), (3, 8)])
@pytest.mark.parametrize("instrument", ["full range", "sentinel2"])
def test_young_and_yellow_crops_get_their_chlorophyll(instrument, lai, chl):
    estimate = found(INSTRUMENTS[instrument](canopy(lai, chl, antho=0, car=6)))
    assert estimate.chl_ug_cm2 == pytest.approx(chl, rel=0.35)


def test_a_yellow_leaf_gets_its_chlorophyll():
    assert found(leaf(1, car=8, antho=0), "leaf").chl_ug_cm2 == pytest.approx(1, abs=1.5)


def test_five_broad_bands_give_an_open_canopy_lai_but_leaf_chlorophyll_only_by_a_calibration():
    bands = resample(canopy(1.0), "msr5")
    estimate = found(bands)
    assert estimate.chl_ug_cm2 is None
    assert (estimate.lai, estimate.canopy_chl_g_m2) == pytest.approx((1.0, 0.4), rel=0.3)
    line = Calibration("mine", 1, "ndvi_broad", "linear", (33.0, 0.0), (0.0, 1.0), 4.0, "canopy")
    assert found(bands, calibrations=(line,)).chl_ug_cm2 == 33
