"""The order in which plots are walked, and the way from one position to another."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Literal, get_args

from fieldkit.errors import FieldkitError
from fieldkit.field.plot import Plot

Pattern = Literal["serpentine", "straight"]
Corner = Literal["top-left", "top-right", "bottom-left", "bottom-right"]
"""As on the map: the lowest row is at the top, the lowest column on the left."""
PATTERNS, CORNERS, ALONG = get_args(Pattern), get_args(Corner), ("rows", "columns")

_EQUATOR_RADIUS_M = 6_378_137.0
_ECCENTRICITY_SQUARED = 6.69437999014e-3


def route(
    plots: Sequence[Plot],
    pattern: str = "serpentine",
    corner: str = "top-left",
    along: str = "rows",
) -> list[Plot]:
    """The same plots in walking order. Those with no row or column come last, as they were."""
    for given, known in ((pattern, PATTERNS), (corner, CORNERS), (along, ALONG)):
        if given not in known:
            raise FieldkitError(f"A route takes one of {', '.join(known)}, not {given!r}.")
    down = -1 if corner.startswith("bottom") else 1
    right = -1 if corner.endswith("right") else 1
    lanes: dict[int, list[tuple[int, Plot]]] = defaultdict(list)
    unplaced = []
    for plot in plots:
        if plot.row is None or plot.column is None:
            unplaced.append(plot)
            continue
        place = (plot.row * down, plot.column * right)
        lane, step = place if along == "rows" else place[::-1]
        lanes[lane].append((step, plot))
    if unplaced and not lanes:
        raise FieldkitError("A route needs rows and columns, and this plan has none.")
    ordered: list[Plot] = []
    for count, lane in enumerate(sorted(lanes)):
        back = pattern == "serpentine" and count % 2 == 1
        ordered += (plot for _, plot in sorted(lanes[lane], key=lambda at: at[0], reverse=back))
    return ordered + unplaced


def distance_and_bearing(lat1: float, lon1: float, lat2: float, lon2: float) -> tuple[float, float]:
    """Metres, and degrees clockwise from true north. Exact in a field, rough across an ocean."""
    per_degree_north, per_degree_east = metres_per_degree((lat1 + lat2) / 2)
    north_m = (lat2 - lat1) * per_degree_north
    east_m = math.remainder(lon2 - lon1, 360) * per_degree_east
    return math.hypot(north_m, east_m), math.degrees(math.atan2(east_m, north_m)) % 360


def moved(latitude: float, longitude: float, north_m: float, east_m: float) -> tuple[float, float]:
    """The position that lies so far from another."""
    end = latitude + north_m / metres_per_degree(latitude)[0]
    per_degree_east = metres_per_degree((latitude + end) / 2)[1]
    return end, math.remainder(longitude + east_m / per_degree_east, 360)


def metres_per_degree(latitude: float) -> tuple[float, float]:
    """Northward and eastward, on the WGS 84 ellipsoid."""
    angle = math.radians(latitude)
    squeeze = 1 - _ECCENTRICITY_SQUARED * math.sin(angle) ** 2
    across_m = math.radians(_EQUATOR_RADIUS_M) / math.sqrt(squeeze)
    return across_m * (1 - _ECCENTRICITY_SQUARED) / squeeze, across_m * math.cos(angle)
