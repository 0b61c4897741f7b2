from datetime import datetime

import numpy as np
import pytest
from numpy.testing import assert_allclose

from fieldkit_drivers.files import read_file
from tests.drivers.file_samples import GER_NM, ger, leaf, read


@pytest.mark.parametrize("columns", ["trp", "rtp", "trf", "tr", "rt"])
@pytest.mark.parametrize("separator", ["  ", "\t", ",", ", "])
def test_the_numbers_settle_the_order_of_the_columns(columns, separator):
    (reading,) = read(ger(columns, separator=separator))
    assert (reading.instrument, reading.flags) == (
        "GER 1500",
        ("ambiguous_columns",) * (columns == "rt"),
    )
    assert_allclose(reading.reflectance, leaf(GER_NM), atol=1e-4)
    assert_allclose(reading.signal, 8000 * leaf(GER_NM), atol=1e-4)


@pytest.mark.parametrize("reflectance", [0.99, 1.8])
def test_the_target_comes_first_however_bright(reflectance):
    (reading,) = read(ger("tr", reflectance=reflectance))
    assert (reading.reflectance[0], reading.flags) == (pytest.approx(reflectance), ())


def test_real_files_match_their_own_columns(reference_data):
    paths = sorted((reference_data / "ger").iterdir())
    assert len(paths) == 5
    for path in paths:
        nm, target, reference = np.loadtxt(path.read_text().split("data=")[1].splitlines()).T
        (reading,) = read_file(path)
        kept = [np.flatnonzero(nm == each)[0] for each in reading.wavelength_nm[:400]]
        assert_allclose(reading.reflectance[:400], (target / reference)[kept])
        assert (reading.flags, reading.time.year) in [((), 2005), ((), 2018)]


def test_the_order_can_be_given():
    content = ger("rt", reflectance=0.95)
    (told,) = read(content, ger_columns="reference-first")
    assert (told.reflectance[0], told.flags) == (pytest.approx(0.95), ())


def test_the_printed_column_settles_it_for_a_target_brighter_than_the_panel():
    (reading,) = read(ger(reflectance=1.4))
    assert (reading.reflectance[0], reading.signal[0], reading.flags) == (1.4, 11200, ())


@pytest.mark.parametrize("magic", ["SIGNATUR", "SIGNATURE", "ASCII"])
@pytest.mark.parametrize("time", ["03/04/2001 10:20:30", "3.4.01 10:20:30"])
def test_the_target_comes_first_and_so_does_the_day(magic, time):
    (reading,) = read(ger(time=time).replace("SIGNATUR", magic))
    assert (reading.time, reading.flags) == (datetime(2001, 4, 3, 10, 20, 30), ())
    assert reading.metadata["memory slot"] == "3, 2"


@pytest.mark.parametrize("last", ["1075.0 -2.5  8000.0\n", "1075.0-2.5  8000.0\n"])
def test_a_minus_sign_in_place_of_a_space(last):
    assert read(ger("tr").replace("data=\n", "") + last)[0].signal[-1] == -2.5


def test_a_range_too_short_for_the_model_is_flagged():
    assert read(ger().replace("1500:", "3700:"))[0].flags == ("short_range",)
