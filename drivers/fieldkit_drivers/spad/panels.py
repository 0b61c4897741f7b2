"""Tables of SPAD values side by side, each with its own column of plots or dates."""

import re
from bisect import bisect
from collections import defaultdict
from collections.abc import Sequence

from fieldkit_drivers.tables.cells import key
from fieldkit_drivers.tables.titles import is_date_label, is_plot_label

NamedColumns = tuple[tuple[int, str], ...]
"""Columns, and the headings by which they are to be known."""


def describing_columns(
    headings: Sequence[str], values: Sequence[int], is_version_1: bool
) -> list[NamedColumns]:
    """For each column of values, the other columns that speak of it."""
    others = sorted(set(range(len(headings))) - set(values))
    stems = {at: re.sub(r"(?<=\D)[-_. ]*\d\d?$", "", headings[at]) for at in others}
    alike: dict[str, list[int]] = defaultdict(list)
    for at in others:
        alike[key(stems[at])].append(at)
    repeated = {
        name: columns
        for name, columns in alike.items()
        if name and len({bisect(values, at) for at in columns}) == len(columns) > 1
    }
    if is_version_1 or not any(is_plot_label(x) or is_date_label(x) or x == "id" for x in repeated):
        return [tuple((at, headings[at]) for at in others)] * len(values)
    shared = [(at, headings[at]) for at in others if key(stems[at]) not in repeated]

    def nearest(columns: list[int], value: int) -> int:
        """The one before it, unless the first of them follows its values."""
        before = bisect(columns, value) - (columns[0] < values[0])
        return columns[min(max(before, 0), len(columns) - 1)]

    owns = ([nearest(columns, value) for columns in repeated.values()] for value in values)
    return [tuple(sorted([*shared, *((at, stems[at]) for at in own)])) for own in owns]
