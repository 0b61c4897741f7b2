"""Plots, dates and blocks that are written only in their first row, as in a paper field book."""

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise

from fieldkit_drivers.tables.cells import key, shown
from fieldkit_drivers.tables.rows import Row
from fieldkit_drivers.tables.source import Source
from fieldkit_drivers.tables.titles import is_date_label, is_plot_label

_GROUPING = re.compile(r"trial|site|visit|(growth)?stage|block|rep(licate|lication)?")
_DITTO = ('"', "''", "〃", "”", "„", "same", "ditto", "idem", "dto.")


def columns_as_above(header: Row, sample: Sequence[Row]) -> dict[int, tuple[str, ...]]:
    """The columns that are filled from above, each with the cells that mean "as above"."""
    if "simulated" in map(key, header.start(40)):
        return {}  # in our exports, empty is empty
    found: dict[int, tuple[str, ...]] = {}
    for column, heading in enumerate(header.start(12)):
        if is_plot_label(heading) or is_date_label(heading) or _GROUPING.fullmatch(key(heading)):
            cells = [row[column].casefold() for row in sample]
            if _is_written_once(cells):
                found[column] = ("", *_DITTO)
            elif set(cells).intersection(_DITTO):
                found[column] = _DITTO
    once = [[bool(row[at]) for row in sample] for at, signs in found.items() if "" in signs]
    only_first = [not at for at in range(len(sample))]
    for column, heading in enumerate(header.start(12) if once else ()):
        if is_date_label(heading) and [bool(row[column]) for row in sample] in (*once, only_first):
            found[column] = ("", *_DITTO)  # one day, written beside each plot or the first
    return found


def filled_as_above(
    rows: Iterable[Row], header: Row, columns: dict[int, tuple[str, ...]], source: Source | None
) -> Iterator[Row]:
    """The rows with those cells filled in, but never from another block. Notes go to `source`."""
    above: Row | None = None
    own = min(set(range(len(columns) + 1)) - set(columns))
    for row in rows:
        # A row that lacks its own leaf or the like as well may be a summary.
        if above and above.block == row.block and (row[own] or not above[own]):
            cells = [*row.cells, *[""] * (max(columns) + 1 - len(row.cells))]
            for column, signs in columns.items():
                if cells[column].casefold() in signs:
                    cells[column] = above[column]
                    if source:
                        note = f"under {shown(header[column])}, the cell above is taken to hold."
                        source.note("assumed", note, row.line)
            block, row = row.block, Row(row.line, row.text, row.separator, cells, str)
            row.block = block
        yield (above := row)


def _is_written_once(cells: Sequence[str]) -> bool:
    """Whether each of several values heads a run of empty cells. Anything else may be a gap."""
    written = [cell for cell in cells if cell]
    if len(written) < 2 or not cells[0] or any(a == b for a, b in pairwise(written)):
        return False
    heads = sum(bool(cell and not below) for cell, below in pairwise(cells))
    return heads >= 2 and heads >= 0.8 * (len(written) - bool(cells[-1]))
