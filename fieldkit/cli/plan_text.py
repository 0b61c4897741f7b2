"""Plans for people and programs to read."""

from collections.abc import Sequence
from typing import Any, TextIO

from fieldkit.cli.output import write_json, write_rows
from fieldkit.field.plot import Plot

_FIELDS = ("id", "row", "column", "latitude", "longitude")


def write_plan(plots: Sequence[Plot], form: str, out: TextIO) -> None:
    """As json, csv or a table. The CSV can be imported again."""
    if form == "json":
        write_json((_own(plot) | {"attributes": dict(plot.attributes)} for plot in plots), out)
        return
    names = dict.fromkeys(name for plot in plots for name in plot.attributes)
    headings = {name: f"attribute_{name}" if name in _FIELDS else name for name in names}
    rows = [
        {field: "" if value is None else str(value) for field, value in _own(plot).items()}
        | {heading: plot.attributes.get(name, "") for name, heading in headings.items()}
        for plot in plots
    ]
    write_rows(rows, [*_FIELDS, *headings.values()], form, out)


def _own(plot: Plot) -> dict[str, Any]:
    return {field: getattr(plot, field) for field in _FIELDS}
