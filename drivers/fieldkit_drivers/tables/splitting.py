"""Lines of text as rows of cells, with quotes as CSV has them."""

import csv
from collections.abc import Callable, Iterator
from contextlib import suppress

from fieldkit_drivers.tables import limits
from fieldkit_drivers.tables.rows import Row
from fieldkit_drivers.tables.separators import SPACES
from fieldkit_drivers.tables.source import Line, Source

csv.field_size_limit(max(csv.field_size_limit(), limits.MAX_LINE_CHARACTERS))  # for polygons


def split_lines(
    lines: Iterator[Line], separator: str, clean: Callable[[str], str], source: Source
) -> Iterator[Row]:
    """A row for each line that is not empty. A quoted cell may run over several lines."""
    blanks, most = f" \t{separator}", limits.MAX_COLUMNS
    for number, text in lines:
        if separator == SPACES:
            text = " ".join(text.removeprefix("# ").split())
        if len(text) > most and text.count(separator) >= most:
            raise source.error(f"more than the limit of {most:,} columns.", number)
        if '"' in text:
            try:
                cells = _unquoted(text, separator, lines)
            except csv.Error as error:
                raise source.error("a quotation mark is never closed.", number) from error
            if any(map(str.strip, cells)):
                yield Row(number, text, separator, cells, clean)
        elif text.strip(blanks):
            yield Row(number, text, separator, None, clean)


def _unquoted(text: str, separator: str, following: Iterator[Line]) -> list[str]:
    def feed() -> Iterator[str]:
        yield text + "\n"
        yield from (more + "\n" for _, more in following)
        raise csv.Error

    end = text.find(separator, text.rfind('"'))
    if 0 < end < len(text) // 4 and separator != SPACES:  # as where only the id has quotes
        with suppress(csv.Error):
            start = csv.reader(
                [text[:end]], delimiter=separator, skipinitialspace=True, strict=True
            )
            return next(start) + text[end + 1 :].split(separator)
    return next(csv.reader(feed(), delimiter=separator, skipinitialspace=True))
