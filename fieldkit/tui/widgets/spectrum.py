"""Spectra as lines: the main one thick, and its replicates thin."""

import math
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby

from rich.segment import Segment
from rich.style import Style
from textual import events

from fieldkit.logger.messages import Curve
from fieldkit.tui.lines import Line, beside, flow, line, middle
from fieldkit.tui.palette import PLAIN, QUIET, STRONG, TRACE
from fieldkit.tui.widgets.buttons import Action, Tapped
from fieldkit.tui.widgets.drawn import Drawn

Dots = dict[tuple[int, int], int]
"""The Braille pattern in each cell, by row from the bottom and column."""

VISIBLE_NM = (400, 800)
_BRAILLE_BITS = ((0x40, 0x80), (0x04, 0x20), (0x02, 0x10), (0x01, 0x08))
_AXIS = 5
_DARKEST = 0.01
_TOPS = (0.2, 0.4, 0.6, 0.8, 1.2)
_TICKS_NM = (50, 100, 200, 500)
_FEWEST_ROWS = 2
_ROWS_FOR_BOTH_VIEWS = 18


@dataclass(frozen=True)
class Chart:
    """What `Spectrum` shows. Without a main curve, only the caption is drawn."""

    caption: str = ""
    main: Curve | None = None
    replicates: Sequence[Curve] = ()
    style: Style = STRONG
    whole: bool = False
    """All bands rather than 400-800 nm, where there is room for only one view."""


@dataclass(frozen=True)
class _Frame:
    """The size and the axes of one view. A cell holds two by four Braille dots."""

    columns: int
    rows: int
    first_nm: float
    last_nm: float
    top: float
    is_logarithmic: bool
    """A logarithmic scale gives the dark visible bands as much room as the red edge."""

    def level(self, value: float) -> int:
        """The height of a value, in dots from the bottom."""
        share = value / self.top
        if self.is_logarithmic:
            share = math.log(max(value / _DARKEST, 1), self.top / _DARKEST)
        return round(min(max(share, 0), 1) * (4 * self.rows - 1))

    def value(self, level: float) -> float:
        share = level / (4 * self.rows - 1)
        if self.is_logarithmic:
            return _DARKEST * math.pow(self.top / _DARKEST, share)
        return self.top * share

    def levels(self, curve: Curve) -> list[int | None]:
        step_nm = (self.last_nm - self.first_nm) / (2 * self.columns)
        at_nm = (self.first_nm + (n + 0.5) * step_nm for n in range(2 * self.columns))
        return [x if x is None else self.level(x) for x in (_value_at(curve, nm) for nm in at_nm)]


class Spectrum(Drawn[Chart]):
    """Draws a `Chart` from 400 to 800 nm, or with all bands, or both where there is room."""

    def __init__(self, tapped: Action) -> None:
        super().__init__(Chart())
        self._tapped = tapped
        self._kept: dict[bool, tuple[object, Dots]] = {}
        """Each view's replicates, which outlast many live scans."""

    def on_mouse_down(self, event: events.MouseDown) -> None:
        self.post_message(Tapped(self._tapped))

    def draw(self, width: int, height: int) -> list[Line]:
        chart = self.shown
        if (main := chart.main) is None or not main["wavelength_nm"]:
            return middle(flow([(chart.caption, QUIET)], width, centre=True), width, height)
        caption = flow([(chart.caption, chart.style)], width)
        room = height - len(caption)
        if room - 1 < _FEWEST_ROWS or width < 4 * _AXIS:
            return caption
        if sum(VISIBLE_NM[0] <= nm <= VISIBLE_NM[1] for nm in main["wavelength_nm"]) < 2:
            return caption + self._view(main, width, room, whole=True)
        if room < _ROWS_FOR_BOTH_VIEWS:
            hint = "tap: 400-800 nm" if chart.whole else "tap: all bands"
            return caption + self._view(main, width, room, whole=chart.whole, hint=hint)
        if width > 3.5 * room:
            left = self._view(main, width // 2, room, whole=False)
            right = self._view(main, width - width // 2, room, whole=True)
            return caption + beside(left, width // 2, right)
        upper = self._view(main, width, room - room // 2, whole=False)
        return caption + upper + self._view(main, width, room // 2, whole=True)

    def _view(
        self, main: Curve, width: int, height: int, *, whole: bool, hint: str = ""
    ) -> list[Line]:
        replicates = self.shown.replicates
        frame = _frame(main, replicates, width - _AXIS - 1, height - 1, whole)
        if self._kept.get(whole, (None,))[0] != (frame, replicates):
            self._kept[whole] = ((frame, replicates), _dots(replicates, frame, thickness=1))
        thin, thick = self._kept[whole][1], _dots([main], frame, thickness=2)
        cells = {at: (chr(0x2800 + dots), TRACE) for at, dots in thin.items()}
        cells |= {at: (chr(0x2800 + (x | thin.get(at, 0))), STRONG) for at, x in thick.items()}
        legend = f"with {len(replicates)} saved" if replicates else ""
        notes = [(text, ink) for text, ink in ((hint, QUIET), (legend, TRACE)) if text]
        for row, (text, ink) in enumerate(notes, 1):
            start = frame.columns - len(text) if whole else 1
            words = {(frame.rows - row, start + n): (x, ink) for n, x in enumerate(text)}
            cells |= {} if words.keys() & cells.keys() else words
        labels = _labels(frame)
        plot = [_row(n, labels.get(n, "│"), frame, cells) for n in reversed(range(frame.rows))]
        return [*plot, line(_wavelength_axis(frame), width)]


def _frame(
    main: Curve, replicates: Sequence[Curve], columns: int, rows: int, whole: bool
) -> _Frame:
    first_nm, last_nm = (
        (main["wavelength_nm"][0], main["wavelength_nm"][-1]) if whole else VISIBLE_NM
    )
    # Noise at the edge of a water band must not set the scale.
    ranked = (sorted(filter(None, curve["values"])) for curve in (main, *replicates))
    peak = max((values[len(values) * 97 // 100] for values in ranked if values), default=0)
    top = next((top for top in _TOPS if peak <= top), math.ceil(peak))
    return _Frame(columns, rows, first_nm, last_nm, top, is_logarithmic=not whole)


def _value_at(curve: Curve, nm: float) -> float | None:
    wavelength_nm, values = curve["wavelength_nm"], curve["values"]
    after = bisect_left(wavelength_nm, nm)
    if not 0 < after < len(values):
        return None
    low, high = values[after - 1], values[after]
    if low is None or high is None:
        return None
    start_nm, end_nm = wavelength_nm[after - 1], wavelength_nm[after]
    return low + (high - low) * (nm - start_nm) / (end_nm - start_nm)


def _dots(curves: Sequence[Curve], frame: _Frame, thickness: int) -> Dots:
    """Draws curves as dots. Each column reaches to the one before, so steep parts have no gaps."""
    cells: Dots = {}
    for curve in curves:
        before = None
        for x, level in enumerate(frame.levels(curve)):
            if level is not None:
                low, high = sorted((level, level if before is None else before))
                for y in range(max(low + 1 - thickness, 0), high + 1):
                    cell = (y // 4, x // 2)
                    cells[cell] = cells.get(cell, 0) | _BRAILLE_BITS[y % 4][x % 2]
            before = level
    return cells


def _labels(frame: _Frame) -> dict[int, str]:
    """The vertical axis's labels, by row. An inner one gives the value at its row's middle."""
    inner = range(2, frame.rows - 1, 2) if frame.is_logarithmic else [frame.rows // 2]
    labels = {row: f"{frame.value(4 * row + 1.5):.2f}"[: _AXIS - 1] + "┤" for row in inner}
    return labels | {frame.rows - 1: f"{frame.top:g}┐", 0: f"{frame.value(0):g}┘"}


def _row(
    row: int, label: str, frame: _Frame, cells: dict[tuple[int, int], tuple[str, Style]]
) -> Line:
    looks = (cells.get((row, column), (" ", PLAIN)) for column in range(frame.columns + 1))
    runs = groupby(looks, lambda each: each[1])
    return [
        Segment(f"{label:>{_AXIS}}", PLAIN),
        *(Segment("".join(sign for sign, _ in run), style) for style, run in runs),
    ]


def _wavelength_axis(frame: _Frame) -> str:
    nm_per_column = (frame.last_nm - frame.first_nm) / frame.columns or 1
    step_nm = next((x for x in _TICKS_NM if x >= 7 * nm_per_column), 1000)
    axis = " nm "
    for nm in range(math.ceil(frame.first_nm / step_nm) * step_nm, int(frame.last_nm) + 1, step_nm):
        start = _AXIS + int((nm - frame.first_nm) / nm_per_column) - len(str(nm)) // 2
        if len(axis) <= (start := min(start, _AXIS + frame.columns + 1 - len(str(nm)))):
            axis = f"{axis:{start}}{nm} "
    return axis.rstrip()
