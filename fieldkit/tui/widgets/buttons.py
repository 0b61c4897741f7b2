"""Buttons. Each has a key, and each is at least three rows high."""

import math
from collections.abc import Awaitable, Callable, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

from rich.style import Style
from textual import events
from textual.geometry import Region
from textual.message import Message

from fieldkit.tui.lettering import large
from fieldkit.tui.lines import Line, fit, line, wrap
from fieldkit.tui.palette import BAR, STRONG
from fieldkit.tui.widgets.drawn import Drawn

Action = Callable[[], Awaitable[object] | None]

TOUCH_ROWS = 3
_KEY_NAMES = {
    " ": "Space",
    "escape": "Esc",
    "pageup": "PgUp",
    "pagedown": "PgDn",
    "backspace": "Bksp",
    "left": "←",
    "right": "→",
    "up": "↑",
    "down": "↓",
}


@dataclass(frozen=True)
class Button:
    """An action with its key and label. `Buttons` draws it."""

    key: str
    label: str
    action: Action = field(compare=False)
    guarded: bool = False
    """It changes the record, so the first letter of a barcode must not press it."""
    style: Style = STRONG


class Tapped(Message):
    """Asks the page to perform the action of whatever was tapped."""

    def __init__(self, action: Action) -> None:
        super().__init__()
        self.action = action


def key_name(key: str) -> str:
    return _KEY_NAMES.get(key) or (key if len(key) == 1 else key.capitalize())


class Buttons(Drawn[Sequence[Button]]):
    """A grid of buttons in one widget, which opens far sooner than a widget for each."""

    def __init__(
        self, *, columns: int | None = None, large_type: bool = False, id: str | None = None
    ) -> None:
        super().__init__([], id=id)
        self._columns, self._large_type = columns, large_type
        self._lit: str | None = None

    def light(self, key: str | None) -> None:
        """Highlights the button whose key is waiting to act, or none."""
        if key != self._lit:
            self._lit = key
            self.redraw()

    def rows_wanted(self, width: int) -> int:
        return len(self._grid(width)) * TOUCH_ROWS

    def regions(self) -> list[tuple[Button, Region]]:
        return [each for row in self._placed(*self.size) for each in row]

    def on_mouse_down(self, event: events.MouseDown) -> None:
        for button, region in self.regions():
            if region.contains(event.x, event.y):
                self.post_message(Tapped(button.action))

    def draw(self, width: int, height: int) -> list[Line]:
        lines: list[Line] = []
        placed = self._placed(width, height)
        # All digits are of one size, though rows may differ by a line.
        type_rows = height // max(len(placed), 1) - 2 if self._large_type else 0
        for row in placed:
            faces = [_face(x, *at.size, type_rows, lit=x.key == self._lit) for x, at in row]
            lines += [[x for part in parts for x in part] for parts in zip(*faces, strict=True)]
        return lines

    def _grid(self, width: int) -> list[Sequence[Button]]:
        buttons = self.shown
        if not buttons:
            return []
        narrowest = 2 + max(len(text) for x in buttons for text in (x.label, key_name(x.key)))
        rows = math.ceil(len(buttons) / max(width // narrowest, 1))
        if not self.styles.is_auto_height:  # given room, come nearer to squares
            roomy = math.ceil(len(buttons) / (3 if width < 80 else 4))
            rows = max(rows, min(roomy, self.size.height // TOUCH_ROWS - 1))
        columns = self._columns or math.ceil(len(buttons) / rows)
        return [buttons[at : at + columns] for at in range(0, len(buttons), columns)]

    def _placed(self, width: int, height: int) -> list[list[tuple[Button, Region]]]:
        grid = self._grid(width)
        return [
            [
                (button, Region(left, top, right - left, bottom - top))
                for button, (left, right) in zip(row, _shares(width, len(row)), strict=True)
            ]
            for row, (top, bottom) in zip(grid, _shares(height, len(grid)), strict=True)
        ]


def _shares(length: int, count: int) -> list[tuple[int, int]]:
    """Divides a length into `count` nearly equal spans, each as a start and an end."""
    return list(pairwise(length * n // count for n in range(count + 1))) if count else []


def _face(button: Button, width: int, height: int, type_rows: int, *, lit: bool) -> list[Line]:
    style, inner = BAR if lit else button.style, max(width - 2, 0)
    is_its_key = button.label == button.key
    rows = (is_its_key and large(button.label, inner, type_rows)) or wrap(button.label, inner)
    body = [line(f"│{fit(row, inner, centre=True)}│", width, style) for row in rows]
    side = line(f"│{' ' * inner}│", width, style)
    spare = max(height - 2 - len(body), 0)
    hint = "" if is_its_key else key_name(button.key)
    hint = f" {hint} " if 0 < len(hint) <= inner - 2 else hint
    return [
        line(f"╭{'─' * inner}╮", width, style),
        *[side] * (spare // 2),
        *body[: max(height - 2, 0)],
        *[side] * (spare - spare // 2),
        line(f"╰{hint:─^{inner}}╯", width, style),
    ]
