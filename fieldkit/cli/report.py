"""`fieldkit report`: a day or a season as one HTML file."""

from datetime import datetime
from pathlib import Path

import click

from fieldkit.cli.messages import say
from fieldkit.cli.options import FILE
from fieldkit.cli.selection import DAY, source_option


@click.command()
@source_option
@click.option("--day", help="A local day.  [default: the last with readings]", **DAY)
@click.option("--from", "first_day", help="Report the season from this day on.", **DAY)
@click.option("--to", "last_day", help="Report the season up to this day.", **DAY)
@click.option("--trial", help="Only this trial.")
@click.option(
    "--by",
    metavar="ATTRIBUTE",
    help="The plan's column that holds the treatment.  [default: one named like treatment or "
    "nitrogen, or else the first with 2 to 12 levels that is no block or replicate]",
)
@click.option(
    "--out",
    type=FILE,
    help="The file to write.  [default: report-DAY.html, or report-FIRST-to-LAST.html]",
)
def report(
    db: str,
    day: datetime | None,
    first_day: datetime | None,
    last_day: datetime | None,
    trial: str | None,
    by: str | None,
    out: Path | None,
) -> None:
    """Write a day's maps, treatments, spectra, flags and methods as one HTML file.

    With --from or --to, write the season: each treatment and plot over time.
    """
    from fieldkit.lab.database import open_reader
    from fieldkit.lab.report.days import write_report, write_season
    from fieldkit.store.selection import Selection

    only, first, last = (each.date() if each else None for each in (day, first_day, last_day))
    if only and (first or last):
        raise click.UsageError("Give --day, or --from and --to, but not both.")
    with open_reader(db) as reader:
        if first or last:
            path, notes = write_season(reader, Selection(trial, first, last), by, out)
        else:
            path, notes = write_report(reader, only, trial, by, out)
    for note in notes:
        say(note)
    click.echo(path)
