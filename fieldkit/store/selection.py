"""Which readings a command works on, in a field store or in a lab."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import PurePath

from fieldkit.errors import FieldkitError
from fieldkit.store.database import AMONG_IDS, Reader, first
from fieldkit.store.imports import imported_files
from fieldkit.store.readings import StoredReading, readings_where
from fieldkit.store.values import json_text
from fieldkit.words import listed

BY_TIME = "coalesce(time_utc, time_local, ''), id"
BY_PLOT = f"coalesce(trial, ''), coalesce(plot, ''), {BY_TIME}"
_ID_LENGTH = 36
_NAMED = ("trial", "device", "target", "visit", "step", "plot", "sample")


@dataclass(frozen=True)
class Selection:
    """The filters that a user gave.

    Days are local ones, and both ends count. A reading without a time is in no day.
    """

    trial: str | None = None
    first_day: date | None = None
    last_day: date | None = None
    include_voided: bool = False
    device: str | None = None
    target: str | None = None
    visit: str | None = None
    step: str | None = None
    plot: str | None = None
    sample: str | None = None
    file_name: str | None = None
    ids: tuple[str, ...] = ()
    """Whole, or just their ends. These are selected whether they are void or not."""

    def __post_init__(self) -> None:
        if self.first_day and self.last_day and self.first_day > self.last_day:
            raise FieldkitError(
                f"The first day, {self.first_day}, is after the last, {self.last_day}."
            )


def select_readings(
    reader: Reader, selection: Selection, order: str = BY_TIME
) -> Iterator[StoredReading]:
    """The readings that pass the filters. A name that no reading has is an error."""
    named = {
        column: value for column in _NAMED if (value := getattr(selection, column)) is not None
    }
    for column, value in named.items():
        _require_known(reader, column, value)
    file_name = selection.file_name
    conditions = {
        **{f"{column} = ?": value for column, value in named.items()},
        "day >= ?": selection.first_day and selection.first_day.isoformat(),
        "day <= ?": selection.last_day and selection.last_day.isoformat(),
        "voided <= ?": int(selection.include_voided or bool(selection.ids)),
        AMONG_IDS: _whole_ids(reader, selection.ids) if selection.ids else None,
        f"frame_{AMONG_IDS}": None if file_name is None else _frame_ids(reader, file_name),
    }
    used = {test: value for test, value in conditions.items() if value is not None}
    return readings_where(reader, " AND ".join(used), list(used.values()), order)


def _require_known(reader: Reader, column: str, wanted: str) -> None:
    if first(reader, f"SELECT 1 FROM readings_flat WHERE {column} = ? LIMIT 1", [wanted]):
        return
    planned = " UNION SELECT trial FROM plans" if column == "trial" else ""
    rows = reader.query(f"SELECT DISTINCT {column} FROM readings_flat{planned}")
    known = sorted(row[column] for row in rows if row[column] is not None)
    if wanted not in known:
        stored = listed([repr(each) for each in known], 20) or "none"
        raise FieldkitError(f"There is no {column} {wanted!r}. Stored: {stored}.")


def _whole_ids(reader: Reader, given: Sequence[str]) -> str:
    ids = []
    for end in given:
        # Ids that were made together begin alike, so it is their ends that tell them apart.
        sql, wanted = "SELECT id FROM readings WHERE id = ?", end.lower()
        if len(end) < _ID_LENGTH and re.fullmatch("[0-9a-f-]{6,}", wanted):
            sql, wanted = "SELECT id FROM readings WHERE id LIKE ? LIMIT 2", f"%{wanted}"
        found = [row["id"] for row in reader.query(sql, [wanted])]
        if len(found) != 1:
            how_many = "More than one" if found else "No"
            raise FieldkitError(f"{how_many} reading has an id that ends in {end!r}.")
        ids += found
    return json_text(ids)


def _frame_ids(reader: Reader, file_name: str) -> str:
    files, wanted = imported_files(reader), PurePath(file_name).name
    if not (ids := [frame_id for frame_id, file in files.items() if file.name == wanted]):
        known = listed(list(dict.fromkeys(file.name for file in files.values()))) or "none"
        raise FieldkitError(f"No file {wanted!r} was imported. Imported: {known}.")
    return json_text(ids)
