"""Raw frames and the readings in them: the rows to append, and the way back."""

import json
import socket
import zlib
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any, Literal

from fieldkit.field.place import Place as Place
from fieldkit.store.database import Batch, Reader, Row, first
from fieldkit.store.errors import StoreError
from fieldkit.store.ids import new_id
from fieldkit.store.pieces import pieces
from fieldkit.store.values import finite, json_text, shared_row, time_text
from fieldkit_drivers.reading import Frame, Reading
from fieldkit_drivers.registry import decode

LOST_SETTINGS = {"lost": True}
"""A salvage gives these to a frame whose own settings, or whose bytes, it did not find."""
_BOX = socket.gethostname()
_WITHDRAWN = (
    "SELECT frame_id FROM corrections WHERE reading_id IS NULL AND frame_id IS NOT NULL "
    "GROUP BY frame_id HAVING max(id) = max(CASE action WHEN 'withdraw' THEN id END)"
)
_TARGET_BY_QUANTITY = {"spad": "leaf", "transmittance": "transmittance"}


@dataclass(frozen=True)
class Stamp:
    """When and where something was measured, as far as the box knows."""

    time_utc: str
    time_source: str = "system"
    utc_offset_min: int = 0
    boot_id: str | None = None
    monotonic_s: float | None = None
    latitude: float | None = None
    longitude: float | None = None
    simulated: bool = False

    @property
    def day(self) -> str:
        """The local day, as YYYY-MM-DD."""
        local = datetime.fromisoformat(self.time_utc) + timedelta(minutes=self.utc_offset_min)
        return local.date().isoformat()

    def time_before(self, seconds: float) -> str:
        return time_text(datetime.fromisoformat(self.time_utc) - timedelta(seconds=seconds))


@dataclass(frozen=True)
class FrameHeader:
    """A stored frame without its bytes."""

    id: str
    box: str
    device: str
    boot_id: str | None
    monotonic_s: float | None
    time_utc: str
    context: dict[str, Any]


@dataclass(frozen=True)
class Unparsed:
    """Bytes that gave no reading, with where the walk stood when they came."""

    id: str
    dark_id: str | None
    context: dict[str, Any]
    raw: bytes
    withdrawn: bool


@dataclass(frozen=True)
class PanelScan:
    """A stored scan that may serve as a reference."""

    id: str
    time_utc: str
    role: Literal["reference", "refused_reference", "target"]


def frame_rows(
    frame_id: str,
    frame: Frame,
    device: str,
    role: str,
    stamp: Stamp,
    *,
    dark_id: str | None = None,
    context: dict[str, Any] | None = None,
) -> Batch:
    settings = shared_row(dict(frame.settings))
    row = {
        "id": frame_id,
        "box": _BOX,
        "device": device,
        "kind": frame.kind,
        "role": role,
        "settings_id": settings["id"],
        "dark_id": dark_id,
        "identity": frame.identity,
        "context": context and json_text(context),
        "time_utc": stamp.time_utc,
        "time_source": stamp.time_source,
        "boot_id": stamp.boot_id,
        "monotonic_s": stamp.monotonic_s,
        "simulated": int(stamp.simulated),
        "crc32": zlib.crc32(frame.raw),
        "raw": frame.raw,
    }
    return [("settings", settings), ("frames", row)]


def reading_row(
    frame_id: str,
    part: int,
    reading: Reading,
    device: str,
    place: Place,
    stamp: Stamp | None,
    *,
    reference_id: str | None = None,
) -> Row:
    """Make a row of `readings`.

    With no stamp, the reading was made earlier, so only its own time and position are stored.
    """
    is_spad = reading.quantity == "spad"
    row = _reading_row(frame_id, device, place, stamp or Stamp("", "none")) | {
        "part": part,
        "reference_id": reference_id,
        "instrument": reading.instrument,
        "kind": "spad" if is_spad else "spectrum",
        "target": _TARGET_BY_QUANTITY.get(reading.quantity, place.target),
        "sample": place.sample or reading.name.encode(errors="replace").decode() or None,
        "value": finite(reading.value),
        "metadata": json_text(dict(reading.metadata)),
    }
    if row["latitude"] is None:
        row |= {"latitude": reading.latitude, "longitude": reading.longitude}
    return row if stamp else row | _own_time(reading.time)


def trait_row(frame_id: str, trait: str, value: float, place: Place, stamp: Stamp) -> Row:
    typed = {"instrument": "keypad", "kind": "trait", "trait": trait, "value": value}
    return _reading_row(frame_id, "keypad", place, stamp) | typed


def _reading_row(frame_id: str, device: str, place: Place, stamp: Stamp) -> Row:
    return {
        "id": new_id(),
        "frame_id": frame_id,
        "part": 0,
        "device": device,
        **vars(place),
        **vars(stamp),
        "simulated": int(stamp.simulated),
        "trait": None,
        "metadata": "{}",
    }


def _own_time(time: datetime | None) -> Row:
    if time is None:
        return {"time_utc": None}
    offset = time.utcoffset()
    if offset is None:
        return {"time_utc": None, "time_local": time.isoformat(), "time_source": "file"}
    minutes = round(offset.total_seconds() / 60)
    return {"time_utc": time_text(time), "utc_offset_min": minutes, "time_source": "file"}


def flag_row(reading_id: str, code: str, message: str) -> Row:
    return {"id": new_id(), "reading_id": reading_id, "code": code, "message": message}


def frame_id_of(reader: Reader, identity: str) -> str | None:
    row = first(reader, "SELECT id FROM frames WHERE identity = ?", [identity])
    return row["id"] if row else None


def decode_stored(reader: Reader, frame_id: str) -> list[Reading]:
    """The readings of a stored frame, with the dark that was in force."""
    frame, dark_id = load_frame(reader, frame_id)
    return decode(frame, load_frame(reader, dark_id)[0] if dark_id else None)


def load_frame(reader: Reader, frame_id: str) -> tuple[Frame, str | None]:
    """A frame, and the id of its dark."""
    row = first(
        reader,
        "SELECT kind, raw, context, dark_id, json FROM frames "
        "JOIN settings ON settings.id = settings_id WHERE frames.id = ?",
        [frame_id],
    )
    if row is None:
        raise StoreError(f"The frame {frame_id} is missing.")
    settings = json.loads(row["json"])
    if settings == LOST_SETTINGS:
        raise StoreError("Its raw bytes or settings were lost from a damaged store.")
    raw = b"".join(pieces(reader, row["raw"], row["context"]))
    return Frame(row["kind"], raw, settings), row["dark_id"]


def stored_identities(reader: Reader, device: str) -> list[str]:
    """The identities of a device's newest 50,000 frames, oldest first."""
    rows = reader.query(
        "SELECT identity FROM frames INDEXED BY frames_by_identity "
        "WHERE identity IS NOT NULL AND device = ? ORDER BY id DESC LIMIT 50000",
        [device],
    )
    return [row["identity"] for row in rows][::-1]


def unparsed_frames(reader: Reader, device: str) -> list[Unparsed]:
    """All frames of a device that gave no reading, oldest first."""
    rows = reader.query(
        f"SELECT id, dark_id, context, raw, id IN ({_WITHDRAWN}) AS withdrawn FROM frames "
        "WHERE role != 'target' AND role = 'unparsed' AND device = ? ORDER BY seq",
        [device],
    )
    return [Unparsed(**row | {"context": json.loads(row["context"])}) for row in rows]


def panel_scans(reader: Reader, device: str, near_utc: str, limit: int) -> list[PanelScan]:
    """The references, refused references and panel-like targets that are nearest in time."""
    rows = reader.query(
        "SELECT id, time_utc, role FROM frames WHERE id IN (SELECT id FROM frames "
        "WHERE role != 'target' AND role IN ('reference', 'refused_reference') AND device = ?1 "
        "UNION SELECT frame_id FROM readings WHERE device = ?1 AND id IN (SELECT reading_id "
        "FROM flags WHERE code IN ('panel_as_target', 'no_reference'))) "
        "ORDER BY abs(julianday(time_utc) - julianday(?2)), id LIMIT ?3",
        [device, near_utc, limit],
    )
    return [PanelScan(**row) for row in rows]


def frame_header(reader: Reader, frame_id: str) -> FrameHeader | None:
    return next(iter(_headers(reader, "id = ?", [frame_id])), None)


def references_between(
    reader: Reader, like: FrameHeader, start_s: float, end_s: float
) -> list[FrameHeader]:
    """The references in a span of monotonic time, refused or not, of the same device and boot."""
    return _headers(
        reader,
        "role != 'target' AND role IN ('reference', 'refused_reference') AND device = ? "
        "AND boot_id = ? AND monotonic_s BETWEEN ? AND ?",
        [like.device, like.boot_id, start_s, end_s],
    )


def next_reference_id(
    reader: Reader, reference_id: str, after_s: float, longest_gap_s: float
) -> str | None:
    """The first good reference after a moment, from the same instrument and in the same light."""
    row = first(
        reader,
        "SELECT b.id FROM frames AS a JOIN frames AS b ON b.role != 'target' "
        "AND b.role = 'reference' AND b.device = a.device AND b.seq > a.seq "
        "WHERE a.id = ? AND b.boot_id = a.boot_id AND b.settings_id = a.settings_id "
        "AND b.monotonic_s > ? AND b.monotonic_s - a.monotonic_s <= ? "
        "AND json_extract(b.context, '$.lamp') = json_extract(a.context, '$.lamp') "
        f"AND json_extract(b.context, '$.problem') IS NULL AND b.id NOT IN ({_WITHDRAWN}) "
        "ORDER BY b.seq LIMIT 1",
        [reference_id, after_s, longest_gap_s],
    )
    return row["id"] if row else None


def last_real_time_utc(reader: Reader) -> str:
    """The time of the last frame that is not simulated, or "" where there is none."""
    row = first(reader, "SELECT time_utc FROM frames WHERE NOT simulated ORDER BY seq DESC LIMIT 1")
    return str(row["time_utc"]) if row else ""


def _headers(reader: Reader, condition: str, parameters: list[Any]) -> list[FrameHeader]:
    columns = "id, box, device, boot_id, monotonic_s, time_utc, context"
    sql = f"SELECT {columns} FROM frames WHERE {condition}"
    return [
        FrameHeader(**row | {"context": json.loads(row["context"] or "{}")})
        for row in reader.query(sql, parameters)
    ]
