import struct
from functools import reduce
from operator import xor

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fieldkit_drivers.errors import DecodeError
from fieldkit_drivers.serial.grammar import CHECKSUMS
from fieldkit_drivers.serial.learn import Lesson, Undecided, learn
from fieldkit_drivers.serial.profile import parse_profile
from fieldkit_drivers.serial.replay import replay
from fieldkit_drivers.serial.transcript import Traffic

FIRST, LATER = [42.1, 38.5, 51.7, 29.3], [8.5, 142.0, -3.2, 0.0, 199.9]
LIVE = [f"N {n} SPAD {value}\r\n" for n, value in enumerate(FIRST, 1)]
BANDS = [[4.1, 7.25, 5.02, 41.3, 22.75], [5.1, 8.25, 6.02, 31.3, 12.75]]
NM = np.linspace(400, 1000, 120).round(2)
CURVE = 300 + 9000 * np.exp(-(((NM - 720) / 170) ** 2))
OTHER_SCAN = np.c_[NM, CURVE[::-1], np.sqrt(CURVE)]


def paced(pieces):
    as_bytes = (each.encode("latin-1") if isinstance(each, str) else each for each in pieces)
    return [Traffic(3.0 * n, "received", data) for n, data in enumerate(as_bytes)]


def taught(pieces, shown=FIRST, driver="spad", **known):
    return learn(Lesson(driver, paced(pieces), list(map(str, shown)), **known))


def read(learned, pieces):
    return replay(paced(pieces), parse_profile(learned.profile_text))


def with_xor(text):
    return text + chr(reduce(xor, text.encode()) | 64)


LAYOUTS = {
    "running mean": lambda n, v: f"{n} {v} AVG {np.mean(FIRST[:n]):.1f}\r\n",
    "dash": lambda n, v: f"{n:03}-{v}\r\n",
    "like a time": lambda n, v: f"{n}:{v}\r\n",
    "touch when wide": lambda n, v: f"{n:3}{v:5.1f}{20 + n % 7:3}\r\n",
    "packed before its counter": lambda n, v: f"{v * 10:04.0f}{n:03}\r",
    "packed below a title": lambda n, v: f"SAMPLE {n}\n{n:03}{v * 10:04.0f}\n",
    "check byte": lambda n, v: with_xor(f"\x02{n:03},{v:05.1f}") + "\x03",
    "no terminator": lambda n, v: f"{v}",
    "three lines": lambda n, v: f"No. {n}\r\nSPAD: {v}\r\nTEMP 2{n % 9}.5°C\r\n---\r\n",
    "JSON": lambda n, v: f'{{"n": {n}, "spad": {v}}}\n',
    "status words": lambda n, v: f"{'ABC'[n % 3]}{n} {v} {'OK' if n % 2 else 'LOW'}\r\n",
    "ASCII separators": lambda n, v: f"{n}\x1f{v}\x1e",
    "sent twice": lambda n, v: f"{v} {v}\r\n",
}


@pytest.mark.parametrize("layout", LAYOUTS.values(), ids=LAYOUTS)
def test_later_readings_of_other_widths_and_signs_are_read(layout):
    learned = taught([layout(n, value) for n, value in enumerate(FIRST, 1)])
    outcomes = read(learned, [layout(n, value) for n, value in enumerate(LATER, 98)])
    assert [each.values for each in outcomes] == [[value] for value in LATER]


def test_a_meter_may_send_a_digit_more_than_it_shows():
    learned = taught([f"{n} {value + 0.02:.2f}\n" for n, value in enumerate(FIRST)])
    assert read(learned, ["100 -3.18\n"])[0].values == [-3.18]


def test_a_zero_before_the_value_may_be_its_sign_and_must_stay():
    learned = taught([f"{n},0,{value * 10:.0f}\n" for n, value in enumerate(FIRST)])
    assert [each.values for each in read(learned, ["8,0,32\n", "9,1,32\n"])] == [[3.2], []]


def test_a_checksum_is_found_and_catches_a_changed_digit():
    def line(value):
        return f"$S,{value}*{reduce(xor, f'S,{value}'.encode()):02X}\r\n"

    outcomes = read(taught(map(line, FIRST)), [line(40.2), line(40.2).replace("40", "48")])
    assert [each.values for each in outcomes] == [[40.2], []]


@pytest.mark.parametrize(
    ("pieces", "shown", "advice"),
    [
        (["1 42.1 42.1\n", "2 38.5 40.3\n"], [42.1], "Reading 2 decides: it is 38.5 or 40.3"),
        (["1;42,0\n", "2;38,0\n"], ["42.0", "38.0"], "do not end in .0"),
        ([f"{v} {v}\n" for v in sorted(FIRST)], sorted(FIRST), "paler leaf"),  # or a maximum
    ],
)
def test_two_readings_of_the_bytes_name_the_measurement_that_decides(pieces, shown, advice):
    with pytest.raises(Undecided, match=advice):
        taught(pieces, shown)


@pytest.mark.parametrize(
    ("pieces", "shown", "cause"),
    [
        (LIVE, [42.2, 38.6], "were not found"),
        (LIVE, [421], "outside the display's range"),
        (LIVE, ["nan"], "not a value"),
        ([], FIRST, "Nothing was received"),
        (LIVE * 10_000, FIRST, "at most 512 KiB"),
        ([bytes(b | b.bit_count() % 2 << 7 for b in x.encode()) for x in LIVE], FIRST, "9600 7E1"),
    ],
)
def test_a_lesson_that_cannot_work_says_why(pieces, shown, cause):
    with pytest.raises(DecodeError, match=cause):
        taught(pieces, shown)


@pytest.mark.parametrize(
    "dump",
    [
        "MEMORY\r\n" + "".join(LIVE).replace("N ", "M") + "END\r\n",
        "LIST 4\r\n" + "".join(LIVE) + "DONE\r\n",
        "".join(LIVE),
    ],
)
def test_a_dump_goes_on_no_plot(dump):
    outcomes = read(taught([*LIVE, dump]), [dump.replace("42.1", "11.1"), LIVE[0]])
    assert [each.frame.recalled for each in outcomes] == [True] * 4 + [False]
    assert outcomes[0].values == [11.1]


def test_banners_are_dropped_but_what_may_matter_is_kept():
    learned = taught(["METER V1.2\r\n", *LIVE[:2], "AVG 40.3\r\n", "ERROR\r\n", *LIVE[2:]])
    outcomes = read(learned, ["METER V1.3\r\n", "AVG 41.0\r\n", "ERROR\r\n"])
    assert [(x.frame.raw, x.values) for x in outcomes] == [
        (b"AVG 41.0\r\n", []),
        (b"ERROR\r\n", []),
    ]


@pytest.mark.parametrize(("date", "time"), [("24/07/2026", "2026-07-24"), ("04/07/2026", "None")])
def test_a_date_is_used_only_if_its_order_is_certain(date, time):
    learned = taught([f"{date} 10:15:00 {value}\n" for value in FIRST])
    assert str(learned.outcomes[0].reading.time).startswith(time)


def test_bands_come_from_their_labels_or_are_asked_for():
    nm = [460, 510, 660, 830, 950]
    rows = [" ".join(f"R{x}={v}" for x, v in zip(nm, row, strict=True)) + "\n" for row in BANDS]
    assert taught(rows, BANDS[0], "cropscan").outcomes[1].reading.wavelength_nm.tolist() == nm
    rows = [",".join(map(str, row[:4])) + "\n" for row in BANDS]
    with pytest.raises(Undecided, match="which 4 bands"):
        taught(rows, BANDS[0][:4], "cropscan")
    reading = (
        taught(rows, BANDS[0][:4], "cropscan", bands_nm=[660, 510, 830, 950]).outcomes[1].reading
    )
    assert reading.reflectance.tolist() == pytest.approx([0.0825, 0.051, 0.0602, 0.313])


def counts(brightness):
    return (brightness * CURVE + np.random.default_rng(1).normal(0, 3, NM.size)).astype(int)


def test_a_binary_scan_is_divided_by_an_integration_time_that_doubles():
    def scan(number, ms, brightness):
        body = struct.pack(">HH120H", number, ms, *counts(brightness))
        return b"\xa5\x5a" + body + bytes([sum(body) & 255])

    scans = [scan(1, 20, 3), scan(2, 160, 2), scan(3, 80, 1.3), scan(4, 80, 1)]
    (later,) = read(taught(scans, [], "ger", signature=OTHER_SCAN), [scan(700, 320, 6)])
    assert later.values == pytest.approx(counts(6) / 320)


def test_scans_with_decimal_commas():
    rows = (
        f"{nm:.2f};{each}.5\n".replace(".", ",") for nm, each in zip(NM, counts(1), strict=True)
    )
    learned = taught(["".join(rows)], [], "ger", signature=OTHER_SCAN)
    assert learned.outcomes[0].values == pytest.approx(counts(1) + 0.5)


@pytest.mark.parametrize(
    ("kind", "check"), [("crc16-ccitt", 0x29B1), ("crc16-modbus", 0x4B37), ("sum8-negated", 0x23)]
)
def test_checksums_give_their_catalogued_check_values(kind, check):
    assert CHECKSUMS[kind](b"123456789") == check


def test_a_header_number_that_never_changed_must_not_change():
    def scan(number, setting):
        return f"{number} {setting}\n" + "".join(f"{each}\n" for each in counts(number)) + "END\n"

    learned = taught([scan(5, 40), scan(6, 40)], [], "ger", signature=OTHER_SCAN)
    assert [bool(x.reading) for x in read(learned, [scan(7, 40), scan(8, 80)])] == [True, False]


def test_target_and_reference_are_told_apart_by_evidence_only():
    def scan(reference, target):
        return "".join(f"{x} {r} {t}\n" for x, r, t in zip(NM, reference, target, strict=True))

    with pytest.raises(Undecided, match="that very scan"):
        taught([scan(counts(4), counts(1))], [], "ger", signature=OTHER_SCAN)
    same_scan = np.c_[NM, counts(1), counts(4)]
    for scans, signature in [((1,), same_scan), ((1, 2), OTHER_SCAN)]:
        pieces = [scan(counts(4), counts(each)) for each in scans]
        learned = taught(pieces, [], "ger", signature=signature)
        assert learned.outcomes[0].values == pytest.approx(counts(1) / counts(4))
    with pytest.raises(Undecided, match="this very unit"):
        taught(pieces, [], "ger", signature=same_scan + np.array([3, 0, 0]))


PARTS = [
    *[
        "0",
        "42.1",
        "38.5",
        "421",
        "385",
        ",",
        ".",
        "-",
        "+",
        ":",
        ";",
        "*",
        "{",
        "}",
        "E",
        "A",
        "4F",
        "\r",
        "\n",
        "\x02",
        "\x03",
        "ÿ",
        "\x7f",
    ],
    " ",
]


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.lists(st.sampled_from(PARTS), max_size=5), st.lists(st.sampled_from(PARTS), max_size=5))
def test_any_surroundings_give_the_shown_values_or_a_refusal(before, after):
    pieces = ["".join([*before, str(value), *after, "\r\n"]) for value in FIRST]
    try:
        learned = taught(pieces)
    except DecodeError:
        return
    values = [each.values[0] for each in read(learned, pieces) if each.reading]
    assert values[:4] == pytest.approx(FIRST, abs=0.051)
