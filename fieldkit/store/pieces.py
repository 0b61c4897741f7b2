"""A large file is kept as several frames, so that no write, request or batch has to hold it whole.

Its own frame has the first piece, and lists the frames of the others in its context.
"""

import io
import json
from collections.abc import Callable, Iterator, Sequence
from typing import Any, BinaryIO

from fieldkit.store.database import Reader, first
from fieldkit.store.errors import StoreError

PIECE = "piece"
"""The kind and the role of such a frame."""
PIECE_BYTES = 2 << 20


def piece_ids(context_json: str | None) -> list[str]:
    return list(json.loads(context_json or "{}").get("pieces", ()))


def pieces(reader: Reader, start: bytes, context_json: str | None) -> Iterator[bytes]:
    """All bytes of the frame that has this `raw` and this `context`."""
    yield bytes(start)
    for piece_id in piece_ids(context_json):
        row = first(reader, "SELECT raw FROM frames WHERE id = ? AND kind = ?", [piece_id, PIECE])
        if row is None or not row["raw"]:
            raise StoreError("A piece of its file was lost. Importing the file again mends that.")
        yield bytes(row["raw"])


def lost_pieces(reader: Reader, ids: Sequence[str]) -> list[str]:
    return [x for x in ids if not first(reader, "SELECT 1 FROM frames WHERE id = ?", [x])]


def as_stream(start: Callable[[], Iterator[bytes]]) -> BinaryIO:
    """Join pieces into a file. It can seek, so that a table reads just as it did from disk."""
    return io.BufferedReader(_Joined(start))


class _Joined(io.RawIOBase):
    """Reads piece after piece. To seek backwards, it starts again from the first."""

    def __init__(self, start: Callable[[], Iterator[bytes]]) -> None:
        self._start = start
        self._rewind()

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        taken = self._take(len(buffer))
        buffer[: len(taken)] = taken
        return len(taken)

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        while whence == io.SEEK_END and self._take(PIECE_BYTES):
            pass
        wanted = offset if whence == io.SEEK_SET else self._position + offset
        if wanted < self._position:
            self._rewind()
        while wanted > self._position and self._take(wanted - self._position):
            pass
        return self._position

    def _rewind(self) -> None:
        self._chunks, self._rest, self._position = filter(None, self._start()), memoryview(b""), 0

    def _take(self, most: int) -> memoryview:
        self._rest = self._rest or memoryview(next(self._chunks, b""))
        taken, self._rest = self._rest[:most], self._rest[most:]
        self._position += len(taken)
        return taken
