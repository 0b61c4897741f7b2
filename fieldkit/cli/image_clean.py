"""The `image clean` command."""

from pathlib import Path

import click

from fieldkit.cli.image import image_input
from fieldkit.cli.image_atmosphere import table_options
from fieldkit.cli.image_options import note
from fieldkit.cli.messages import say
from fieldkit.cli.options import FILE
from fieldkit.cli.progress import Progress
from fieldkit.errors import FieldkitError
from fieldkit.image.options import ImageOptions

_STEPS = ("bands", "stripes", "noise", "keystone", "smile", "gain", "polish")


def _steps(text: str) -> tuple[str, ...]:
    steps = tuple(text.lower().replace(",", " ").split())
    if not steps or not set(steps) <= set(_STEPS):
        raise ValueError(f"the steps are {', '.join(_STEPS)}")
    return steps


@click.command()
@image_input
@click.option("--out", type=FILE, required=True, help="The cleaned cube, as a GeoTIFF.")
@click.option(
    "--steps",
    type=_steps,
    metavar="LIST",
    help=f"Only these, of: {', '.join(_STEPS)}.  [default: all but polish]",
)
@click.option("--skip", type=_steps, metavar="LIST", help="Leave out these steps.")
@table_options
def clean(
    paths: tuple[Path, ...],
    options: ImageOptions,
    out: Path,
    steps: tuple[str, ...] | None,
    skip: tuple[str, ...] | None,
    tables: tuple[Path, ...],
    unit: float,
) -> None:
    """Correct stripes, noise and distortions in a hyperspectral image.

    The image must be from a pushbroom sensor, and the distortions are keystone and smile.

    Unless --steps names them, three steps act only on a clear fault. For noise, the signal must
    be under 30 times the noise. Keystone must exceed 0.15 pixel (0.3 without short-wave
    infrared), and show in both halves of the spectrum. Smile must exceed 0.5 nm and, without
    --atmosphere, a tenth of the step between bands. Shores and shadows mimic the last two, so
    their limits rise in a cube of under 64 columns.
    """
    from fieldkit.image.air_tables import read_atmosphere
    from fieldkit.image.cleaning.cleaner import Cleaner
    from fieldkit.image.reader import open_image
    from fieldkit.image.writer import check_target, writing

    air, report = read_atmosphere(tables, note) if tables else None, []
    if air and not air.is_fine:
        raise FieldkitError(
            f"{tables[0]}: cleaning needs steps of 2.5 nm or less, as `image atmosphere` makes."
        )
    if air:
        air = air.in_unit(unit)

    def tell(line: str) -> None:
        report.append(line)
        click.echo(line)

    chosen = set(steps or _STEPS[:-1]).difference(skip or ())
    with open_image(paths, options) as image:
        check_target(out, image)
        note(*image.notes)
        cleaner = Cleaner(image, chosen, tell, air, are_steps_named=bool(steps))
        image, tags = cleaner.image, {"notes": " ".join(report)}
        with writing(out, image, image.bands, tags) as write, Progress("line") as progress:
            for window, cube in cleaner:
                write(cube, window)
                progress.advance(window.height, image.grid.height)
    say(f"Wrote {out}.")
