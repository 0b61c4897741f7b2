"""Picks the readings of a day or a season, and writes their report."""

from datetime import date
from pathlib import Path

from fieldkit.errors import FieldkitError
from fieldkit.lab.report.page import render
from fieldkit.lab.report.season import render_season
from fieldkit.lab.saving import saving
from fieldkit.store.database import Reader
from fieldkit.store.readings import count_by_day
from fieldkit.store.selection import BY_TIME, Selection, select_readings
from fieldkit.words import counted, listed


def write_report(
    reader: Reader, day: date | None, trial: str | None, by: str | None, out: Path | None
) -> tuple[Path, list[str]]:
    """Writes the report of a day, by default the last. Gives the file, and notes for the user."""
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


def write_season(
    reader: Reader, selection: Selection, by: str | None, out: Path | None
) -> tuple[Path, list[str]]:
    """Writes the report of the selected days. Gives the file, and notes for the user."""
    _refuse_other_files(out)
    readings = select_readings(reader, selection, f"day, {BY_TIME}")
    counts = count_by_day(reader, selection.trial)
    days = sorted(filter(None, counts))
    first, last = selection.first_day or date.min, selection.last_day or date.max
    chosen = [day for day in days if first.isoformat() <= day <= last.isoformat()]
    if not chosen:
        known = listed(days) or "none"
        raise FieldkitError(f"There are no readings on those days. Days with readings: {known}.")
    page = render_season(reader, readings, by)
    path = out or Path(f"report-{chosen[0]}-to-{chosen[-1]}.html")
    with saving(path) as file:
        file.write(page.encode(errors="replace"))
    undated = counted(counts.get(None, 0), "reading")
    return path, [f"Left out for want of a date: {undated}."] if None in counts else []


def _refuse_other_files(out: Path | None) -> None:
    """Refuses to replace a file that is no HTML page, since its name may be a slip."""
    if out and out.is_file():
        with out.open("rb") as file:
            start = file.read(100).lstrip().lower()
        if start and not start.startswith(b"<!doctype html"):
            raise FieldkitError(f"{out} exists, and is no report. Choose another --out.")
