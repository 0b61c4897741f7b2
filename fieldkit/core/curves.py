"""Least-squares fits of each calibration curve, to all the columns of a matrix at once."""

import numpy as np

from fieldkit.core.types import Floats

_NEWTON_STEPS = 30


def fit(curve: str, x: Floats, y: Floats) -> Floats:
    """Least squares in the unit of `y`: a column of coefficients for each column of `x`.

    Not finite where a column cannot take the curve.
    """
    with np.errstate(all="ignore"):
        if curve == "quadratic_origin":
            return _two_terms(x, x * x, y[:, None])
        # Standardised, or a red-edge position near 700 nm would drown its own spread.
        u = np.log(x) if curve in ("logarithmic", "power") else x
        centre, spread = u.mean(axis=0), u.std(axis=0)
        z = (u - centre) / spread
        if curve in ("exponential", "power"):
            height, rate = _exponential(z, y)
            return np.array([height * np.exp(-rate * centre / spread), rate / spread])
        if curve == "quadratic":
            b, c = _two_terms(z, z * z - 1, (y - y.mean())[:, None])
            a, b, c = y.mean() - c, b / spread, c / spread**2
            return np.array([a - b * centre + c * centre**2, b - 2 * c * centre, c])
        slope = y @ z / y.size / spread
        return np.array([y.mean() - slope * centre, slope])


def _two_terms(u: Floats, v: Floats, y: Floats) -> Floats:
    """a and b of y = a u + b v, column by column."""
    uu, uv, vv, uy, vy = (
        (one * other).sum(axis=0) for one, other in ((u, u), (u, v), (v, v), (u, y), (v, y))
    )
    determinant = uu * vv - uv * uv
    determinant = np.where(determinant > 1e-12 * uu * vv, determinant, np.nan)
    return np.array([(uy * vv - vy * uv) / determinant, (vy * uu - uy * uv) / determinant])


def _exponential(z: Floats, y: Floats) -> tuple[Floats, Floats]:
    """y = height exp(rate z), by damped Gauss-Newton. A line through log y would be biased low."""

    def at(rate: Floats, columns: Floats) -> Floats:
        """Rows: the rate, its best height, the squares that they explain, and the next step."""
        shape = np.exp(rate * columns)
        tilted = shape * columns
        ss, st, tt = (
            np.einsum("ij,ij->j", *pair)
            for pair in ((shape, shape), (shape, tilted), (tilted, tilted))
        )
        height = y @ shape / ss
        step = (y @ tilted - height * st) / (height * (tt - st * st / ss))
        return np.array([rate, height, height * height * ss, step])

    best = at(np.zeros(z.shape[1]), z)
    rate, height, explained, step = best
    damping = np.ones(rate.size)
    for _ in range(_NEWTON_STEPS):
        moving = np.flatnonzero(np.abs(damping * step) > 1e-5)
        if not moving.size:
            break
        tried = at((rate + damping * step)[moving], z[:, moving])
        is_better = tried[2] >= explained[moving]
        best[:, moving[is_better]] = tried[:, is_better]
        damping[moving[~is_better]] /= 4
    return height, rate
