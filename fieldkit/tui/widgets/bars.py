"""The bar on top of each screen, and the sentences that need the operator's eye."""

from rich.cells import cell_len

from fieldkit.tui import names
from fieldkit.tui.lines import Line, Paragraph, line, wrap
from fieldkit.tui.news import Note
from fieldkit.tui.palette import BAR, CAUTION, GOOD, TROUBLE
from fieldkit.tui.widgets.drawn import Drawn

_LOOKS = {
    "trouble": ("!!", TROUBLE),
    "refusal": ("✗", CAUTION),
    "warning": ("!", CAUTION),
    "info": ("•", GOOD),
}


class Bar(Drawn[list[Paragraph]]):
    """Short facts side by side. The last takes what room is left."""

    def __init__(self) -> None:
        super().__init__([])

    def rows_wanted(self, width: int) -> int:
        return len(self.draw(width, 0))

    def draw(self, width: int, height: int) -> list[Line]:
        lines: list[Line] = [[]]
        left = width
        for text, style in self.shown[:-1]:
            cells = min(cell_len(text) + 2, width)
            if cells > left:
                lines[-1] += line("", left, BAR)
                lines.append([])
                left = width
            lines[-1] += line(f" {text}", cells, style)
            left -= cells
        last = self.shown[-1][0] if self.shown and left > 12 else ""
        lines[-1] += line(" " * max(left - cell_len(last) - 1, 1) + last, left, BAR)
        return lines


class Alerts(Drawn[list[Note]]):
    """The messages, each in the colour and with the sign of its level."""

    def __init__(self) -> None:
        super().__init__([])

    def rows_wanted(self, width: int) -> int:
        return len(self._lines(width))

    def draw(self, width: int, height: int) -> list[Line]:
        lines = self._lines(width)
        if len(lines) > height > 1:
            lines[height - 1] = line(" …  The rest is under More, Messages.", width, CAUTION)
        return lines

    def _lines(self, width: int) -> list[Line]:
        lines = []
        for note in self.shown:
            mark, style = _LOOKS[note.level]
            for n, row in enumerate(wrap(names.spoken(note.text), width - 5)):
                lines.append(line(f" {'' if n else mark:2} {row}", width, style))
        return lines
