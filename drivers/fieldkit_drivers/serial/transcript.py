"""What went over a line, with its timing, as text that can be read, edited and mailed.

    # GER 1500 of the agronomy lab, 9600 8N1
    0.512 received "SCAN 1\\r\\n"

The quoted bytes are escaped as a TOML profile needs them, so they can be pasted into one.
"""

import io
import json
import re
import time
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple, TextIO

from fieldkit_drivers.driver import Direction
from fieldkit_drivers.errors import DecodeError
from fieldkit_drivers.serial.port import LineSettings
from fieldkit_drivers.tables.limits import MB, read_bytes
from fieldkit_drivers.tables.source import Source

_MAX_TRANSCRIPT_BYTES = 16 * MB
_GATHER_S = 0.1  # well below any silence that ends a record
_LINE = re.compile(r'(\d{1,9}(?:\.\d+)?)\s+(sent|received)\s+(".*)')
_SIGNS = re.compile(r'^\s*(# fieldkit transcript|[\d.]++\s+(sent|received)\s+")', re.MULTILINE)
_LINE_SETTINGS = re.compile(r"^#.*\b([1-9]\d{2,5}) ([5-8][NEOMS][12])\b", re.MULTILINE)


class Traffic(NamedTuple):
    """Some bytes that went one way, and when."""

    seconds: float
    direction: Direction
    data: bytes


def quoted(data: bytes) -> str:
    return json.dumps(data.decode("latin-1"))


class TranscriptWriter:
    """Writes a transcript as it happens, gathering into lines the bytes that come singly."""

    def __init__(self, out: TextIO, title: str) -> None:
        self.received_bytes = 0
        self._out = out
        self._began_at = time.monotonic()
        self._pending: Traffic | None = None
        print(f"# fieldkit transcript: {title}", file=out, flush=True)

    def note(self, direction: Direction, data: bytes) -> None:
        seconds = time.monotonic() - self._began_at
        self.received_bytes += len(data) if direction == "received" else 0
        for part in data.splitlines(keepends=True):
            held = self._pending
            if held and held.direction == direction and seconds - held.seconds < _GATHER_S:
                self._pending = held._replace(data=held.data + part)
            else:
                self.flush()
                self._pending = Traffic(seconds, direction, part)
            if part.endswith(b"\n"):
                self.flush()

    def flush(self) -> None:
        if held := self._pending:
            self._pending = None
            print(_written(held), file=self._out, flush=True)


def transcript_text(traffic: Iterable[Traffic], title: str) -> str:
    """The transcript of traffic that was gathered in memory. Name the line in the title."""
    return "\n".join([f"# fieldkit transcript: {title}", *map(_written, traffic), ""])


def _written(traffic: Traffic) -> str:
    return f"{traffic.seconds:.3f} {traffic.direction} {quoted(traffic.data)}"


def read_transcript(path: Path) -> list[Traffic]:
    """Read a transcript. Any other file is a raw capture, received all at once."""
    data = read_bytes(path, _MAX_TRANSCRIPT_BYTES)
    source = Source(io.BytesIO(data), str(path))
    if not _SIGNS.search(source.head_text):
        return [Traffic(0.0, "received", data)]
    traffic = []
    for number, line in source.lines(any_code_page=True):
        if line.strip() and not line.lstrip().startswith("#"):
            try:
                traffic.append(_traffic(line.strip()))
            except DecodeError as error:
                raise source.error(str(error), number) from error
    return traffic


def recorded_line(path: Path) -> LineSettings | None:
    """The line settings that a transcript's title names. A raw capture has none."""
    head = Source(io.BytesIO(read_bytes(path, _MAX_TRANSCRIPT_BYTES)), str(path)).head_text
    found = _LINE_SETTINGS.search(head) if _SIGNS.search(head) else None
    return LineSettings(int(found[1]), found[2]) if found else None


def _traffic(line: str) -> Traffic:
    found = _LINE.fullmatch(line)
    if not found:
        raise DecodeError('write seconds, sent or received, and "the bytes"; or start with #.')
    try:
        data = json.loads(found[3], strict=False).encode("latin-1")
    except ValueError as error:
        raise DecodeError(
            "the bytes must be one quoted text, with escapes up to \\u00ff."
        ) from error
    return Traffic(float(found[1]), "sent" if found[2] == "sent" else "received", data)
