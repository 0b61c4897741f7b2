"""The commands that join an image to spectra from the ground: `image line` and `image compare`."""

import sys
from collections.abc import Callable
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from fieldkit.cli.image import image_input
from fieldkit.cli.image_atmosphere import write_reflectance
from fieldkit.cli.image_options import canopy_method, method_options, note, plan_options
from fieldkit.cli.messages import say
from fieldkit.cli.options import FILE, rows_format_option
from fieldkit.cli.selection import DAY
from fieldkit.errors import FieldkitError
from fieldkit.image.options import ImageOptions
from fieldkit.words import counted, listed

if TYPE_CHECKING:
    from fieldkit.core.method import Method
    from fieldkit.core.types import Floats
    from fieldkit.image.empirical_line import EmpiricalLine
    from fieldkit.image.field_spectra import FieldPlot
    from fieldkit.image.plots import PixelChoice, PlotSpectrum
    from fieldkit.image.reader import Image

_LEAST_SPAN = 0.02
_LARGEST_ERROR = 0.03


def _ground_options(command: Callable[..., Any]) -> Callable[..., Any]:
    flags = (
        click.option(
            "--spectra",
            multiple=True,
            type=click.Path(path_type=Path),
            help="A file or folder of field spectra, named as the plan's plots. May be repeated.",
        ),
        click.option("--db", type=FILE, help="A store with the field spectra."),
        click.option("--day", help="Their day.  [default: nearest to the image's]", **DAY),
        click.option("--device", help="Their instrument.  [default: the one most used]"),
        rows_format_option,
    )
    for flag in reversed(flags):
        command = flag(command)
    return image_input(plan_options(method_options(command)))


@click.command()
@_ground_options
@click.option("--out", type=FILE, help="Write the image as reflectance to this GeoTIFF.")
def line(
    paths: tuple[Path, ...],
    options: ImageOptions,
    config: Path | None,
    settings: dict[str, Any],
    form: str,
    out: Path | None,
    **ground: Any,
) -> None:
    """Turn an image into reflectance, using targets that you measured on the ground."""
    import numpy as np

    from fieldkit.cli.output import write_rows
    from fieldkit.image.empirical_line import empirical_line, rmse
    from fieldkit.image.reader import open_image
    from fieldkit.image.reflectance import spectral

    with open_image(paths, options) as image:
        image = spectral(image)
        note(*image.notes)
        if image.is_order_assumed:
            in_file = sorted(image.bands, key=lambda band: band.position)
            note(f"The band order is taken as {listed([band.name for band in in_file], 13)}.")
        targets, on_ground = _paired(image, canopy_method(config, settings), **ground)
        names = [each.plot.id for each in targets]
        field = np.array([on_ground[name].seen_by(image.bands) for name in names])
        fitted = empirical_line(np.array([each.values for each in targets]), field)
        if np.isnan(fitted.gain).all():
            raise FieldkitError(
                "No band has a line. It takes two targets or more, a dark and a bright one, with "
                f"spectra that cover the bands. Found: {listed(names)}."
            )
        rows = [
            {"wavelength_nm": nm, "gain": gain, "offset": offset, "rmse": rmse(errors)}
            for nm, gain, offset, errors in zip(
                image.wavelength_nm.tolist(),
                fitted.gain,
                fitted.offset,
                fitted.errors.T,
                strict=True,
            )
            if np.isfinite(gain)
        ]
        write_rows(rows, list(rows[0]), form, sys.stdout)
        _report_line(fitted, names, field)
        if out:
            write_reflectance(_with_line(image, fitted), out)


@click.command()
@_ground_options
@click.option("--by-plot", is_flag=True, help="Each plot's values, in place of the summary.")
@click.option("--picture", type=FILE, help="Draw them into this PNG, SVG or PDF file.")
def compare(
    paths: tuple[Path, ...],
    options: ImageOptions,
    config: Path | None,
    settings: dict[str, Any],
    form: str,
    by_plot: bool,
    picture: Path | None,
    **ground: Any,
) -> None:
    """Compare each plot's pixels with its field spectrum.

    The spectrum is first reduced to the bands of the image.
    """
    from fieldkit.cli.output import write_rows
    from fieldkit.files.pictures.canvas import check_picture
    from fieldkit.image.agreement import agreement
    from fieldkit.image.plots import as_reading
    from fieldkit.image.reader import open_image
    from fieldkit.image.reflectance import as_reflectance

    if picture:
        check_picture(picture)
    method = canopy_method(config, settings)
    with open_image(paths, options) as image:
        image = as_reflectance(image)
        note(*image.notes)
        spectra, on_ground = _paired(image, method, **ground)
        readings = [as_reading(image, each, ground["choice"]) for each in spectra]
        found = agreement(readings, image.bands, on_ground, method)
    if not (rows := list(found.by_plot() if by_plot else found.by_quantity())):
        raise FieldkitError("The field spectra cover none of the image's bands.")
    write_rows(rows, list(rows[0]), form, sys.stdout)
    if picture:
        found.draw(picture, image.title)


def _paired(
    image: "Image",
    method: "Method",
    choice: "PixelChoice",
    find_plots: Callable[..., Any],
    spectra: tuple[Path, ...],
    db: Path | None,
    day: datetime | None,
    device: str | None,
) -> "tuple[list[PlotSpectrum], dict[str, FieldPlot]]":
    """The plots that both the image and the ground have."""
    from fieldkit.image.field_spectra import from_files, from_store
    from fieldkit.image.plots import plot_spectra
    from fieldkit.store.database import Store

    plots, trial = find_plots(image, db)
    if spectra:
        on_ground = from_files(spectra, [plot.id for plot in plots], method, note)
    elif db:
        with Store(db) as store:
            wanted = day or image.time
            on_ground = from_store(store, trial, wanted.date() if wanted else None, device, note)
    else:
        raise click.UsageError("Give the field spectra with --spectra, or a store with --db.")
    if not (measured := [plot for plot in plots if plot.id in on_ground]):
        raise FieldkitError(f"No field spectrum belongs to plot {listed([x.id for x in plots])}.")
    if lacking := [plot.id for plot in plots if plot.id not in on_ground]:
        note(f"No field spectrum: {counted(len(lacking), 'plot')} ({listed(lacking)}).")
    return plot_spectra(image, measured, choice, note), on_ground


def _report_line(fitted: "EmpiricalLine", names: list[str], field: "Floats") -> None:
    import numpy as np

    from fieldkit.image.empirical_line import rmse

    has_line = np.isfinite(fitted.gain)
    if lacking := int((~has_line).sum()):
        note(f"No line for {counted(lacking, 'band')}: no field values, or none that rise with it.")
    spans = np.nanmax(field[:, has_line], axis=0) - np.nanmin(field[:, has_line], axis=0)
    if alike := int((spans < _LEAST_SPAN).sum()):
        note(f"The targets are too alike to fix the gain well in {counted(alike, 'band')}.")
    if (overall := rmse(fitted.errors)) is None:
        say("With two targets the error is unknown. A third would tell it.")
        return
    errors = sorted(zip((rmse(x) or 0 for x in fitted.errors), names, strict=True), reverse=True)
    say(f"With each of {len(names)} targets left out in turn, the RMSE is {overall:.4f}.")
    say(f"By target: {listed([f'{name} {error:.4f}' for error, name in errors])}.")
    if overall > _LARGEST_ERROR:
        say("Warning: that is poor. Check the targets' names and places, and the band order.")


def _with_line(image: "Image", fitted: "EmpiricalLine") -> "Image":
    """The bands that have a line, each with that line as its scale and offset."""
    return image.with_bands(
        [
            replace(band, scale=band.scale * gain, offset=band.offset * gain + offset)
            for band, gain, offset in zip(image.bands, fitted.gain, fitted.offset, strict=True)
            if gain > 0
        ]
    )
