"""Corrections: voids, moves and notes of readings, and notes and skips of plots."""

from dataclasses import dataclass
from typing import NamedTuple

from fieldkit.errors import FieldkitError
from fieldkit.store.database import Reader, Row, first
from fieldkit.store.ids import new_id

_LONGEST_REASON = 10_000
_RECENT_CHANGES = 200


@dataclass(frozen=True)
class Destination:
    """Where a move puts a reading. Without a step, day or target, those recorded stay."""

    visit_id: str | None = None
    trial: str | None = None
    plot: str | None = None
    step: str | None = None
    day: str | None = None
    target: str | None = None


class PlotAction(NamedTuple):
    """A correction that is about a plot of a visit, and not about one reading."""

    action: str
    """note, skip or reopen."""
    plot: str | None
    step: str | None
    reason: str


class Change(NamedTuple):
    """A new reading or a correction, after which some results may be out of date."""

    id: str
    reading_id: str
    changes_own_result: bool


def correction_row(action: str, time_utc: str, reason: str, /, **subject: str | None) -> Row:
    if len(reason) > _LONGEST_REASON:
        raise FieldkitError(f"A note or reason holds at most {_LONGEST_REASON:,} characters.")
    return {"id": new_id(), "action": action, "reason": reason, "time_utc": time_utc, **subject}


def destinations(reader: Reader, reading_id: str) -> list[Destination]:
    """Where a reading was recorded, and then each place that it was moved to."""
    columns = "visit_id, trial, plot"
    recorded = reader.query(f"SELECT {columns} FROM readings WHERE id = ?", [reading_id])
    moves = reader.query(
        f"SELECT {columns}, step, day, target FROM corrections "
        "WHERE reading_id = ? AND action = 'move' ORDER BY id",
        [reading_id],
    )
    return [Destination(**row) for row in (*recorded, *moves)]


def plot_actions(reader: Reader, visit_id: str) -> list[PlotAction]:
    """The notes, skips and reopenings of a visit's plots, oldest first."""
    rows = reader.query(
        "SELECT action, plot, step, reason FROM corrections "
        "WHERE visit_id = ? AND reading_id IS NULL AND frame_id IS NULL ORDER BY id",
        [visit_id],
    )
    return [PlotAction(**row) for row in rows]


def void_reason(reader: Reader, reading_id: str) -> str:
    sql = "SELECT reason FROM corrections WHERE reading_id = ? AND action = 'void' "
    row = first(reader, sql + "ORDER BY id DESC LIMIT 1", [reading_id])
    return str(row["reason"]) if row else ""


def interpolation_wanted(reader: Reader, reading_id: str) -> bool | None:
    """Whether the operator last asked to interpolate this reading, or None if they never said."""
    sql = "SELECT action FROM corrections WHERE reading_id = ? AND action LIKE '%interpolate' "
    row = first(reader, sql + "ORDER BY id DESC LIMIT 1", [reading_id])
    return row["action"] == "interpolate" if row else None


def recent_changes(reader: Reader) -> list[Change]:
    """The last readings that were added or corrected, oldest first."""
    rows = reader.query(
        "SELECT id, id AS reading_id, 'add' AS action FROM readings "
        "WHERE seq > (SELECT max(seq) FROM readings) - ?1 UNION ALL "
        "SELECT id, reading_id, action FROM corrections "
        "WHERE seq > (SELECT max(seq) FROM corrections) - ?1 "
        "AND reading_id IS NOT NULL AND action NOT IN ('note', 'clear')",
        [_RECENT_CHANGES],
    )
    others_only = ("add", "void", "restore")
    # With ORDER BY, SQLite would go through both tables whole, in the order of their ids.
    return sorted(Change(x["id"], x["reading_id"], x["action"] not in others_only) for x in rows)
