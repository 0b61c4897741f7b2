"""The empirical line (Smith and Milton 1999): per band, from an image's values to reflectance."""

from typing import NamedTuple

import numpy as np

from fieldkit.core.types import Floats


class EmpiricalLine(NamedTuple):
    """Each band's gain and offset. A band that the targets cannot calibrate has NaN."""

    gain: Floats
    offset: Floats
    errors: Floats
    """Targets by bands: what the line of the other targets gives, less the field's value."""


def empirical_line(values: Floats, reflectance: Floats) -> EmpiricalLine:
    """Fits it to two arrays of targets by bands. With only two targets, the errors are NaN."""
    gain, offset = _least_squares(values, reflectance)
    errors = np.empty_like(reflectance)
    for out in range(len(values)):
        others = _least_squares(np.delete(values, out, 0), np.delete(reflectance, out, 0))
        errors[out] = others[0] * values[out] + others[1] - reflectance[out]
    # More light cannot mean less reflectance.
    unusable = np.where(gain > 0, 0, np.nan)
    return EmpiricalLine(gain + unusable, offset + unusable, errors + unusable)


def rmse(errors: Floats) -> float | None:
    known = errors[np.isfinite(errors)]
    return float(np.sqrt(np.mean(known**2))) if known.size else None


def _least_squares(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    is_known = np.isfinite(x + y)
    count = is_known.sum(axis=0)
    with np.errstate(all="ignore"):
        x_mean, y_mean = (np.where(is_known, each, 0).sum(axis=0) / count for each in (x, y))
        dx, dy = np.where(is_known, x - x_mean, 0), np.where(is_known, y - y_mean, 0)
        spread = (dx * dx).sum(axis=0)
        gain = np.where(spread > 1e-12 * x_mean**2, (dx * dy).sum(axis=0) / spread, np.nan)
    return gain, y_mean - gain * x_mean
