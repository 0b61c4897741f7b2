"""`fieldkit export`: readings, plot means and spectra for other programs."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import click

from fieldkit.cli.messages import say
from fieldkit.cli.options import FILE
from fieldkit.cli.selection import selection_options, source_option

if TYPE_CHECKING:
    from fieldkit.store.selection import Selection

_FORMATS = ("csv", "xlsx", "geojson", "fieldbook", "breedbase", "ecosis", "envi", "photos")


@click.command()
@source_option
@click.option(
    "--format", "form", type=click.Choice(_FORMATS), help="[default: by --out's suffix, or csv]"
)
@click.option(
    "--table",
    type=click.Choice(["readings", "plots", "spectra"]),
    help="What a row is, in csv, xlsx and geojson.  [default: readings]",
)
@click.option("--out", type=FILE, help="The file to write.  [default: standard output]")
@selection_options
@click.option("--device", help="Only this device.")
@click.option("--target", help="Only this target: canopy, leaf, soil, transmittance or unstated.")
@click.option(
    "--name-by",
    metavar="COLUMN",
    help="fieldbook, breedbase, envi: name rows by plot, sample, id or a column of the plan.  "
    "[default: plot, or else sample]",
)
@click.option(
    "--trait",
    "traits",
    multiple=True,
    metavar="KEY[=NAME]",
    help="fieldbook: a value to export, and its name there. Repeatable.",
)
def export(
    db: str,
    form: str | None,
    table: str | None,
    out: Path | None,
    selection: "Selection",
    device: str | None,
    target: str | None,
    name_by: str | None,
    traits: tuple[str, ...],
) -> None:
    """Write readings, plot means or spectra to a file, from a store or a lab.

    --day, --from and --to leave out readings that have no date.
    """
    from fieldkit.lab.database import open_reader
    from fieldkit.lab.export.formats import export as write
    from fieldkit.lab.export.request import ExportRequest

    selection = replace(selection, device=device, target=target)
    with open_reader(db) as reader:
        request = ExportRequest(reader, selection, name_by, traits, say)
        write(request, form, table, None if out == Path("-") else out)
