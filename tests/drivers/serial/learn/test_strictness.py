"""A learned profile reads later readings, and keeps as bytes what only resembles one."""

import struct

import pytest

from fieldkit_drivers.serial.learn import Undecided
from fieldkit_drivers.serial.profile import parse_profile
from tests.drivers.serial.learn.test_learner import BANDS, FIRST, LATER, read, taught


def heard(learned, lines):
    return [each.values for each in read(learned, [f"{line}\r\n" for line in lines])]


def from_lines(lines, shown=FIRST, driver="spad"):
    return taught([f"{line}\r\n" for line in lines], shown, driver)


@pytest.mark.parametrize(
    ("form", "strays"),
    [
        (lambda v: f"{v:.1f}", ["30", "41.27", "  30"]),
        (lambda v: f"{v:6.1f}", ["30", "    30", " 41.27"]),
        (lambda v: f"{v:.3E}", ["30", "41.2"]),
        (lambda v: f"{10 * v:04.0f}", ["30", "130", "41.2"]),
        (lambda v: f"{10 * v:5.0f}", ["30", " 412.7"]),
        (lambda v: f"{10 * v:+.0f}", ["30"]),
        (lambda v: f"7 {v:.1f}", ["30 12", "41.2 3.1"]),
        (lambda v: f"{v:.1f} 25", ["41.2 3.1"]),
        (lambda v: f"SPAD {v:g}", ["SPAD 41.27"]),
        (lambda v: f"7 {'OK' if v > 40 else 'LOW'} {v:5.1f}", ["7 AVG  41.2", "7 AV  41.2"]),
    ],
)
def test_a_count_or_an_average_of_another_form_is_kept_as_bytes(form, strays):
    learned = from_lines(map(form, FIRST))
    assert heard(learned, map(form, LATER)) == [[value] for value in LATER]
    for stray in strays:
        assert heard(learned, [stray, form(45.6)]) == [[], [45.6]], stray


def test_the_reason_is_given_with_the_lesson_and_with_the_bytes():
    learned = from_lines(FIRST)
    assert "If the unit sends 40 for 40.0, teach it again" in learned.assumed[0]
    assert "may be a count" in read(learned, ["30\r\n"])[0].problem


def test_a_whole_number_is_a_value_only_if_the_display_showed_one():
    unvouched = from_lines([*FIRST[:3], 30], FIRST[:3])
    assert heard(unvouched, [30, 45.6]) == [[], [45.6]]
    vouched = from_lines([*FIRST[:3], 30], [*FIRST[:3], "30.0"])
    assert heard(vouched, [40, 45.6]) == [[40], [45.6]]
    assert "cannot tell one from a reading" in vouched.assumed[0]


def test_a_count_does_not_shift_a_record_of_two_bare_lines():
    learned = from_lines(f"{n}\r\n{value}" for n, value in enumerate(FIRST, 1))
    outcomes = heard(learned, ["30\r\n13\r\n45.6", "14\r\n8.5"])
    assert outcomes[0] == [] and [13] not in outcomes and outcomes[-1] == [8.5]


def test_a_count_is_no_row_of_a_bare_dump():
    dump = "\r\n".join(map(str, FIRST))
    learned = from_lines([*(f"SPAD {value}" for value in FIRST), dump])
    assert heard(learned, ["45.6", "30"]) == [[45.6], []]


def test_a_row_of_channel_numbers_is_no_cropscan_record():
    learned = from_lines([" ".join(map(str, row)) for row in BANDS], BANDS[0], "cropscan")
    assert heard(learned, ["1 2 3 4 5", "5 8.5 6 40 20"]) == [[], [0.05, 0.085, 0.06, 0.4, 0.2]]


def test_a_letter_that_no_shown_reading_had_may_mark_a_spread():
    lines = [f"{n} M {value}" for n, value in enumerate(FIRST[:3], 1)] + ["4 S 6.8"]
    assert heard(from_lines(lines, FIRST[:3]), lines[2:]) == [[51.7], []]


def test_where_bytes_cannot_tell_an_average_the_learner_says_what_would():
    assert any("make it show an average" in each for each in from_lines(FIRST).assumed)
    with pytest.raises(Undecided, match=r"Reading 5, 40\.4, equals the mean.*first 5 readings"):
        from_lines([*FIRST, 40.4])
    assert heard(from_lines([*FIRST, 40.4], [*FIRST, 40.4]), [40.4]) == [[40.4]]


def test_a_count_in_the_lesson_shows_that_short_numbers_are_no_readings():
    lines = [*(round(10 * value) for value in FIRST), 30]
    learned = from_lines(lines)
    assert "that 30 is a count" in learned.assumed[0]
    assert heard(learned, [30, 456, 4, 1420]) == [[], [45.6], [], [142]]
    assert heard(from_lines(lines, [*FIRST, "3.0"]), [85]) == [[8.5]]


def size(value):
    return abs(round(10 * value))


CODED = {
    "packed before": lambda n, code, v: f"\x0241{code}1{size(v):08}\r".encode(),
    "packed after": lambda n, code, v: f"S{size(v):04}{code + 1}\r".encode(),
    "zero before a counter": lambda n, code, v: f"{code},{n},{size(v)}\r".encode(),
    "zero after": lambda n, code, v: f"{n},{size(v)},{code}\r".encode(),
    "hex": lambda n, code, v: f":A5{code:02X}{n + 9:02X}{size(v):04X}\r".encode(),
    "big-endian": lambda n, code, v: struct.pack(">BBBHB", 0xA5, code, n, size(v), 3),
    "little-endian": lambda n, code, v: struct.pack("<BBBHB", 0xA5, n, code + 1, size(v), 3),
    "by a temperature": lambda n, code, v: struct.pack("<BBBHB", 2, 25 + n % 2, code, size(v), 3),
}


@pytest.mark.parametrize("record", CODED.values(), ids=CODED)
def test_a_steady_code_may_be_a_sign_or_a_kind_of_record_and_must_stay(record):
    learned = taught([record(n, 0, value) for n, value in enumerate(FIRST, 1)])
    assert any("may be a sign or mark an average" in each for each in learned.assumed)
    outcomes = read(learned, [record(5, 1, -3.2), record(6, 0, 142.0)])
    assert [each.values for each in outcomes] == [[], [142]]


COUNTED = {
    "binary": lambda n, v: struct.pack(">BHhB", 0xA5, n, size(v), 3),
    "hex": lambda n, v: f":A5{n:04X}{size(v):04X}\r",
}


@pytest.mark.parametrize("record", COUNTED.values(), ids=COUNTED)
def test_a_second_lesson_frees_the_high_byte_of_a_counter_for_good(record):
    def records(first):
        return [record(n, value) for n, value in enumerate(FIRST, first)]

    earlier = taught(records(1))
    assert not any(each.values for each in read(earlier, records(256)))
    learned = taught(records(260), replaces=parse_profile(earlier.profile_text))
    outcomes = read(learned, records(1) + records(510))
    assert [each.values for each in outcomes] == [[value] for value in FIRST * 2]


def test_a_steady_digit_that_may_be_a_group_is_free_with_a_warning():
    learned = from_lines(f"1 {n} {value}" for n, value in enumerate(FIRST, 1))
    assert any("the 1 in every line" in each for each in learned.assumed)
    assert heard(learned, ["2 1 45.6"]) == [[45.6]]


def test_a_first_line_that_was_cut_short_is_no_reading_and_its_cost_is_said():
    learned = from_lines([3.4, *FIRST])
    assert any("first line was cut short" in each for each in learned.assumed)
    assert [each.values for each in learned.outcomes] == [[], *([value] for value in FIRST)]
