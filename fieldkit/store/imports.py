"""Imported files, and the readings that came from them."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from fieldkit.store.database import AMONG_IDS, Reader, first
from fieldkit.store.frames import Place, reading_row
from fieldkit.store.pieces import piece_ids
from fieldkit.store.readings import IMPORTED
from fieldkit.store.values import json_text
from fieldkit_drivers.reading import Reading

REPLACED = "replaced by "
"""Starts the reason of a void that a corrected table caused."""


class ImportedFile(NamedTuple):
    """The name of an imported file, and the table of which it is a version."""

    name: str
    series: str
    """The frame of the first version of this table."""


class KeptFile(NamedTuple):
    """A file's frame, without its bytes."""

    id: str
    identity: str
    settings: dict[str, Any]
    piece_ids: list[str]
    has_readings: bool


class FileAccount(NamedTuple):
    """An imported file, as `fieldkit readings files` lists it."""

    file: str
    time_utc: str
    readings: int
    account: list[str]
    """What its reader skipped, assumed or made use of."""


class ImportedValue(NamedTuple):
    """As much of a reading as it takes to know it again in another file."""

    id: str
    frame_id: str
    part: int
    instrument: str
    kind: str
    sample: str | None
    value: float | None
    fingerprint: str | None
    recorded_plot: str | None
    recorded_time: str | None
    trial: str | None
    visit: str | None
    step: str | None
    plot: str | None
    day: str | None
    voided: bool
    is_replaced: bool


def imported_files(
    reader: Reader, frame_ids: Sequence[str] | None = None
) -> dict[str, ImportedFile]:
    """The imported files by the id of their frame, oldest first."""
    condition, given = (
        (f"frames.{AMONG_IDS}", [json_text(frame_ids)])
        if frame_ids
        else ("role != 'target' AND role = 'file'", [])
    )
    rows = reader.query(
        "SELECT frames.id, context, json FROM frames JOIN settings ON settings.id = settings_id "
        f"WHERE {condition} ORDER BY frames.id",
        given,
    )
    return {
        row["id"]: ImportedFile(
            json.loads(row["json"]).get("name", ""),
            json.loads(row["context"] or "{}").get("series", row["id"]),
        )
        for row in rows
    }


def kept_files(reader: Reader, sha256: str) -> list[KeptFile]:
    """The frames with these bytes, oldest first. Each further one has one more + in its name."""
    kept: list[KeptFile] = []
    while row := first(
        reader,
        "SELECT frames.id, identity, context, json, "
        "EXISTS (SELECT 1 FROM readings WHERE frame_id = frames.id) AS has_readings "
        "FROM frames JOIN settings ON settings.id = settings_id WHERE identity = ?",
        [sha256 + "+" * len(kept)],
    ):
        settings, pieces = json.loads(row["json"]), piece_ids(row["context"])
        kept.append(KeptFile(row["id"], row["identity"], settings, pieces, row["has_readings"]))
    return kept


def file_accounts(reader: Reader) -> Iterator[FileAccount]:
    """The account of every imported file, oldest first."""
    for row in reader.query(
        "SELECT time_utc, context, json, "
        "(SELECT count(*) FROM readings WHERE frame_id = frames.id) AS n "
        "FROM frames JOIN settings ON settings.id = settings_id "
        "WHERE role != 'target' AND role = 'file' ORDER BY frames.id"
    ):
        name, context = json.loads(row["json"]).get("name", ""), json.loads(row["context"] or "{}")
        yield FileAccount(name, row["time_utc"], row["n"], context.get("account", []))


def in_order_of_frames(reader: Reader, ids: Sequence[str]) -> list[str]:
    """These readings, with those of one file together and as the file has them."""
    sql = f"SELECT id FROM readings WHERE {AMONG_IDS} ORDER BY frame_id, part"
    return [row["id"] for row in reader.query(sql, [json_text(list(ids))])]


def imported_values(reader: Reader, frame_id: str) -> Iterator[ImportedValue]:
    rows = reader.query(
        "SELECT r.id, r.frame_id, r.part, r.instrument, r.kind, r.sample, r.value, r.fingerprint, "
        "r.plot AS recorded_plot, coalesce(r.time_utc, r.time_local) AS recorded_time, "
        "f.trial, f.visit, f.step, f.plot, f.day, f.voided, f.voided AND ("
        "  SELECT reason LIKE ? FROM corrections WHERE reading_id = r.id AND action = 'void' "
        "  ORDER BY id DESC LIMIT 1"
        ") AS is_replaced "
        "FROM readings AS r JOIN readings_flat AS f ON f.id = r.id "
        "WHERE r.frame_id = ? ORDER BY r.part",
        [f"{REPLACED}%", frame_id],
    )
    return (ImportedValue(**row) for row in rows)


def imported_without_trial(reader: Reader) -> dict[str, int]:
    """Count by plot the imported readings that have no trial."""
    rows = reader.query(
        "SELECT plot, count(*) AS n FROM readings_flat WHERE device = ? AND trial IS NULL "
        "AND plot IS NOT NULL AND NOT voided GROUP BY plot",
        [IMPORTED],
    )
    return {row["plot"]: row["n"] for row in rows}


def incoming_value(
    part: int, reading: Reading, place: Place, fingerprint: str | None
) -> ImportedValue:
    """Describe a reading that is not stored yet as `imported_values` will once it is."""
    row = reading_row("", part, replace(reading, metadata={}), IMPORTED, place, None)
    time = row["time_utc"] or row.get("time_local")
    return ImportedValue(
        **{name: row[name] for name in ImportedValue._fields if name in row},
        fingerprint=fingerprint,
        recorded_plot=place.plot,
        recorded_time=time,
        visit=place.visit_name,
        day=reading.time.date().isoformat() if reading.time else None,
        voided=False,
        is_replaced=False,
    )
