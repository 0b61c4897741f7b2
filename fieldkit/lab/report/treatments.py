"""Plot means compared between the levels of a plot attribute."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import sqrt
from statistics import fmean, stdev

import numpy as np

from fieldkit.lab.report.charts import COLOURS, WIDTH, Axis, Chart, number_axis
from fieldkit.lab.report.series import Series
from fieldkit.store.readings import IMPORTED, StoredReading
from fieldkit_drivers.tables.cells import key
from fieldkit_drivers.tables.table import find_column

_LIKELY = ("treatment", "trt", "nitrogen", "n_rate", "fertiliser", "fertilizer", "irrigation")
_DESIGN = re.compile(r"(block|blk|rep|replicate|replication|row|range|col|column)(no|number|id)?")
_MOST_LEVELS_GUESSED = 12
_MOST_LEVELS_DRAWN = 30
_LEVEL_HEIGHT = 26
_LONGEST_LABEL = 29


@dataclass(frozen=True)
class Treatments:
    """The plot attribute that holds the treatment, and each plot's level of it."""

    attribute: str
    of_plot: Mapping[str, str]

    @property
    def levels(self) -> list[str]:
        return sorted(set(self.of_plot.values()), key=natural_order)

    def colours(self) -> dict[str, str]:
        """A colour for each level, or none where there are more than can be told apart."""
        levels = self.levels
        return dict(zip(levels, COLOURS, strict=False)) if len(levels) <= len(COLOURS) else {}


@dataclass(frozen=True)
class Level:
    """One level of a treatment, with the means of its plots."""

    name: str
    plot_means: Sequence[float]

    @property
    def mean(self) -> float:
        return fmean(self.plot_means)

    @property
    def se(self) -> float | None:
        """The standard error between plots. Readings within a plot do not replicate a treatment."""
        count = len(self.plot_means)
        return stdev(self.plot_means) / sqrt(count) if count > 1 else None


def natural_order(text: str) -> list[tuple[str, float]]:
    """A sort key that puts N60 before N120."""
    return [(word, float(number or -1)) for word, number in re.findall(r"(\D*)(\d*\.?\d+)?", text)]


def plot_attributes(rows: Sequence[StoredReading]) -> dict[str, dict[str, str]]:
    """Each plot's value by attribute: the plan's, or for an import with none, the table's."""
    found: dict[str, dict[str, str]] = defaultdict(dict)
    for plot, row in {row.plot: row for row in rows if row.plot}.items():
        is_unplanned_import = row.device == IMPORTED and row.attributes_json is None
        for name, value in (row.metadata if is_unplanned_import else row.attributes).items():
            if str(value):
                found[name][plot] = str(value)
    return found


def choose_treatments(
    attributes: dict[str, dict[str, str]], asked: str | None
) -> Treatments | None:
    """The attribute asked for, or one named like a treatment, or the first with a few levels."""
    names = list(attributes)
    column = find_column(names, *([asked] if asked else _LIKELY))
    if column is not None:
        return Treatments(names[column], attributes[names[column]])
    for name, of_plot in () if asked else attributes.items():
        few = 2 <= len(set(of_plot.values())) <= min(_MOST_LEVELS_GUESSED, len(of_plot) / 2)
        if few and not _DESIGN.fullmatch(key(name)):
            return Treatments(name, of_plot)
    return None


def compare(series: Series, treatments: Treatments) -> dict[str, Level]:
    means = defaultdict(list)
    for plot, mean in series.means.items():
        if plot in treatments.of_plot:
            means[treatments.of_plot[plot]].append(mean)
    return {name: Level(name, means[name]) for name in treatments.levels if name in means}


def comparison_chart(series: Series, levels: list[Level], colours: Mapping[str, str]) -> Chart:
    caption = ""
    if len(levels) > _MOST_LEVELS_DRAWN:
        half = _MOST_LEVELS_DRAWN // 2
        caption = f"The {half} highest and the {half} lowest of {len(levels):,}."
        ranked = sorted(levels, key=lambda level: -level.mean)
        levels = ranked[:half] + ranked[-half:]
    values = [value for level in levels for value in level.plot_means]
    ticks = [(float(at), shortened(level.name)) for at, level in enumerate(levels)]
    left = 16 + 6.5 * max(len(name) for _, name in ticks)
    chart = Chart(
        series.title,
        number_axis(series.label, min(values), max(values), left, WIDTH - 16),
        Axis("", len(levels) - 0.5, -0.5, 6 + _LEVEL_HEIGHT * len(levels), 6, ticks),
        caption,
    )
    for at, level in enumerate(levels):
        chart.dots(((x, at - 0.2) for x in level.plot_means), colours.get(level.name, COLOURS[0]))
        spread = np.array([-1.0, 1.0])
        chart.line(level.mean + spread * (level.se or 0), np.full(2, at + 0.15), "#222")
        chart.line(np.full(2, level.mean), at + 0.15 + 0.17 * spread, "#222")
    return chart


def shortened(name: str) -> str:
    """A long name without its middle, since long names tend to differ at one end."""
    half = _LONGEST_LABEL // 2
    return name if len(name) <= _LONGEST_LABEL else f"{name[:half]}…{name[-half:]}"
