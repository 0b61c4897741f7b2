"""A small neural network that learns a smooth function of a pixel's bands from examples."""

from itertools import pairwise

import numpy as np
from scipy.optimize import minimize

from fieldkit.core.types import Floats
from fieldkit.image.raster import Pixels

_HIDDEN = (20, 12)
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
    """Trains on examples, and then predicts. A pixel outside their range gets NaN."""

    def __init__(self, features: Features, pixels: Pixels, targets: Floats) -> None:
        """`targets` has a row for each output, with NaN where an example has no value."""
        inputs = features(pixels)
        mean = np.nanmean(targets, axis=1, keepdims=True)
        sd = np.nanstd(targets, axis=1, keepdims=True) + 1e-9
        *hidden, (weights, bias) = _trained(inputs, ((targets - mean) / sd).astype(np.float32))
        layers = [(features.weights, features.bias), *hidden, (weights * sd, bias * sd + mean)]
        # Each bias is the weight of a last row of ones, which saves a pass over the pixels.
        self._matrices = [np.hstack(layer).astype(np.float32) for layer in layers]
        self._buffers = [np.ones((x.shape[1], 0), np.float32) for x in self._matrices]
        low, high = inputs.min(axis=1, keepdims=True), inputs.max(axis=1, keepdims=True)
        margin = _MARGIN * (high - low) + 0.5
        self._low, self._high = low - margin, high + margin

    def __call__(self, pixels: Pixels) -> Pixels:
        """Outputs by pixels. It is fastest for a few thousand pixels at a time."""
        count = pixels.shape[1]
        if count > self._buffers[0].shape[1]:
            self._buffers = [np.ones((len(x), count), np.float32) for x in self._buffers]
        logs, inputs, *hidden = (x[:, :count] for x in self._buffers)
        _logs(pixels, logs[:-1])
        np.matmul(self._matrices[0], logs, out=inputs[:-1])
        steps = zip(self._matrices[1:-1], pairwise((inputs, *hidden)), strict=True)
        for matrix, (before, after) in steps:
            np.tanh(np.matmul(matrix, before, out=after[:-1]), out=after[:-1])
        outputs: Pixels = self._matrices[-1] @ hidden[-1]
        inputs = inputs[:-1]
        reach = inputs.min(axis=1, keepdims=True), inputs.max(axis=1, keepdims=True)
        if (reach[0] < self._low).any() or (reach[1] > self._high).any():
            outputs[:, ((inputs < self._low) | (inputs > self._high)).any(axis=0)] = np.nan
        return outputs


Layers = list[tuple[Pixels, Pixels]]


def _logs(pixels: Pixels, out: Pixels | None = None) -> Pixels:
    """Logarithms of the values, lifted first since a dark band may be a little negative."""
    lifted: Pixels = np.add(pixels, np.float32(0.05), out=out)
    if lifted.min() < 0.03:
        np.maximum(lifted, np.float32(0.03), out=lifted)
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
    """The layers that fit best, by L-BFGS from a seeded start."""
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
