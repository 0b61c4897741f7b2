"""The trial, plot and day of a file's readings: from flags, the file's columns and the plans."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime, time
from difflib import get_close_matches
from functools import lru_cache

from fieldkit.core.types import Scale
from fieldkit.errors import FieldkitError
from fieldkit.field.plot import Plot
from fieldkit.field.trials import known_as
from fieldkit.store.database import Reader
from fieldkit.store.frames import Place
from fieldkit.store.plans import current_plan, trials
from fieldkit.store.readings import UNSTATED, StoredReading
from fieldkit.words import counted, listed
from fieldkit_drivers.reading import Reading
from fieldkit_drivers.tables.table import find_column

_TRIAL = ("trial", "trial_name", "trial_id", "experiment", "experiment_name", "study_name")
_SITE = ("site", "location", "field", "environment", "farm", "study", "sheet")


@dataclass(frozen=True)
class Stated:
    """What the user says of all readings in the files."""

    scale: Scale | None = None
    trial: str | None = None
    plot: str | None = None
    day: date | None = None
    """For those that have no date of their own."""


def place_in_file(reading: Reading) -> Place:
    """What a table's own columns say."""
    plot = str(reading.metadata.get("plot") or "") or None
    return Place(
        UNSTATED,
        trial=_cell(reading, *_TRIAL),
        plot=plot,
        step=_cell(reading, "step"),
        visit_name=_cell(reading, "visit"),
    )


def on_day(reading: Reading, day: date | None) -> Reading:
    return (
        replace(reading, time=datetime.combine(day, time()))
        if day and not reading.time
        else reading
    )


class Plans:
    """The store's plans, for finding plots in them."""

    def __init__(self, reader: Reader) -> None:
        self._plots = {
            name: {x.id: x for x in current_plan(reader, name)} for name in trials(reader)
        }
        self._spellings = {name: _by_any_case(list(plots)) for name, plots in self._plots.items()}

    @property
    def trials(self) -> list[str]:
        return list(self._plots)

    def plot(self, trial: str | None, plot: str | None) -> Plot | None:
        """By its id, in whatever case, also where pandas has made 101.0 of 101."""
        if trial not in self._plots or plot is None:
            return None
        plots = self._plots[trial]
        spellings = (plot, self._spellings[trial].get(plot.casefold()), plot.removesuffix(".0"))
        return next((plots[each] for each in spellings if each in plots), None)

    def no_such_trial(self, trial: str) -> str:
        near = get_close_matches(trial, self.trials, 1)
        hint = f"Did you mean {near[0]!r}?" if near else f"Plans: {listed(self.trials) or 'none'}."
        return f"There is no plan of a trial {trial!r}. {hint}"


def places_of(
    readings: Sequence[Reading], stated: Stated, plans: Plans, settled: Mapping[int, str]
) -> list[Place]:
    """Each reading's trial and plot, from the flags, its own columns and the plans.

    Refuses a reading that could belong to two trials, unless its trial is `settled` already.
    """
    own = _spelled_alike([place_in_file(each) for each in readings])
    named = list(dict.fromkeys(each.trial for each in own if each.trial))
    is_count = all(_may_count_repeats(x) and x not in plans.trials for x in named)
    if stated.trial and len(named) > 1 and not is_count:
        raise FieldkitError(
            f"its rows name the trials {listed(named)}, which --trial would merge. "
            "Leave --trial out."
        )
    own = [
        replace(x, trial=(None if is_count else x.trial) or settled.get(part))
        for part, x in enumerate(own)
    ]
    resolved: dict[Place, Place] = {}
    for place in dict.fromkeys(own):
        trial = stated.trial or place.trial
        trial, plot = trial and known_as(trial, plans.trials), stated.plot or place.plot
        if trial is None:
            holders = [name for name in plans.trials if plans.plot(name, plot)]
            if len(holders) > 1:
                raise FieldkitError(
                    f"the trials {listed(sorted(holders))} each have a plot {plot!r}. "
                    "Say which with --trial, or in a column trial."
                )
            trial = holders[0] if holders else None
        planned = plans.plot(trial, plot)
        resolved[place] = replace(
            place,
            target=stated.scale or UNSTATED,
            trial=trial,
            plot=planned.id if planned else plot,
        )
    return [resolved[place] for place in own]


def wanted_place(
    stored: StoredReading, place: Place, reading: Reading, stated: Stated, plans: Plans
) -> tuple[dict[str, str], dict[str, str]]:
    """What the reading lacks and can now be given, and what the flags would change."""
    day = reading.time and reading.time.date().isoformat()
    is_unplanned = stored.trial not in plans.trials and plans.plot(place.trial, place.plot)
    is_spectrum = stored.kind == "spectrum" and stored.target != "transmittance"
    wanted = {
        "trial": (place.trial, not stored.trial or bool(is_unplanned), bool(stated.trial)),
        "plot": (place.plot, not stored.plot, bool(stated.plot)),
        "day": (day, not stored.day, day == str(stated.day)),
        "target": (stated.scale if is_spectrum else None, stored.target == UNSTATED, True),
    }
    lacking, differing = {}, {}
    for name, (new, is_lacking, is_stated) in wanted.items():
        if new and new != getattr(stored, name):
            if is_lacking:
                lacking[name] = new
            elif is_stated:
                differing[name] = new
    return lacking, differing


def overruled(readings: Sequence[Reading], stated: Stated) -> Iterator[str]:
    """Where the flags and the file disagree, and which of the file's columns did not count."""
    own = [place_in_file(each) for each in readings]
    yield from _columns_passed_over(readings, own)
    for name, given in (("trial", stated.trial), ("plot", stated.plot)):
        others = [x for x in dict.fromkeys(getattr(each, name) for each in own) if x]
        others = [x for x in others if x.casefold() != (given or "").casefold()]
        if given and others:
            yield f"--{name} overrides the file's own: {listed(others)}."
    dated = sum(bool(x.time and x.time.date() != stated.day) for x in readings)
    if stated.day and dated:
        yield f"--day is not used for {counted(dated, 'reading')} with another date in the file."


def loose_ends(
    placed: Sequence[tuple[str | None, str | None, bool]], plans: Plans
) -> Iterator[str]:
    """What is left unassigned. Each reading is its trial, its plot, and whether it has a day."""
    for trial, count in Counter(x for x, _, _ in placed if x and x not in plans.trials).items():
        yield (
            f"{plans.no_such_trial(trial)} {counted(count, 'reading')} kept under that name: "
            "import its plan, or import this file again with the right --trial."
        )
    unplanned = [
        plot
        for trial, plot, _ in placed
        if plot and (trial is None or trial in plans.trials) and not plans.plot(trial, plot)
    ]
    if unplanned:
        trials_named = [
            x
            for x in plans.trials
            if any(trial == x and not plans.plot(x, plot) for trial, plot, _ in placed)
        ]
        where = (
            f"the plan of {listed(trials_named)}" if trials_named else "any plan, so with no trial"
        )
        yield (
            f"Not in {where}: plot {listed(list(dict.fromkeys(unplanned)))} "
            f"({counted(len(unplanned), 'reading')}). Import the plan and then this file again, or "
            "use `fieldkit readings move`."
        )
    if count := sum(plot is None for _, plot, _ in placed):
        yield f"No plot, and so in no mean: {counted(count, 'reading')}. --plot gives one."
    if count := sum(not has_day for _, _, has_day in placed):
        yield f"No date: {counted(count, 'reading')}. --day gives one, and keeps days apart."


def _cell(reading: Reading, *names: str) -> str | None:
    heading = _heading(tuple(reading.metadata), names)
    return heading and (str(reading.metadata[heading] or "").strip() or None)


@lru_cache
def _heading(headings: tuple[str, ...], names: tuple[str, ...]) -> str | None:
    column = find_column(headings, *names)
    return None if column is None else headings[column]


def _may_count_repeats(trial: str) -> bool:
    """Whether a cell under `trial` is a small number, which may as well count repeats."""
    return trial.isdecimal() and len(trial) < 3


def _spelled_alike(places: Sequence[Place]) -> list[Place]:
    """Within a file, "Flag" and "flag" are one step. The first spelling counts."""
    first: dict[tuple[str, str], str] = {}

    def spelled(column: str, name: str | None) -> str | None:
        return name and first.setdefault((column, " ".join(name.casefold().split())), name)

    alike = {
        x: replace(
            x,
            trial=spelled("trial", x.trial),
            visit_name=spelled("visit", x.visit_name),
            step=spelled("step", x.step),
        )
        for x in dict.fromkeys(places)
    }
    return [alike[each] for each in places]


def _columns_passed_over(readings: Sequence[Reading], own: Sequence[Place]) -> Iterator[str]:
    numbers = list(dict.fromkeys(each.trial for each in own if each.trial))
    if len(numbers) > 1 and all(map(_may_count_repeats, numbers)):
        yield (
            f"The trials {listed(numbers)} count as repeats of one measurement, and share a mean, "
            "unless one has a plan of that name. To keep them apart, give them names."
        )
    sites: dict[tuple[Place, date | None], set[str]] = defaultdict(set)
    for reading, place in zip(readings, own, strict=True):
        if place.plot and (site := _cell(reading, *_SITE)):
            sites[place, reading.time and reading.time.date()].add(site.casefold())
    if plots := [place.plot or "" for (place, _), names in sites.items() if len(names) > 1]:
        yield (
            f"Plot {listed(list(dict.fromkeys(plots)))} has readings of several sites or sheets "
            "in one mean. If those are trials, name them in a column `trial`, and import with "
            "--replace."
        )


def _by_any_case(ids: Sequence[str]) -> dict[str, str]:
    counts = Counter(each.casefold() for each in ids)
    return {each.casefold(): each for each in ids if counts[each.casefold()] == 1}
