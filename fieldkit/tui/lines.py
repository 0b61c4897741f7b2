"""Text as lines of cells. All that is shown passes through here, so none of it is markup."""

import re
import textwrap
from functools import lru_cache
from itertools import zip_longest

from rich.cells import cell_len, chop_cells, set_cell_size
from rich.segment import Segment
from rich.style import Style

from fieldkit.tui.palette import PLAIN

Line = list[Segment]
Paragraph = tuple[str, Style]

_CONTROLS = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


def fit(text: str, width: int, *, centre: bool = False) -> str:
    """Pads or cuts text to exactly `width` cells, and blanks what a terminal would obey."""
    text = _CONTROLS.sub(" ", text)
    spare = width - cell_len(text)
    if spare < 0:
        return set_cell_size(text, width - 1) + "…" if width > 0 else ""
    left = spare // 2 if centre else 0
    return " " * left + text + " " * (spare - left)


def tail(text: str, width: int) -> str:
    """The end of a text, which is where plot ids and paths differ."""
    if cell_len(text) <= width:
        return text
    return "…" + set_cell_size(text[::-1], max(width - 1, 0))[::-1]


@lru_cache(maxsize=512)
def wrap(text: str, width: int) -> tuple[str, ...]:
    width = max(width, 2)
    rows = textwrap.wrap(_CONTROLS.sub(" ", text), width, break_on_hyphens=False)
    pieces = (piece for row in rows for piece in chop_cells(row, width))
    return tuple(pieces) or ("",)


def line(text: str, width: int, style: Style = PLAIN, *, centre: bool = False) -> Line:
    """One line of exactly `width` cells, in one style."""
    return [Segment(fit(text, width, centre=centre), style)]


def flow(paragraphs: list[Paragraph], width: int, *, centre: bool = False) -> list[Line]:
    """Wraps paragraphs into lines, with a margin of one cell on either side."""
    return [
        line(row if centre else f" {row}", width, style, centre=centre)
        for text, style in paragraphs
        for row in wrap(text, width - 2)
    ]


def middle(lines: list[Line], width: int, height: int, style: Style = PLAIN) -> list[Line]:
    """Pads or cuts to exactly `height` lines, with the given ones half way down."""
    blank, spare = line("", width, style), max(height - len(lines), 0)
    return [blank] * (spare // 2) + lines[:height] + [blank] * (spare - spare // 2)


def beside(left: list[Line], left_width: int, right: list[Line]) -> list[Line]:
    """Joins two columns of lines side by side."""
    return [(a or line("", left_width)) + (b or []) for a, b in zip_longest(left, right)]
