"""The `image info` command."""

import sys
from pathlib import Path

import click

from fieldkit.cli.image import image_input
from fieldkit.cli.image_options import note
from fieldkit.cli.messages import say
from fieldkit.cli.options import rows_format_option
from fieldkit.errors import FieldkitError
from fieldkit.image.options import ImageOptions


@click.command()
@image_input
@rows_format_option
def info(paths: tuple[Path, ...], options: ImageOptions, form: str) -> None:
    """Show the wavelength, scale and typical values of each band in an image.

    The values are after the scale and offset that you or the file give. A satellite's usual
    scale is applied later, by the commands that need reflectance. The notes say what those
    commands would assume, doubt or refuse.
    """
    import numpy as np

    from fieldkit.cli.output import write_rows
    from fieldkit.image.reader import open_image
    from fieldkit.image.reflectance import as_reflectance

    with open_image(paths, options) as image:
        grid, rows = image.grid, []
        place = grid.crs.to_string()[:60] if grid.is_georeferenced else "not georeferenced"
        say(f"{image.name}: {grid.width:,} × {grid.height:,} pixels, {place}")
        try:
            usable = as_reflectance(image)
            note(*usable.notes)
        except FieldkitError as refusal:
            usable = image
            note(*image.notes, f"`image plots` and `image map` would refuse {refusal}")
        # The spectra may show that unnamed bands are in another order than was first assumed.
        settled = {band.position: band for band in usable.bands}
        for band, values in zip(image.bands, image.sample, strict=True):
            named = settled.get(band.position, band)
            known = values[np.isfinite(values)]
            spread = np.percentile(known, (2, 50, 98)).tolist() if known.size else [None] * 3
            rows.append(
                {
                    "band": band.position + 1,
                    "name": named.name,
                    "good": "yes" if band.is_good else "no",
                    "wavelength_nm": named.wavelength_nm,
                    "fwhm_nm": named.fwhm_nm if band.fwhm_nm else None,
                    "scale": band.scale,
                    "offset": band.offset,
                }
                | dict(zip(("dark", "median", "bright"), spread, strict=True))
            )
    write_rows(rows, list(rows[0]), form, sys.stdout)
