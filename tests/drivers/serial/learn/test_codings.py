"""Values in hexadecimal or coded decimal digits, readings with a flag, and escaped records."""

import struct

import numpy as np
import pytest

from fieldkit_drivers.errors import DecodeError
from fieldkit_drivers.serial.learn import Lesson, learn
from fieldkit_drivers.serial.profile import parse_profile
from fieldkit_drivers.serial.replay import replay
from fieldkit_drivers.serial.transcript import Traffic
from tests.drivers.serial.learn.test_learner import BANDS, FIRST, LATER, NM, counts, read, taught


def tenths(value):
    return round(10 * value)


def dle(body):
    return b"\x10\x02" + body.replace(b"\x10", b"\x10\x10") + b"\x10\x03"


def slip(body):  # RFC 1055
    return b"\xc0" + body.replace(b"\xdb", b"\xdb\xdd").replace(b"\xc0", b"\xdb\xdc") + b"\xc0"


def hdlc(body):  # RFC 1662
    return b"\x7e" + body.replace(b"\x7d", b"\x7d\x5d").replace(b"\x7e", b"\x7d\x5e") + b"\x7e"


LAYOUTS = {
    "packed hex": lambda n, v: f":{n:02X}{tenths(v) & 0xFFFF:04X}\r\n",
    "hex before a sum": lambda n, v: f"S{tenths(v) & 0xFFFF:04x}{(n + tenths(v)) & 255:02x}\r",
    "spaced hex": lambda n, v: f"{n:02X} {tenths(v) & 0xFFFF:04X}\r\n",
    "hex after a count": lambda n, v: f"{n} 0x{tenths(v) & 0xFFFF:04X}\r\n",
    "flag after": lambda n, v: f"{n:02} {v}{'*' * (v > 50)}\r\n",
    "flag before": lambda n, v: f"{n:02},{'!' * (v > 50)}{v}\r\n",
    "flag word": lambda n, v: f"{n:02};{v}{' HI' * (v > 50)}\r\n".replace(".", ","),
}


@pytest.mark.parametrize("layout", LAYOUTS.values(), ids=LAYOUTS)
def test_later_readings_are_read(layout):
    learned = taught([layout(n, value) for n, value in enumerate(FIRST, 1)])
    outcomes = read(learned, [layout(n, value) for n, value in enumerate(LATER, 98)])
    assert [each.values for each in outcomes] == [[value] for value in LATER]


def test_a_flag_that_no_shown_reading_had_may_mark_an_average():
    lines = [f"{value}\r\n" for value in FIRST[:3]] + ["44.1*\r\n"]
    assert [each.values for each in read(taught(lines, FIRST[:3]), lines[2:])] == [[51.7], []]


def test_packed_hex_bands_and_a_record_of_another_type():
    def line(kind, n, bands):
        return f"#{kind}{n:02X}" + "".join(f"{round(100 * x):04X}" for x in bands) + "\r\n"

    learned = taught([line("00", n, x) for n, x in enumerate(BANDS, 1)], BANDS[0], "cropscan")
    outcomes = read(learned, [line("00", 200, [1, 2, 3, 110, 5]), line("01", 201, BANDS[0])])
    assert [each.values for each in outcomes] == [[0.01, 0.02, 0.03, 1.1, 0.05], []]


@pytest.mark.parametrize("step", [1, -1], ids=["big-endian", "little-endian"])
def test_coded_decimals_are_read_and_an_unseen_sign_is_kept_as_bytes(step):
    def record(n, value):
        digits = bytes.fromhex(f"{abs(tenths(value)):04}")[::step]
        return b"\xaa" + bytes([0, value < 0, n])[::step] + digits + b"\x55"

    learned = taught([record(n, value) for n, value in enumerate(FIRST, 1)])
    later = [*(record(n, v) for n, v in enumerate(LATER, 98)), b"\xaa\x00\x00\x00\xf0\x1f\x55"]
    assert [x.values for x in read(learned, later)] == [[8.5], [142], [], [0], [199.9], []]


@pytest.mark.parametrize(
    "wrap", [dle, slip, hdlc, lambda body: dle(body) + bytes([sum(body) & 255])]
)
def test_escaped_scans_are_read_however_the_bytes_arrive(wrap):
    scans = [counts(gain) for gain in (1, 0.7, 1.3, 2, 3, 0.4)]
    sent = [wrap(struct.pack(">H120H", n, *scan)) for n, scan in enumerate(scans, 190)]
    assert len(set(map(len, sent))) > 1
    capture = [Traffic(0, "received", b"".join(sent[:4]))]
    learned = learn(Lesson("ger", capture, signature=np.c_[NM, scans[1], scans[0]]))
    stream = sent[3][:50] + sent[4] + sent[5]
    for pieces in ([stream], [bytes([byte]) for byte in stream]):
        traffic = [Traffic(0, "received", piece) for piece in pieces]
        outcomes = replay(traffic, parse_profile(learned.profile_text))
        assert [each.values for each in outcomes] == [[], scans[4].tolist(), scans[5].tolist()]


def test_an_escaped_meter_is_read():
    def record(n, value):
        return dle(struct.pack("<Bh", n, tenths(value)))

    learned = taught([record(n, value) for n, value in enumerate(FIRST, 14)])
    assert [x.values for x in read(learned, [record(16, 27.2), record(17, -1)])] == [[27.2], [-1]]


def test_a_length_that_varies_in_any_other_way_is_refused():
    sent = [b"\xaa" * n + struct.pack(">h", tenths(v)) for n, v in enumerate(FIRST, 1)]
    with pytest.raises(DecodeError, match="not found"):
        taught(sent)
