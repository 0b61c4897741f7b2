"""The geometry of charts, in SVG units. The template draws them."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from fieldkit.core.types import Floats

WIDTH = 440
# Where the axes start and end, leaving room for their labels.
LEFT_TO_RIGHT, BOTTOM_TO_TOP = (52, WIDTH - 16), (210, 10)
# Okabe and Ito's colours, which stay apart for colour-blind readers.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#8c8c8c")
_MOST_POINTS = 450
_SHAPES = {
    "dots": "h0",
    "specks": "h0",
    "cross": "m-3-3l6 6m0-6l-6 6",
    "ring": "m-3 0a3 3 0 1 0 6 0a3 3 0 1 0-6 0",
}


class Mark(NamedTuple):
    """One SVG path of a chart."""

    style: str
    """A class of the style sheet: line, thread, band, or one of `_SHAPES`."""
    colour: str
    path: str
    hint: str = ""


@dataclass(frozen=True)
class Axis:
    """Maps the values from `low` to `high` onto the places from `start` to `end`."""

    title: str
    low: float
    high: float
    start: float
    end: float
    ticks: Sequence[tuple[float, str]]
    """Values and their labels."""

    def at(self, value: float) -> float:
        share = (value - self.low) / (self.high - self.low)
        return round(self.start + share * (self.end - self.start), 1)


def number_axis(title: str, low: float, high: float, start: float, end: float) -> Axis:
    """An axis that is widened to round numbers."""
    if high - low <= 1e-9 * abs(high):
        margin = 0.05 * abs(high) or 1
        low, high = low - margin, high + margin
    power = 10 ** math.floor(math.log10((high - low) / 6))
    step = next(power * each for each in (1, 2, 2.5, 5, 10, 20) if 6 * power * each >= high - low)
    values = [step * each for each in range(math.floor(low / step), math.ceil(high / step) + 1)]
    return Axis(title, values[0], values[-1], start, end, [(x, f"{x:.6g}") for x in values])


@dataclass
class Chart:
    """Two axes, and the marks that are drawn between them."""

    title: str
    x: Axis
    y: Axis
    caption: str = ""
    marks: list[Mark] = field(default_factory=list)
    legend: list[tuple[str, str]] = field(default_factory=list)
    """Colours and their names."""

    def line(
        self, xs: Floats, ys: Floats, colour: str, style: str = "line", hint: str = ""
    ) -> None:
        runs = (self._through(xs[run], ys[run]) for run in _unbroken(ys))
        self.marks.append(Mark(style, colour, "".join(runs), hint))

    def band(self, xs: Floats, lows: Floats, highs: Floats, colour: str) -> None:
        outlines = (
            self._through([*xs[run], *xs[run][::-1]], [*lows[run], *highs[run][::-1]]) + "z"
            for run in _unbroken(lows)
        )
        self.marks.append(Mark("band", colour, "".join(outlines)))

    def dots(self, points: Iterable[tuple[float, float]], colour: str, style: str = "dots") -> None:
        shape = _SHAPES[style]
        distinct = dict.fromkeys(f"M{self.x.at(x):g} {self.y.at(y):g}{shape}" for x, y in points)
        self.marks.append(Mark(style, colour, "".join(distinct)))

    def _through(self, xs: Iterable[float], ys: Iterable[float]) -> str:
        points = (f"{self.x.at(x):g} {self.y.at(y):g}" for x, y in zip(xs, ys, strict=True))
        return "M" + " ".join(points)


def xy_chart(title: str, x: tuple[str, float, float], y: tuple[str, float, float]) -> Chart:
    """An empty chart. Each axis is given as its title, its lowest value and its highest."""
    return Chart(title, number_axis(*x, *LEFT_TO_RIGHT), number_axis(*y, *BOTTOM_TO_TOP))


def _unbroken(values: Floats) -> list[Sequence[int]]:
    """The places of each stretch without a gap, thinned to what the eye can tell."""
    known = np.flatnonzero(np.isfinite(values))
    stride = -(-values.size // _MOST_POINTS)
    runs = np.split(known, np.flatnonzero(np.diff(known) > 1) + 1)
    return [[*run[:-1:stride].tolist(), int(run[-1])] for run in runs if run.size]
