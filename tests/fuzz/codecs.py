"""What instruments send over a wire: serial records, the ASD's replies and GPS sentences."""

import json
import struct
from contextlib import suppress
from functools import partial, reduce
from operator import xor

from fieldkit_drivers.asd import codec as asd
from fieldkit_drivers.errors import DecodeError
from fieldkit_drivers.gps.codec import GpsdParser, Lines, NmeaParser
from fieldkit_drivers.reading import Frame
from fieldkit_drivers.registry import decode
from fieldkit_drivers.serial.memory import Memory
from fieldkit_drivers.serial.profile import load_profile, parse_profile
from fieldkit_drivers.serial.receiver import Receiver
from fieldkit_drivers.spad.typed import typed_frame
from tests.fuzz.target import Target

PAUSE = b"~~"
ASD_UNIT = {"first_nm": 350, "last_nm": 361, "joins_nm": [353, 357]}
DATED = b"6/15/2001, 9:30:00, 40.1, 700, 1, 1"


def serial_line(profile, data):
    receiver, heard = Receiver(profile, Memory()), []
    for burst in data.split(PAUSE):
        heard += receiver.feed(burst[:7], 0) + receiver.feed(burst[7:], 0) + receiver.silence()
    kept = [each.frame.raw for each in heard if not each.is_record]
    recovered = [frame for _, frame in Receiver(profile, Memory()).reread(kept)]
    readings = []
    for frame in [each.frame for each in heard] + recovered:
        with suppress(DecodeError):
            readings += decode(frame)
            assert frame.settings["parsed"]
            json.dumps(readings[-1].metadata, allow_nan=False)
            decode(frame, frame)
    return readings


def profile_and_line(data):
    text, _, line = data.partition(b"\0")
    head = 'instrument = "x"\ndriver = "ger"\n[record]\n'
    return serial_line(parse_profile(head + text.decode("latin-1")), line)


def asd_replies(data):
    inbox = asd.Inbox()
    inbox.data += data
    replies = []
    while inbox.seek_reply(strict=len(data) % 2 == 0):
        replies.append(asd.failure(reply := inbox.take(asd.NAMED_VALUE.size)))
        if len(reply) == asd.NAMED_VALUE.size:
            asd.named_value(reply)
            asd.optimised(reply[: asd.OPTIMISE.size], 2).commands()
    return replies


def asd_scan(data):
    frame = Frame("asd", data[:304], ASD_UNIT)
    return decode(frame) + decode(frame, frame)


def gps(make_parser, data):
    fixes = list(filter(None, map(make_parser(), Lines().feed(data))))
    for fix in fixes:
        assert fix.latitude is None or (abs(fix.latitude) <= 90 and abs(fix.longitude) <= 180)
        assert (fix.latitude, fix.longitude) != (0, 0)
    return fixes


def nmea_with_checksums(data):
    """No fuzzer guesses a checksum, and the fields lie behind it."""
    lines = [b"$%b*%02X\r\n" % (body, reduce(xor, body, 0)) for body in data.split(b"\n")]
    return gps(NmeaParser, b"".join(lines))


def shipped(name, *table_nm):
    return partial(serial_line, load_profile(name, table_nm))


TARGETS = {
    "spad502": Target(
        shipped("spad502"), b"N 1 SPAD 42.1\r\n~~MEMORY\r\nM 1 SPAD 42.1\r\nM 2 SPAD 8.0\r\nEND\r\n"
    ),
    "msr5": Target(shipped("msr5"), b"Enter or M-Menu\r\n" + DATED + b", 4.10" * 5 + b"\r\n"),
    "millivolts": Target(
        shipped("msr5-millivolts"),
        DATED + b"\r\nUP" + b" 9.00" * 5 + b"\r\nDN" + b" 4.10" * 5 + b"\r\n",
    ),
    "ger1500": Target(
        shipped("ger1500", 500, 600), b"SCAN 1 INTEGRATION 5\r\n500 1\r\n600 2\r\nEND\r\n"
    ),
    "ger binary": Target(
        shipped("ger-binary", 500, 600), b"\xa5\x5a" + struct.pack("<5H", 1, 5, 7, 9, 22)
    ),
    "own text profile": Target(
        profile_and_line,
        b'holds="spad"\nrow="{number},{date} {a:text};{value}"\ndecimals=1\nmissing="-"\n'
        b'time_format="%d.%m.%y"\n[dump]\nburst=2\x001,1.2.03 x;42.1\r\n',
    ),
    "own fixed profile": Target(
        profile_and_line,
        b'holds="counts"\nchannels=2\nrow="{wavelength:3}{value:2}"\ndark_below=9\nfull_scale=9'
        b"\x00500 1\r\n600 2\r\n",
    ),
    "own binary profile": Target(
        profile_and_line,
        b'holds="counts"\nwavelength_nm=[5,6]\nbinary="big-endian"\nuntil_silence=true\n'
        b'header="{number:f32}{integration:i8}"\nrow="{value:f32}"\nfull_scale=9\0AAAAAAAAAAAAA',
    ),
    "keypad": Target(
        lambda data: decode(typed_frame(data.decode(errors="surrogateescape"))), b"42,1"
    ),
    "asd replies": Target(
        asd_replies, b"Trigger\r\n" + struct.pack(">2i30sdi", 100, 0, b"ASD", 1.0, 13)
    ),
    "asd scan": Target(asd_scan, struct.pack(">64i12f", 100, *[0] * 63, *range(12))),
    "nmea": Target(partial(gps, NmeaParser), b"$GPGLL,4916.45,N,12311.12,W,225444,A*31\r\n"),
    "nmea fields": Target(
        nmea_with_checksums,
        b"GPZDA,123519,23,03,1994,,\nGPRMC,123519,A,4807.038,N,01131.000,E,0,0,230394,,,A\n"
        b"GPGGA,123519,4807.038,N,01131.000,E,1,08,0.9,545.4,M,46.9,M,,",
    ),
    "gpsd": Target(
        partial(gps, GpsdParser),
        b'{"class":"DEVICES","devices":[{"driver":"NMEA0183"}]}\n{"class":"SKY","hdop":0.9}\n'
        b'{"class":"TPV","mode":3,"time":"2025-07-08T16:45:00Z","lat":39.1,"lon":-96.6,"eph":2}\n',
    ),
}
