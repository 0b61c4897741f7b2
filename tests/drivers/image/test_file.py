import json

import pytest

from fieldkit_drivers.errors import DecodeError
from tests.drivers.file_samples import read

PLOT = {
    "name": "1",
    "latitude": 39.1,
    "longitude": -96.6,
    "metadata": {},
    "reflectance": [0.1, 0.5],
}
IMAGE = {"format": "fieldkit image plots 1", "instrument": "camera", "flags": [], "time": None}
IMAGE |= {"wavelength_nm": [550, 800], "band_widths_nm": None}


@pytest.mark.parametrize(
    "damage",
    [
        {"wavelength_nm": [550, 0]},
        {"wavelength_nm": [550, 10**400]},
        {"band_widths_nm": [20]},
        {"flags": [[]]},
        {"reflectance": [0.1, float("inf")]},
        {"latitude": 391},
        {"longitude": "west"},
        {"metadata": {"n_pixels": float("nan")}},
        {"name": "\ud800"},
    ],
    ids=lambda damage: next(iter(damage)),
)
def test_plot_spectra_that_were_edited_out_of_shape_are_refused(damage):
    assert read(json.dumps(IMAGE | {"plots": [PLOT]}))[0].reflectance.tolist() == [0.1, 0.5]
    with pytest.raises(DecodeError, match="truncated or damaged"):
        read(json.dumps(IMAGE | damage | {"plots": [PLOT | damage]}))
