"""The `image plots` command."""

import sys
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from fieldkit.cli.image import image_input
from fieldkit.cli.image_options import canopy_method, method_options, note, plan_options
from fieldkit.cli.messages import say
from fieldkit.cli.options import FILE, rows_format_option
from fieldkit.cli.progress import Progress
from fieldkit.errors import FieldkitError
from fieldkit.image.options import ImageOptions

if TYPE_CHECKING:
    from fieldkit.core.method import Method
    from fieldkit.files.importing import Mode
    from fieldkit.image.plots import PixelChoice
    from fieldkit.results.records import Record
    from fieldkit_drivers.reading import Reading


@click.command()
@image_input
@plan_options
@method_options
@click.option("--db", type=FILE, help="Also store the plots as readings here.")
@click.option("--replace", "mode", flag_value="replace", help="These correct this day's readings.")
@click.option("--add", "mode", flag_value="add", help="This is another flight of the same day.")
@rows_format_option
def plots(
    paths: tuple[Path, ...],
    options: ImageOptions,
    choice: "PixelChoice",
    find_plots: Callable[..., Any],
    config: Path | None,
    settings: dict[str, Any],
    db: Path | None,
    mode: "Mode | None",
    form: str,
) -> None:
    """Compute each plot's chlorophyll, LAI and indices from its mean spectrum in an image."""
    from fieldkit.cli import spectra_text
    from fieldkit.cli.output import write_rows
    from fieldkit.files.spectra.records import row_fields
    from fieldkit.image.georeference import sampled_at
    from fieldkit.image.plots import as_reading, band_fields, plot_spectra
    from fieldkit.image.reader import open_image
    from fieldkit.image.reflectance import as_reflectance

    if mode and not db:
        raise click.UsageError(f"--{mode} needs --db.")
    with open_image(paths, options) as image:
        planned, trial = find_plots(image, db)
        image = as_reflectance(sampled_at(image, planned))
        note(*image.notes)
        with Progress("plot") as progress:
            spectra = plot_spectra(image, planned, choice, note, progress.update)
        readings = [as_reading(image, spectrum, choice) for spectrum in spectra]
    if db:
        method = _store(readings, db, config, settings, trial, mode or "keep")
    else:
        method = canopy_method(config, settings)
    on_screen, fields = sys.stdout.isatty(), ["plot", "n_pixels", *row_fields(method)]
    bands = band_fields(image.wavelength_nm)
    analysed = _rows(readings, bands, method, image.name)
    rows = spectra_text.with_progress(analysed, shares_screen=on_screen)
    if form == "table" and on_screen:
        spectra_text.write_brief(rows, [x for x in fields if x != "id"], sys.stdout)
        say("For every index and band, add --format csv.")
    else:
        write_rows(rows, [*fields, *bands], form, sys.stdout)


def _rows(
    readings: "Sequence[Reading]", bands: list[str], method: "Method", file: str
) -> "Iterator[Record]":
    from fieldkit.files.spectra.readings import FileReading
    from fieldkit.files.spectra.workers import analyse_all, available_cores

    entries = (FileReading(file, each.name, each) for each in readings)
    rows = analyse_all(entries, method, None, available_cores())
    for reading, row in zip(readings, rows, strict=True):
        assert reading.reflectance is not None
        if reading.metadata.get("simulated"):
            row["flags"].append("simulated")
        spectrum = dict(zip(bands, reading.reflectance.tolist(), strict=True))
        yield {"plot": reading.name, "n_pixels": reading.metadata["n_pixels"], **row, **spectrum}


def _store(
    readings: "Sequence[Reading]",
    db: Path,
    config_path: Path | None,
    settings: dict[str, Any],
    trial: str | None,
    mode: "Mode",
) -> "Method":
    """Stores them by the method of `import`, unless flags change it. Returns that method."""
    from dataclasses import replace

    from fieldkit.config.settings import load_config
    from fieldkit.image.storing import store_readings
    from fieldkit.logger.api.writer import writer_for
    from fieldkit.store.calibrations import with_stored

    if readings[0].time is None:
        raise FieldkitError(
            "The image does not say when it was taken. Give --time, so that flights stay apart."
        )
    config = load_config(config_path, db)
    method = canopy_method(config.path, settings) if settings else config.method
    with writer_for(db) as (store, writer):
        method = replace(with_stored(store, method, config.logger.calibrations), scale="canopy")
        done = store_readings(store, writer, method, readings, trial, mode)
    say(f"{db}: {done.added} added, {done.known} there already")
    note(*done.notes)
    return method
