"""The `image unmix` command."""

from collections.abc import Sequence
from contextlib import ExitStack
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING

import click

from fieldkit.cli.image import image_input
from fieldkit.cli.image_options import note
from fieldkit.cli.messages import say
from fieldkit.cli.options import FILE
from fieldkit.cli.progress import Progress
from fieldkit.cli.selection import DAY
from fieldkit.errors import FieldkitError
from fieldkit.image.options import ImageOptions
from fieldkit.words import counted, listed

if TYPE_CHECKING:
    from fieldkit.core.types import Floats
    from fieldkit.core.unmixing import Total
    from fieldkit.image.reader import Image
    from fieldkit_drivers.tables.options import Unit

_POOR_FIT = 0.2


@click.command()
@image_input
@click.option(
    "--endmembers",
    "files",
    multiple=True,
    type=click.Path(path_type=Path, exists=True),
    help="A table, a spectrum or a folder of them. May be repeated.",
)
@click.option(
    "--reflectance-unit",
    "unit",
    type=click.Choice(["fraction", "percent", "per-10000"]),
    help="Of the endmembers' files.  [default: by their size]",
)
@click.option("--db", type=FILE, help="Take endmembers from this store's canopy and soil readings.")
@click.option("--trial", help="The trial, where --db holds several.")
@click.option("--day", help="The day of its canopies.  [default: nearest to the image's]", **DAY)
@click.option("--out", type=FILE, required=True, help="A GeoTIFF with a band for each endmember.")
@click.option(
    "--sum",
    "total",
    type=click.Choice(["one", "at-most-one"]),
    default="one",
    show_default=True,
    help="Of the shares, of which none is negative. What is missing from one is shade.",
)
@click.option("--crop-out", type=FILE, help="Also write the pure crop's spectra to this GeoTIFF.")
@click.option(
    "--crop", metavar="LIST", help="The crop's endmembers.  [default: all without soil in the name]"
)
def unmix(
    paths: tuple[Path, ...],
    options: ImageOptions,
    files: tuple[Path, ...],
    unit: "Unit | None",
    db: Path | None,
    trial: str | None,
    day: datetime | None,
    out: Path,
    total: "Total",
    crop_out: Path | None,
    crop: str | None,
) -> None:
    """Find the shares of soil, plants and other pure materials in each pixel.

    Those materials are called endmembers. The residual is saved beside the shares.
    """
    from fieldkit.image import endmembers
    from fieldkit.image.reader import open_image
    from fieldkit.image.reflectance import as_reflectance
    from fieldkit.image.writer import check_target
    from fieldkit.store.database import Store
    from fieldkit_drivers.files import ReadOptions

    if not (files or db):
        raise click.UsageError("Give the spectra with --endmembers, or a store with --db.")
    if crop and not crop_out:
        raise click.UsageError("--crop needs --crop-out.")
    outs = [out, out.with_stem(f"{out.stem}_residual"), *filter(None, [crop_out])]
    if len({each.resolve() for each in outs}) < len(outs):
        raise click.UsageError("--crop-out needs a file of its own.")
    with open_image(paths, options) as image:
        for each in outs:
            check_target(each, image)
        image.check_size()
        found = []
        if db:
            image = as_reflectance(image)
            with Store(db) as store:
                wanted = day or image.time
                found = endmembers.from_readings(
                    store, image, trial, wanted and wanted.date(), note
                )
        note(*image.notes)
        for file in files:
            found += endmembers.from_file(file, image, ReadOptions(reflectance_unit=unit), note)
        bands, spectra = endmembers.usable(found, image)
        if left_out := len(image.bands) - bands.size:
            note(f"Left out as bad, empty or not in every endmember: {counted(left_out, 'band')}.")
        for doubt in endmembers.doubts(found, image):
            say(f"Warning: {doubt}")
        names = [each.name for each in found]
        image = image.with_bands([image.bands[at] for at in bands])
        _write(image, names, spectra, total, outs, _crop(names, crop) if crop_out else [])
    say(f"Wrote {listed([str(each) for each in outs])}.")


def _crop(names: list[str], stated: str | None) -> list[int]:
    folded = [name.casefold() for name in names]
    wanted = [each.strip().casefold() for each in stated.split(",")] if stated else []
    wanted = wanted or [name for name in folded if "soil" not in name]
    if not wanted or not set(wanted) <= set(folded) or (not stated and wanted == folded):
        raise FieldkitError(f"Name the crop's endmembers with --crop, from: {listed(names, 50)}.")
    chosen = [at for at, name in enumerate(folded) if name in wanted]
    note(f"The crop is {listed([names[at] for at in chosen])}.")
    if len(chosen) == 1:
        note("With one endmember, the crop has the same spectrum in every pixel.")
    return chosen


def _write(
    image: "Image",
    names: list[str],
    spectra: "Floats",
    total: "Total",
    outs: list[Path],
    crop: list[int],
) -> None:
    import numpy as np

    from fieldkit.core import unmixing
    from fieldkit.image.bands import Band
    from fieldkit.image.writer import writing

    sums, squares, signal, count = np.zeros(len(names)), 0.0, 0.0, 0
    with ExitStack() as files, Progress("pixel") as progress:
        layers: list[Sequence[str | Band]] = [names, ["residual"], image.bands]
        pairs = zip(outs, layers, strict=False)
        writes = [files.enter_context(writing(out, image, bands)) for out, bands in pairs]
        for window in image.windows():
            pixels = image.read(window).reshape(len(image.bands), -1).astype(float)
            shares, residual = unmixing.unmix(pixels, spectra, total)
            pure = [unmixing.pure_spectra(shares[crop], spectra[crop])] if crop else []
            for write, values in zip(writes, (shares, residual, *pure), strict=True):
                write(values.reshape(-1, window.height, window.width), window)
            sums += np.nansum(shares, axis=1)
            squares += np.nansum(residual**2)
            signal += np.nansum(np.square(pixels).mean(axis=0))
            count += int(np.isfinite(residual).sum())
            progress.advance(residual.size, image.grid.width * image.grid.height)
        if not count:
            raise FieldkitError(f"{image.name}: no pixel has data in all bands. See --bad-bands.")
    means = [f"{name} {share / count:.3f}" for name, share in zip(names, sums, strict=True)]
    misfit = (squares / signal) ** 0.5
    say(f"Mean abundances: {listed(means)}.")
    say(f"The RMS residual is {(squares / count) ** 0.5:.3g}, or {misfit:.1%} of the signal.")
    if misfit > _POOR_FIT:
        say("Warning: that is a poor fit. Check --scale, and whether an endmember is missing.")
