"""Vegetation fraction from a soil line and a vegetation line, after Gitelson et al. 2002.

Points are pairs of visible reflectances in percent, as in the paper.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fieldkit.core.sensors import band_near
from fieldkit.core.types import Spectrum
from fieldkit.errors import FieldkitError

Point = tuple[float, float]
Segment = tuple[Point, Point]


def _segment(slope: float, intercept: float, first_x: float, last_x: float) -> Segment:
    return (first_x, slope * first_x + intercept), (last_x, slope * last_x + intercept)


SPACES = {"550/700": (550.0, 700.0), "500/670": (500.0, 670.0)}
VEGETATION_LINES = {"550/700": _segment(0.88, 0.31, 2, 7), "500/670": _segment(0.94, -0.09, 0.5, 3)}
SOIL_LINES = {
    # The first space's soils span R700 from 8 to 40, and the second's R500 from 3 to 22.
    "550/700": {
        "nebraska": _segment(1.49, 0.04, (8 - 0.04) / 1.49, (40 - 0.04) / 1.49),
        "israel": _segment(1.29, 3.53, (8 - 3.53) / 1.29, (40 - 3.53) / 1.29),
    },
    "500/670": {"nebraska": _segment(1.65, 0.75, 3, 22), "israel": _segment(1.75, 3.8, 3, 22)},
}
_WHEAT_CORRECTIONS = {"550/700": (4.045, 0.0322), "500/670": (4.5768, 0.0311)}
_FEWEST_POINTS = 3


@dataclass(frozen=True)
class FractionLines:
    """The two lines in one plane of two bands, which is a key of SPACES."""

    space: str
    soil: Segment
    vegetation: Segment
    wheat: bool = False
    """Apply the paper's correction for wheat. Maize needs none."""


@dataclass(frozen=True)
class Fraction:
    """The green share of the ground, with its lowest and highest possible value."""

    percent: float
    bounds: tuple[float, float] | None
    """None for a point outside the figure between the lines."""


def space_point(spectrum: Spectrum, space: str) -> Point | None:
    """The spectrum's point in the plane. None without bands within 6 nm of both."""
    x, y = (100 * band_near(spectrum, nm, nm - 6, nm + 6) for nm in SPACES[space])
    return None if math.isnan(x + y) else (x, y)


def fit_line(points: Sequence[Point]) -> Segment:
    """The least-squares line, from the darkest point to the brightest."""
    x, y = np.array(points, dtype=float).reshape(-1, 2).T
    if x.size < _FEWEST_POINTS or np.ptp(x) < 0.1:
        raise FieldkitError(f"a line needs {_FEWEST_POINTS} or more spectra of unlike brightness")
    slope, intercept = np.polyfit(x, y, 1)
    return _segment(float(slope), float(intercept), float(x.min()), float(x.max()))


def vegetation_fraction(point: Point, lines: FractionLines) -> Fraction:
    """The mean of the two extreme lines through `point` that meet both segments."""
    from_soil = [_share(end, point, lines.vegetation) for end in lines.soil]
    from_vegetation = [_share(end, point, lines.soil) for end in lines.vegetation]
    shares = [share for share in from_soil if share is not None]
    shares += [1 - share for share in from_vegetation if share is not None]
    if not shares:
        return Fraction(_percent(_share_by_height(point, lines), lines), None)
    low, high = min(shares), max(shares)
    bounds = _percent(low, lines), _percent(high, lines)
    return Fraction(_percent((low + high) / 2, lines), bounds)


def _share(start: Point, point: Point, segment: Segment) -> float | None:
    """How far `point` is along the ray from `start` to `segment`; None if the ray misses it."""
    ray, side = _minus(point, start), _minus(segment[1], segment[0])
    to_side = _minus(segment[0], start)
    crossing, span = _cross(ray, side), _cross(to_side, side)
    if crossing == 0 or span == 0:
        return None
    share, along_side = crossing / span, _cross(to_side, ray) / crossing
    tolerance = 1e-9
    return (
        share if all(-tolerance <= each <= 1 + tolerance for each in (share, along_side)) else None
    )


def _share_by_height(point: Point, lines: FractionLines) -> float:
    """Outside the figure: how far down from the soil line to the vegetation line, both extended."""
    soil, vegetation = (
        first[1] + (point[0] - first[0]) * (last[1] - first[1]) / (last[0] - first[0])
        for first, last in (lines.soil, lines.vegetation)
    )
    return (soil - point[1]) / (soil - vegetation) if soil > vegetation else math.nan


def _percent(share: float, lines: FractionLines) -> float:
    percent = 100 * float(np.clip(share, 0, 1))
    if not lines.wheat:
        return percent
    factor, rate = _WHEAT_CORRECTIONS[lines.space]
    return min(factor * math.exp(rate * percent), 100.0)


def _minus(a: Point, b: Point) -> Point:
    return a[0] - b[0], a[1] - b[1]


def _cross(a: Point, b: Point) -> float:
    return a[0] * b[1] - a[1] * b[0]
