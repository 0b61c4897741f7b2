"""Charts of a track against the calendar: its treatments, and its plots."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from statistics import fmean

import numpy as np

from fieldkit.lab.report.charts import (
    BOTTOM_TO_TOP,
    COLOURS,
    LEFT_TO_RIGHT,
    Axis,
    Chart,
    number_axis,
)
from fieldkit.lab.report.tracks import Track, day_text
from fieldkit.lab.report.treatments import Level, Treatments, compare, natural_order, shortened

_GREY = "#b5b5b5"
_MOST_LINES = 300
_EXTREMES = 3


@dataclass(frozen=True)
class Calendar:
    """A trial's dates. All its charts share them, so that they can be read against each other."""

    days: Sequence[date]

    @property
    def date_format(self) -> str:
        return "%d %b" if self.days[0].year == self.days[-1].year else "%d %b %Y"

    def text(self, day: date) -> str:
        return day_text(day, self.date_format)

    def axis(self, named: Sequence[date]) -> Axis:
        """The time axis, with a tick for as many of the `named` days as have room."""
        first, last = self.days[0].toordinal(), self.days[-1].toordinal()
        margin = max(0.04 * (last - first), 0.5)
        ticks: list[tuple[float, str]] = []
        axis = Axis("", first - margin, last + margin, *LEFT_TO_RIGHT, ticks)
        room = 7.5 * len(self.days[0].strftime(self.date_format))
        for day in (named[0], named[-1], *named):
            if all(abs(axis.at(day.toordinal()) - axis.at(x)) >= room for x, _ in ticks):
                ticks.append((day.toordinal(), self.text(day)))
        return axis


class Trend:
    """Draws one track through the season, by treatment and by plot."""

    def __init__(self, track: Track, treatments: Treatments, calendar: Calendar) -> None:
        self._track, self._treatments, self._calendar = track, treatments, calendar
        self.comparisons = [compare(each.series, treatments) for each in track.rounds]
        """For each round."""
        self.plots = sorted({p for x in track.rounds for p in x.series.means}, key=natural_order)
        self.levels = [x for x in treatments.levels if any(x in at for at in self.comparisons)]
        self.headings: list[str] = []
        self._places: list[float] = []
        in_day, seen = Counter(each.day for each in track.rounds), Counter[date]()
        for each in track.rounds:
            seen[each.day] += 1
            count, number = in_day[each.day], seen[each.day]
            self.headings.append(calendar.text(each.day) + (f" ({number})" if count > 1 else ""))
            self._places.append(each.day.toordinal() + 0.8 * ((number - 0.5) / count - 0.5))
        self._colours = treatments.colours() or self._extremes()

    def _extremes(self) -> dict[str, str]:
        """Colours for the levels furthest above and below the rest, where there are too many."""
        leads = defaultdict(list)
        for levels in filter(None, self.comparisons):
            usual = fmean(level.mean for level in levels.values())
            for name, level in levels.items():
                leads[name].append(level.mean - usual)
        ranked = sorted(leads, key=lambda name: -fmean(leads[name]))
        named = dict.fromkeys(ranked[:_EXTREMES] + ranked[-_EXTREMES:])
        return dict(zip(named, COLOURS, strict=False))

    def treatment_chart(self) -> Chart | None:
        every = [level for levels in self.comparisons for level in levels.values()]
        if not every:
            return None
        ends = [x.mean + side * (x.se or 0) for x in every for side in (-1, 1)]
        attribute = self._treatments.attribute
        chart = self._chart(f"By {attribute}" if attribute else "Mean of all plots", ends)
        others = [name for name in self.levels if name not in self._colours]
        for name in others[:: len(others) // _MOST_LINES + 1]:
            self._join(chart, self._of_level(name), _GREY, "thread", name)
        sizes = Counter(self._treatments.of_plot.get(plot) for plot in self.plots)
        for name in filter(self.levels.__contains__, self._colours):
            self._draw_level(chart, name, sizes[name])
        if others:
            chart.caption = f"The highest and lowest of {len(self.levels):,} are in colour."
        return chart

    def _of_level(self, name: str) -> dict[int, Level]:
        return {at: levels[name] for at, levels in enumerate(self.comparisons) if name in levels}

    def _draw_level(self, chart: Chart, name: str, size: int) -> None:
        colour, levels = self._colours[name], self._of_level(name)
        self._join(chart, levels, colour, "line", name)
        for at, level in levels.items():
            if level.se:
                ends = level.mean + level.se * np.array([-1.0, 1.0])
                chart.line(np.full(2, self._places[at]), ends, colour)
        for style, is_whole in (("dots", True), ("ring", False)):
            chosen = (x for x in levels.items() if (len(x[1].plot_means) == size) == is_whole)
            chart.dots(((self._places[at], level.mean) for at, level in chosen), colour, style)
        if self._treatments.attribute:
            chart.legend.append((colour, shortened(name)))

    def _join(
        self, chart: Chart, levels: Mapping[int, Level], colour: str, style: str, name: str
    ) -> None:
        """Draws a level's line through each day's fullest round, so a recheck cannot bend it."""
        days, most = [each.day for each in self._track.rounds], Counter[date]()
        for at, level in levels.items():
            most[days[at]] = max(most[days[at]], len(level.plot_means))
        joined = [at for at, level in levels.items() if len(level.plot_means) == most[days[at]]]
        means = np.array([levels[at].mean for at in joined])
        chart.line(np.array(self._places)[joined], means, colour, style, name)

    def plot_chart(self) -> Chart:
        chart = self._chart("Each plot", self._track.span())
        # At random, since every nth plot could be of one treatment only.
        chosen = np.random.default_rng(0).permutation(len(self.plots))[:_MOST_LINES]
        specks: dict[str, list[tuple[float, float]]] = defaultdict(list)
        levels = {self.plots[at]: self._treatments.of_plot.get(self.plots[at], "") for at in chosen}
        for plot, level in sorted(levels.items(), key=lambda item: item[1] in self._colours):
            colour = self._colours.get(level, _GREY)
            points = [
                (place, each.series.means[plot])
                for place, each in zip(self._places, self._track.rounds, strict=True)
                if plot in each.series.means
            ]
            hint = f"{plot}, {level}" if level and self._treatments.attribute else plot
            xs, ys = np.array(points).T
            chart.line(xs, ys, colour, "thread", hint)
            specks[colour] += points
        for colour, points in specks.items():
            chart.dots(points, colour, "specks")
        if len(chosen) < len(self.plots):
            chart.caption = f"{len(chosen)} of the {len(self.plots):,} plots, drawn at random."
        return chart

    def _chart(self, title: str, values: Sequence[float]) -> Chart:
        upward = number_axis(self._track.label, min(values), max(values), *BOTTOM_TO_TOP)
        return Chart(title, self._calendar.axis([x.day for x in self._track.rounds]), upward)
