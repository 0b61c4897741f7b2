"""When each row of a table was measured: from its columns, or else from a title."""

import re
from calendar import isleap
from collections.abc import Sequence
from contextlib import suppress
from datetime import date, datetime, timedelta, timezone

from fieldkit_drivers.tables import cells, dates, version1
from fieldkit_drivers.tables.options import ReadOptions
from fieldkit_drivers.tables.source import Source
from fieldkit_drivers.tables.table import find_column
from fieldkit_drivers.tables.titles import MONTH, date_in, is_date_label, may_be_date_label

Timed = tuple[datetime | None, tuple[str, ...]]
"""A time, if there is one, and its flags."""

_DAY_AND_MONTH = re.compile(rf"\d\d?[-. ]+{MONTH}|{MONTH}[-. ]+\d\d?|\d\d?/\d\d?", re.I)
_ISO = re.compile(r"\d{4}-(\d\d)-(\d\d)")


def is_time_heading(heading: str, source: Source) -> bool:
    is_known = find_column([heading], *version1.DATE_NAMES) is not None
    return is_known or (not source.is_version_1 and is_date_label(heading))


def read_time(
    text: str, order: dates.DateOrder | None, source: Source, line: int | None = None
) -> Timed:
    """A text's time and flags. A bad date never costs the reading, nor a bad clock the date."""
    if cells.is_missing(text.strip()):
        return None, ()
    try:
        time, ambiguous = dates.parse_time(text, order)
    except ValueError:
        if source.is_version_1 or not (day := date_in(text)):
            source.note("skipped", "a date cannot be read. Write it like 2024-01-31.", line)
            return None, ("unreadable_date",)
        source.note("skipped", "a time of day cannot be read, so only the day is kept.", line)
        return read_time(day, order, source, line)
    if ambiguous and source.date_order:
        first = "day" if source.date_order == "dmy" else "month"
        source.note("assumed", f"the {first} comes first, as other dates read with it prove.")
        return dates.parse_time(text, source.date_order).time, ()
    if ambiguous:
        first = "day" if time == dates.parse_time(text, "dmy").time else "month"
        source.note("assumed", f"the {first} is taken to come first. --date-order settles it.")
    return time, ("ambiguous_date",) if ambiguous else ()


class Times:
    """Learns a table's columns of dates from a sample of rows, then dates any row."""

    def __init__(
        self,
        headings: Sequence[str],
        sample: Sequence[Sequence[str]],
        options: ReadOptions,
        source: Source,
    ) -> None:
        self._source, self._year = source, options.year
        self._may_be_swapped = False
        self._date = find_column(headings, *version1.DATE_NAMES)
        self._clock = find_column(headings, "time")
        self._exported: list[int] = []
        self._offset: int | None = None
        self._parts: list[int | None] = [None] * 4
        if not source.is_version_1:
            self._find_more(headings, sample)
        self._is_undated = self._date is None and not self._exported and self._parts[0] is None
        self._order = options.date_order
        if self._order is None and self._date is not None:
            self._order = dates.proven_order(row[self._date] for row in sample)

    def _find_more(self, headings: Sequence[str], sample: Sequence[Sequence[str]]) -> None:
        def found(*names: str) -> int | None:
            return find_column(headings, *names)

        exported = (found("time_local"), found("time_utc"))
        self._offset = found("utc_offset_min")
        self._exported = [column for column in exported if column is not None]
        self._parts = [found("year"), found("month"), found("day"), found("doy", "day_of_year")]
        dated = (
            column
            for column, heading in enumerate(headings)
            if is_date_label(heading) and any(date_in(row[column]) for row in sample[:20])
        )
        if self._date in (None, self._clock):
            self._date = next(dated, self._date)
        likely = [
            column
            for column, heading in enumerate(headings)
            if may_be_date_label(heading) and any(date_in(row[column]) for row in sample[:20])
        ]
        if self._date in (None, self._clock) and len(likely) == 1 and not self._exported:
            self._date = likely[0]
            self._source.note("assumed", f"{cells.shown(headings[self._date])} dates the readings.")
        self._may_be_swapped = _are_half_converted({self.date_cell(row) for row in sample})

    def date_cell(self, row: Sequence[str]) -> str:
        return "" if self._date in (None, self._clock) else row[self._date or 0]

    def of(self, row: Sequence[str], line: int | None, day: str) -> Timed:
        """The row's time and flags. `day` is a title's date, for a row that has none of its own."""
        if self._is_undated and not day:
            return None, ()
        clock = "" if self._clock is None or ":" not in row[self._clock] else row[self._clock]
        text = "" if self._date is None else row[self._date]
        if self._date == self._clock and not _is_date(text):
            text = ""  # A column called time may as well hold a time of day, or a treatment.
        if self._exported:
            own = next(filter(None, (row[column] for column in self._exported)), "")
            text = _in_zone(own, "" if self._offset is None else row[self._offset]) or text
        if cells.is_missing(text) and not (text := self._from_parts(row)) and (text := day):
            note = f"the date {day} is taken from a title, a heading or the sheet's name."
            self._source.note("assumed", note)
        if _DAY_AND_MONTH.fullmatch(text) and not self._source.is_version_1:
            year = self._year if self._parts[0] is None else row[self._parts[0]]
            if not year:
                self._source.note("skipped", "a date has no year. --year gives it one.", line)
                return None, ("unreadable_date",)
            text += f"/{year}"
        if clock and ":" not in text and text not in ("", clock):
            text += f" {clock}"
        time, flags = read_time(text, self._order, self._source, line)
        if self._may_be_swapped and time and _ISO.match(text) and time.day != time.month:
            note = "a spreadsheet took only some of the dates, and may have swapped day and month."
            self._source.note("assumed", note, line)
            return time, ("ambiguous_date",)
        return time, flags

    def _from_parts(self, row: Sequence[str]) -> str:
        year, month, day, day_of_year = ("" if at is None else row[at] for at in self._parts)
        if not re.fullmatch(r"(19|20)\d\d", year):
            return ""
        if month and day.isdecimal():
            return f"{year}-{month}-{day}"
        days_in_year = 365 + isleap(int(year))
        if re.fullmatch(r"\d{1,3}", day_of_year) and 0 < int(day_of_year) <= days_in_year:
            return str(date(int(year), 1, 1) + timedelta(days=int(day_of_year) - 1))
        return ""


def _are_half_converted(texts: set[str]) -> bool:
    """Whether a spreadsheet may have swapped day and month in some of these dates.

    Set for the other order, it turns 12/06 round and leaves 14/06 as text.
    """
    converted = [int(match[2]) for text in texts if (match := _ISO.match(text))]
    left = [text for text in texts if dates.numeric_dates(text)]
    is_each_impossible = all(dates.proven_order([text]) for text in left)
    return bool(converted and left) and max(converted) <= 12 and is_each_impossible


def _is_date(text: str) -> bool:
    with suppress(ValueError):
        return not cells.is_number(text) and bool(dates.parse_time(text))
    return False


def _in_zone(text: str, offset_min: str) -> str:
    """A UTC time of our exports in its local zone, which decides the day."""
    with suppress(ValueError, OverflowError):
        if (time := datetime.fromisoformat(text)).tzinfo:
            return time.astimezone(timezone(timedelta(minutes=int(offset_min)))).isoformat()
    return text
