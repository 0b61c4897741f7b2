"""Maps against SNAP's network, and plot means against exactextract, on a simulated scene.

With FIELDKIT_REFERENCE_DATA, the map is also made of the pixels of real Sentinel-2 chips.
"""

import os
from pathlib import Path
from tempfile import TemporaryDirectory
from time import process_time

import numpy as np
import rasterio
import shapely
import shapely.affinity
import xarray
from exactextract import exact_extract
from pyproj import Transformer
from rasterio.transform import Affine
from rasterio.windows import Window
from satellitetools.biophys.biophys import BiophysVariable, run_snap_biophys

import fieldkit
from benchmarks.commands import cost_of
from benchmarks.timing import best_seconds, cpu_ratio
from fieldkit.core.method import Method
from fieldkit.field.plot import Plot
from fieldkit.image.mapping import Mapper
from fieldkit.image.plots import PixelChoice, plot_spectra
from fieldkit.image.reader import open_image
from fieldkit.image.reflectance import as_reflectance
from fieldkit.image.sensors import CAMERAS

SLOW = True

_BANDS = ["B2", "B3", "B4", "B5", "B6", "B7", "B8A", "B11", "B12"]
_CRS, _EAST, _NORTH, _PIXEL_M = "EPSG:32632", 500_000, 5_280_000, 10
_SIDE, _LARGE_SIDE = 1024, 10_240
_SET_UP_S, _MEMORY_MB = 15, 500
_LIMITS = {"lai": 0.15, "chl_ug_cm2": 1.5}


def _simulated_pixels(count: int = 30_000) -> np.ndarray:
    """From nearly bare ground to closed crops, with a satellite's noise."""
    random = np.random.default_rng(1)
    ranges = {
        "chl_ug_cm2": (15, 75),
        "lai": (0.2, 7),
        "water_cm": (0.007, 0.025),
        "leaf_angle_deg": (40, 70),
        "structure": (1.2, 1.9),
        "soil_brightness": (0.5, 1.2),
        "soil_dryness": (0, 1),
    }
    drawn = {name: random.uniform(*limits, count) for name, limits in ranges.items()}
    centres_nm = [CAMERAS["sentinel2"].bands[band.lower()][0] for band in _BANDS]
    spectra = fieldkit.prosail(**drawn, wavelength_nm=centres_nm).reflectance
    return (spectra + random.normal(0, 0.003, spectra.shape)).T.astype("float32")


def _real_pixels(folder: Path) -> np.ndarray:
    pixels = []
    for chip in sorted(folder.glob("images/sentinel2_wheat/*.tif")):
        with open_image([chip]) as image:
            pixels.append(image.sample[:, np.isfinite(image.sample).all(axis=0)])
    return np.hstack(pixels)


def _write_scene(path: Path, pixels: np.ndarray, side: int) -> Path:
    """Whole numbers in tiles, as the product has them. Noise makes every pixel a new one."""
    random = np.random.default_rng(2)
    place = {"crs": _CRS, "transform": Affine(_PIXEL_M, 0, _EAST, 0, -_PIXEL_M, _NORTH)}
    shape = {"width": side, "height": side, "count": len(_BANDS), "dtype": "uint16"}
    drawn = pixels[:, random.integers(pixels.shape[1], size=(_SIDE, _SIDE))]
    block = (1e4 * drawn + random.normal(0, 5, drawn.shape)).clip(1).astype("uint16")
    with rasterio.open(path, "w", driver="GTiff", tiled=True, **place, **shape) as dataset:
        dataset.descriptions = _BANDS
        for top in range(0, side, _SIDE):
            for left in range(0, side, _SIDE):
                dataset.write(block, window=Window(left, top, _SIDE, _SIDE))
    return path


def _snap(values: np.ndarray, variable: BiophysVariable) -> None:
    angles = {"view_zenith": 5, "sun_zenith": 35, "sun_azimuth": 150, "view_azimuth": 100}
    dataset = xarray.Dataset(
        {"band_data": (("time", "band", "y", "x"), values[None])}
        | {name: ("time", [degrees]) for name, degrees in angles.items()},
        {"time": [0], "band": _BANDS, "y": np.arange(_SIDE), "x": np.arange(_SIDE)},
    )
    assert np.isfinite(run_snap_biophys(dataset, variable)[variable.value]).any()


def _map_ratios(path: Path, name: str) -> dict[str, float]:
    """Both sides go from reflectance in memory to maps in memory: LAI and chlorophyll."""
    with open_image([path]) as opened:
        start_s = process_time()
        image = as_reflectance(opened)
        mapper = Mapper(image, Method())
        set_up_s = process_time() - start_s
        values, windows = image.read(), [image.read(window) for window in image.windows()]
    *snap_s, our_s = best_seconds(
        lambda: _snap(values, BiophysVariable.LAI),
        lambda: _snap(values, BiophysVariable.LAI_Cab),
        lambda: [mapper(window) for window in windows],
        rounds=8,
        clock=process_time,
    )
    row = values[:, :1]
    found = dict(zip(mapper.fields, mapper(row)[:, 0], strict=True))
    centres_nm, widths_nm = image.wavelength_nm, [band.fwhm_nm for band in image.bands]
    full = fieldkit.analyze_arrays(centres_nm, row[:, 0].T, "canopy", band_widths_nm=widths_nm)
    assert np.mean(np.isnan(found["chl_ug_cm2"]) != np.isnan(full["chl_ug_cm2"])) < 0.02
    return {
        # Its two networks are of one size. The slower only waited for fresh memory.
        f"{name}_vs_snap": 2 * min(snap_s) / our_s,
        f"{name}_vs_snap_lai_alone": min(snap_s) / our_s,
        f"{name}_set_up_limit": _SET_UP_S / set_up_s,
    } | {
        f"{name}_{field}_limit": limit
        / float(np.sqrt(np.nanmean((found[field] - full[field]) ** 2)))
        for field, limit in _LIMITS.items()
    }


def _plot_ratio(path: Path, side_px: float) -> float:
    """Squares that are turned a little. Both sides open the file, and give each band's mean."""
    starts = np.arange(10, _SIDE - side_px - 10, max(1.3 * side_px, 25)) * _PIXEL_M
    squares = [
        shapely.affinity.rotate(
            shapely.box(x, y - side_px * _PIXEL_M, x + side_px * _PIXEL_M, y), 7
        )
        for x in _EAST + starts
        for y in _NORTH - starts
    ]
    features = [{"type": "Feature", "geometry": each.__geo_interface__} for each in squares]
    degrees = Transformer.from_crs(_CRS, "EPSG:4326", always_xy=True).transform
    outlines = shapely.transform(squares, lambda xy: np.column_stack(degrees(*xy.T)))
    plots = [
        Plot(str(n), None, None, x.centroid.y, x.centroid.x, outline=shapely.to_geojson(x))
        for n, x in enumerate(outlines)
    ]

    def peer() -> np.ndarray:
        with rasterio.open(path) as dataset:
            means = exact_extract(dataset, features, "mean")
        keys = [f"band_{number}_mean" for number in range(1, len(_BANDS) + 1)]
        return np.array([[each["properties"][key] for key in keys] for each in means]) / 1e4

    def ours() -> np.ndarray:
        with open_image([path]) as image:
            spectra = plot_spectra(as_reflectance(image), plots, PixelChoice(), print)
        return np.array([each.values for each in spectra])

    assert np.abs(peer() - ours()).mean() < 0.02 / side_px
    return cpu_ratio(peer, ours)


def ratios() -> dict[str, float]:
    """A name that ends in `limit` is that limit over what was measured."""
    pixels = _simulated_pixels()
    fieldkit.analyze_arrays([492, 560, 665, 865], [0.03, 0.06, 0.03, 0.4], "canopy")  # Compiles.
    with TemporaryDirectory() as folder:
        path = _write_scene(Path(folder, "scene.tif"), pixels, _SIDE)
        found = _map_ratios(path, "map")
        found |= {f"plots_of_{n}_px_vs_exactextract": _plot_ratio(path, n) for n in (10, 100)}
        if reference := os.environ.get("FIELDKIT_REFERENCE_DATA"):
            found |= _map_ratios(
                _write_scene(path, _real_pixels(Path(reference)), _SIDE), "real_map"
            )
        _write_scene(path, pixels, _LARGE_SIDE)
        cost = cost_of("image", "map", path, "--out", path.with_stem("map"))
        found["map_memory_limit"] = _MEMORY_MB / cost.peak_mb
    return found
