"""The readings of stored frames, one at a time, so that a large table is never held whole."""

import json
from collections.abc import Callable, Iterator
from functools import lru_cache, partial

from fieldkit.store.database import Reader, first
from fieldkit.store.errors import StoreError
from fieldkit.store.frames import LOST_SETTINGS, decode_stored
from fieldkit.store.pieces import as_stream, pieces
from fieldkit_drivers.errors import DecodeError
from fieldkit_drivers.files import iter_frame
from fieldkit_drivers.reading import Frame, Reading

_OPEN_FRAMES = 8
_VALUES_KEPT = 500_000


def iter_stored(reader: Reader, frame_id: str) -> Iterator[Reading]:
    row = first(
        reader,
        "SELECT raw, context, json FROM frames JOIN settings ON settings.id = settings_id "
        "WHERE frames.id = ? AND kind = 'file'",
        [frame_id],
    )
    if row is None or (settings := json.loads(row["json"])) == LOST_SETTINGS:
        return iter(decode_stored(reader, frame_id))
    stream = as_stream(partial(pieces, reader, row["raw"], row["context"]))
    return iter_frame(Frame("file", b"", settings), stream=stream)


class Cursor:
    """Gives a frame's readings by their part. Going on is cheap, but going far back is not."""

    def __init__(self, start: Callable[[], Iterator[Reading]]) -> None:
        self._start = start
        self._rest: Iterator[Reading] | None = None
        self._kept: list[Reading] = []
        self._first_kept = self._values_kept = 0
        self._failure: DecodeError | None = None

    def __getitem__(self, part: int) -> Reading:
        if part < self._first_kept:
            self._rest = None
        while self._rest is None or part >= self._first_kept + len(self._kept):
            self._advance()
        return self._kept[part - self._first_kept]

    def _advance(self) -> None:
        if self._rest is None:
            self._rest, self._failure = self._start(), None
            self._kept, self._first_kept, self._values_kept = [], 0, 0
        if self._failure:  # It would only come again, after the whole way there.
            raise self._failure.with_traceback(None)
        try:
            reading = next(self._rest)
        except StopIteration:
            raise StoreError("Its frame holds fewer readings than were stored.") from None
        except DecodeError as error:
            self._failure = error
            raise
        except BaseException:
            self._rest = None
            raise
        if self._values_kept > _VALUES_KEPT:
            self._first_kept += len(self._kept)
            self._kept, self._values_kept = [], 0
        self._kept.append(reading)
        self._values_kept += 100 + len(reading.wavelength_nm)


def stored_cursors(reader: Reader) -> Callable[[str], Cursor]:
    """Make a function from a frame's id to its cursor. It keeps the last few cursors open."""
    return lru_cache(_OPEN_FRAMES)(lambda frame_id: Cursor(partial(iter_stored, reader, frame_id)))
