"""The field: close up, a tile for each plot; from afar, a mark for each patch of plots."""

import math
import statistics
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, replace

from rich.segment import Segment
from rich.style import Style
from textual import events

from fieldkit.logger.messages import Marks
from fieldkit.tui import words
from fieldkit.tui.field_layout import FieldLayout, Place
from fieldkit.tui.lines import Line, Paragraph, fit, line, tail
from fieldkit.tui.palette import ACTION, BAR, CAUTION, EMPTY, FILLED, PLAIN, RAMP, TROUBLE
from fieldkit.tui.widgets.buttons import TOUCH_ROWS, Action, Tapped
from fieldkit.tui.widgets.drawn import Drawn

_LOOKS = {
    "flagged": ("!", "flag", TROUBLE),
    "skipped": ("✗", "skip", CAUTION),
    "started": ("◐", "part", RAMP[1]),
    "todo": ("·", "to do", EMPTY),
    "done": ("✓", "done", FILLED),
}
"""The sign, word and colour of each status. A patch shows the first that any of its plots has."""
_NARROWEST, _WIDEST, _TALLEST = 7, 20, 10


class Colouring:
    """How plots look: by progress, or in five equal classes of a result."""

    def __init__(self, marks: Marks, by_value: bool) -> None:
        self._by_value = by_value
        self._values = marks["values"]
        self._status = {**marks["status"], **dict.fromkeys(marks["flagged"], "flagged")}
        self._low = min(self._values.values(), default=0.0)
        self._step = (max(self._values.values(), default=0.0) - self._low) / len(RAMP)

    def of_plot(self, plot: str) -> Paragraph:
        sign, word, style = _LOOKS[self._status.get(plot, "todo")]
        if not self._by_value:
            return sign if sign == "·" else f"{sign} {word}", style
        if (value := self._values.get(plot)) is None:
            return "·", EMPTY
        return words.number(value) + "!" * (sign == "!"), RAMP[self._class(value)]

    def of_patch(self, plots: list[str]) -> Paragraph:
        if not self._by_value:
            present = {self._status.get(plot, "todo") for plot in plots}
            present |= {"started"} if {"todo", "done"} <= present else set()
            return next((x[0], x[2]) for status, x in _LOOKS.items() if status in present)
        values = [self._values[plot] for plot in plots if plot in self._values]
        if not values:
            return "·", EMPTY
        rank = self._class(statistics.fmean(values))
        return str(rank + 1), RAMP[rank]

    def legend(self) -> list[Paragraph]:
        if not self._by_value:
            return [(f"{sign} {word}", style) for sign, word, style in reversed(_LOOKS.values())]
        classes = RAMP if self._step else RAMP[: bool(self._values)]
        return [
            (f"{n + 1}: ≥{words.number(self._low + n * self._step)}", style)
            for n, style in enumerate(classes)
        ]

    def _class(self, value: float) -> int:
        return min(int((value - self._low) / self._step), len(RAMP) - 1) if self._step else 0


@dataclass(frozen=True)
class View:
    """What the map shows. `here` is the walk's plot, and `cursor` the place that Go leads to."""

    layout: FieldLayout
    colouring: Colouring
    here: str | None = None
    cursor: Place = (0, 0)
    from_afar: bool = False


@dataclass(frozen=True)
class _Tiling:
    """How the field is cut into tiles: their size in cells, the plots in each, and the first."""

    width: int
    height: int
    rows_each: int = 1
    columns_each: int = 1
    top: int = 0
    left: int = 0


class FieldMap(Drawn[View | None]):
    """Draws a `View`. `go` gives the action for a tap on a plot."""

    def __init__(self, go: Callable[[str], Action]) -> None:
        super().__init__(None)
        self._go = go
        self._patches: tuple[object, dict[Place, Paragraph]] = (None, {})

    def move(self, down: int, right: int) -> None:
        if view := self.shown:
            tiling = self._tiling(view)
            cursor = view.layout.towards(
                view.cursor, down * tiling.rows_each, right * tiling.columns_each
            )
            self.show(replace(view, cursor=cursor))

    def zoom(self) -> None:
        if view := self.shown:
            self.show(replace(view, from_afar=not view.from_afar))

    def is_cut(self) -> bool:
        """Whether some plots are beyond the edge."""
        if (view := self.shown) is None or view.from_afar:
            return False
        tiling, (width, height) = self._tiling(view), self.size
        return (
            view.layout.rows * tiling.height > height or view.layout.columns * tiling.width > width
        )

    def on_mouse_down(self, event: events.MouseDown) -> None:
        if (view := self.shown) is None:
            return
        tiling = self._tiling(view)
        row = tiling.top + event.y // tiling.height * tiling.rows_each
        column = tiling.left + event.x // tiling.width * tiling.columns_each
        if view.from_afar:
            closer = replace(view, cursor=view.layout.nearest((row, column)), from_afar=False)
            self.post_message(Tapped(lambda: self.show(closer)))
        elif self._is_whole(tiling, event) and (plot := view.layout.plot_at.get((row, column))):
            self.post_message(Tapped(self._go(plot)))

    def draw(self, width: int, height: int) -> list[Line]:
        if (view := self.shown) is None:
            return []
        tiling = self._tiling(view)
        if view.from_afar:
            return self._from_afar(view, tiling)
        lines: list[Line] = []
        for row in range(tiling.top, tiling.top + height // tiling.height):
            columns = range(tiling.left, tiling.left + width // tiling.width)
            tiles = [_tile(view, (row, column), tiling) for column in columns]
            lines += [[x for part in parts for x in part] for parts in zip(*tiles, strict=True)]
        return lines

    def _is_whole(self, tiling: _Tiling, event: events.MouseDown) -> bool:
        """Whether a tap is on a tile, and not in the margin beside the last ones."""
        width, height = self.size
        return event.x < width - width % tiling.width and event.y < height - height % tiling.height

    def _tiling(self, view: View) -> _Tiling:
        layout, (width, height) = view.layout, self.size
        width, height = max(width, _WIDEST), max(height, TOUCH_ROWS)
        if view.from_afar:
            rows_each = math.ceil(layout.rows / height)
            columns_each = math.ceil(layout.columns / (width // 2))
            across = min(width // math.ceil(layout.columns / columns_each), _WIDEST)
            down = min(height // math.ceil(layout.rows / rows_each), _TALLEST)
            return _Tiling(across, down, rows_each, columns_each)
        across = min(max(width // layout.columns, layout.label_length + 3, _NARROWEST), _WIDEST)
        down = min(max(height // layout.rows, TOUCH_ROWS), _TALLEST)
        return _Tiling(
            across,
            down,
            top=_window(view.cursor[0], height // down, layout.rows),
            left=_window(view.cursor[1], width // across, layout.columns),
        )

    def _from_afar(self, view: View, tiling: _Tiling) -> list[Line]:
        def patch(place: Place) -> Place:
            return place[0] // tiling.rows_each, place[1] // tiling.columns_each

        if self._patches[0] != (key := (view.layout, view.colouring, tiling)):
            members: dict[Place, list[str]] = defaultdict(list)
            for place, plot in view.layout.plot_at.items():
                members[patch(place)].append(plot)
            self._patches = (key, {at: view.colouring.of_patch(x) for at, x in members.items()})
        looks = self._patches[1] | {patch(view.cursor): ("+", BAR)}
        if view.here in view.layout.place_of:
            looks[patch(view.layout.place_of[view.here])] = ("@", ACTION)
        rows, columns = patch((view.layout.rows - 1, view.layout.columns - 1))
        lines = []
        for row in range(rows + 1):
            marks = [looks.get((row, column), (" ", PLAIN)) for column in range(columns + 1)]
            band = [_marks([(" ", style) for _, style in marks], tiling.width)] * tiling.height
            band[(tiling.height - 1) // 2] = _marks(marks, tiling.width)
            lines += band
        return lines


def _marks(looks: list[Paragraph], width: int) -> Line:
    return list(Segment.simplify(Segment(sign.center(width), style) for sign, style in looks))


def _window(at: int, shown: int, total: int) -> int:
    """The first of `shown` rows or columns, chosen to keep `at` near their middle."""
    return max(0, min(at - shown // 2, total - shown))


def _tile(view: View, place: Place, tiling: _Tiling) -> list[Line]:
    plot, inner = view.layout.plot_at.get(place), tiling.width - 1
    if plot is None:
        return [line("", tiling.width)] * tiling.height
    text, style = view.colouring.of_plot(plot)
    rows = [tail(plot, inner - 2), text]
    if plot == view.here:
        rows[1], style = ("@ here" if text[0] in "·◐" else f"@{text.replace(' ', '')}"), ACTION
    if place == view.cursor:
        rows[0] = f"▶{fit(rows[0], inner - 2, centre=True)}◀"
    rows = [""] * (tiling.height // 2 - 1) + rows + [""] * (tiling.height - 3)
    face = [line(row, inner, style, centre=True) for row in rows[: tiling.height - 1]]
    edge = line("▀" * inner, inner, Style(color=style.bgcolor, bgcolor=PLAIN.bgcolor))
    return [each + line("", 1) for each in (*face, edge)]
