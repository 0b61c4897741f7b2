"""What makes a list of plots a plan."""

import re
from collections.abc import Sequence

from fieldkit.errors import FieldkitError
from fieldkit.field.plot import Plot

MAX_PLOTS = 100_000
MAX_ID_CHARACTERS = 200
SHOWN_FIELDS = ("id", "row", "column", "latitude", "longitude")
"""With which the CSV of a plan starts."""
_OWN_NAME = re.compile(f"(attribute_)*({'|'.join(SHOWN_FIELDS)}|outline)")
_DUPLICATES_SHOWN = 5


class RepeatedIds(FieldkitError):
    """Two plots of a plan have the same id."""


def cell_id(row: int, column: int) -> str:
    return f"R{row}C{column}"


def attribute_heading(name: str) -> str:
    """An attribute's heading in a plan's CSV, which must differ from those of the plot's fields."""
    return f"attribute_{name}" if _OWN_NAME.fullmatch(name) else name


def attribute_name(heading: str) -> str:
    return heading.removeprefix("attribute_") if _OWN_NAME.fullmatch(heading) else heading


def check_size(plot_count: int, source: str) -> None:
    if plot_count > MAX_PLOTS:
        raise FieldkitError(f"{source}: more than the limit of {MAX_PLOTS:,} plots.")


def check_unique(plots: Sequence[Plot], places: Sequence[str], source: str) -> None:
    """Refuse repeated ids. `places` says where each plot stands in its file, such as "row 7"."""
    first: dict[str, str] = {}
    repeats = []
    for plot, place in zip(plots, places, strict=True):
        if plot.id in first:
            repeats.append(f"{plot.id!r} is in {first[plot.id]} and in {place}")
        first.setdefault(plot.id, place)
    if repeats:
        more = len(repeats) - _DUPLICATES_SHOWN
        listed = "; ".join(repeats[:_DUPLICATES_SHOWN]) + (f"; and {more} more" if more > 0 else "")
        raise RepeatedIds(
            f"{source}: duplicate plot ids: {listed}. "
            "Give each plot its own id, or name another column with --id-column. "
            "It also joins columns, as in --id-column block+plot."
        )
