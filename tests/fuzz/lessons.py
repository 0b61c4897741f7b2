"""Transcripts and raw captures, as they are replayed and learnt from, and whole profiles."""

import struct

import numpy as np

from fieldkit_drivers.serial.learn import Lesson, learn
from fieldkit_drivers.serial.profile import load_profile, parse_profile, profile_text
from fieldkit_drivers.serial.replay import replay
from fieldkit_drivers.serial.transcript import read_transcript, recorded_line
from tests.fuzz.target import Target, file_target

_TRANSCRIPT = (
    b'# fieldkit transcript: 9600 8N1\n0.1 sent "\\r"\n0.5 received "N 1 SPAD 42.1\\r\\n"\n'
    b'3.5 received "N 2 SPAD 38.6\\r\\n"\n7.0 received "N 3 SPAD 8.4\\r\\n"\n'
)
_SPAD = ["42.1", "38.6", "8.4"]
_SIGNATURE = np.array([[400 + 20 * at, 900 + 37 * at, 5000 + 11 * at] for at in range(16)], float)
_SPAD_PROFILE = load_profile("spad502")


def replayed(path):
    recorded_line(path)
    return [str(outcome) for outcome in replay(read_transcript(path), _SPAD_PROFILE)]


def lesson(driver, capture, **known):
    def read(path):
        learned = learn(Lesson(driver, read_transcript(path), **known))
        try:
            parse_profile(learned.profile_text)
        except Exception as error:
            raise AssertionError("The learner wrote a profile that does not load.") from error
        return [str(outcome) for outcome in learned.outcomes]

    return file_target(read, {"capture": capture})


def profile(name):
    """Without its comments, so that each change hits a key or a value."""
    lines = [line for line in profile_text(name).splitlines() if line and line[0] != "#"]
    return Target(
        lambda data: [parse_profile(data.decode("latin-1"), (500, 600) * ("ger" in name))],
        "\n".join(lines).encode(),
    )


def text_scan(number):
    rows = "".join(f"{nm:.0f} {target + number:.0f}\r\n" for nm, target, _ in _SIGNATURE)
    return f"SCAN {number}\r\n{rows}END\r\n".encode()


def binary_spad(number, tenths):
    body = struct.pack(">BH", number, tenths)
    return b"\xa5\x5a" + body + bytes([sum(body) % 256])


TARGETS = {
    "transcript": file_target(replayed, {"transcript.txt": _TRANSCRIPT}),
    "spad transcript": lesson("spad", _TRANSCRIPT, shown=_SPAD),
    "spad capture": lesson("spad", b"001,+421\r\n002,+386\r\n003,+084\r\n", shown=_SPAD),
    "spad binary": lesson(
        "spad",
        b"".join(map(binary_spad, (1, 2, 3, 4), (421, 386, 84, 517))),
        shown=[*_SPAD, "51.7"],
    ),
    "cropscan": lesson(
        "cropscan",
        b"DATE,TIME,IRR,560,660,830\r\n6/15/2001,9:30:00,700,7.25,5.02,41.30\r\n"
        b"6/15/2001,9:31:00,710,7.10,4.90,43.15\r\n",
        shown=["7.25", "5.02", "41.30"],
    ),
    "ger": lesson("ger", text_scan(0) + text_scan(1), signature=_SIGNATURE),
    **{f"{name} profile": profile(name) for name in ("spad502", "msr5", "ger1500", "ger-binary")},
}
