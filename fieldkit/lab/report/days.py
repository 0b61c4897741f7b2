"""Picks a day's readings, and writes its report."""

from datetime import date
from pathlib import Path

from fieldkit.errors import FieldkitError
from fieldkit.lab.report.page import render
from fieldkit.lab.saving import saving
from fieldkit.store.database import Reader
from fieldkit.store.readings import count_by_day
from fieldkit.store.selection import Selection, select_readings
from fieldkit.words import counted, listed


def write_report(
    reader: Reader, day: date | None, trial: str | None, by: str | None, out: Path | None
) -> tuple[Path, list[str]]:
    """The file, and what to tell of readings that are not in it. By default, the last day."""
    _refuse_other_files(out)
    counts = count_by_day(reader, trial)
    days = sorted(filter(None, counts), reverse=True)
    if day is None and days:
        day = date.fromisoformat(days[0])
    rows = list(select_readings(reader, Selection(trial, day, day, include_voided=True)))
    if not rows:
        which = f"of {day}. Days with readings: {listed(days) or 'none'}" if day else "to report"
        raise FieldkitError(f"There are no readings {which}.")
    page = render(reader, rows, by)
    path = out or Path(f"report-{day or 'undated'}.html")
    with saving(path) as file:
        file.write(page.encode(errors="replace"))
    notes = []
    if others := [each for each in days if each != str(day)]:
        notes.append(f"Other days, for --day: {listed(others)}.")
    if day and None in counts:
        notes.append(f"In no day's report, for want of a date: {counted(counts[None], 'reading')}.")
    return path, notes


def _refuse_other_files(out: Path | None) -> None:
    """A slip of the keyboard must not put a report in place of the store."""
    if out and out.is_file():
        with out.open("rb") as file:
            start = file.read(100).lstrip().lower()
        if start and not start.startswith(b"<!doctype html"):
            raise FieldkitError(f"{out} exists, and is no report. Choose another --out.")
