"""A file on its way into the store: a steady copy of its bytes, and what they say."""

import hashlib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from tempfile import SpooledTemporaryFile
from typing import IO, Any

import numpy as np

from fieldkit.files.revisions import TABLE_INSTRUMENTS, fingerprint
from fieldkit.store.decoding import Cursor
from fieldkit.store.pieces import PIECE_BYTES, as_stream
from fieldkit_drivers.files import Account, iter_frame
from fieldkit_drivers.reading import Frame, Reading
from fieldkit_drivers.tables import limits

_VALUES_HELD = 2_000_000
"""A file with more is parsed a second time, as its readings are stored."""
_NO_BANDS = np.empty(0)


@dataclass(frozen=True)
class Copy:
    """A file's bytes, copied so that a pipe or a changing file is stored as it was read."""

    file: IO[bytes]
    sha256: str

    def pieces(self) -> Iterator[bytes]:
        at = 0
        while True:
            self.file.seek(at)
            if not (piece := self.file.read(PIECE_BYTES)):
                return
            at += len(piece)
            yield piece

    def readings(
        self, settings: Mapping[str, Any], account: Account | None = None
    ) -> Iterator[Reading]:
        return iter_frame(Frame("file", b"", settings), account, as_stream(self.pieces))


@contextmanager
def copy_of(path: Path) -> Iterator[Copy]:
    """Copies a file, and refuses one that is past a limit before any of it is parsed."""
    digest, lines = hashlib.sha256(), 0
    with SpooledTemporaryFile(PIECE_BYTES) as copy:
        with path.open("rb") as stream:
            size_bytes = path.stat().st_size
            while size_bytes <= limits.MAX_FILE_BYTES and (piece := stream.read(PIECE_BYTES)):
                digest.update(piece)
                copy.write(piece)
                size_bytes, lines = max(size_bytes, copy.tell()), lines + piece.count(b"\n")
        if size_bytes > limits.MAX_FILE_BYTES:
            raise limits.too_large(str(path), limits.MAX_FILE_BYTES)
        if lines > limits.MAX_LINES:
            raise limits.too_many_lines(str(path))
        yield Copy(copy, digest.hexdigest())


@dataclass
class Contents:
    """A file's readings as one way of reading finds them."""

    copy: Copy
    settings: Mapping[str, Any]
    account: Account = field(default_factory=Account)
    readings: list[Reading] = field(default_factory=list)
    """Those of a large table lack their spectra, which `whole` fetches."""
    fingerprints: list[str | None] = field(default_factory=list)

    def __post_init__(self) -> None:
        self._whole_count = values = 0
        for reading in self.copy.readings(self.settings, self.account):
            self.fingerprints.append(fingerprint(reading))
            values += len(reading.wavelength_nm)
            self._whole_count += values <= _VALUES_HELD
            self.readings.append(reading if values <= _VALUES_HELD else _without_spectrum(reading))
        self._again = Cursor(lambda: self.copy.readings(self.settings))

    @property
    def is_table(self) -> bool:
        return any(each.instrument in TABLE_INSTRUMENTS for each in self.readings)

    def whole(self, part: int) -> Reading:
        """One reading with its spectrum. It is quick if the parts are asked for in rising order."""
        return self.readings[part] if part < self._whole_count else self._again[part]

    def says_the_same(self, other: "Contents") -> bool:
        return self.fingerprints == other.fingerprints and _gist(self.readings) == _gist(
            other.readings
        )


def _without_spectrum(reading: Reading) -> Reading:
    return replace(reading, wavelength_nm=_NO_BANDS, signal=None, reflectance=None)


def _gist(readings: Iterable[Reading]) -> list[tuple[Any, ...]]:
    return [(x.value, x.time, x.latitude, x.longitude, x.metadata.get("plot")) for x in readings]
