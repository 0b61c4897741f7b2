"""One row of a table."""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

from fieldkit_drivers.tables.cells import clean

_PLAIN = bytes(range(0x28, 0x7F))


class Block(NamedTuple):
    """What the titles above a row say of it."""

    day: str = ""
    """As it is spelt there."""
    plot: str = ""
    name: str = ""
    """Of one of several blocks that each have the header, such as a growth stage."""


class Row:
    """The cells of one row, which are split and cleaned only when they are asked for."""

    block = Block()

    def __init__(
        self,
        line: int,
        text: str,
        separator: str,
        quoted: list[str] | None = None,
        cleaned: Callable[[str], str] = clean,
    ) -> None:
        self.line = line
        self.text = text
        self.separator = separator
        self.quoted = quoted
        """The cells, where quotes keep them from being found by splitting `text`."""
        self._cleaned = cleaned

    @cached_property
    def cells(self) -> list[str]:
        text = self.text
        if self.quoted is None and not text.encode(errors="surrogatepass").translate(
            None, _PLAIN
        ).strip(self.separator.encode()):
            return text.split(self.separator)  # there is nothing to clean
        return list(map(self._cleaned, self.quoted or text.split(self.separator)))

    def __getitem__(self, column: int) -> str:
        """Empty beyond the end of a short row."""
        return self.cells[column] if column < len(self.cells) else ""

    @cached_property
    def filled(self) -> list[str]:
        return [cell for cell in self.cells if cell]

    def start(self, count: int) -> list[str]:
        """The first cells, at a small cost however wide the row is."""
        cells = (self.quoted or self.text.split(self.separator, count))[:count]
        return list(map(self._cleaned, cells))
