"""The options and the output that the `calibrate` commands share."""

import sys
from pathlib import Path
from typing import Any

import click

files_argument = click.argument("files", nargs=-1, type=click.Path(path_type=Path, readable=False))
optional_db_option = click.option(
    "--db", metavar="PATH|URL", help="A field store, a lab's file or a postgresql:// URL."
)
device_option = click.option(
    "--device", help="Use only this spectrometer or meter.  [default: the one with the most plots]"
)
scale_option = click.option(
    "--scale", type=click.Choice(["leaf", "canopy"]), help="What the spectra are of."
)


def print_rows(rows: list[dict[str, Any]], form: str) -> None:
    from fieldkit.cli.output import write_rows

    fields = list(rows[0]) if rows else []
    if form == "table":
        fields = [field for field in fields if any(row[field] for row in rows)]
    write_rows(rows, fields, form, sys.stdout)
