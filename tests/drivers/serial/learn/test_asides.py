"""What a field technician's instrument and fingers add to a lesson."""

import struct
from functools import reduce
from operator import xor

import numpy as np
import pytest

from fieldkit_drivers.errors import DecodeError
from fieldkit_drivers.serial.learn import Lesson, learn
from fieldkit_drivers.serial.transcript import Traffic
from tests.drivers.serial.learn.test_learner import CURVE, FIRST, LATER, NM, read, taught

SCANS = [(CURVE * gain).round().astype(int) for gain in (1.0, 0.7, 1.3)]
PLANTS = np.array([[4.1, 7.25, 5.02, 41.3, 22.75], [5.1, 8.25, 6.02, 31.3, 12.75]] * 2)


def values(learned, pieces):
    return [each.values for each in read(learned, pieces) if each.reading]


def row(label, bands, form=".2f"):
    return f"{label} {' '.join(format(band, form) for band in bands)}\r\n"


def with_check_byte(n, value):
    text = f"D{n:02},{value:5.1f}\x03"
    return f"\x02{text}{chr(reduce(xor, text.encode()))}"


def test_an_average_that_only_a_letter_marks_is_no_reading():
    lines = [f"{n:02} M {value}\r\n" for n, value in enumerate(FIRST, 1)] + ["04 A 40.4\r\n"]
    assert values(taught(lines), lines) == [[value] for value in FIRST]


def test_an_average_that_looks_like_a_reading_is_refused():
    lines = [f"{n:02} {value}\r\n" for n, value in enumerate(FIRST, 1)]
    with pytest.raises(DecodeError, match=r"00 40\.4.* is the mean"):
        taught([*lines, "00 40.4\r\n"])
    assert values(taught([*lines, "05 40.4\r\n"]), ["06 40.4\r\n"]) == [[40.4]]
    rows = [row("1 1", PLANTS[0]), row("1 2", PLANTS[1]), row("1 0", PLANTS.mean(axis=0))]
    with pytest.raises(DecodeError, match="is the mean"):
        taught(rows, PLANTS[0], "cropscan")


def test_a_spread_below_each_record_is_refused():
    rows = [row(n, bands) + row(n, bands / 20) for n, bands in enumerate(PLANTS)]
    with pytest.raises(DecodeError, match="followed by another kind"):
        taught(rows, PLANTS[0], "cropscan")


@pytest.mark.parametrize(
    ("shown", "complaint"),
    [
        ("4.21 3.85 5.17", "one decimal"),
        ("2.1 8.5 1.7", "their tens"),
        ("1 2 3", "count up"),
        ("42.1 83.5 51.7", "83.5 is not in the bytes"),
    ],
)
def test_a_slip_in_the_shown_values_is_named(shown, complaint):
    lines = [f"No. {n}\r\nSPAD {value}\r\n" for n, value in enumerate(FIRST, 1)]
    with pytest.raises(DecodeError, match=complaint):
        taught(lines, shown.split())


def test_a_slipped_point_does_not_scale_what_is_sent_with_one():
    with pytest.raises(DecodeError, match="not found"):
        taught([row(1, PLANTS[0]), row(2, PLANTS[1])], (PLANTS[0] / 10).round(3), "cropscan")


def test_fractions_with_a_decimal_comma():
    rows = [
        row(n, x / 100, ".4f").replace(".", ",").replace(" ", ";") for n, x in enumerate(PLANTS)
    ]
    learned = taught(rows, PLANTS[0], "cropscan")
    assert values(learned, ["9;1,0200;0,5000;0,0100;0,2500;0,1250\r\n"]) == [
        pytest.approx([1.02, 0.5, 0.01, 0.25, 0.125])
    ]


@pytest.mark.parametrize("end", ["", "\r\n"])
def test_a_check_byte_after_etx_in_a_capture_without_timing(end):
    capture = "".join(with_check_byte(n, value) + end for n, value in enumerate(FIRST, 1))
    learned = learn(Lesson("spad", [Traffic(0, "received", capture.encode())], ["42.1", "38.5"]))
    later = [with_check_byte(n, value) + end for n, value in enumerate(LATER, 9)]
    assert values(learned, later) == [[value] for value in LATER]


@pytest.mark.parametrize(
    "layout",
    [
        lambda n, scan: "".join(f"{each}\r\n" for each in (n, *scan, "OK")),
        lambda n, scan: b"GER" + struct.pack(f"<I{len(scan)}H", 1_700_000_000 + 9 * n, *scan),
    ],
    ids=["a bare counter above the column", "a binary clock"],
)
def test_a_ger_is_still_read_hours_later(layout):
    scans = [layout(n, scan) for n, scan in enumerate(SCANS, 1)]
    learned = taught(scans, (), "ger", signature=np.c_[NM, SCANS[1], SCANS[0]])
    assert values(learned, [layout(20_000, SCANS[2])]) == [SCANS[2].tolist()]
