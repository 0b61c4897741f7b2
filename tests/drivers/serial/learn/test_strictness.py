"""A learned profile reads later readings, and keeps as bytes what only resembles one."""

import pytest

from fieldkit_drivers.serial.learn import Undecided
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
