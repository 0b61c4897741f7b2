import re

import numpy as np
import pytest
from numpy.testing import assert_allclose

from fieldkit_drivers.errors import DecodeError
from fieldkit_drivers.files import read_file
from tests.drivers.file_samples import leaf, read, sed


@pytest.mark.parametrize(
    "content",
    [
        sed(),
        sed("Tgt./Ref. %", signal="Rad."),
        sed("Reflect. [1.0]", 1),
        sed(numbered=True),
        sed(numbered=True).replace("\t", "  "),
        re.sub(r"(?<=\d)\.(?=\d+(E|\t|\r\n *\d|\r\n$))", ",", sed()),
    ],
    ids=["percent", "radiance", "fraction", "channel first", "spaces", "decimal commas"],
)
def test_the_printed_reflectance_is_kept(content):
    (reading,) = read(content)
    assert (reading.instrument, reading.flags) == ("Spectral Evolution PSR+3500", ())
    assert_allclose(reading.reflectance, leaf(reading.wavelength_nm), atol=1e-4)
    assert (reading.time.isoformat(), reading.latitude) == ("2025-06-03T00:01:06.500000", None)


def test_without_that_column_the_ratio_must_be_asked_for():
    (reading,) = read(sed(None, signal="Rad."))
    assert (reading.quantity, reading.reflectance) == ("radiance", None)
    (asked,) = read(sed(None), quantity="reflectance")
    assert_allclose(asked.reflectance, 0.95 * leaf(asked.wavelength_nm), atol=1e-5)


def test_position():
    (reading,) = read(sed(Latitude="-33.5", Longitude="151.25"))
    assert (reading.latitude, reading.longitude) == (-33.5, 151.25)


@pytest.mark.parametrize("content", [sed(Channels=45), sed()[:-4], sed()[:150]], ids=range(3))
def test_a_truncated_file(content):
    with pytest.raises(DecodeError, match="cut short"):
        read(content)


def test_real_files(reference_data):
    for name, time in [
        ("a_0001", "2025-06-02 15:25"),
        ("1566060_09506_working", "2012-10-03 12:05"),
    ]:
        path = reference_data / f"sed/{name}.sed"
        (reading,) = read_file(path)
        assert_allclose(reading.reflectance, np.loadtxt(path, skiprows=27)[:, -1] / 100)
        assert str(reading.time).startswith(time)
    (reading,) = read_file(reference_data / "sed/1566060_15025_not_working.sed")
    assert (reading.reflectance, reading.signal[0]) == (None, 1.922703)


def test_every_unit_that_the_user_names_is_applied():
    (reading,) = read(sed("Reflect.", 10_000), reflectance_unit="per-10000")
    assert_allclose(reading.reflectance, leaf(reading.wavelength_nm), atol=1e-6)
