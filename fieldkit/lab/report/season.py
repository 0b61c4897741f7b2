"""A season's report. It reads a day at a time, and keeps only the plot means."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import groupby

import numpy as np

from fieldkit.errors import FieldkitError
from fieldkit.lab.report import maps, methods
from fieldkit.lab.report.html import render_template, trial_heading
from fieldkit.lab.report.tracks import Round, Track, rounds_of, tracks_of
from fieldkit.lab.report.treatments import (
    Treatments,
    choose_treatments,
    natural_order,
    plot_attributes,
)
from fieldkit.lab.report.trends import Calendar, Trend
from fieldkit.store.database import Reader
from fieldkit.store.plans import current_plan
from fieldkit.store.readings import StoredReading
from fieldkit.words import listed
from fieldkit_drivers.tables.cells import key

_MOST_TRACKS = 10
_MOST_MAPS, _FEWEST_MAPS = 24, 4
_MOST_MAPPED_PLOTS = 30_000


@dataclass(frozen=True)
class FieldDay:
    """A row of the table of days in the field."""

    day: date
    visits: list[str]
    plots: set[str]
    readings: int
    flagged: int
    without_plot: int
    pending: int


@dataclass(frozen=True)
class Section:
    """The charts and maps of one track."""

    track: Track
    trend: Trend
    maps: list[tuple[str, maps.FieldMap]]


@dataclass(frozen=True)
class TrialSeason:
    """What the template shows of one trial through the season."""

    name: str
    calendar: Calendar
    days: list[FieldDay]
    plots: list[str]
    """Planned or measured."""
    treatments: Treatments
    """Where there are none, all plots are of one level and the attribute is empty."""
    reassigned: list[str]
    unplaced: list[str]
    sections: list[Section]
    left_out: list[str]


class _Gathered:
    """What is kept of one trial's readings."""

    def __init__(self) -> None:
        self.days: list[FieldDay] = []
        self.rounds: list[Round] = []
        self.located: dict[str, StoredReading] = {}
        self.attributes: dict[str, dict[str, str]] = {}
        self.changed: dict[str, set[str]] = defaultdict(set)

    def add(self, reader: Reader, day: date, rows: Sequence[StoredReading]) -> None:
        calibrated = methods.calibrated_results(methods.recipes_of(reader, rows))
        self.rounds += rounds_of(day, rows, calibrated)
        self.located |= {row.plot: row for row in rows if row.plot and row.position}
        for name, of_plot in plot_attributes(rows).items():
            name = next((each for each in self.attributes if key(each) == key(name)), name)
            known = self.attributes.setdefault(name, {})
            self.changed[name] |= {plot for plot, x in of_plot.items() if known.get(plot, x) != x}
            known |= of_plot
        self.days.append(
            FieldDay(
                day,
                visits=list(dict.fromkeys(row.visit for row in rows if row.visit)),
                plots={row.plot for row in rows if row.plot},
                readings=len(rows),
                flagged=sum(bool(row.flags) for row in rows),
                without_plot=sum(not row.plot for row in rows),
                pending=sum(row.is_pending for row in rows),
            )
        )


def render_season(reader: Reader, readings: Iterable[StoredReading], by: str | None) -> str:
    """The page for readings that are not void and come day by day. `by` names the treatment."""
    # Simulated readings stand apart, so that they never enter a mean of real ones.
    gathered: dict[tuple[str | None, bool], _Gathered] = defaultdict(_Gathered)
    uses, retrievals = Counter[str](), Counter[tuple[str, str]]()
    for day, of_day in groupby((x for x in readings if x.day), lambda row: row.day or ""):
        parts = defaultdict(list)
        for row in of_day:
            parts[row.trial, row.simulated].append(row)
        for part, rows in parts.items():
            gathered[part].add(reader, date.fromisoformat(day), rows)
            uses.update(row.recipe_id for row in rows if row.recipe_id)
            retrievals.update((row.device, row.chl_method) for row in rows if row.chl_method)
    if not gathered:
        raise FieldkitError("Every reading of those days is voided.")
    if by and not any(choose_treatments(each.attributes, by) for each in gathered.values()):
        known = listed(sorted({x for each in gathered.values() for x in each.attributes})) or "none"
        raise FieldkitError(
            f"--by: no plot of those days has the attribute {by!r}. Known: {known}."
        )
    days = sorted({x.day for each in gathered.values() for x in each.days})
    recipes = methods.counted_recipes(reader, uses)
    return render_template(
        "season.html",
        days=days,
        simulated=any(simulated for _, simulated in gathered),
        trials=[_trial(reader, *part, each, by) for part, each in gathered.items()],
        retrievals=retrievals,
        recipes=recipes,
        sources=methods.sources_of(recipes),
    )


def _trial(
    reader: Reader, name: str | None, simulated: bool, gathered: _Gathered, by: str | None
) -> TrialSeason:
    plan = current_plan(reader, name or "", retired=False)
    measured = {plot for day in gathered.days for plot in day.plots}
    layout = maps.layout_of(plan, list(gathered.located.values()))
    treatments = choose_treatments(gathered.attributes, by)
    treatments = treatments or Treatments("", dict.fromkeys(measured, "All plots"))
    calendar = Calendar([each.day for each in gathered.days])
    tracks = tracks_of(gathered.rounds)
    return TrialSeason(
        name=trial_heading(name, simulated),
        calendar=calendar,
        days=gathered.days,
        plots=sorted(measured | {plot.id for plot in plan}, key=natural_order),
        treatments=treatments,
        reassigned=sorted(gathered.changed[treatments.attribute], key=natural_order),
        unplaced=sorted(measured - layout.centres.keys(), key=natural_order) if layout else [],
        sections=[
            _section(track, Trend(track, treatments, calendar), layout)
            for track in tracks[:_MOST_TRACKS]
        ],
        left_out=[track.title for track in tracks[_MOST_TRACKS:]],
    )


def _section(track: Track, trend: Trend, layout: maps.Layout | None) -> Section:
    if layout is None:
        return Section(track, trend, [])
    room = int(np.clip(_MOST_MAPPED_PLOTS // len(layout.centres), _FEWEST_MAPS, _MOST_MAPS))
    count, span = len(track.rounds), track.span()
    chosen = np.linspace(0, count - 1, min(room, count)).round().astype(int).tolist()
    drawn = [
        (trend.headings[x], maps.field_map(track.rounds[x].series, layout, span)) for x in chosen
    ]
    return Section(track, trend, drawn)
