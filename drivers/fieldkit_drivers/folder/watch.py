"""Decides when a file that someone else is writing is complete."""

import hashlib
from collections import Counter
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

from fieldkit_drivers.errors import DecodeError
from fieldkit_drivers.files import ReadOptions, decode_file, file_frame, frame_of
from fieldkit_drivers.reading import Frame, Reading

Stamp = tuple[int, int]
"""Size and time of the last change."""

# How long a file must rest, in units of the settling time.
_REST_OPEN_ENDED = 3
_REST_DOUBTFUL = 60


class _Stump(NamedTuple):
    """A file that was given up on as unreadable, but may yet be written to its end."""

    length: int
    digest: bytes
    first_seen_at: float
    recalled: bool


@dataclass
class Watched:
    """One file, from its first sighting on."""

    path: Path
    stamp: Stamp
    first_seen_at: float
    changed_at: float
    recalled: bool
    due_at: float | None
    """When to look inside. None once it is dealt with."""
    _candidate: str | None = None
    _given: Counter[bytes] = field(default_factory=Counter)
    _is_gone: bool = False
    _stump: _Stump | None = None

    def notice(self, stamp: Stamp, now: float, settle_s: float, recalled: bool) -> None:
        if stamp != self.stamp:
            if self.due_at is None or self._is_gone:  # not more of the same writing
                self.first_seen_at, self.recalled = now, recalled
            self.stamp, self.changed_at, self.due_at = stamp, now, now + settle_s
        self._is_gone = False

    def vanish(self) -> None:
        """Notes that the file is gone for now: editors save by deleting, and shares hide files."""
        self._is_gone = True

    def is_due(self, now: float) -> bool:
        return self.due_at is not None and self.due_at <= now and not self._is_gone

    def collect(self, now: float, settle_s: float, options: ReadOptions) -> Frame | None:
        """The frame, once two looks have found the same bytes and these have rested long enough.

        Sizes and times alone will not do: a network share caches them, and a copy may start at
        its full size.
        """
        frame = self._read(options)
        try:
            readings = decode_file(frame)
        except DecodeError:
            readings = []
        rest = _rest(frame.raw, readings)
        if frame.identity != self._candidate:
            if self._candidate is not None:
                self.changed_at = max(self.changed_at, now - settle_s)
            self._candidate = frame.identity
            self.due_at = max(self.changed_at + rest * settle_s, now + settle_s / 4)
            return None
        if now < self.changed_at + rest * settle_s:
            self.due_at = self.changed_at + rest * settle_s
            return None
        self.due_at = self._candidate = None
        self._continue_stump(frame.raw, is_stump=not readings)
        return self._only_news(frame, readings)

    def _continue_stump(self, data: bytes, is_stump: bool) -> None:
        """The rest of a file that was given up on belongs to the time when it was begun."""
        stump = self._stump
        if stump and hashlib.sha256(data[: stump.length]).digest() == stump.digest:
            self.first_seen_at, self.recalled = stump.first_seen_at, stump.recalled
        self._stump = None
        if is_stump and data:
            digest = hashlib.sha256(data).digest()
            self._stump = _Stump(len(data), digest, self.first_seen_at, self.recalled)

    def _read(self, options: ReadOptions) -> Frame:
        try:
            return file_frame(self.path, options)
        except DecodeError as error:
            cause = str(error)
        except OSError as error:  # such as a lock that its writer still holds
            cause = f"{self.path}: {error.strerror}."
        frame = frame_of(f"{self.path.name!r} {self.stamp}".encode(), self.path.name, options)
        refused = cause.encode(errors="replace").decode()
        return replace(frame, raw=b"", settings={**frame.settings, "refused": refused})

    def _only_news(self, frame: Frame, readings: list[Reading]) -> Frame | None:
        """A table that has grown gives its new rows, and a file saved again gives nothing."""
        prints = [_fingerprint(reading) for reading in readings]
        unmatched, seen = self._given.copy(), []
        for index, fingerprint in enumerate(prints):
            if unmatched[fingerprint] > 0:
                unmatched[fingerprint] -= 1
                seen.append(index)
        self._given |= Counter(prints)
        if seen and len(seen) == len(prints):
            return None
        if seen:
            frame = replace(frame, settings={**frame.settings, "seen_before": seen})
        new = set(range(len(readings))).difference(seen)
        of_many_plots = len({readings[index].metadata.get("plot") for index in new}) > 1
        recalled = self.recalled or of_many_plots
        return replace(frame, recalled=recalled, started_at=self.first_seen_at)


def _rest(data: bytes, readings: list[Reading]) -> int:
    """How many settling times a file must stay unchanged before it counts as complete.

    A file cut at a line's end may still parse, unless its kind says how long it must be.
    """
    if not readings or "short_range" in readings[0].flags:
        return _REST_DOUBTFUL
    first = readings[0]
    if data.startswith((b"PK", b"\x1f\x8b")):
        return 1
    if first.instrument.startswith("ASD") and "version" in first.metadata:
        return _REST_DOUBTFUL if data.endswith(bytes(64)) and _ends_in_nothing(first) else 1
    if not data.endswith((b"\n", b"\r", b"\n\0", b"\x1a")):
        return _REST_DOUBTFUL
    return 1 if first.instrument.startswith(("SVC", "Spectral Evolution")) else _REST_OPEN_ENDED


def _ends_in_nothing(reading: Reading) -> bool:
    """As where a copy started at its full size, and zeros still stand for the last channels."""
    spectra = (values for values in (reading.signal, reading.reflectance) if values is not None)
    return any(not abs(values[-1]) > 0 for values in spectra)


def _fingerprint(reading: Reading) -> bytes:
    digest = hashlib.sha256(repr((reading.name, reading.time, reading.value)).encode())
    for values in (reading.signal, reading.reflectance):
        digest.update(b"" if values is None else values.tobytes())
    return digest.digest()[:16]
