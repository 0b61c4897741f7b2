"""Leaf inclination: the share of leaf area in each of SAIL's 13 classes."""

import math
from functools import lru_cache

import numpy as np

from fieldkit.core.models.jit import kernel
from fieldkit.core.types import Floats

_EDGES_DEG = (0, 10, 20, 30, 40, 50, 60, 70, 80, 82, 84, 86, 88, 90)
_EDGES = np.radians(_EDGES_DEG)
CLASS_WIDTHS = np.radians(np.diff(_EDGES_DEG))
CLASS_CENTRES = (_EDGES[:-1] + _EDGES[1:]) / 2
_EDGE_TANGENTS = np.tan(_EDGES)

NAMED = {
    "spherical": (-0.35, -0.15),
    "planophile": (1.0, 0.0),
    "erectophile": (-1.0, 0.0),
    "plagiophile": (0.0, -1.0),
    "extremophile": (0.0, 1.0),
    "uniform": (0.0, 0.0),
}
"""The arguments of `two_parameter` for each of the classic distributions."""


@lru_cache(maxsize=64)
def two_parameter(slope: float, bimodality: float) -> Floats:
    """Verhoef's 1998 distribution: solve x - y(x) = 2θ; the share below θ is (2θ + 2y) / π."""
    low, high = np.zeros(_EDGES.size), np.full(_EDGES.size, math.pi)
    for _ in range(40):
        x = (low + high) / 2
        y = slope * np.sin(x) + bimodality * np.sin(2 * x) / 2
        short = x - y < 2 * _EDGES
        low, high = np.where(short, x, low), np.where(short, high, x)
    below = 2 * (x - _EDGES) / math.pi
    below[0], below[-1] = 0, 1
    shares: Floats = np.diff(below)
    return shares


@kernel
def ellipsoidal(mean_deg: float, shares: Floats) -> None:
    """Fill `shares` by Campbell's 1990 distribution, integrated over each class."""
    axis_ratio = math.exp(
        ((-1.6184e-5 * mean_deg + 2.1145e-3) * mean_deg - 0.12390) * mean_deg + 3.2491
    )
    squared = axis_ratio * axis_ratio
    bend = (squared - 1) / squared
    root = math.sqrt(abs(bend)) + 1e-150
    total = previous = 0.0
    for edge in range(_EDGES.size):
        # The area of the ellipsoid between its equator and the latitude with this inclination.
        x = axis_ratio / math.sqrt(1 + squared * _EDGE_TANGENTS[edge] ** 2)
        arc = math.asinh(root * x) if bend > 0 else math.asin(root * x)
        area = x * math.sqrt(1 + bend * x * x) + arc / root
        if edge > 0:
            shares[edge - 1] = previous - area
            total += previous - area
        previous = area
    for i in range(shares.size):
        shares[i] /= total
