"""First contact with a real instrument: find its line settings, and record what it sends."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import TextIO

from fieldkit_drivers.errors import ConnectionLost, DriverError
from fieldkit_drivers.serial.driver import SerialDriver
from fieldkit_drivers.serial.port import LineSettings, Port
from fieldkit_drivers.serial.profile import Profile
from fieldkit_drivers.serial.transcript import TranscriptWriter

USUAL_BAUDS = (9600, 4800, 2400, 1200, 19200, 38400, 57600, 76800, 115200, 300)

_TEXT = bytes(range(0x20, 0x7F)) + b"\t\r\n\x02\x03"  # STX and ETX frame many a line
_MOSTLY = 0.95
_ENOUGH_BYTES = 8
_SAMPLE_BYTES = 4096
_SLICE_S = 0.25


@dataclass(frozen=True)
class Trial:
    """What was heard at one line setting."""

    line: LineSettings
    data: bytes

    @property
    def text_line(self) -> LineSettings | None:
        """The settings at which these bytes are text, if there are any."""
        if len(self.data) < _ENOUGH_BYTES:
            return None
        # Seven bits with parity, heard as eight without, show the parity in the top bit.
        parities = {byte.bit_count() % 2 for byte in self.data}
        low_bits = bytes(byte & 0x7F for byte in self.data)
        if low_bits != self.data and len(parities) == 1 and _is_text(low_bits):
            return LineSettings(self.line.baud, "7O1" if parities == {1} else "7E1")
        return self.line if _is_text(self.data) else None

    @property
    def is_noise(self) -> bool:
        """Binary, or heard at the wrong rate. Unlike text, a few bytes can show that."""
        return self.text_line is None and not _is_text(self.data)

    @property
    def verdict(self) -> str:
        if line := self.text_line:
            return f"text at {line}"
        if len(self.data) < _ENOUGH_BYTES:
            return "too little to tell" if self.data else "silence"
        return "binary, or the wrong baud"


def _is_text(data: bytes) -> bool:
    return len(data.translate(None, _TEXT)) <= (1 - _MOSTLY) * len(data)


def try_line(address: str, line: LineSettings, seconds: float) -> Trial:
    """Listen at these settings for a while, and send nothing."""
    data = b""
    with closing(Port(address, line)) as port:
        port.open()
        for slice_s in _slices(seconds):
            data += port.read(slice_s)
            if len(data) >= _SAMPLE_BYTES:
                break
    return Trial(line, data)


def record_line(address: str, line: LineSettings, out: TextIO, seconds: float | None) -> int:
    """Listen, until Ctrl-C if no time is given. Returns how many bytes came."""
    with closing(Port(address, line)) as port:
        port.open()
        writer = _writer(out, address, line)

        def listen(slice_s: float) -> bool:
            writer.note("received", data := port.read(slice_s))
            return bool(data)

        return _record(writer, listen, seconds)


def record_dialogue(
    address: str, profile: Profile, out: TextIO, seconds: float | None, scans: int
) -> int:
    """As `record_line`, but send the profile's wake-up first, and its trigger so many times."""
    driver = SerialDriver(address, profile, profile.driver)
    if scans and not driver.traits.can_acquire:
        raise DriverError("That profile has no trigger. Press the instrument's own key instead.")
    writer = _writer(out, address, profile.line)
    driver.on_traffic = writer.note
    triggers = iter(range(scans))

    def listen(slice_s: float) -> bool:
        if next(triggers, None) is not None:
            try:
                driver.acquire()
            except ConnectionLost:
                raise
            except DriverError as error:  # an answer that does not parse is what we came for
                writer.flush()
                print(f"# {error}", file=out)
        driver.poll(slice_s)
        return False

    with driver:
        return _record(writer, listen, seconds)


def _writer(out: TextIO, address: str, line: LineSettings) -> TranscriptWriter:
    return TranscriptWriter(out, f"{address}, {line}, {datetime.now(UTC):%Y-%m-%d %H:%M:%S} UTC")


def _record(
    writer: TranscriptWriter, listen: Callable[[float], bool], seconds: float | None
) -> int:
    try:
        for slice_s in _slices(math.inf if seconds is None else seconds):
            if not listen(slice_s):
                writer.flush()
    except KeyboardInterrupt:
        pass  # the usual way to end a recording
    finally:
        writer.flush()
    return writer.received_bytes


def _slices(seconds: float) -> Iterator[float]:
    deadline = time.monotonic() + seconds
    while (left_s := deadline - time.monotonic()) > 0:
        yield min(left_s, _SLICE_S)
