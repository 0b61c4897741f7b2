"""A small neural network that learns a smooth function of a pixel's bands from examples."""

from itertools import pairwise

import numpy as np
from scipy.optimize import minimize

from fieldkit.core.types import Floats
from fieldkit.image.raster import Pixels

_HIDDEN = (24, 16)
_MOST_COMPONENTS = 20
_FAINTEST_COMPONENT = 0.02
"""Whitening stops at this sd, so that a band's noise is not blown up."""
_STEPS = 1500
_WEIGHT_DECAY = 2e-6
_OUTLIER = 0.1
"""Errors beyond this many sd count only in proportion, since a fit jumps now and then."""
_MARGIN = 0.15


class Features:
    """The main components of the logarithms of a scene's bands, each running from about -1 to 1."""

    def __init__(self, pixels: Pixels) -> None:
        logs = _logs(pixels).astype(float)
        variances, axes = np.linalg.eigh(np.atleast_2d(np.cov(logs)))
        spread = np.hypot(np.sqrt(variances.clip(0)), _FAINTEST_COMPONENT)
        weights = (axes / spread).T[::-1][:_MOST_COMPONENTS]
        self.weights = weights.astype(np.float32)
        self.bias = -(weights @ logs.mean(axis=1, keepdims=True)).astype(np.float32)

    def __call__(self, pixels: Pixels) -> Pixels:
        return np.asarray(self.weights @ _logs(pixels) + self.bias)


class Network:
    """Gives NaN for a pixel that lies outside the range of its examples."""

    def __init__(self, features: Features, pixels: Pixels, targets: Floats) -> None:
        """`targets` has a row for each output, with NaN where an example has no value."""
        self._features, inputs = features, features(pixels)
        low, high = inputs.min(axis=1, keepdims=True), inputs.max(axis=1, keepdims=True)
        margin = _MARGIN * (high - low) + 0.5
        self._low, self._high = low - margin, high + margin
        mean = np.nanmean(targets, axis=1, keepdims=True)
        sd = np.nanstd(targets, axis=1, keepdims=True) + 1e-9
        self._layers = _trained(inputs, ((targets - mean) / sd).astype(np.float32))
        weights, bias = self._layers[-1]
        self._layers[-1] = (weights * sd).astype(np.float32), (bias * sd + mean).astype(np.float32)

    def __call__(self, pixels: Pixels) -> Pixels:
        inputs = self._features(pixels)
        outputs = _forward(self._layers, inputs)[-1]
        if (inputs.min(axis=1) < self._low[:, 0]).any() or (
            inputs.max(axis=1) > self._high[:, 0]
        ).any():
            outputs[:, ((inputs < self._low) | (inputs > self._high)).any(axis=0)] = np.nan
        return outputs


Layers = list[tuple[Pixels, Pixels]]


def _logs(pixels: Pixels) -> Pixels:
    lifted = np.maximum(pixels, np.float32(-0.02))
    lifted += np.float32(0.05)
    return np.log(lifted, out=lifted)


def _forward(layers: Layers, inputs: Pixels) -> list[Pixels]:
    """The inputs, and what each layer makes of them."""
    signals = [inputs]
    for weights, bias in layers:
        signal = weights @ signals[-1]
        signal += bias
        signals.append(signal if len(signals) == len(layers) else np.tanh(signal, out=signal))
    return signals


def _trained(inputs: Pixels, targets: Pixels) -> Layers:
    shapes = [
        (after, before + 1) for before, after in pairwise((len(inputs), *_HIDDEN, len(targets)))
    ]
    ends = np.cumsum([rows * columns for rows, columns in shapes])
    is_known = np.isfinite(targets) / np.float32(targets.shape[1])
    targets = np.nan_to_num(targets)

    def layers_of(flat: Floats) -> Layers:
        parts = np.split(flat.astype(np.float32), ends[:-1])
        matrices = (part.reshape(shape) for part, shape in zip(parts, shapes, strict=True))
        return [(each[:, 1:].copy(), each[:, :1].copy()) for each in matrices]

    def loss(flat: Floats) -> tuple[float, Floats]:
        layers = layers_of(flat)
        signals = _forward(layers, inputs)
        error = signals.pop() - targets
        size = np.sqrt(error * error + np.float32(_OUTLIER**2))
        slope, gradients = error / size * is_known, []
        for (weights, _), signal in zip(reversed(layers), reversed(signals), strict=True):
            gradients.append(
                np.hstack([slope.sum(axis=1, keepdims=True), slope @ signal.T]).ravel()
            )
            if signal is not inputs:
                slope = (weights.T @ slope) * (1 - signal * signal)
        total = ((size - _OUTLIER) * is_known).sum(dtype=float) + _WEIGHT_DECAY * flat @ flat
        return total, np.concatenate(gradients[::-1]) + 2 * _WEIGHT_DECAY * flat

    random = np.random.default_rng(0)
    start = np.concatenate([random.normal(0, 0.5 / n**0.5, rows * n) for rows, n in shapes])
    limits = {"maxiter": _STEPS, "ftol": 0, "gtol": 1e-6}
    return layers_of(minimize(loss, start, jac=True, method="L-BFGS-B", options=limits).x)
