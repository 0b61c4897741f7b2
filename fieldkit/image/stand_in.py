"""A fast stand-in for the full fit, trained on a scene's own pixels and checked on others.

A network learns from full fits of typical and of unusual pixels, and is checked against fresh
fits. If an RMSE is over its tolerance, it gets as many fits again. The caller reports the check.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fieldkit.core.types import Floats
from fieldkit.image.network import Features, Network
from fieldkit.image.raster import Pixels

FullFit = Callable[[Pixels], Floats]
"""From bands by pixels to fields by pixels."""

TRAINING_FITS, CHECKING_FITS = 2200, 300
TOLERANCES = {"lai": 0.15, "chl_ug_cm2": 1.5}
_UNUSUAL_SHARE = 0.3


class Check(NamedTuple):
    """The stand-in's error in one field, on pixels that it has never seen."""

    field: str
    n_pixels: int
    rmse: float
    worst: float

    @property
    def is_too_large(self) -> bool:
        return self.rmse > TOLERANCES.get(self.field, np.inf)


class StandIn:
    """Gives pixels the values of the full fit, and learns too where that fit gives none."""

    def __init__(self, fields: Sequence[str], pixels: Pixels, fit: FullFit) -> None:
        """`pixels` is a sample of the vegetation. A failed check earns one more round of fits."""
        self._fields, self._features = fields, Features(pixels)
        unused = np.random.default_rng(0).permutation(pixels.shape[1])
        examples, answers = pixels[:, :0], np.empty((len(fields), 0))
        for _ in range(2):
            fresh, unused = pixels[:, unused[:CHECKING_FITS]], unused[CHECKING_FITS:]
            chosen = _representative(self._features(pixels[:, unused]), TRAINING_FITS)
            more, unused = pixels[:, unused[chosen]], np.delete(unused, chosen)
            examples, answers = np.hstack([examples, more]), np.hstack([answers, fit(more)])
            self._learn(examples, answers)
            self.n_trained = examples.shape[1]
            self._check(self(fresh)[0], fit(fresh))
            if len(unused) < 2 * CHECKING_FITS or not any(x.is_too_large for x in self.checks):
                break

    def __call__(self, pixels: Pixels) -> tuple[Pixels, int]:
        """Fields by pixels, and how many pixels were too unlike the examples to get a value."""
        outputs = self._network(pixels)
        unusual = int(np.count_nonzero(np.isnan(outputs[0])))
        values = outputs[: len(self._fields)]
        np.clip(values, self._lowest, self._highest, out=values)
        for layer, output in zip(values, self._gap_outputs, strict=True):
            if output is not None:
                np.putmask(layer, outputs[output] < 0.5, np.nan)
        return values, unusual

    def _learn(self, examples: Pixels, answers: Floats) -> None:
        """Fields with the same gaps share one more output, which says if there is a value."""
        has_value = np.isfinite(answers)
        gappy = [np.array(x) for x in sorted({tuple(x) for x in has_value if not x.all()})]
        self._gap_outputs = [
            next((len(answers) + n for n, x in enumerate(gappy) if (x == row).all()), None)
            for row in has_value
        ]
        answers = np.where(has_value.any(axis=1, keepdims=True), answers, 0)
        low, high = np.nanmin(answers, 1, keepdims=True), np.nanmax(answers, 1, keepdims=True)
        self._lowest = np.float32(low - np.minimum(0.1 * (high - low), np.abs(low)))
        self._highest = np.float32(high + 0.1 * (high - low))
        self._network = Network(self._features, examples, np.vstack([answers, *gappy]))

    def _check(self, found: Pixels, full: Floats) -> None:
        self.n_emptied_differently = int((np.isnan(found) != np.isnan(full)).any(axis=0).sum())
        errors = (row[np.isfinite(row)] for row in np.abs(found - full))
        self.checks = [
            Check(field, error.size, float(np.sqrt(np.mean(error**2))), float(error.max()))
            for field, error in zip(self._fields, errors, strict=True)
            if error.size
        ]


def _representative(features: Pixels, count: int) -> NDArray[np.intp]:
    """Chooses examples: most as they come, and the rest each as unlike the others as can be."""
    if features.shape[1] <= count:
        return np.arange(features.shape[1])
    far = np.argsort(-(features**2).sum(axis=0))[:8000]
    pool = np.union1d(far, np.arange(min(features.shape[1], 8000)))
    points, distance = features[:, pool].copy(), np.full(pool.size, np.inf, np.float32)
    unusual = [0]
    for _ in range(int(_UNUSUAL_SHARE * count)):
        np.minimum(distance, ((points - points[:, unusual[-1:]]) ** 2).sum(axis=0), out=distance)
        unusual.append(int(distance.argmax()))
    return np.union1d(pool[unusual], np.arange(count - len(unusual)))
