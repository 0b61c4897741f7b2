import pytest

from fieldkit_drivers.tables.dates import parse_time
from fieldkit_drivers.tables.positions import parse_degrees


@pytest.mark.parametrize(
    ("text", "expected", "ambiguous"),
    [
        ("6/12/2014 10:06:48 AM", "2014-06-12T10:06:48", True),
        ("02/08/2024 12:07:36AM", "2024-02-08T00:07:36", True),
        ("02/08/2024 12:07:36 p. m.", "2024-02-08T12:07:36", True),
        ("25/08/2024 1:07:36 PM", "2024-08-25T13:07:36", False),
        ("06/10/2024 10:47:58", "2024-10-06T10:47:58", True),
        ("16/10/2024 10:47:58", "2024-10-16T10:47:58", False),
        ("05/05/2024", "2024-05-05T00:00:00", False),
        ("07.05.2025 09:39:32", "2025-05-07T09:39:32", False),
        ("7.5.99", "1999-05-07T00:00:00", False),
        ("7/18/10 9:47:09 AM", "2010-07-18T09:47:09", False),
        ("11-lug-15 13.08.32", "2015-07-11T13:08:32", False),
        ("3 août 2024", "2024-08-03T00:00:00", False),
        ("Tue, March 5, 2024 10:00", "2024-03-05T10:00:00", False),
        ("2024/1/3 下午 2:05:06", "2024-01-03T14:05:06", False),
        ("2026-06-01 10:00:00.125-05:00", "2026-06-01T10:00:00.125000-05:00", False),
        ("2016-01-07T12:08:24Z", "2016-01-07T12:08:24+00:00", False),
        ("20240131", "2024-01-31T00:00:00", False),
        ("45322.5", "2024-01-31T12:00:00", False),
    ],
)
def test_spellings(text, expected, ambiguous):
    moment = parse_time(text)
    assert (moment.time.isoformat(), moment.ambiguous) == (expected, ambiguous)


def test_a_stated_order_ends_the_doubt():
    time, ambiguous = parse_time("02/08/2024 10:07:36AM", "dmy")
    assert (time.month, ambiguous) == (8, False)


@pytest.mark.parametrize("text", ["31/31/2024", "2024-02-30", "10:30", "soon", "1/2/2024 25:00"])
def test_what_is_no_date(text):
    with pytest.raises(ValueError, match="not a date"):
        parse_time(text)


@pytest.mark.parametrize("text", ["-96.51", "-96,51", "96.51 W", "W96°30'36\"", "-96°30.6'"])
def test_angles(text):
    assert parse_degrees(text, 180) == pytest.approx(-96.51)
