"""Plans for people and programs to read."""

import json
from collections.abc import Sequence
from typing import Any, TextIO

from fieldkit.cli.output import write_json, write_rows
from fieldkit.field.outlines import well_known_text
from fieldkit.field.plans import SHOWN_FIELDS, attribute_heading
from fieldkit.field.plot import Plot


def write_plan(plots: Sequence[Plot], form: str, out: TextIO) -> None:
    """As json, csv or a table. The CSV can be imported again."""
    if form == "json":
        write_json(map(_as_json, plots), out)
        return
    names = dict.fromkeys(name for plot in plots for name in plot.attributes)
    headings = {name: attribute_heading(name) for name in names}
    outline = ["outline"] if form == "csv" and any(plot.outline for plot in plots) else []
    rows = (
        {field: "" if value is None else str(value) for field, value in _own(plot).items()}
        | {heading: plot.attributes.get(name, "") for name, heading in headings.items()}
        | {"outline": well_known_text(plot.outline) if plot.outline else ""}
        for plot in plots
    )
    write_rows(rows, [*SHOWN_FIELDS, *headings.values(), *outline], form, out)


def _as_json(plot: Plot) -> dict[str, Any]:
    outline = {"outline": json.loads(plot.outline)} if plot.outline else {}
    return _own(plot) | {"attributes": dict(plot.attributes)} | outline


def _own(plot: Plot) -> dict[str, Any]:
    return {field: getattr(plot, field) for field in SHOWN_FIELDS}
