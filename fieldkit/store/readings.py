"""Stored readings as they stand: with their corrections applied, and their newest result."""

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

from fieldkit.core.types import Scale
from fieldkit.store.database import AMONG_IDS, Reader, Row, first
from fieldkit.store.values import json_text

IMPORTED = "file"
"""The device of readings that `fieldkit import` stored."""
UNSTATED = "unstated"
"""The target of a file that was imported without a scale."""
RESULT_COLUMNS = (
    *("chl_ug_cm2", "chl_sd_ug_cm2", "lai", "lai_sd", "canopy_chl_g_m2", "canopy_chl_sd_g_m2"),
)
"""The results that have a column of their own. All others are in `indices`."""

# These pick rows of readings_flat by index; the view's own columns have none.
_OF_VISIT = (
    "id IN (SELECT id FROM readings WHERE visit_id = ?1 "
    "UNION SELECT reading_id FROM corrections WHERE visit_id = ?1) AND +visit_id = ?1"
)
_OF_PLOT = (
    "id IN (SELECT id FROM readings WHERE visit_id = ?1 AND plot IS ?2 "
    "UNION SELECT reading_id FROM corrections WHERE visit_id = ?1 AND plot IS ?2) "
    "AND +visit_id = ?1 AND +plot IS ?2"
)
_UNASSIGNED = (
    "id IN (SELECT id FROM readings WHERE (visit_id = ?1 OR visit_id IS NULL) AND plot IS NULL "
    f"AND step IS NULL AND device != '{IMPORTED}') AND plot IS NULL"
)
_JSON_COLUMNS = ("indices", "attributes", "metadata")


@dataclass(eq=False)
class StoredReading:
    """A row of the view readings_flat. docs/data.md says what each column holds."""

    id: str
    device: str
    instrument: str
    kind: Literal["spectrum", "spad", "trait"]
    target: str
    frame_id: str
    part: int = 0
    reference_id: str | None = None

    trial: str | None = None
    visit_id: str | None = None
    visit: str | None = None
    operator: str | None = None
    plot: str | None = None
    grid_row: int | None = None
    grid_column: int | None = None
    station: str | None = None
    step: str | None = None
    replicate: int | None = None
    sample: str | None = None

    day: str | None = None
    time_utc: str | None = None
    time_local: str | None = None
    time_source: str = "none"
    monotonic_s: float | None = None
    latitude: float | None = None
    longitude: float | None = None

    trait: str | None = None
    value: float | None = None
    result_id: str | None = None
    recipe_id: str | None = None
    scale: Scale | None = None
    sun_zenith_deg: float | None = None
    chl_ug_cm2: float | None = None
    chl_sd_ug_cm2: float | None = None
    chl_method: str | None = None
    lai: float | None = None
    lai_sd: float | None = None
    canopy_chl_g_m2: float | None = None
    canopy_chl_sd_g_m2: float | None = None
    reason: str | None = None

    flags: tuple[str, ...] = ()
    remarks: tuple[str, ...] = ()
    notes: str | None = None
    plot_notes: str | None = None
    voided: bool = False
    simulated: bool = False
    impossible: bool = False
    """Its value cannot be true, so it is in no mean."""

    indices_json: str | None = None
    attributes_json: str | None = None
    metadata_json: str | None = None

    @cached_property
    def indices(self) -> dict[str, float]:
        return dict(json.loads(self.indices_json or "{}"))

    @cached_property
    def attributes(self) -> dict[str, str]:
        """The plan's columns for its plot."""
        return dict(json.loads(self.attributes_json or "{}"))

    @cached_property
    def metadata(self) -> dict[str, Any]:
        return dict(json.loads(self.metadata_json or "{}"))

    @property
    def is_pending(self) -> bool:
        """Saved, with its result still to come."""
        return self.result_id is None and self.kind != "trait"

    @property
    def position(self) -> tuple[float, float] | None:
        if self.latitude is None or self.longitude is None:
            return None
        return self.latitude, self.longitude

    def number(self, name: str) -> float | None:
        """A result or an index by its name, or as "value" what was typed or read off the meter."""
        if name == "value" or name in RESULT_COLUMNS:
            number: float | None = getattr(self, name)
            return number
        return self.indices.get(name)


def about_to_be_stored(
    row: Row, attributes: Mapping[str, str], flags: Iterable[str]
) -> StoredReading:
    """Make a reading from its new row, so that its result can be committed together with it."""
    own = {name: value for name, value in row.items() if name in StoredReading.__annotations__}
    return StoredReading(
        **own,
        flags=tuple(flags),
        attributes_json=json_text(attributes),
        metadata_json=row["metadata"],
    )


def readings_where(
    reader: Reader, condition: str, parameters: Sequence[Any] = (), order: str = "id"
) -> Iterator[StoredReading]:
    """The readings that meet an SQL condition. Only the store's own modules call this."""
    sql = f"SELECT * FROM readings_flat WHERE {condition} ORDER BY {order}"
    for row in reader.query(sql, parameters):
        for name in _JSON_COLUMNS:
            row[f"{name}_json"] = row.pop(name)
        for name in ("flags", "remarks"):
            row[name] = tuple((row[name] or "").split())
        for name in ("voided", "simulated", "impossible"):
            row[name] = bool(row[name])
        yield StoredReading(**row)


def readings_by_id(reader: Reader, ids: Sequence[str]) -> list[StoredReading]:
    return list(readings_where(reader, AMONG_IDS, [json_text(list(ids))]))


def readings_of_visit(reader: Reader, visit_id: str) -> Iterator[StoredReading]:
    """A visit's readings that are not void, oldest first."""
    return readings_where(reader, f"{_OF_VISIT} AND NOT voided", [visit_id])


def readings_of_plot(reader: Reader, visit_id: str | None, plot: str | None) -> list[StoredReading]:
    """A plot's readings that are not void, oldest first. None asks for those without a plot."""
    return list(readings_where(reader, f"{_OF_PLOT} AND NOT voided", [visit_id, plot]))


def last_counting(reader: Reader, visit_id: str) -> StoredReading | None:
    """A visit's newest reading that is not void, whether it has a plot or not."""
    found = list(readings_where(reader, f"{_OF_VISIT} AND NOT voided", [visit_id], _newest(1)))
    return found[0] if found else None


def last_stored(reader: Reader, visit_id: str | None) -> StoredReading | None:
    """The store's newest reading, if it belongs to this visit."""
    condition = "id = (SELECT id FROM readings ORDER BY seq DESC LIMIT 1) AND +visit_id IS ?"
    found = list(readings_where(reader, condition, [visit_id]))
    return found[0] if found else None


def newest_readings(
    reader: Reader, visit_id: str | None, which: str, plot: str | None, limit: int
) -> list[StoredReading]:
    """List readings, newest first. `which` is as in the socket's request `readings`."""
    condition, given = (_OF_PLOT, [visit_id, plot]) if plot else (_OF_VISIT, [visit_id])
    if which == "imported":
        condition, given = "device = ?", [IMPORTED]
    elif which == "unassigned" or visit_id is None:
        condition, given = _UNASSIGNED, [visit_id]
    elif which == "flagged":
        condition += " AND flags IS NOT NULL"
    return list(readings_where(reader, condition, given, _newest(limit)))


def count_unassigned(reader: Reader, visit_id: str | None) -> int:
    sql = f"SELECT count(*) AS n FROM readings_flat WHERE {_UNASSIGNED} AND NOT voided"
    (row,) = reader.query(sql, [visit_id])
    return int(row["n"])


def count_readings(reader: Reader) -> int:
    (row,) = reader.query("SELECT count(*) AS n FROM readings")
    return int(row["n"])


def count_by_day(reader: Reader, trial: str | None) -> dict[str | None, int]:
    condition, parameters = ("WHERE trial = ?", [trial]) if trial else ("", [])
    sql = f"SELECT day, count(*) AS n FROM readings_flat {condition} GROUP BY day"
    return {row["day"]: row["n"] for row in reader.query(sql, parameters)}


def last_seq(reader: Reader) -> int:
    row = first(reader, "SELECT seq FROM readings ORDER BY seq DESC LIMIT 1")
    return int(row["seq"]) if row else 0


def last_time_utc(reader: Reader, trial: str) -> str | None:
    (row,) = reader.query("SELECT max(time_utc) AS at FROM readings WHERE trial = ?", [trial])
    return str(row["at"]) if row["at"] else None


def timed_by_the_system(reader: Reader, boot_id: str) -> Iterator[tuple[str, str, float]]:
    """Recent spectra that were stamped before anything vouched for the clock of their boot.

    Each is its id, and its time of day and monotonic time as they were stamped.
    """
    for row in reader.query(
        "SELECT id, time_utc, monotonic_s FROM readings "
        "WHERE seq > (SELECT max(seq) - 20000 FROM readings) "
        "AND boot_id = ? AND time_source = 'system' AND kind = 'spectrum'",
        [boot_id],
    ):
        yield row["id"], row["time_utc"], row["monotonic_s"]


def readings_against(reader: Reader, reference_id: str) -> tuple[str, ...]:
    """The ids of the readings that were recorded with this reference."""
    rows = reader.query(
        "SELECT id FROM readings WHERE id > ?1 AND reference_id = ?1 ORDER BY id", [reference_id]
    )
    return tuple(row["id"] for row in rows)


def labels_of_day(reader: Reader, prefix: str) -> list[tuple[str, str, str, str, str]]:
    """Each sample label with this prefix, with its reading's id, kind, device and target."""
    rows = reader.query(
        "SELECT sample, id, kind, device, target FROM readings "
        "WHERE visit_id IS NOT NULL AND sample GLOB ?",
        [f"{prefix}*"],
    )
    return [(x["sample"], x["id"], x["kind"], x["device"], x["target"]) for x in rows]


def flag_sentences(reader: Reader, ids: Sequence[str]) -> dict[str, dict[str, str]]:
    """What the checks said, by reading and code."""
    sentences: dict[str, dict[str, str]] = {}
    sql = f"SELECT * FROM flags WHERE reading_{AMONG_IDS} ORDER BY id"
    for row in reader.query(sql, [json_text(list(ids))]) if ids else ():
        sentences.setdefault(row["reading_id"], {})[row["code"]] = row["message"]
    return sentences


def _newest(limit: int) -> str:
    return f"id DESC LIMIT {limit:d}"
