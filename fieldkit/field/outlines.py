"""A plot's outline: its one spelling as GeoJSON, its middle, and the distance to it."""

import json
import math
from collections.abc import Sequence
from itertools import pairwise

from fieldkit.field.routes import metres_per_degree

Point = tuple[float, float]
"""Longitude and latitude, or easting and northing."""
Ring = Sequence[Point]
Polygon = Sequence[Ring]
"""The outer ring, and then any holes."""

_DECIMALS = 9
"""A tenth of a millimetre."""


def outline_text(polygons: Sequence[Polygon]) -> str:
    """The same shape gives the same text, so that a plan imported again shows no change."""
    parts = [[_closed([rounded(point) for point in ring]) for ring in each] for each in polygons]
    kind, coordinates = ("Polygon", parts[0]) if len(parts) == 1 else ("MultiPolygon", parts)
    return json.dumps({"type": kind, "coordinates": coordinates}, separators=(",", ":"))


def polygons_of(outline: str) -> list[Polygon]:
    shape = json.loads(outline)
    parts = [shape["coordinates"]] if shape["type"] == "Polygon" else shape["coordinates"]
    return [[[(x, y) for x, y in ring] for ring in each] for each in parts]


def well_known_text(outline: str) -> str:
    """As a GIS reads a shape from a table's cell."""
    parts = [
        ", ".join("(" + ", ".join(f"{x!r} {y!r}" for x, y in ring) + ")" for ring in each)
        for each in polygons_of(outline)
    ]
    return f"POLYGON ({parts[0]})" if len(parts) == 1 else f"MULTIPOLYGON (({'), ('.join(parts)}))"


def rounded(point: Point) -> Point:
    return round(float(point[0]), _DECIMALS), round(float(point[1]), _DECIMALS)


def middle(outline: str) -> Point:
    """The centroid by area, so that an edge with many corners does not pull it its way."""
    polygons = polygons_of(outline)
    x0, y0 = polygons[0][0][0]
    weight = x_moment = y_moment = 0.0
    for polygon in polygons:
        for number, ring in enumerate(polygon):
            near = [(math.remainder(x - x0, 360), y - y0) for x, y in ring]
            edges = [(a * d - c * b, a + c, b + d) for (a, b), (c, d) in pairwise(near)]
            twice_area = sum(cross for cross, _, _ in edges)
            sign = math.copysign(1, twice_area) * (-1 if number else 1)
            weight += 3 * sign * twice_area
            x_moment += sign * sum(cross * x for cross, x, _ in edges)
            y_moment += sign * sum(cross * y for cross, _, y in edges)
    if weight <= 0:
        return mean_point(polygons[0][0][:-1] or polygons[0][0])
    return rounded((math.remainder(x0 + x_moment / weight, 360), y0 + y_moment / weight))


def mean_point(points: Sequence[Point]) -> Point:
    if len(points) == 1:
        return points[0]
    xs, ys = zip(*points, strict=True)
    return rounded((sum(xs) / len(xs), sum(ys) / len(ys)))


def distance_m(polygons: Sequence[Polygon], latitude: float, longitude: float) -> float:
    """To the nearest edge, and 0 from within."""
    north_m, east_m = metres_per_degree(latitude)
    nearest_m = math.inf
    for polygon in polygons:
        is_inside = False
        for ring in polygon:
            around = [
                (math.remainder(x - longitude, 360) * east_m, (y - latitude) * north_m)
                for x, y in ring
            ]
            for (x1, y1), (x2, y2) in pairwise(around):
                dx, dy = x2 - x1, y2 - y1
                if (y1 > 0) != (y2 > 0) and x1 - y1 * dx / dy > 0:  # a ray to the east crosses it
                    is_inside = not is_inside
                along = min(1, max(0, -(x1 * dx + y1 * dy) / (dx * dx + dy * dy or 1)))
                nearest_m = min(nearest_m, math.hypot(x1 + along * dx, y1 + along * dy))
        if is_inside:
            return 0.0
    return nearest_m


def _closed(ring: list[Point]) -> list[Point]:
    return ring if ring[0] == ring[-1] else [*ring, ring[0]]
