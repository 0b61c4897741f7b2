"""Commands on files alone: inspect, analyze and indices."""

import sys
from pathlib import Path
from typing import Any

import click

from fieldkit.cli.assignments import parse_assignments, parse_value
from fieldkit.cli.batch import accounted, batch
from fieldkit.cli.file_options import read_options
from fieldkit.cli.messages import say
from fieldkit.cli.plot_option import plot_option
from fieldkit_drivers.files import ReadOptions

_PATH = click.Path(path_type=Path, readable=False)
_FILES = click.argument("files", nargs=-1, required=True, type=_PATH)


@click.command()
@_FILES
@click.option("--json", "as_json", is_flag=True, help="All of it, wavelengths and values included.")
@plot_option("up to 200 spectra")
@read_options
def inspect(
    files: tuple[Path, ...], as_json: bool, plot_to: Path | None, options: ReadOptions
) -> None:
    """Show what files hold, before any correction.

    Reflectance is a fraction, with no panel or splice correction. A reading is named after its
    file, or after its id in a table.
    """
    from fieldkit.cli import spectra_text
    from fieldkit.cli.output import write_json
    from fieldkit.files.pictures.spectra import Sample, draw_spectra
    from fieldkit.files.spectra import api

    sample = Sample()
    watch: api.Watch = sample.watch if plot_to else iter
    with batch() as on_error, accounted(in_full=True) as account:
        rows = api.inspect_files(list(files), options, on_error, watch, account)
        if as_json:
            write_json(rows, sys.stdout)
        else:
            spectra_text.write_summary(rows, sys.stdout)
        if plot_to:
            draw_spectra(sample, plot_to)


@click.command()
@_FILES
@click.option("--scale", type=click.Choice(["leaf", "canopy"]), help="What was measured.")
@click.option(
    "--format",
    "form",
    type=click.Choice(["table", "csv", "json"]),
    default="table",
    help="On a terminal, the table has only the main columns.",
)
@click.option("--config", type=_PATH, help="Use the [analysis] table of this TOML file.")
@click.option("--transmittance", type=_PATH, help="The same leaves' transmittance, paired by id.")
@click.option("--reference", type=_PATH, help="The white panel, for files of counts or radiance.")
@click.option("--panel", type=_PATH, help="The white panel's certificate.")
@click.option("--soil", type=_PATH, help="Spectra of the bare soil, for the canopy model.")
@click.option("--sun-zenith", metavar="DEGREES|COLUMN", help="The sun's zenith, or its column.")
@click.option("--lai", metavar="NUMBER|COLUMN", help="Measured LAI, or its column.")
@click.option(
    "--calibration",
    "calibrations",
    multiple=True,
    metavar="FILE|NAME",
    help="A file from `fieldkit calibrate`, or a published name. May be repeated.",
)
@click.option(
    "--set",
    "settings",
    multiple=True,
    metavar="KEY=VALUE",
    callback=parse_assignments,
    help="Any [analysis] setting, such as backing=white, method=lookup, resample=msr5 or "
    "'indices.mine=R750/R705'. May be repeated. `fieldkit init` writes them all out.",
)
@click.option("--workers", type=click.IntRange(1, 61), help="Processes; by default one per core.")
@plot_option("up to 200 spectra, and six fits of the model,")
@read_options
def analyze(
    files: tuple[Path, ...],
    scale: str | None,
    form: str,
    config: Path | None,
    transmittance: Path | None,
    reference: Path | None,
    panel: Path | None,
    soil: Path | None,
    sun_zenith: str | None,
    lai: str | None,
    calibrations: tuple[str, ...],
    settings: dict[str, Any],
    workers: int | None,
    plot_to: Path | None,
    options: ReadOptions,
) -> None:
    """Compute chlorophyll and indices from files or folders of spectra or SPAD values."""
    from fieldkit.cli import spectra_text
    from fieldkit.cli.output import write_rows
    from fieldkit.config.caveats import caveats
    from fieldkit.config.method import choose_method
    from fieldkit.files.pictures.spectra import Sample
    from fieldkit.files.spectra import api
    from fieldkit.files.spectra.records import row_fields
    from fieldkit.files.spectra.workers import available_cores

    flags = {
        "panel": panel,
        "soil": soil,
        "measured.sun_zenith_deg": sun_zenith and parse_value(sun_zenith),
        "measured.lai": lai and parse_value(lai),
        "calibrations": calibrations or None,
    }
    settings |= {key: value for key, value in flags.items() if value is not None}
    method = choose_method(scale, config, settings)
    for caveat in caveats(method):
        say(f"Note: {caveat}")
    on_screen, sample = sys.stdout.isatty(), Sample()
    watch: api.Watch = sample.watch if plot_to else iter
    with batch() as on_error, accounted() as account:
        paired = transmittance, reference
        rows = api.analyze_files(
            list(files),
            method,
            options,
            on_error,
            *paired,
            workers or available_cores(),
            watch,
            account,
        )
        rows = spectra_text.with_progress(rows, shares_screen=on_screen)
        if form == "table" and on_screen:
            spectra_text.write_brief(rows, row_fields(method), sys.stdout)
            say("For every index, add --format csv.")
        else:
            write_rows(rows, row_fields(method), form, sys.stdout)
        if plot_to:
            from fieldkit.files.pictures.fits import draw_fits  # Loads numba.

            draw_fits(sample, method, api.white_reference(reference, options), plot_to)


@click.command()
@click.option("--equations", is_flag=True, help="The SPAD equations and published calibrations.")
@click.option(
    "--format",
    "form",
    type=click.Choice(["table", "csv", "json", "markdown"]),
    default="table",
    help="Markdown is the manual's page, with both lists.",
)
def indices(equations: bool, form: str) -> None:
    """List each index with its key, formula and source."""
    from fieldkit.cli import catalogue
    from fieldkit.cli.output import write_rows, write_table

    if form == "markdown":
        sys.stdout.write(catalogue.manual_page())
        return
    rows = catalogue.equation_rows() if equations else catalogue.index_rows()
    write_rows(rows, list(rows[0]), form, sys.stdout)
    if form == "table" and not equations:
        sys.stdout.write("\n")
        write_table(catalogue.symbol_rows(), ("symbol", "meaning"), sys.stdout)
