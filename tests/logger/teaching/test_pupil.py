"""Lessons in which the operator slips, or the first profile is not the right one."""

import pytest

from fieldkit.errors import FieldkitError
from fieldkit.logger.teaching.baud import BaudSearch
from fieldkit.logger.teaching.pupil import Pupil, ended_bursts, learn_one_of
from fieldkit_drivers.serial.port import LineSettings
from fieldkit_drivers.serial.profile import load_profile, parse_profile
from fieldkit_drivers.serial.replay import replay
from fieldkit_drivers.serial.transcript import Traffic


def take(pupil, line, typed=None):
    pupil.hear([Traffic(5.0 * len(pupil.bursts), "received", f"{line}\r".encode())])
    if typed:
        give(pupil, typed)


def give(pupil, typed):
    pupil.type(typed)
    if pupil.stage == "learning":
        pupil.conclude(learn_one_of(pupil.lessons()), len(pupil.bursts))


@pytest.fixture
def pupil():
    return Pupil(load_profile("spad502"))


def test_an_early_slip_is_retyped_without_measuring_again(pupil):
    with pytest.raises(FieldkitError, match="Take a reading first"):
        pupil.type("42.1")
    for line, typed in (("#1 421", "24.1"), ("#2 385", "38.5"), ("#3 517", "51.7")):
        take(pupil, line, typed)
    assert "24.1 is not in the bytes" in pupil.message
    for _ in range(3):
        pupil.take_back()
    for typed in ("42.1", "38.5", "51.7"):
        give(pupil, typed)
    take(pupil, "#4 97")
    assert (pupil.stage, pupil.read) == ("confirm", "9.7")


def test_a_reading_whose_value_nobody_typed_is_passed_over(pupil):
    take(pupil, "#1 333")
    for line, typed in (("#2 421", "42.1"), ("#3 385", "38.5"), ("#4 517", "51.7")):
        take(pupil, line, typed)
    assert pupil.stage == "check"


def test_a_check_that_is_not_understood_joins_the_lesson(pupil):
    for line, typed in (("1 OK 42.1", "42.1"), ("2 OK 38.5", "38.5"), ("3 OK 51.7", "51.7")):
        take(pupil, line, typed)
    take(pupil, "4 LOW 9.7", "9.7")
    take(pupil, "5 LOW 8.0")
    assert pupil.read == "8.0"
    pupil.deny()
    assert (pupil.stage, pupil.learned) == ("type", None)


def test_a_whole_value_joins_the_lesson_even_after_the_check(pupil):
    for value in ("42.1", "38.5", "51.7"):
        take(pupil, value, value)
    take(pupil, "44.4")
    take(pupil, "40", "40.0")
    take(pupil, "55")
    assert (pupil.stage, pupil.read) == ("confirm", "55.0")


def test_a_later_memory_dump_goes_on_no_plot(pupil):
    for line, typed in (("#1 421", "42.1"), ("#2 385", "38.5"), ("#3 517", "51.7")):
        take(pupil, line, typed)
    dump = [Traffic(0, "received", b"#1 421\r#2 385\r#3 517\r")]
    outcomes = replay(dump, parse_profile(pupil.learned.profile_text))
    assert [each.frame.recalled for each in outcomes] == [True] * 3


def test_a_burst_has_ended_only_after_a_silence():
    asked, head, tail = (
        Traffic(0, "sent", b" "),
        *(Traffic(s, "received", b"x") for s in (2, 2.5)),
    )
    assert ended_bursts([asked, head, tail], 3.0) == []
    assert ended_bursts([asked, head, tail], 3.6) == [[asked, head, tail]]


@pytest.mark.parametrize("line", [LineSettings(76800), LineSettings(1200, "7E1"), None])
def test_the_search_finds_the_rate_that_gives_text_or_comes_back(line):
    search, text = BaudSearch(LineSettings()), b"\x02001;0421\x03\r"
    with_parity = bytes(byte | byte.bit_count() % 2 << 7 for byte in text)
    for _ in range(10):
        if not search.is_found:
            heard = b"\xf8\x00"
            if line and search.line.baud == line.baud:
                heard = with_parity if line.format == "7E1" else text
            search.hear([Traffic(0, "received", heard)])
    assert (search.line, search.is_found) == (line or LineSettings(), line is not None)
