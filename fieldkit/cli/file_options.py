"""The flags with which a user settles what a file leaves open."""

from collections.abc import Callable
from dataclasses import fields
from functools import wraps
from typing import Any

import click

from fieldkit_drivers.tables.options import CHOICES, ReadOptions

_HELP = {
    "encoding": "Code page of a table that is not UTF-8, such as cp1251.",
    "decimal": "Decimal mark, where 1,234 could be read both ways.",
    "date_order": "Day or month first, where 03/04/2024 could be read both ways.",
    "reflectance_unit": "Unit of a table's values.",
    "quantity": "What the values measure.",
    "wavelengths": "Which way the wavelengths run in a table.",
    "id_column": "Column that names each reading.",
    "ger_columns": "Order of the columns in a GER signature file.",
    "overlap_cuts_nm": "Where one detector hands over to the next.  [default: 1000 1910]",
    "match_detectors_nm": "Match the detectors of an SVC file over this window, such as 976 1010.",
    "sheet": "The one sheet of a workbook to read, by name or number.",
    "year": "The year of dates and headings that have none, such as SPAD_0614 or 14-Jun.",
}


def read_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Adds a flag for each field of `ReadOptions`, and passes them on as one `options`."""
    names = [field.name for field in fields(ReadOptions)]

    @wraps(command)
    def with_options(*arguments: Any, **given: Any) -> Any:
        options = ReadOptions(**{name: given.pop(name) for name in names})
        return command(*arguments, options=options, **given)

    for name in reversed(names):
        kind: dict[str, Any] = {}
        if name in CHOICES:
            kind = {"type": click.Choice(CHOICES[name], case_sensitive=False)}
        elif name.endswith("_nm"):
            kind = {"type": float, "nargs": 2, "metavar": "NM NM"}
        flag = "--" + name.removesuffix("_nm").replace("_", "-")
        click.option(flag, name, help=_HELP[name], **kind)(with_options)
    return with_options
