"""Which readings belong to which lab value. A doubt is an error, never a guess."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from statistics import fmean

from fieldkit.errors import FieldkitError
from fieldkit.files.lab_values.table import LabTable, LabValue
from fieldkit.lab.calibrate.choice import MeanChoice
from fieldkit.lab.calibrate.measurements import Measurement, detail_in
from fieldkit.results.means import plot_means
from fieldkit.words import listed
from fieldkit_drivers.errors import DecodeError

_FILE_SUFFIX = re.compile(r"\.(asd|sig|sed|txt|csv)$")


@dataclass(frozen=True)
class Pair:
    """One point of a calibration: its lab values, and the readings of one mean."""

    name: str
    lab: Sequence[LabValue]
    readings: Sequence[Measurement] = ()

    @property
    def observed(self) -> float:
        return fmean(each.value for each in self.lab)

    @cached_property
    def predictors(self) -> Mapping[str, float]:
        if not self.readings:
            return _means(each.predictors for each in self.lab)
        if len(self.readings) == 1 and not self.readings[0].impossible:
            return self.readings[0].values
        (mean,) = plot_means(self.readings)
        return {name: mean.mean(name) or 0.0 for name in mean.index_names()}

    @property
    def plot(self) -> str | None:
        plots = [(x.trial, x.plot) for x in self.readings] + [(x.trial, x.plot) for x in self.lab]
        return next((f"{trial}: {plot}" if trial else plot for trial, plot in plots if plot), None)

    def detail(self, name: str) -> str | None:
        """A column of the lab's table, or else of the readings' table or plan."""
        every = (*(x.cells for x in self.lab), *(x.details for x in self.readings))
        return next(filter(None, (detail_in(details, name) for details in every)), None)


@dataclass(frozen=True)
class Pairing:
    """The pairs that were made, and the names on each side that found no partner."""

    by: str
    """sample, plot, or row where one table holds both."""
    pairs: list[Pair]
    lab_alone: list[str] = field(default_factory=list)
    readings_alone: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def _means(records: Iterable[Mapping[str, float]]) -> dict[str, float]:
    gathered = defaultdict(list)
    for record in records:
        for key, value in record.items():
            gathered[key].append(value)
    return {key: fmean(values) for key, values in gathered.items()}


def pair_by_row(lab: LabTable, readings: Sequence[Measurement] = ()) -> Pairing:
    """Pairs each lab value with the spectrum in its row, or else with the row's own predictors."""
    pairs = [Pair(x.name, [x], readings[x.row : x.row + 1]) for x in lab.values]
    return Pairing("row", pairs)


def pair(
    lab: LabTable, readings: Sequence[Measurement], others: Sequence[Measurement], by: str | None
) -> Pairing:
    """Pairs lab values with readings by label where any label matches, and else by plot.

    A sample's plot is in the lab's table, or is that of the `others` that carry its label. So
    leaves that were labelled at the SPAD meter also calibrate the canopy above them.
    """
    usable = [each for each in readings if each.values and not each.impossible]
    if by != "plot":
        pairing = _Matcher(lab, usable, "sample").pair_all(lab.values)
        if pairing.pairs or by == "sample":
            return pairing
    labelled = _Matcher(lab, [each for each in others if each.plot], "sample")
    values, days = [], {}
    for value in lab.values:
        if found := labelled.readings_of(value):
            value = replace(value, plot=found[0].plot, trial=found[0].trial)
            days[value.row] = found[0].day
        values.append(value)
    return _Matcher(lab, usable, "plot", days).pair_all(values)


class _Matcher:
    """Finds the readings that have a lab value's name, which is its label or its plot."""

    def __init__(
        self,
        lab: LabTable,
        readings: Sequence[Measurement],
        by: str,
        known_days: Mapping[int, str | None] | None = None,
    ) -> None:
        self._lab, self._by, self._known_days = lab, by, known_days or {}
        self._name_of: Callable[[LabValue], str | None] = (
            (lambda value: value.label) if by == "sample" else (lambda value: value.plot)
        )
        has_plots = by == "plot" and any(each.plot for each in readings)
        self._named: dict[str, list[Measurement]] = defaultdict(list)
        for each in readings:
            if name := each.plot if has_plots else each.label:
                self._named[name].append(each)
        self._spellings = defaultdict(list)
        for name in self._named:
            self._spellings[_loose(name)].append(name)
        self._rows_of = defaultdict(list)
        for value in lab.values:
            self._rows_of[self._name_of(value)].append(value.row)

    @cached_property
    def _days(self) -> list[str | None]:
        return self._lab.days()

    def _resolve(self, value: LabValue) -> str | None:
        """The name as the readings spell it."""
        name = self._name_of(value)
        if name is None or name in self._named:
            return name
        spellings = self._spellings.get(_loose(name), [])
        if len(spellings) > 1:
            raise self._error(value, f"{name!r} could be {listed(spellings)}. Spell it as one.")
        return spellings[0] if spellings else None

    def readings_of(self, value: LabValue) -> list[Measurement]:
        """The readings of this value's name, all of one trial and day."""
        found = self._named.get(self._resolve(value) or "", [])
        if value.trial:
            found = [x for x in found if not x.trial or _loose(x.trial) == _loose(value.trial)]
        if not found:
            return []
        if day := self._deciding_day(value, found):
            if not any(each.day for each in found):
                cause = f"{value.name} was sampled on several days, and its readings have no date."
                raise self._error(value, cause)
            found = [each for each in found if each.day == day]
        occasions = sorted({" ".join(filter(None, (x.trial, x.day))) or "no date" for x in found})
        if len(occasions) > 1:
            raise self._error(
                value,
                f"{self._name_of(value)} has readings of {listed(occasions, 4)}. "
                "Add a column date or trial to this table, or select one day and trial.",
            )
        return found

    def _deciding_day(self, value: LabValue, found: list[Measurement]) -> str | None:
        """The day that a value's readings must be of, or None where any will do.

        The lab's date counts only where a name recurs, since it may be the date of the analysis.
        """
        if value.row in self._known_days:
            return self._known_days[value.row]
        rows = self._rows_of[self._name_of(value)]
        recurs = len(rows) > 1 and len({self._days[row] for row in rows} - {None}) > 1
        return self._days[value.row] if recurs or len({x.day for x in found}) > 1 else None

    def pair_all(self, values: Sequence[LabValue]) -> Pairing:
        pairs: dict[int, Pair] = {}
        alone = []
        choice = MeanChoice([each for named in self._named.values() for each in named])
        for value in values:
            if found := self.readings_of(value):
                found = choice.among(found, f"{self._by} {self._resolve(value)}").readings
                earlier = pairs[id(found[0])].lab if id(found[0]) in pairs else ()
                pairs[id(found[0])] = Pair(self._resolve(value) or "", [*earlier, value], found)
            else:
                alone.append(value.name)
        paired = {each.name for each in pairs.values()}
        unused = [name for name in self._named if name not in paired]
        made = list(pairs.values())
        return Pairing(self._by, made, alone, unused, [*self._notes(made), *choice.notes()])

    def _notes(self, pairs: list[Pair]) -> list[str]:
        notes = []
        if repeated := [each.name for each in pairs if len(each.lab) > 1]:
            notes.append(f"Several lab values were averaged for {listed(repeated)}.")
        with suppress(DecodeError):
            days = self._days
            if apart := [
                each.name
                for each in pairs
                if len({days[each.lab[0].row], each.readings[0].day} - {None}) > 1
            ]:
                notes.append(f"The lab's date is not the day of the readings for {listed(apart)}.")
        return notes

    def _error(self, value: LabValue, cause: str) -> FieldkitError:
        table = self._lab.table
        return FieldkitError(
            f"{table.name}, {table.row_word} {table.rows[value.row].line}: {cause}"
        )


def _loose(name: str) -> str:
    """A name without what typing changes: case, spaces, a file's suffix, a number's padding."""
    text = _FILE_SUFFIX.sub("", "".join(name.casefold().split()))
    number = re.fullmatch(r"0*(\d+)(\.0)?", text[:40])
    return number[1] if number and len(text) <= 40 else text
