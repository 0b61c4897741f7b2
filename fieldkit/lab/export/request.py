"""What an export is asked for, and the readings that it selects."""

import pickle
import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field, fields
from datetime import datetime, timedelta, timezone
from itertools import groupby, islice
from operator import attrgetter
from typing import IO, Any

from fieldkit.errors import FieldkitError
from fieldkit.store.database import Reader
from fieldkit.store.offsets import utc_offsets_min
from fieldkit.store.readings import StoredReading
from fieldkit.store.selection import BY_PLOT, BY_TIME, Selection, select_readings
from fieldkit.words import counted

_NAMING_COLUMNS = ("plot", "sample", "id")
_READINGS_PER_QUERY = 500
_STORED_FIELDS = [each.name for each in fields(StoredReading)]


@dataclass(eq=False)
class ZonedReading(StoredReading):
    """A reading with the zone in which it was taken."""

    utc_offset_min: int | None = None

    @property
    def local_time(self) -> str | None:
        """In ISO form, with its offset where that is known."""
        if self.time_utc is None:
            return self.time_local
        zone = timezone(timedelta(minutes=self.utc_offset_min or 0))
        return datetime.fromisoformat(self.time_utc).astimezone(zone).isoformat("T", "milliseconds")


class RowSpool:
    """Rows kept on disk: a table's columns are known only once its last row has been seen."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self.count = 0

    def add(self, item: Any) -> None:
        pickle.dump(item, self._file)
        self.count += 1

    def __iter__(self) -> Iterator[Any]:
        self._file.seek(0)
        return (pickle.load(self._file) for _ in range(self.count))


@dataclass(frozen=True)
class ExportRequest:
    """The source and the options of one export. `tell` gets each note for the user."""

    reader: Reader
    selection: Selection = field(default_factory=Selection)
    name_by: str | None = None
    traits: Sequence[str] = ()
    """Each as KEY or KEY=NAME."""
    tell: Callable[[str], object] = lambda note: None
    spools: ExitStack = field(default_factory=ExitStack)

    def readings(self, order: str = BY_TIME) -> Iterator[ZonedReading]:
        """The selected readings. After the last, it tells how many were simulated."""
        count = simulated = 0
        for reading in self._with_offsets(select_readings(self.reader, self.selection, order)):
            count, simulated = count + 1, simulated + reading.simulated
            # A method may be given the angle where the reading has no time or place.
            reading.sun_zenith_deg = reading.indices.pop("sun_zenith_deg", reading.sun_zenith_deg)
            yield reading
        if simulated:
            self.tell(f"Simulated: {simulated:,} of {count:,} readings.")
        if not count:
            self.tell("No reading matches.")

    def _with_offsets(self, readings: Iterable[StoredReading]) -> Iterator[ZonedReading]:
        remaining = iter(readings)
        while group := list(islice(remaining, _READINGS_PER_QUERY)):
            offsets = utc_offsets_min(self.reader, [each.id for each in group])
            for each in group:
                own = {name: getattr(each, name) for name in _STORED_FIELDS}
                yield ZonedReading(
                    **own, utc_offset_min=offsets[each.id] if each.time_utc else None
                )

    def by_plot(self) -> Iterator[tuple[str | None, str, list[ZonedReading]]]:
        """Each trial and plot with its readings. Those of no plot are only counted."""
        unassigned = 0
        for (trial, plot), rows in groupby(self.readings(BY_PLOT), attrgetter("trial", "plot")):
            if plot is None:
                unassigned += sum(1 for _ in rows)
            else:
                yield trial, plot, list(rows)
        self.left_out(unassigned, "reading", "readings", "with no plot")

    def spool(self) -> RowSpool:
        return RowSpool(self.spools.enter_context(tempfile.TemporaryFile()))

    def left_out(self, count: int, one: str, many: str, why: str) -> None:
        if count:
            self.tell(f"Left out {counted(count, one, many)} {why}.")

    def name_of(self, reading: StoredReading) -> str:
        """What another program is to call this reading's subject."""
        if self.name_by is None:
            return reading.plot or reading.sample or reading.id
        names = reading.attributes | {
            column: getattr(reading, column) for column in _NAMING_COLUMNS
        }
        if not names.get(self.name_by):
            known = ", ".join(name for name, value in names.items() if value)
            raise FieldkitError(
                f"The reading {reading.id} has no {self.name_by!r} to be named by. It has: {known}."
            )
        return str(names[self.name_by])
