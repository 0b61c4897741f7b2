from datetime import UTC, datetime
from functools import reduce
from operator import xor

import pytest
from hypothesis import given
from hypothesis import strategies as st

from fieldkit_drivers.gps.codec import GpsdParser, Lines, NmeaParser, parse_gpsd
from fieldkit_drivers.reading import Fix

# The pair that most descriptions of NMEA 0183 print, with their checksums.
RMC = "$GPRMC,123519,A,4807.038,N,01131.000,E,022.4,084.4,230394,003.1,W*6A"
GGA = "$GPGGA,123519,4807.038,N,01131.000,E,1,08,0.9,545.4,M,46.9,M,,*47"


def sentence(body):
    return f"${body}*{reduce(xor, body.encode(), 0):02X}"


def test_rmc_gives_the_date_and_gga_the_accuracy():
    parse = NmeaParser()
    assert parse(GGA).time is None
    for line in (RMC, "\xfe$GPGG" + GGA):
        fix = parse(line)
        assert fix.time == datetime(1994, 3, 23, 12, 35, 19, tzinfo=UTC)
        assert (fix.latitude, fix.longitude, fix.accuracy_m) == pytest.approx(
            (48.1173, 11.516667, 2.7)
        )


def test_a_date_carries_over_midnight_but_not_over_a_gap():
    parse = NmeaParser()
    parse(sentence("GNZDA,235959.50,31,12,2025,00,00"))
    fix = parse(sentence("GNGGA,000000.50,3351.000,S,07030.000,W,4,12,1.0,5,M,,M,,"))
    assert fix == Fix(datetime(2026, 1, 1, 0, 0, 0, 500_000, UTC), -33.85, -70.5, 0.03)
    assert parse(sentence("GNGLL,3351.000,S,07030.000,W,030000,A,A")).time is None


@pytest.mark.parametrize(
    "body",
    [
        "GPRMC,,V,,,,,,,,,,N",
        "GPRMC,123519,V,4807.038,N,01131.000,E,,,230394,,",
        "GPRMC,123519,A,4807.038,N,01131.000,E,,,230394,,,E",
        "GPRMC,123519,A,0000.000,N,00000.000,E,,,230394,,,A",
        "GPRMC,123519,A,9907.038,N,01131.000,E,,,230394,,,A",
        "GPGGA,123519,4807.038,N,01131.000,E,0,00,,,M,,M,,",
        "GPGGA,123519,4807.038,N,01131.000,E,6,00,,,M,,M,,",
        "GPGGA,123519,4807.038,N,,,1,08,0.9,,M,,M,,",
    ],
)
def test_no_fix_is_empty(body):
    assert NmeaParser()(sentence(body)) == Fix()


@pytest.mark.parametrize(
    "line", [GGA[:-3], GGA.replace("4807", "4907"), GGA[20:], sentence("GPGSV,1,1,00"), "$"]
)
def test_unchecked_and_other_sentences_say_nothing(line):
    assert NmeaParser()(line) is None


@pytest.mark.parametrize(
    ("line", "fix"),
    [
        (
            '{"class":"TPV","mode":3,"time":"2025-07-08T16:45:00.000Z","lat":39.1,"lon":-96.5,'
            '"epx":3,"epy":4}',
            Fix(datetime(2025, 7, 8, 16, 45, tzinfo=UTC), 39.1, -96.5, 5.0),
        ),
        ('{"class":"TPV","mode":2,"lat":39.1,"lon":-96.5}', Fix(None, 39.1, -96.5)),
        ('{"class":"TPV","mode":1,"lat":39.1,"lon":-96.5}', Fix()),
        ('{"class":"TPV","mode":3,"status":5,"lat":39.1,"lon":-96.5}', Fix()),
        ('{"class":"TPV","mode":3}', Fix()),
        ('{"class":"SKY"}', None),
        ("[1]", None),
        ("[" * 16_000, None),
    ],
    ids=range(8),
)
def test_gpsd_reports(line, fix):
    assert parse_gpsd(line) == fix


def test_a_receivers_own_error_estimate_is_kept_through_gpsd():
    parse = GpsdParser()
    parse('{"class":"DEVICES","devices":[{"driver":"u-blox"}]}')
    parse('{"class":"SKY","hdop":0.8}')
    report = '{"class":"TPV","mode":3,"lat":1,"lon":2,"eph":%s}'
    assert parse(report % 1.7).accuracy_m == 1.7
    assert parse(report % 15.2).accuracy_m == pytest.approx(2.4)


def test_lines_survive_pieces_and_floods():
    lines = Lines()
    stream = b"x" * 100_000 + f"\n{RMC}\r\n{GGA}\r".encode()
    found = [line for i in range(0, len(stream), 37) for line in lines.feed(stream[i : i + 37])]
    assert found[-2:] == [RMC, GGA]
    assert max(map(len, found)) < 20_000


@given(
    st.sampled_from([RMC, GGA]), st.integers(1, 11), st.text("0123456789.-+eNSinfa,", max_size=12)
)
def test_any_field_gives_a_possible_fix_or_nothing(line, index, text):
    fields = line[1:-3].split(",")
    fields[index] = text
    fix = NmeaParser()(sentence(",".join(fields)))
    assert fix in (None, Fix()) or (abs(fix.latitude) <= 90 and abs(fix.longitude) <= 180)


@given(st.binary())
def test_random_bytes_say_nothing(noise):
    for line in Lines().feed(noise + b"\n"):
        assert NmeaParser()(line) is parse_gpsd(line) is None
