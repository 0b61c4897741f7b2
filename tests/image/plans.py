"""Plans over the images of `rasters`, in that image's columns and rows."""

import json

import numpy as np
from pyproj import Transformer

from tests.commands import written
from tests.image.rasters import EAST, NORTH, UTM

_TO_DEGREES = Transformer.from_crs(UTM, "EPSG:4326", always_xy=True)


def degrees(column, row, pixel_m=10):
    return _TO_DEGREES.transform(EAST + column * pixel_m, NORTH - row * pixel_m)


def box(left, top, right, bottom):
    corners = [(left, top), (right, top), (right, bottom), (left, bottom), (left, top)]
    return {"type": "Polygon", "coordinates": [[degrees(*each) for each in corners]]}


def point(column, row):
    return {"type": "Point", "coordinates": degrees(column, row)}


def write_plan(path, **shapes):
    features = [
        {"type": "Feature", "properties": {"plot": name}, "geometry": shape}
        for name, shape in shapes.items()
    ]
    return written(path, json.dumps({"type": "FeatureCollection", "features": features}))


def bands_of(row):
    return np.array([float(x) for name, x in row.items() if name.startswith("reflectance_")])
