"""The base of our widgets, which are drawn again only when what they show has changed."""

from typing import Generic, TypeVar

from textual.color import WHITE
from textual.containers import Container
from textual.filter import Monochrome
from textual.geometry import Region, Size
from textual.strip import Strip
from textual.widget import Widget

from fieldkit.tui.lines import Line, Paragraph, flow
from fieldkit.tui.palette import PLAIN

Shown = TypeVar("Shown")


class Drawn(Widget, Generic[Shown]):
    """A widget that shows one value. Subclasses turn `shown` into lines in `draw`."""

    def __init__(self, shown: Shown, *, id: str | None = None) -> None:
        super().__init__(id=id)
        self.shown = shown
        self._drawn_at: Size | None = None
        self._strips: list[Strip] = []

    def draw(self, width: int, height: int) -> list[Line]:
        raise NotImplementedError

    def rows_wanted(self, width: int) -> int:
        """The height that it needs, where the stylesheet says `auto`."""
        return 0

    def show(self, shown: Shown) -> None:
        if shown != self.shown:
            width = self.size.width or self.app.size.width
            rows = self.rows_wanted(width)
            self.shown = shown
            self.redraw(layout=rows != self.rows_wanted(width))

    def redraw(self, *, layout: bool = False) -> None:
        self._drawn_at = None
        self.refresh(layout=layout)

    def get_content_height(self, container: Size, viewport: Size, width: int) -> int:
        return self.rows_wanted(width)

    def render_lines(self, crop: Region) -> list[Strip]:
        """Draws from a cache, and skips Textual's borders and tints, which cost most time."""
        size = self.size
        if self._drawn_at != size:
            self._drawn_at = size
            lines = self.draw(*size)[: size.height]
            lines += [[]] * (size.height - len(lines))
            self._strips = [Strip(x).adjust_cell_length(size.width, PLAIN) for x in lines]
            if self.app.no_color:
                self._strips = [x.apply_filter(Monochrome(), WHITE) for x in self._strips]
        return [strip.crop(crop.x, crop.right) for strip in self._strips[crop.y : crop.bottom]]


class Panes(Container):
    """A container that skips Textual's styling of each line, since its widgets cover it."""

    def render_lines(self, crop: Region) -> list[Strip]:
        return [Strip.blank(crop.width, PLAIN)] * crop.height


class Prose(Drawn[list[Paragraph]]):
    """Paragraphs, a page at a time."""

    def __init__(self, *, id: str | None = None) -> None:
        super().__init__([], id=id)
        self._top = 0

    def turn(self, pages: int) -> None:
        self._top += pages * (self.size.height - 1)
        self.redraw()

    def rows_wanted(self, width: int) -> int:
        return len(flow(self.shown, width)) if self.styles.is_auto_height else 0

    def draw(self, width: int, height: int) -> list[Line]:
        lines = flow(self.shown, width)
        self._top = max(0, min(self._top, len(lines) - height))
        return lines[self._top :]
