"""A list whose rows are big enough for a glove."""

from collections.abc import Awaitable, Callable, Sequence
from dataclasses import dataclass

from rich.style import Style
from textual import events

from fieldkit.tui.lines import Line, flow, line, middle, wrap
from fieldkit.tui.palette import ACTION, PLAIN, QUIET, STRONG
from fieldkit.tui.widgets.buttons import TOUCH_ROWS, Button, Tapped
from fieldkit.tui.widgets.drawn import Drawn


@dataclass(frozen=True)
class Item:
    """One row of a list."""

    id: str
    title: str
    detail: str = ""
    style: Style = STRONG


class Rows(Drawn[Sequence[Item]]):
    """A list, shown a page at a time. A tap chooses a row, and then calls `tapped`."""

    def __init__(self, tapped: Callable[[], Awaitable[object] | None], empty: str = "") -> None:
        super().__init__([])
        self.empty = empty
        self._tapped = tapped
        self._index = 0

    @property
    def chosen(self) -> str | None:
        return self.shown[self._index].id if self.shown else None

    def show(self, shown: Sequence[Item]) -> None:
        """Replaces the rows. The chosen row stays chosen, wherever it moves."""
        chosen = self.chosen
        super().show(shown)
        self._index = max(0, min(self._index, len(shown) - 1))
        self.choose(chosen)

    def choose(self, id: str | None) -> None:
        self._go(next((n for n, row in enumerate(self.shown) if row.id == id), self._index))

    def arrows(self) -> list[Button]:
        """Keys for what a finger does by tapping a row."""
        return [
            Button("up", "Up", lambda: self._go(self._index - 1)),
            Button("down", "Down", lambda: self._go(self._index + 1)),
        ]

    def pagers(self) -> list[Button]:
        return [
            Button("pageup", "▲", lambda: self._go(self._index - self._page)),
            Button("pagedown", "▼", lambda: self._go(self._index + self._page)),
        ]

    def on_mouse_down(self, event: events.MouseDown) -> None:
        slot = event.y // TOUCH_ROWS
        if slot < self._page and self._top + slot < len(self.shown):
            self._go(self._top + slot)
            self.post_message(Tapped(self._tapped))

    def on_mouse_scroll_down(self) -> None:
        self.post_message(Tapped(lambda: self._go(self._index + 1)))

    def on_mouse_scroll_up(self) -> None:
        self.post_message(Tapped(lambda: self._go(self._index - 1)))

    def draw(self, width: int, height: int) -> list[Line]:
        if not self.shown:
            return middle(flow([(self.empty, STRONG)], width, centre=True), width, height)
        lines: list[Line] = []
        for n, row in enumerate(self.shown[self._top : self._top + self._page], self._top):
            mark, strong, plain = (
                ("▶", ACTION, ACTION) if n == self._index else (" ", row.style, PLAIN)
            )
            detail, *rest = wrap(row.detail, width - 2)
            rule = line("─" * width, width, QUIET)
            lines += [
                line(f"{mark} {row.title}", width, strong),
                line(f"  {detail}", width, plain),
                line(f"  {' '.join(rest)}", width, plain) if rest else rule,
            ]
        if len(self.shown) > self._page:
            count = f" {self._top + 1}–{self._top + len(lines) // TOUCH_ROWS} of {len(self.shown)} "
            lines[-1] = line(f"{count:─^{width}}", width, STRONG)
        return lines

    @property
    def _page(self) -> int:
        return max(self.size.height // TOUCH_ROWS, 1)

    @property
    def _top(self) -> int:
        return self._index - self._index % self._page

    def _go(self, index: int) -> None:
        index = max(0, min(index, len(self.shown) - 1))
        if index != self._index:
            self._index = index
            self.redraw()
