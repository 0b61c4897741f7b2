"""Which character separates the cells of a table."""

import re
from collections.abc import Sequence

from fieldkit_drivers.tables.cells import is_number

SPACES = " "
_ONE_COLUMN = "\x1f"
_QUOTED = re.compile(r'"[^"]*"')


def find_separator(texts: Sequence[str]) -> str:
    """The separator of a table's first lines. The later ones count most, as titles come first."""
    lines = [_QUOTED.sub("x", text) for text in texts if text.strip()]
    body = lines[len(lines) // 2 :]
    for separator in "\t;|":
        if _in_most(separator, body) and not _inside_comma_cells(separator, lines):
            return separator
    if _is_numbers_in_spaces(body, lines[0] if lines else ""):
        return SPACES
    if _in_most(",", body):
        has_header = any("," in line and not is_number(line) for line in lines)
        return "," if has_header or is_number(lines[0]) else _ONE_COLUMN
    # Rows may stop after their first cell.
    return next((mark for mark in "\t;," if lines and mark in lines[0]), _ONE_COLUMN)


def _in_most(separator: str, lines: Sequence[str]) -> bool:
    return 2 * sum(separator in line for line in lines) > len(lines)


def _inside_comma_cells(separator: str, lines: Sequence[str]) -> bool:
    """Whether the separator is only part of comma-separated cells, as in `lon;lat`.

    The header above such cells has their commas, but no semicolon.
    """
    first = next(index for index, line in enumerate(lines) if separator in line)
    return first > 0 and lines[first - 1].count(",") >= lines[first].count(",") > 0


def _is_numbers_in_spaces(body: Sequence[str], first_line: str) -> bool:
    rows = [line.split(maxsplit=8)[:8] for line in body[:20]]
    if not rows or any(len(row) < 2 or row[0].endswith(",") for row in rows):
        return False
    if any("," in word for row in rows for word in row):
        return all(is_number(word) and word[-1] != "," for row in rows for word in row)
    if all(is_number(row[0]) for row in rows):
        return True
    # "Plot 1" under "Plot name" is one column; an id and its bands are more than two words.
    return len(first_line.split()) > 1 and all(len(row) > 2 and is_number(row[2]) for row in rows)
