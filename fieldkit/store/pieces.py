"""A large file is kept as several frames, so that no write, request or batch has to hold it whole.

Its own frame has the first piece, and lists the frames of the others in its context.
"""

import io
import json
from collections.abc import Iterator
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
            raise StoreError("A piece of its file was lost from a damaged store.")
        yield bytes(row["raw"])


def as_stream(chunks: Iterator[bytes]) -> BinaryIO:
    return io.BufferedReader(_Joined(chunks))


class _Joined(io.RawIOBase):
    def __init__(self, chunks: Iterator[bytes]) -> None:
        self._chunks, self._rest = filter(None, chunks), memoryview(b"")

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        self._rest = self._rest or memoryview(next(self._chunks, b""))
        taken, self._rest = self._rest[: len(buffer)], self._rest[len(buffer) :]
        buffer[: len(taken)] = taken
        return len(taken)
