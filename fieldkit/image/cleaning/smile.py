"""Smile: a band's centre changes across the swath. Also each detector's error in gas bands."""

import numpy as np
from scipy.interpolate import CubicSpline

from fieldkit.core.atmosphere import Atmosphere, Terms, least_of
from fieldkit.core.types import Floats
from fieldkit.image.cleaning.statistics import Cube, along_track, mean_of, noise_sd, parabola
from fieldkit.image.cleaning.stripes import Stripes

_GAS_WINDOWS_NM = (
    (457, 538), (732, 782), (782, 854), (912, 1003), (1013, 1235), (1235, 1295),
    (1548, 1638), (2022, 2113), (2244, 2355),
)  # fmt: skip
_TRIALS_NM = np.linspace(-6, 6, 49)
_ABSORBED = 0.95


def smile_by_scene(cube: Cube, wavelength_nm: Floats) -> tuple[Floats, float]:
    """For one spectrometer: each column's shift in nm from the swath's mean, and its error.

    Each column's mean spectrum is moved until it differs from the others only as the scene does.
    """
    (shifts, error), *halves = (
        _matched(x, wavelength_nm) for x in (cube, *np.array_split(cube, 2, 1))
    )
    return shifts, max(error, float(np.abs(halves[0][0] - halves[1][0]).max()) / 4)


def _matched(cube: Cube, wavelength_nm: Floats) -> tuple[Floats, float]:
    covariance, means = along_track(cube), mean_of(cube, 1)
    has_data, shifts = means.any(axis=0), np.zeros(cube.shape[2])
    if has_data.sum() < 3:
        return shifts, np.inf
    weigh = np.linalg.inv(covariance + np.diag(noise_sd(covariance) ** 2))
    for _ in range(5):
        moved = without_smile(means[:, None], wavelength_nm, shifts)[:, 0]
        slopes, bends = (CubicSpline(wavelength_nm, moved)(wavelength_nm, n) for n in (1, 2))
        slopes[[0, -1]] = bends[[0, -1]] = 0
        apart = moved - moved[:, has_data].mean(axis=1, keepdims=True)
        # A band that is wider in one column shows as curvature, which must not count as a shift.
        overlap = (weigh @ bends * slopes).sum(axis=0) / (
            (weigh @ bends * bends).sum(axis=0) + 1e-30
        )
        weighed = weigh @ (slopes - overlap * bends)
        weights = (weighed * slopes).sum(axis=0) * has_data
        each = shifts + (weighed * apart).sum(axis=0) / (weights + 1e-30)
        shifts, error = _parabola_through(each, weights)
        shifts = (shifts - shifts[has_data].mean()).clip(-10, 10)
    return shifts, error


def smile_by_gases(
    cube: Cube, wavelength_nm: Floats, fwhm_nm: Floats, air: Atmosphere, water_g_cm2: float
) -> tuple[Floats, float] | None:
    """As `smile_by_scene`, but from the stated centres: the shift that leaves no trace of the
    gases in a column's reflectance. None where the bands hold none of Khurshid's windows.
    """
    means = mean_of(cube, 1)
    is_used = _in_gas_window(wavelength_nm)
    if is_used[2:-2].sum() < 5:
        return None
    costs = []
    for shift_nm in _TRIALS_NM:
        terms = air.seen_by(wavelength_nm + shift_nm, fwhm_nm).at(np.array([water_g_cm2]))
        logs = np.log(np.maximum(terms.reflectance(means), 1e-3))
        costs.append(np.nansum(np.diff(logs, 4, axis=0)[is_used[2:-2]] ** 2, axis=0))
    weights = means.any(axis=0) / (np.min(costs, axis=0) + 1e-6)
    return _parabola_through(least_of(_TRIALS_NM, np.array(costs)), weights)


def _in_gas_window(wavelength_nm: Floats) -> np.ndarray:
    inside = [(wavelength_nm >= low) & (wavelength_nm <= high) for low, high in _GAS_WINDOWS_NM]
    return np.asarray(np.any(inside, axis=0))


def _parabola_through(each: Floats, weights: Floats) -> tuple[Floats, float]:
    """A parabola through the columns' shifts, and the standard error of its height."""
    terms, trust = parabola(each.size), weights
    for _ in range(5):
        solver = np.linalg.pinv(terms * np.sqrt(trust)[:, None]) * np.sqrt(trust)
        misses = each - terms @ solver @ each
        scores = weights * misses**2
        trust = weights / (1 + scores / (9 * np.median(scores[weights > 0]) + 1e-30))
    # Neighbouring columns see the same ground, so they err together.
    groups = np.array_split(terms @ solver * misses, 12, axis=1)
    error = np.sqrt(np.square([group.sum(axis=1) for group in groups]).sum(axis=0).max())
    return each - misses, float(error)


def without_smile(cube: Cube, wavelength_nm: Floats, shifts_nm: Floats) -> Cube:
    """Each column on the stated centres, by a cubic spline. A pixel with a gap stays as it was."""
    spline = CubicSpline(wavelength_nm, np.eye(wavelength_nm.size))
    moved = np.empty_like(cube)
    for column, shift_nm in enumerate(shifts_nm):
        wanted_nm = wavelength_nm - shift_nm
        inside_nm = wanted_nm.clip(wavelength_nm[0], wavelength_nm[-1])
        weights = spline(inside_nm)
        for end, next_in in ((0, 1), (-1, -2)):  # Beyond the ends, a spline would swing wide.
            beyond = (wanted_nm - inside_nm) * (inside_nm == wavelength_nm[end])
            share = beyond / (wavelength_nm[end] - wavelength_nm[next_in])
            weights[:, end] += share
            weights[:, next_in] -= share
        moved[..., column] = weights @ cube[..., column]
    return np.where(np.isnan(moved), cube, moved)


def gas_errors(cube: Cube, wavelength_nm: Floats, terms: Terms, clearness: Floats) -> Stripes:
    """The line that takes each detector's dark and bright half to their modelled radiances.

    The model's reflectance runs smoothly through a gas band, from the clear bands beside it.
    `terms` are bands by 1 by columns.
    """
    is_clear = clearness > _ABSORBED
    gain, offset = np.zeros((2, len(cube), cube.shape[2]))
    in_window = _in_gas_window(wavelength_nm)
    clear_nm = wavelength_nm[is_clear]
    if clear_nm.size < 4:
        return Stripes(gain, offset)
    bands = in_window & ~is_clear & (wavelength_nm > clear_nm[0]) & (wavelength_nm < clear_nm[-1])
    between = np.array(
        [np.interp(wavelength_nm[bands], clear_nm, x) for x in np.eye(clear_nm.size)]
    )
    smooth = np.tensordot(between.T, terms.reflectance(cube.astype(float))[is_clear], 1)
    modelled, seen = Terms(*(x[bands] for x in terms)).radiance(smooth), cube[bands]
    is_bright = modelled > mean_of(modelled, 1)[:, None]
    (seen_dark, dark), (seen_bright, bright) = (
        [mean_of(np.where(half, x + 0 * modelled, np.nan), 1) for x in (seen, modelled)]
        for half in (~is_bright, is_bright)
    )
    # Halves that are nearly alike cannot tell an offset from a gain.
    is_line = bright > 1.3 * dark
    rise, run = seen_bright - is_line * seen_dark, bright - is_line * dark
    slope = np.where(run > 0, rise / np.maximum(run, 1e-30), 1).clip(0.5, 2)
    gain[bands], offset[bands] = slope - 1, is_line * (seen_dark - slope * dark)
    return Stripes(gain, offset)
