"""The `image simulate` command: a drone's mosaic of the trial that the demo walks."""

import json
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from fieldkit.cli.image import require_extra
from fieldkit.cli.messages import say
from fieldkit.cli.options import FILE
from fieldkit.errors import FieldkitError

if TYPE_CHECKING:
    from fieldkit.core.types import Floats
    from fieldkit.field.plot import Plot
    from fieldkit.image.bands import Band
    from fieldkit_simulators.scene import Scene

_SENSOR, _PLAN_NAME = "micasense", "Simulated flight"
_PIXEL_M, _PLOT_M, _BORDER_M = 0.1, 4.0, 4.0
_VIGOURS = 13
"""The steps from the poorest to the best patch of a plot."""
_NOISE = 0.0015
_TAKE_OFF_S = 35 * 60 + 30
"""Into the demo's day: its walk starts once the spectroradiometer is warm."""


@click.command()
@click.option("--out", type=FILE, default="flight.tif", show_default=True, help="The mosaic.")
@click.option("--plots", type=click.IntRange(1, 1000), help="As for the demo.  [default: 48]")
def simulate(out: Path, plots: int | None) -> None:
    """Fly a simulated five-band camera over the demo's trial.

    The plots' outlines are written beside the mosaic, as GeoJSON.
    """
    require_extra()
    import numpy as np
    from pyproj import Transformer
    from rasterio.transform import Affine

    from fieldkit.cli.demo_day import grow, wheat_plan
    from fieldkit.image import products
    from fieldkit.image.bands import Band
    from fieldkit.image.raster import Grid
    from fieldkit.image.sensors import CAMERAS
    from fieldkit.image.writer import writing_grid
    from fieldkit_simulators.scene import Scene

    outlines = out.with_suffix(".geojson")
    _check_not_real(out, outlines)
    scene = Scene()
    # The scene's clock runs on, and a slow computer must not fly under another sun.
    scene.advance(_TAKE_OFF_S - scene.elapsed_s())
    time, zenith_deg = scene.now(), round(scene.sun_zenith_deg(), 2)
    plan = wheat_plan(scene, plots)
    latitude, longitude = scene.position
    crs = f"EPSG:{(32601 if latitude > 0 else 32701) + int(longitude + 180) // 6}"
    to_metres = Transformer.from_crs("EPSG:4326", crs, always_xy=True)
    centres = np.array([to_metres.transform(plot.longitude, plot.latitude) for plot in plan])
    west, north = (
        (centres[:, 0].min() - _BORDER_M).round(),
        (centres[:, 1].max() + _BORDER_M).round(),
    )
    corners = ((centres - (west, north)) * (1, -1) - _PLOT_M / 2) / _PIXEL_M
    bands = [Band(at, name, *nm) for at, (name, nm) in enumerate(CAMERAS[_SENSOR].bands.items())]
    for plot in plan:
        grow(scene, plot)
    values = _mosaic(scene, plan, corners.round().astype(int), bands, zenith_deg)

    _, height, width = values.shape
    grid = Grid(width, height, crs, Affine(_PIXEL_M, 0, west, 0, -_PIXEL_M, north))
    tags = {
        products.SENSOR_TAG: _SENSOR,
        products.SIMULATED_TAG: "yes",
        products.TIME_TAG: time.isoformat(timespec="minutes"),
    }
    with writing_grid(out, grid, bands, tags) as write:
        write(values, None)
    across, along = _PLOT_M / 2 * np.array([(-1, 1, 1, -1, -1), (-1, -1, 1, 1, -1)])
    rings = (to_metres.transform(x + across, y + along, direction="INVERSE") for x, y in centres)
    features = [_feature(x, np.transpose(ring)) for x, ring in zip(plan, rings, strict=True)]
    collection = {"type": "FeatureCollection", "name": _PLAN_NAME, "features": features}
    outlines.write_text(json.dumps(collection), "utf-8")
    say(f"Wrote the simulated flight {out}, and the outlines of its plots in {outlines}.")


def _check_not_real(mosaic: Path, outlines: Path) -> None:
    """An earlier simulation may be written over, but never a real flight or plan of that name."""
    from fieldkit.image.reader import open_image

    simulated = []
    with suppress(FieldkitError), open_image([mosaic]) as image:
        simulated += [mosaic] * image.is_simulated
    with suppress(OSError), outlines.open("rb") as file:
        simulated += [outlines] * (_PLAN_NAME.encode() in file.read(100))
    for path in (mosaic, outlines):
        if path.exists() and path not in simulated:
            raise FieldkitError(f"{path} exists, and is not a simulation. Give another --out.")


def _mosaic(
    scene: "Scene", plan: "Sequence[Plot]", corners: Any, bands: "Sequence[Band]", zenith_deg: float
) -> "Floats":
    """Soil, and on it each plot from its top left pixel, with better and poorer patches."""
    from dataclasses import replace

    import numpy as np
    from scipy.ndimage import gaussian_filter

    from fieldkit.core.types import Spectrum
    from fieldkit.image.field_spectra import resampled
    from fieldkit_simulators import plants
    from fieldkit_simulators.light import WAVELENGTH_NM

    def seen(reflectance: "Floats") -> "Floats":
        return resampled(Spectrum(WAVELENGTH_NM, reflectance), bands)

    random, side = np.random.default_rng(scene.seed), round(_PLOT_M / _PIXEL_M)
    width, height = corners.max(axis=0) + side + corners.min(axis=0)
    patches = gaussian_filter(random.normal(size=(height, width)), 4)
    patches /= patches.std()
    values = seen(plants.soil_reflectance(scene.truth("")))[:, None, None] * (1 + 0.06 * patches)
    steps = np.linspace(-3, 3, _VIGOURS)
    for plot, (left, top) in zip(plan, corners, strict=True):
        mean, here = scene.truth(plot.id), np.s_[top : top + side, left : left + side]
        stands = (
            replace(
                mean, lai=mean.lai * (1 + 0.08 * x), chl_ug_cm2=mean.chl_ug_cm2 * (1 + 0.04 * x)
            )
            for x in steps
        )
        spectra = np.array([seen(plants.canopy_reflectance(x, zenith_deg)) for x in stands])
        for layer, by_step in zip(values, spectra.T, strict=True):
            layer[here] = np.interp(patches[here] - patches[here].mean(), steps, by_step)
    return np.asarray(values + random.normal(0, _NOISE, values.shape))


def _feature(plot: "Plot", ring: "Floats") -> dict[str, Any]:
    return {
        "type": "Feature",
        "properties": {"plot": plot.id, **plot.attributes},
        "geometry": {"type": "Polygon", "coordinates": [ring.round(9).tolist()]},
    }
