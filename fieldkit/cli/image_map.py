"""The `image map` command."""

import json
from collections.abc import Iterator
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from fieldkit.cli.image import image_input
from fieldkit.cli.image_options import canopy_method, method_options, note
from fieldkit.cli.messages import say
from fieldkit.cli.options import FILE
from fieldkit.cli.progress import Progress
from fieldkit.image.options import ImageOptions
from fieldkit.words import counted

if TYPE_CHECKING:
    from fieldkit.image.mapping import Mapper
    from fieldkit.image.stand_in import StandIn

_MANY_POOR_FITS = 0.25


@click.command("map")
@image_input
@click.option("--out", type=FILE, required=True, help="The GeoTIFF. A PNG is put beside it.")
@click.option(
    "--field",
    "fields",
    multiple=True,
    metavar="NAME",
    help="Any number that `analyze` gives, such as lai or ndvi_broad. May be repeated.  "
    "[default: chlorophyll, LAI, their uncertainties, and your calibrations and indices]",
)
@click.option("--keep-soil", is_flag=True, help="Give indices also where nothing green grows.")
@click.option("--exact", is_flag=True, help="Fit every pixel: about half an hour a megapixel.")
@click.option("--unplaced", is_flag=True, help="Accept an image that is not georeferenced.")
@method_options
def map_(
    paths: tuple[Path, ...],
    options: ImageOptions,
    out: Path,
    fields: tuple[str, ...],
    keep_soil: bool,
    exact: bool,
    unplaced: bool,
    config: Path | None,
    settings: dict[str, Any],
) -> None:
    """Map chlorophyll, LAI, indices or calibrations. What is not vegetation stays empty.

    That is each pixel without a red edge, with under 0.05 in the infrared, or in which the fit
    finds no green leaves. The map's tags keep the method, the notes and the stand-in's check.
    """
    from fieldkit.image.georeference import check_georeferenced
    from fieldkit.image.mapping import Mapper
    from fieldkit.image.preview import Preview
    from fieldkit.image.reader import open_image
    from fieldkit.image.reflectance import as_reflectance
    from fieldkit.image.writer import check_not_input, check_target, writing

    method = canopy_method(config, settings)
    names = [name.strip() for each in fields for name in each.split(",")]
    picture = out.with_suffix(".png")
    with open_image(paths, options) as image:
        check_target(out, image)
        check_not_input(picture, image)
        if not unplaced:
            check_georeferenced(image)
        image.check_size()
        image = as_reflectance(image)
        note(*image.notes)
        with Progress("full fit") as fits:
            mapper = Mapper(
                image, method, names, exact=exact, keep_soil=keep_soil, on_fit=fits.advance
            )
        report = list(_stand_in_report(mapper.stand_in)) if mapper.stand_in else []
        for line in report:
            say(line)
        recipe = {"version": version("fieldkit-logger"), "method": method.to_dict()}
        tags = {"recipe": json.dumps(recipe), "notes": " ".join([*image.notes, *report])}
        preview, total = Preview(image.grid, mapper.fields), image.grid.width * image.grid.height
        with writing(out, image, mapper.fields, tags) as write, Progress("pixel") as progress:
            # With --exact, one window takes minutes.
            mapper.on_fit, done = lambda: progress.advance(1, total), 0
            for window in image.windows():
                values = mapper(image.read(window))
                write(values, window)
                preview.add(values, window)
                done += window.width * window.height
                progress.update(done, total)
        preview.save(picture, image.title)
    _note_doubts(mapper)
    share = mapper.n_green / max(mapper.n_seen, 1)
    say(f"Wrote {out} and {picture}. Of {counted(mapper.n_seen, 'pixel')}, {share:.0%} are green.")


def _note_doubts(mapper: "Mapper") -> None:
    """Says which green pixels stayed empty and which values are doubtful: a map has no flags."""
    if mapper.n_unusual:
        note(
            f"Too unlike the rest for the stand-in, so empty: {counted(mapper.n_unusual, 'pixel')}."
        )
    if (poor := mapper.flags["poor_fit"] / max(mapper.n_fits, 1)) > _MANY_POOR_FITS:
        note(
            f"The canopy model fits poorly in {poor:.0%} of the pixels tried, so distrust this "
            "map. Check the image's scale, offset and band order."
        )
    for reason, _ in mapper.reasons.most_common(3):
        note(f"Some green pixels have no chlorophyll: {reason}.")
    for field, count in (+mapper.n_extrapolated).items():
        note(f"{field} is extrapolated beyond its calibration in {counted(count, 'pixel')}.")
    for flag, count in mapper.flags.items():
        field = flag.removesuffix("extrapolated").removesuffix("_") or "chl_ug_cm2"
        if flag.endswith("extrapolated") and field not in mapper.n_extrapolated:
            tried = f"{count:,} of the {mapper.n_fits:,} pixels tried"
            note(f"{field} is extrapolated beyond its calibration in {tried}.")
    if n_bare := mapper.n_empty - mapper.n_unusual:
        note(f"Too little green leaf for the fit, so empty: {counted(n_bare, 'pixel')}.")


def _stand_in_report(stand_in: "StandIn") -> Iterator[str]:
    yield f"A stand-in learnt from {stand_in.n_trained:,} full fits. Against fresh ones:"
    for field, count, rmse, worst in stand_in.checks:
        yield f"  {field}: RMSE {rmse:.2g}, at worst {worst:.2g}, in {counted(count, 'pixel')}."
    if stand_in.n_emptied_differently:
        yield f"  Empty in only one of the two: {counted(stand_in.n_emptied_differently, 'pixel')}."
    if poor := [check.field for check in stand_in.checks if check.is_too_large]:
        yield f"Warning: the stand-in is poor in {' and '.join(poor)}. --exact does without it."
