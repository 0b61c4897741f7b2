"""Which predictor and curve explain a trait best, and how well that holds on samples not seen.

Predictors are the columns of one matrix, and each curve is fitted to all of them at once.
"""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from fieldkit.core.calibration import CURVES
from fieldkit.core.correction import Shrinkage
from fieldkit.core.curves import fit
from fieldkit.core.types import Floats

Integers = NDArray[np.intp]

FEWEST_SAMPLES = 8
FEWEST_GROUPS = 4
_MOST_FOLDS = 10
_SHUFFLES = 999
_LEAST_R2 = 0.1
MOST_CHANCE = 0.01
# The best of hundreds of curves looks good by luck on few samples. With this many groups, it must
# halve the correction's squared error to win; with many more, it need only be better.
_EVEN_GROUPS = 24


@dataclass(frozen=True)
class Scores:
    """How well predictions agree with observed values."""

    rmse: float
    bias: float
    """Predicted less observed."""
    r2: float
    """The share of variance explained; below zero where the mean does better."""
    d: float
    """Willmott's (1981) index of agreement."""


@dataclass(frozen=True)
class Candidate:
    """One curve on one predictor."""

    predictor: str
    curve: str
    coefficients: tuple[float, ...]
    """Fitted to all samples."""
    scores: Scores
    """Cross-validated. The best of many such scores is flattered by having been picked."""


@dataclass(frozen=True, eq=False)
class Default:
    """The default's estimate of each sample. Its correction competes with the fresh curves."""

    name: str
    values: Floats
    shrinkage: Shrinkage


@dataclass(frozen=True, eq=False)
class Contest:
    """The ranked candidates, and what to expect of the winner on new samples."""

    ranking: list[Candidate]
    predicted: Floats
    """Each sample by the winner of a contest that saw nothing of the sample's group."""
    scores: Scores
    """Of `predicted`: the error to expect from the winner. A correction's RMSE allows for luck."""
    chance: float
    """How often shuffled values correlate as well with their best predictor."""
    folds: int
    predicts: bool


def score(predicted: Floats, observed: Floats) -> Scores:
    return _scores(_sums(predicted[:, None], observed, observed.mean())[:, 0], observed)


def _sums(predicted: Floats, observed: Floats, mean: float) -> Floats:
    """What the scores of each column need, in a form that adds up over folds."""
    with np.errstate(all="ignore"):
        errors = (predicted - observed[:, None]).sum(axis=0)
        potential = ((np.abs(predicted - mean) + np.abs(observed - mean)[:, None]) ** 2).sum(axis=0)
    return np.array(
        [_squares(predicted, observed), np.where(np.isfinite(errors), errors, 0), potential]
    )


def _scores(sums: Floats, observed: Floats) -> Scores:
    squares, errors, potential = sums
    return Scores(
        rmse=float(np.sqrt(squares / observed.size)),
        bias=float(errors / observed.size),
        r2=float(1 - squares / observed.size / observed.var()),
        d=float(1 - squares / potential),
    )


class Correlations:
    """Pearson's r of many columns with one variable, gathered by row (Welford 1962)."""

    def __init__(self, columns: int) -> None:
        self.samples = 0
        self._sums = np.zeros((6, columns))

    def add(self, row: Floats, observed: float) -> None:
        """A gap in the row costs only its own column a sample."""
        count, mean_x, mean_y, xx, yy, xy = self._sums
        known = np.isfinite(row)
        dx, dy = np.where(known, row - mean_x, 0), np.where(known, observed - mean_y, 0)
        count += known
        share = 1 / np.maximum(count, 1)
        mean_x += dx * share
        mean_y += dy * share
        xx += dx * dx * (1 - share)
        yy += dy * dy * (1 - share)
        xy += dx * dy * (1 - share)
        self.samples += 1

    def r(self) -> Floats:
        """NaN where a column has under three samples, or does not vary."""
        count, _, _, xx, yy, xy = self._sums
        return np.asarray(xy / np.sqrt(np.where((count >= 3) & (xx * yy > 0), xx * yy, np.nan)))


def grouped_folds(groups: Sequence[Hashable]) -> Integers:
    """Each sample's fold. A group stays whole, and folds are as even in size as groups allow."""
    numbers = _numbered(groups)
    sizes = np.bincount(numbers)
    # Shuffled, so that folds do not fall in step with a trial's treatments.
    order = np.random.default_rng(0).permutation(sizes.size)
    filled = np.zeros(min(_MOST_FOLDS, sizes.size), int)
    fold_of = np.empty(sizes.size, np.intp)
    for group in order[np.argsort(-sizes[order], kind="stable")]:
        fold_of[group] = filled.argmin()
        filled[fold_of[group]] += sizes[group]
    return fold_of[numbers]


def _numbered(groups: Sequence[Hashable]) -> Integers:
    numbers: dict[Hashable, int] = {}
    return np.array([numbers.setdefault(group, len(numbers)) for group in groups], np.intp)


def run_contest(
    names: Sequence[str],
    x: Floats,
    y: Floats,
    groups: Sequence[Hashable],
    curves: Sequence[str] = tuple(CURVES),
    default: Default | None = None,
) -> Contest | None:
    """Nested cross-validation of every curve on every column, and of the default's correction.

    None where nothing can be fitted.
    """
    folds, numbers = grouped_folds(groups), _numbered(groups)
    count, group_count = int(folds.max()) + 1, int(numbers.max()) + 1
    curves = curves if names else ()
    entrants = [(name, curve) for curve in curves for name in names]
    handicaps = [1.0] * len(entrants)
    if default:
        entrants.append((default.name, "linear"))
        handicaps.append(1 / (1 + (_EVEN_GROUPS / group_count) ** 2))

    def predict_unseen(unseen: NDArray[np.bool_]) -> Floats:
        """By sample, then by entrant."""
        seen = x[~unseen], y[~unseen]
        with np.errstate(all="ignore"):
            parts = [CURVES[curve](list(fit(curve, *seen)), x[unseen]) for curve in curves]
        if default:
            line = default.shrinkage.line(default.values[~unseen], y[~unseen])
            parts.append(CURVES["linear"](line, default.values[unseen, None]))
        return np.hstack([np.empty((unseen.sum(), 0)), *parts])

    masks = [folds == fold for fold in range(count)]
    with np.errstate(over="ignore"):
        sums = np.sum([_sums(predict_unseen(mask), y[mask], y.mean()) for mask in masks], axis=0)
    squares = sums[0]
    fitted = [tuple(each) for curve in curves for each in fit(curve, x, y).T.tolist()]
    fitted += [default.shrinkage.line(default.values, y)] if default else []
    usable = np.isfinite(squares) & np.array([np.isfinite(each).all() for each in fitted], bool)
    ranking = [
        Candidate(*entrants[at], fitted[at], _scores(sums[:, at], y))
        for at in map(int, np.argsort(squares * handicaps, kind="stable"))
        if usable[at]
    ]
    if not ranking:
        return None

    # The inner folds are the other outer ones, so one fit without two folds serves both.
    inner = np.zeros((count, len(entrants)))
    for one, other in combinations(range(count), 2):
        unseen = (folds == one) | (folds == other)
        values, is_one = predict_unseen(unseen), folds[unseen] == one
        inner[other] += _squares(values[is_one], y[folds == one])
        inner[one] += _squares(values[~is_one], y[folds == other])
    winners = np.flatnonzero(usable)[(inner * handicaps)[:, usable].argmin(axis=1)]
    nested = np.empty(y.size)
    for mask, winner in zip(masks, winners, strict=True):
        nested[mask] = predict_unseen(mask)[:, winner]
    scores = score(nested, y)
    chance = _chance(np.column_stack([x, default.values]) if default else x, y, numbers)
    predicts, error = scores.r2 >= _LEAST_R2 and chance <= MOST_CHANCE, scores.rmse
    if default and ranking[0].predictor == default.name:
        own = ranking[0].scores
        predicts |= own.r2 >= _LEAST_R2 or default.shrinkage.is_credible(
            default.values, y, own.rmse
        )
        error = default.shrinkage.expected_error(error, group_count)
    return Contest(ranking, nested, replace(scores, rmse=error), chance, count, predicts)


def _squares(predicted: Floats, y: Floats) -> Floats:
    with np.errstate(all="ignore"):
        sums = ((predicted - y[:, None]) ** 2).sum(axis=0)
    return np.where(sums < 1e200, sums, np.inf)


def _chance(x: Floats, y: Floats, groups: Integers) -> float:
    """A permutation test of the highest |r|, which allows for the number of predictors tried.

    Groups swap their means, and samples move only within their group: leaves of one plot are
    alike, and shuffling them freely would make a few plots look like much evidence.
    """
    order = np.argsort(groups, kind="stable")
    x, y, groups = x[order][:, np.ptp(x, axis=0) > 0], y[order], groups[order]
    z = (x - x.mean(axis=0)) / x.std(axis=0)
    means = np.bincount(groups, y) / np.bincount(groups)
    within = y - means[groups]
    random = np.random.default_rng(0)

    def strongest(values: Floats) -> float:
        return float(np.abs(values @ z).max(initial=0) / values.std())

    def shuffled() -> Floats:
        moved = within[np.argsort(groups + random.random(y.size))]
        return np.asarray(random.permutation(means)[groups] + moved)

    found = strongest(y) * (1 - 1e-9)
    return (1 + sum(strongest(shuffled()) >= found for _ in range(_SHUFFLES))) / (1 + _SHUFFLES)
