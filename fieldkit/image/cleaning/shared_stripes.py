"""Stripes that all bands have alike: a gain, as from dust on the slit, or an offset.

They show as a step between neighbouring pixels of one material, the same in every line.
"""

import numpy as np

from fieldkit.core.types import Floats
from fieldkit.image.cleaning.statistics import Cube, along_track, components, mean_of, noise_sd
from fieldkit.image.cleaning.stripes import WIDEST, Stripes


def shared_stripes(cube: Cube) -> Stripes:
    """Tries a gain, an offset like the mean spectrum and an even offset, and keeps the best."""
    step, mean = np.diff(cube), mean_of(cube, (1, 2))[:, None, None]
    covariance = along_track(step)
    noise = noise_sd(covariance)
    variances, directions = components(covariance, noise)
    # Whitened only so far that what is left of other stripes does not take over.
    whitening = (directions / np.sqrt(variances + 0.003 * variances[0])).T / noise
    whitening = (whitening / np.linalg.norm(whitening @ mean.ravel())).astype(cube.dtype)
    white_step, found = np.tensordot(whitening, step, 1), []
    # A stripe keeps the texture of the ground beside it, and a road has its own.
    texture = mean_of((cube - mean_of(cube, 1)[:, None].astype(cube.dtype)) ** 2, (0, 1))
    unlike = np.maximum(np.abs(np.diff(np.log(texture + 1e-30))) - 2.5, 0)
    for each in (cube[..., :-1] + step / 2, mean, np.full_like(mean, np.abs(mean).mean())):
        shape = each.astype(cube.dtype)
        white = np.tensordot(whitening, shape, 1)
        steps, rest = _along(white_step, white)
        weights = np.nan_to_num(1 / (np.square(rest).sum(axis=0, dtype=float) + 1e-10))
        misfit = np.maximum(_lasting(rest, weights), _lasting(_along(step, shape)[1], weights))
        stripes = _summed(steps, weights, misfit + unlike)
        left = np.square(white_step - np.diff(stripes).astype(cube.dtype) * white).sum(axis=0)
        found.append((float(mean_of(np.log(left + 1e-10), (0, 1))), stripes[None], shape))
    _, stripes, shape = min(found, key=lambda each: each[0])
    if shape.shape == step.shape:
        return Stripes(np.expm1(stripes), np.zeros_like(stripes))
    return Stripes(np.zeros_like(stripes), stripes * shape[:, 0])


def _along(step: Cube, shape: Cube) -> tuple[Cube, Cube]:
    """How many times each step holds this spectrum, and the rest, in units of its length."""
    size = np.square(shape).sum(axis=0) + 1e-30
    times = (step * shape).sum(axis=0) / size
    return times, (step - times * shape) / np.sqrt(size)


def _lasting(rest: Cube, weights: Floats) -> Floats:
    """The squared size of what remains of `rest` after averaging along the track."""
    shares = (weights / (weights.sum(axis=0) + 1e-30)).astype(rest.dtype)
    return np.asarray(np.square(np.nansum(rest * shares, axis=1)).sum(axis=0), float)


def _summed(steps: Cube, weights: Floats, misfit: Floats) -> Floats:
    """Each column's stripe, from each line's steps between columns.

    `misfit` is what else differs between two columns throughout, as along a road.
    """
    steps, columns = np.nan_to_num(steps), np.arange(steps.shape[1])
    found = _weighted_median(steps, weights)
    scatter = _weighted_median(np.abs(steps - found), weights)
    count = weights.sum(axis=0) ** 2 / (np.square(weights).sum(axis=0) + 1e-30)
    error = 5 * scatter**2 / np.clip(count, 1e-6, min(len(steps) / 3, 30)) + 0.15 * misfit + 1e-12
    # A step that is taken back within a few columns is a stripe. The scene's own steps run on.
    scores = (found / np.sqrt(error)).clip(-6, 6)
    is_rule = -(scores[1:] * scores[:-1]).mean() > max(0.5, 0.2 * np.square(scores).mean())
    usual = np.median(found**2) if is_rule else 0.0
    variance = np.full(columns.size + 1, usual)
    for start in columns:
        for end in columns[start + 1 : start + 1 + WIDEST]:
            height = (found[start] - found[end]) / 2
            is_sure = height**2 > 25 * (error[start] + error[end]) / 4
            others = np.r_[found[max(start - 1, 0) : start], found[start + 1 : end]] * height
            is_sharp = (others < 0.35 * height**2).all()
            if is_sure and is_sharp and abs(found[start] + found[end]) < 0.7 * abs(height):
                variance[start + 1 : end + 1] = max(height**2, usual)
                break
    differences = np.diff(np.eye(variance.size), axis=0)
    explained = differences * variance
    solved = np.linalg.solve(explained @ differences.T + np.diag(error), found)
    return np.asarray(explained.T @ solved)


def _weighted_median(values: Cube, weights: Cube) -> Floats:
    order = values.argsort(axis=0)
    reached = np.take_along_axis(weights, order, 0).cumsum(axis=0)
    middle, columns = (reached >= reached[-1] / 2).argmax(axis=0), np.arange(values.shape[1])
    return np.asarray(values[order[middle, columns], columns], float)
