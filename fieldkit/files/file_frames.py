"""Which stored frame a file is, and keeping its bytes where it is none yet."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import islice
from typing import Any

from fieldkit.files.incoming import Contents, Copy
from fieldkit.store import frames
from fieldkit.store.database import Store, Writer
from fieldkit.store.frames import Stamp
from fieldkit.store.ids import new_id
from fieldkit.store.imports import KeptFile, kept_files
from fieldkit.store.pieces import PIECE, lost_pieces
from fieldkit.store.readings import IMPORTED
from fieldkit.store.values import time_text
from fieldkit_drivers.errors import DecodeError
from fieldkit_drivers.files import ReadOptions
from fieldkit_drivers.reading import Frame

_READ_OTHERWISE = (
    "It was stored when it was read otherwise, by an earlier release or among other files, and "
    "its readings stay as they are. --replace stores them as they are read now."
)


@dataclass(frozen=True)
class Recognised:
    """A file's contents, and what the store already holds of its bytes."""

    contents: Contents
    identity: str
    stored: KeptFile | None = None
    """The frame that holds these bytes, read in this way."""
    supersedes: tuple[str, ...] = ()
    """The frames that hold them read in another way."""
    note: str | None = None


def recognise(
    store: Store, copy: Copy, settings: Mapping[str, Any], *, is_correction: bool
) -> Recognised:
    """Finds the frame that holds these bytes, if any, and reads them as that frame does.

    Stored readings are numbered within their frame, so its settings stay in force.
    """
    now, kept = Contents(copy, settings), kept_files(store, copy.sha256)
    anew = copy.sha256 + "+" * len(kept)
    alike = [each for each in kept if _options(each.settings) == _options(settings)]
    rivals = [
        each
        for each in kept
        if each.has_readings and _options(each.settings).sheet == _options(settings).sheet
    ]
    may_supersede = is_correction and now.is_table
    if alike:
        stored = alike[-1]
        if {**stored.settings, "name": ""} == {**settings, "name": ""}:
            others = tuple(x.id for x in rivals if x is not stored and may_supersede)
            return Recognised(now, stored.identity, stored, others)
        if stored.has_readings:
            then = Contents(copy, {**stored.settings, "name": settings["name"]})
            if then.says_the_same(now) or not now.is_table:
                return Recognised(then, stored.identity, stored)
            if not is_correction:
                return Recognised(then, stored.identity, stored, note=_READ_OTHERWISE)
    if rivals and not may_supersede:
        remedy = " --replace stores it as these options read it." * now.is_table
        raise DecodeError(
            f"{settings['name']} is already stored, and was read with other options.{remedy}"
        )
    return Recognised(now, anew, supersedes=tuple(each.id for each in rivals))


def keep(store: Store, writer: Writer, file: Recognised, series: str | None) -> str:
    """Stores the bytes unless they are there, and gives their frame's id.

    The pieces of a large file go first, and those of an interrupted import are used again.
    """
    copy = file.contents.copy
    if file.stored:
        lost = set(lost_pieces(store, file.stored.piece_ids))
        later = islice(copy.pieces(), 1, None) if lost else ()
        for piece_id, piece in zip(file.stored.piece_ids, later, strict=False):
            if piece_id in lost:
                _append(writer, piece_id, Frame(PIECE, piece))
        return file.stored.id
    pieces, piece_ids = copy.pieces(), []
    start = next(pieces)
    for number, piece in enumerate(pieces, 1):
        identity = f"{copy.sha256}/{number}"
        known = frames.frame_id_of(store, identity)
        piece_ids.append(known or _append(writer, new_id(), Frame(PIECE, piece, {}, identity)))
    context = {"series": series, "pieces": piece_ids, "account": file.contents.account.full()}
    frame = Frame("file", start, file.contents.settings, file.identity)
    return _append(writer, new_id(), frame, {name: x for name, x in context.items() if x} or None)


def _append(
    writer: Writer, frame_id: str, frame: Frame, context: dict[str, Any] | None = None
) -> str:
    stamp = Stamp(time_text())
    writer.append(frames.frame_rows(frame_id, frame, IMPORTED, frame.kind, stamp, context=context))
    return frame_id


def _options(settings: Mapping[str, Any]) -> ReadOptions:
    return ReadOptions.from_json(settings.get("options", {}))
