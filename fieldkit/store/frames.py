"""Raw frames and the readings in them: the rows to append, and the way back."""

import json
import socket
import zlib
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any

from fieldkit.store.database import Batch, Reader, Row, first
from fieldkit.store.errors import StoreError
from fieldkit.store.ids import new_id
from fieldkit.store.values import finite, json_text, shared_row, time_text
from fieldkit_drivers.reading import Frame, Reading
from fieldkit_drivers.registry import decode

_BOX = socket.gethostname()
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
        """The local one."""
        local = datetime.fromisoformat(self.time_utc) + timedelta(minutes=self.utc_offset_min)
        return local.date().isoformat()


@dataclass(frozen=True)
class Place:
    """What a reading is of. Without a plot it is unassigned."""

    target: str = "canopy"
    visit_id: str | None = None
    trial: str | None = None
    plot: str | None = None
    station: str | None = None
    step: str | None = None
    replicate: int | None = None
    sample: str | None = None
    visit_name: str | None = None
    """The visit that an imported table names."""


@dataclass(frozen=True)
class FrameHeader:
    """A stored frame without its bytes."""

    id: str
    box: str
    device: str
    boot_id: str | None
    monotonic_s: float | None
    context: dict[str, Any]


@dataclass(frozen=True)
class Unparsed:
    """Bytes that gave no reading, with where the walk stood when they came."""

    id: str
    dark_id: str | None
    context: dict[str, Any]
    raw: bytes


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
    """With no stamp the reading was made at another time, and only its own time and place count."""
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
        "SELECT kind, raw, dark_id, json FROM frames JOIN settings ON settings.id = settings_id "
        "WHERE frames.id = ?",
        [frame_id],
    )
    if row is None:
        raise StoreError(f"The frame {frame_id} is missing.")
    settings = json.loads(row["json"])
    if settings == {"lost": True}:
        raise StoreError("Its raw bytes or settings were lost from a damaged store.")
    return Frame(row["kind"], bytes(row["raw"]), settings), row["dark_id"]


def stored_identities(reader: Reader, device: str) -> list[str]:
    """The newest 50,000 of a device, oldest first."""
    rows = reader.query(
        "SELECT identity FROM frames INDEXED BY frames_by_identity "
        "WHERE identity IS NOT NULL AND device = ? ORDER BY id DESC LIMIT 50000",
        [device],
    )
    return [row["identity"] for row in rows][::-1]


def unparsed_frames(reader: Reader, device: str) -> list[Unparsed]:
    """All of a device's, oldest first."""
    rows = reader.query(
        "SELECT id, dark_id, context, raw FROM frames "
        "WHERE role != 'target' AND role = 'unparsed' AND device = ? ORDER BY seq",
        [device],
    )
    return [Unparsed(x["id"], x["dark_id"], json.loads(x["context"]), x["raw"]) for x in rows]


def frame_header(reader: Reader, frame_id: str) -> FrameHeader | None:
    return next(iter(_headers(reader, "id = ?", [frame_id])), None)


def references_between(
    reader: Reader, like: FrameHeader, start_s: float, end_s: float
) -> list[FrameHeader]:
    """Of the same device and boot, those that were refused too."""
    return _headers(
        reader,
        "role != 'target' AND role IN ('reference', 'refused_reference') AND device = ? "
        "AND boot_id = ? AND monotonic_s BETWEEN ? AND ?",
        [like.device, like.boot_id, start_s, end_s],
    )


def next_reference_id(
    reader: Reader, reference_id: str, after_s: float, longest_gap_s: float
) -> str | None:
    """The first good one after a moment, of the same unit and in the same light."""
    row = first(
        reader,
        "SELECT b.id FROM frames AS a JOIN frames AS b ON b.role != 'target' "
        "AND b.role = 'reference' AND b.device = a.device AND b.seq > a.seq "
        "WHERE a.id = ? AND b.boot_id = a.boot_id AND b.settings_id = a.settings_id "
        "AND b.monotonic_s > ? AND b.monotonic_s - a.monotonic_s <= ? "
        "AND json_extract(b.context, '$.lamp') = json_extract(a.context, '$.lamp') "
        "AND json_extract(b.context, '$.problem') IS NULL ORDER BY b.seq LIMIT 1",
        [reference_id, after_s, longest_gap_s],
    )
    return row["id"] if row else None


def last_real_time_utc(reader: Reader) -> str:
    """Empty where nothing but simulators has been logged."""
    row = first(reader, "SELECT time_utc FROM frames WHERE NOT simulated ORDER BY seq DESC LIMIT 1")
    return str(row["time_utc"]) if row else ""


def _headers(reader: Reader, condition: str, parameters: list[Any]) -> list[FrameHeader]:
    sql = f"SELECT id, box, device, boot_id, monotonic_s, context FROM frames WHERE {condition}"
    return [
        FrameHeader(**row | {"context": json.loads(row["context"] or "{}")})
        for row in reader.query(sql, parameters)
    ]
