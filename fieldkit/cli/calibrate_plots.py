"""`fieldkit calibrate suggest` and `sufficiency`: two questions about plot means."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from fieldkit.cli.calibrate_options import (
    device_option,
    files_argument,
    optional_db_option,
    print_rows,
    scale_option,
)
from fieldkit.cli.file_options import read_options
from fieldkit.cli.messages import say
from fieldkit.cli.options import default_db, rows_format_option
from fieldkit.cli.selection import selection_options
from fieldkit_drivers.files import ReadOptions

if TYPE_CHECKING:
    from fieldkit.lab.calibrate.plots import PlotValues
    from fieldkit.store.selection import Selection


@click.command()
@files_argument
@optional_db_option
@click.option(
    "--count", type=click.IntRange(1), default=20, show_default=True, help="How many plots."
)
@click.option(
    "--by",
    "key",
    default="chl_ug_cm2",
    show_default=True,
    help="What to rank the plots on. It may also be spad, lai or an index.",
)
@scale_option
@device_option
@rows_format_option
@selection_options
@read_options
def suggest(count: int, key: str, form: str, **source: Any) -> None:
    """Suggest plots to sample for the lab, from low values to high ones.

    The readings are the last day's in FILES, or else in the store. The lowest and the highest plot
    come first, and the others fill the gaps. You cover the range even if you stop early.
    """
    from fieldkit.lab.calibrate import plots

    print_rows(plots.suggest(_plot_values(key, **source), key, count), form)


@click.command()
@files_argument
@optional_db_option
@click.option(
    "--reference",
    "references",
    multiple=True,
    required=True,
    metavar="PLOT|ATTRIBUTE=VALUE",
    help="The well-fertilised plots. Repeatable.",
)
@click.option("--within", metavar="ATTRIBUTE", help="Compare only within a variety or a block.")
@click.option(
    "--by",
    "key",
    default="spad",
    show_default=True,
    help="What to compare. With chl_ug_cm2 or an index there is a ratio, but no verdict.",
)
@scale_option
@device_option
@rows_format_option
@selection_options
@read_options
def sufficiency(
    references: tuple[str, ...], within: str | None, key: str, form: str, **source: Any
) -> None:
    """Compare each plot's SPAD with that of well-fertilised plots.

    A plot whose ratio is under 0.95 is short of nitrogen.

    The readings are in FILES, or else in the store. Only plots of the same trial and day are
    compared. Within two standard errors of 0.95, the verdict starts with "probably".
    """
    from fieldkit.lab.calibrate import plots

    print_rows(plots.sufficiency(_plot_values(key, **source), key, references, within), form)


def _plot_values(
    key: str,
    files: tuple[Path, ...],
    db: str | None,
    selection: "Selection",
    device: str | None,
    scale: str | None,
    options: ReadOptions,
) -> "list[PlotValues]":
    from fieldkit.lab.calibrate.plots import plot_values
    from fieldkit.lab.calibrate.sources import open_sources

    if files and db:
        raise click.UsageError("Give FILES or --db, but not both.")
    source = None if files else db or str(default_db())
    with open_sources(files, source, selection, device, scale, options) as sources:
        plots = plot_values(sources.readings(), key, scale)
    if files and not scale and plots[0].of.key.kind == "spectrum":
        say("Note: the spectra were taken as those of leaves. For canopies, add --scale canopy.")
    return plots
