"""Small images, written as other programs write them."""

import warnings

import numpy as np
import rasterio
from rasterio.transform import Affine

UTM = "EPSG:32632"
EAST, NORTH = 500_000, 5_280_000
SENTINEL = ("B02", "B03", "B04", "B05", "B06", "B07", "B8A", "B11", "B12")
WHEAT = np.array([0.03, 0.06, 0.028, 0.095, 0.32, 0.43, 0.46, 0.17, 0.08])
SOIL = np.array([0.07, 0.10, 0.14, 0.153, 0.166, 0.18, 0.205, 0.30, 0.26])


def field(rows=12, columns=16):
    """Sentinel-2 bands: soil in the first column, thickening to closed wheat in the last."""
    cover = np.tile(np.linspace(0, 1, columns), (rows, 1))
    return (WHEAT[:, None, None] * cover + SOIL[:, None, None] * (1 - cover)).astype("float32")


def write_image(path, values, names=None, pixel_m=10, tags=None, **profile):
    count, height, width = values.shape
    place = {"crs": UTM, "transform": Affine(pixel_m, 0, EAST, 0, -pixel_m, NORTH)}
    profile = {"driver": "GTiff", "dtype": values.dtype} | place | profile
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
        with rasterio.open(
            path, "w", width=width, height=height, count=count, **profile
        ) as dataset:
            dataset.write(values)
            dataset.update_tags(**tags or {})
            if names:
                dataset.descriptions = names
    return path
