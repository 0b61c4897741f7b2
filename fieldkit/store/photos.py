"""Photographs: each is the frame of a trait reading, in pieces, so that no write is long."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from fieldkit.field.place import Place
from fieldkit.store.database import Batch
from fieldkit.store.frames import Stamp, frame_rows, trait_row
from fieldkit.store.ids import new_id
from fieldkit.store.pieces import PIECE
from fieldkit.store.values import json_text
from fieldkit_drivers.reading import Frame

CAMERA = "camera"
PHOTO = "photo"
_PIECE_BYTES = 1 << 18


def photo_batches(
    photo: Frame, cover_pct: float, about: dict[str, Any], place: Place, stamp: Stamp
) -> Iterator[Batch]:
    """The rows of a photograph, in batches to be written in turn.

    The reading is in the last batch, so that it never exists without all of its bytes.
    """
    ids: list[str] = []
    for start in range(_PIECE_BYTES, len(photo.raw), _PIECE_BYTES):
        ids.append(new_id())
        piece = Frame(PIECE, photo.raw[start : start + _PIECE_BYTES])
        yield frame_rows(ids[-1], piece, CAMERA, PIECE, stamp)
    frame_id, head = new_id(), replace(photo, raw=photo.raw[:_PIECE_BYTES])
    own = {"device": CAMERA, "instrument": CAMERA, "metadata": json_text(about)}
    yield [
        *frame_rows(frame_id, head, CAMERA, "target", stamp, context={"pieces": ids}),
        ("readings", trait_row(frame_id, "cover_pct", cover_pct, place, stamp) | own),
    ]
