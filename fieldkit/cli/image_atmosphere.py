"""The `image reflectance` and `image atmosphere` commands."""

import io
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from fieldkit.cli.image import image_input, number_within
from fieldkit.cli.image_options import note
from fieldkit.cli.messages import say
from fieldkit.cli.options import FILE
from fieldkit.cli.progress import Progress
from fieldkit.cli.selection import DAY
from fieldkit.errors import FieldkitError
from fieldkit.image.options import ImageOptions
from fieldkit.words import counted, listed

if TYPE_CHECKING:
    from fieldkit.core.atmosphere import Atmosphere
    from fieldkit.image.reader import Image

_UNITS = {"W/m2/sr/um": 1.0, "uW/cm2/sr/nm": 10.0, "W/m2/sr/nm": 1000.0}
_BRIGHTEST_GROUND = 0.35
_ZENITH: dict[str, Any] = {"type": number_within(0, 80), "metavar": "DEGREES"}


def table_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Adds the flags for the atmosphere, as `tables` and the image's `unit` in W/m²/sr/µm."""
    command = click.option(
        "--radiance-unit",
        "unit",
        type=click.Choice(list(_UNITS)),
        default=next(iter(_UNITS)),
        show_default=True,
        callback=lambda context, option, name: _UNITS[name],
        help="Of the image, after --scale.",
    )(command)
    return click.option(
        "--atmosphere",
        "tables",
        type=FILE,
        multiple=True,
        help="A table of the atmosphere, or MODTRAN's .chn for each amount of water vapour.",
    )(command)


@click.command()
@image_input
@click.option("--out", type=FILE, required=True, help="The GeoTIFF of reflectance.")
@table_options
@click.option(
    "--water",
    type=float,
    metavar="G/CM2",
    help="Water vapour.  [default: fitted, up to a factor of 1.4 beyond the table]",
)
@click.option("--mtl", type=FILE, help="Landsat's MTL file.  [default: the one beside the bands]")
def reflectance(
    paths: tuple[Path, ...],
    options: ImageOptions,
    out: Path,
    tables: tuple[Path, ...],
    unit: float,
    water: float | None,
    mtl: Path | None,
) -> None:
    """Correct an image for the atmosphere.

    Radiance becomes reflectance by a table. Landsat Level 1 is corrected by its darkest pixels.
    """
    from fieldkit.image.air_tables import read_atmosphere
    from fieldkit.image.cleaning import hyperion
    from fieldkit.image.reader import open_image
    from fieldkit.image.reflectance import spectral
    from fieldkit.image.writer import check_target

    with open_image(paths, options) as image:
        check_target(out, image)
        image.check_size()
        if not tables:
            note(*image.notes)
            _by_dark_object(image, mtl, out)
            return
        image = spectral(hyperion.kept_bands(image) if hyperion.is_hyperion(image) else image)
        note(*image.notes)
        bands = [replace(x, scale=x.scale * unit, offset=x.offset * unit) for x in image.bands]
        _by_table(image.with_bands(bands), read_atmosphere(tables, note), water, out)


def _by_table(image: "Image", table: "Atmosphere", water: float | None, out: Path) -> None:
    from fieldkit.image.air import Corrector
    from fieldkit.image.products import CORRECTED_TAGS
    from fieldkit.image.writer import writing

    correct, beside = Corrector(image, table, water), out.with_stem(f"{out.stem}_water")
    if lost := sum(not band.is_good for band in correct.bands):
        note(
            f"Empty, as the air lets too little through or the table ends: {counted(lost, 'band')}."
        )
    if correct.darkest > _BRIGHTEST_GROUND:
        say(
            f"Warning: the median pixel reflects {correct.darkest:.2f} or more in nearly all "
            "bands. Unless it is snow, salt or cloud, check --radiance-unit and --scale."
        )
    if correct.is_fitted:
        say(f"Water vapour is {correct.water_g_cm2:.2f} g/cm² in the median pixel.")
        if correct.share_at_limit > 0.2:
            note(f"In {correct.share_at_limit:.0%} of the pixels it is beyond the table's reach.")
    with ExitStack() as files, Progress("pixel") as progress:
        writes = [files.enter_context(writing(out, image, correct.bands, CORRECTED_TAGS))]
        if correct.is_fitted:
            writes.append(files.enter_context(writing(beside, image, ["water_g_cm2"])))
        for window in image.windows():
            for write, values in zip(writes, correct(image.read(window)), strict=False):
                write(values, window)
            progress.advance(window.width * window.height, image.grid.width * image.grid.height)
    say(f"Wrote {out}{f' and {beside}' * correct.is_fitted}.")


def _by_dark_object(image: "Image", mtl: Path | None, out: Path) -> None:
    from fieldkit.image.dark_object import find_mtl, without_haze

    image, hazes = without_haze(image, mtl or find_mtl(image))
    pairs = zip(image.bands, hazes, strict=True)
    say(f"Haze taken off: {listed([f'{band.name} {haze:.3f}' for band, haze in pairs])}.")
    write_reflectance(image, out)


def write_reflectance(image: "Image", out: Path) -> None:
    """Writes an image whose bands have been given the scale and offset that make reflectance."""
    from fieldkit.image.products import CORRECTED_TAGS
    from fieldkit.image.writer import writing

    total = image.grid.width * image.grid.height
    with writing(out, image, image.bands, CORRECTED_TAGS) as write, Progress("pixel") as progress:
        for window in image.windows():
            write(image.read(window), window)
            progress.advance(window.width * window.height, total)
    say(f"Wrote {out}.")


def _amounts(text: str) -> tuple[float, ...]:
    amounts = tuple(map(float, text.split(",")))
    if len(amounts) > 12 or not all(0 < each <= 8 for each in amounts):
        raise ValueError("give up to 12 amounts between 0 and 8, as in 1,2.5")
    return amounts


@click.command()
@click.option("--out", type=FILE, required=True, help="The table, as CSV.")
@click.option("--day", required=True, help="Of the flight.", **DAY)
@click.option("--sun-zenith", required=True, help="At the time of the flight.", **_ZENITH)
@click.option(
    "--aerosol",
    type=click.Choice(["continental", "maritime", "urban", "desert", "smoke"]),
    default="continental",
    show_default=True,
)
@click.option(
    "--aerosol-depth",
    type=number_within(0.001, 2),
    metavar="NUMBER",
    default=0.1,
    show_default=True,
    help="Optical depth at 550 nm.",
)
@click.option(
    "--ground", type=number_within(0, 6000), default=0, metavar="METRES", help="Above the sea."
)
@click.option(
    "--height",
    type=number_within(10, 30_000),
    metavar="METRES",
    help="Above the ground.  [default: orbit]",
)
@click.option(
    "--water", type=_amounts, default="0.5,1.2,2.2,4", show_default=True, metavar="G/CM2,..."
)
@click.option(
    "--base-zenith",
    help="Add LACIE's columns: alpha L + beta is the radiance L under this sun.",
    **_ZENITH,
)
def atmosphere(
    out: Path,
    day: datetime,
    sun_zenith: float,
    aerosol: str,
    aerosol_depth: float,
    ground: float,
    height: float | None,
    water: tuple[float, ...],
    base_zenith: float | None,
) -> None:
    """Make a table of the atmosphere with the model 6S. `reflectance` and `clean` use it."""
    import numpy as np

    from fieldkit.core.atmosphere import sun_angle_line
    from fieldkit.image.air_tables import COLUMNS
    from fieldkit.image.sixs import Flight, sixs_table

    if not out.parent.is_dir() or out.suffix.lower() != ".csv":
        raise FieldkitError(f"{out}: name a .csv file in a folder that exists.")
    flight = Flight(day.date(), sun_zenith, aerosol, aerosol_depth, ground, height)
    say(f"Running 6S for {counted(len(water), 'amount')} of water vapour, some seconds each.")
    air, names = sixs_table(flight, water), list(COLUMNS)
    columns = [*np.meshgrid(air.wavelength_nm, air.water_g_cm2, indexing="ij"), *air.terms]
    if base_zenith is not None:
        base = sixs_table(replace(flight, sun_zenith_deg=base_zenith), water)
        columns += sun_angle_line(air.at(air.water_g_cm2), base.at(air.water_g_cm2))
        names += ["alpha", "beta"]
    rows, text = np.column_stack([each.T.ravel() for each in columns]), io.StringIO()
    np.savetxt(text, rows, "%.6g", ",", header=",".join(names), comments="")
    out.write_text(text.getvalue(), "ascii")
    say(f"Wrote {out}.")
