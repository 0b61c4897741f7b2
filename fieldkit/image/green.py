"""Tells green plants from the ground, pixel by pixel.

A fixed colour rule misses pale leaves on bare soil, and counts the green shade between the leaves
of a closed canopy. So a linear score weighs each pixel against its surroundings. It decides only
the doubtful pixels: plain green always counts, and nothing counts far from any green.
`python -m benchmarks.cover --fit` gives the weights.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageFilter

Plane = NDArray[np.float32]
Mask = NDArray[np.bool_]

WEIGHTS = (-2.66, 34.93, 10.88, 30.13, 4.07, -4.26, -10.52)
_NEAR_PX, _AROUND_PX = 1.5, 12
# The 40 keeps the noise of dark pixels out of the ratios. Mid-grey comes to about 0.6.
_LOG = (np.log(np.arange(256) + 40) - 4.5).astype(np.float32)


@dataclass(frozen=True)
class Evidence:
    """Each pixel's terms of the score, whether it is plainly green, and whether it may be."""

    terms: tuple[Plane, ...]
    plain: Mask
    possible: Mask

    def plants(self, weights: Sequence[float] = WEIGHTS) -> Mask:
        score = sum(weight * term for weight, term in zip(weights, self.terms, strict=True))
        return self.plain | (self.possible & (np.asarray(score) > 0))


def evidence_of(image: Image.Image, opaque: Mask | None = None) -> Evidence:
    """Measures each pixel's colour against its surroundings. Only `opaque` pixels have a say."""
    shown = ... if opaque is None or opaque.all() else opaque
    if opaque is not None and shown is opaque:
        pixels = np.array(image)
        pixels[~opaque] = pixels[opaque].mean(axis=0).round()
        image = Image.fromarray(pixels)
    over_red, over_blue, light = _colour(image)
    near_red, near_blue, near_light = _colour(image.filter(ImageFilter.GaussianBlur(_NEAR_PX)))
    wide_red, wide_blue, wide_light = _colour(image.filter(ImageFilter.GaussianBlur(_AROUND_PX)))
    greenness = np.minimum(near_red, near_blue)
    closure = np.float32((greenness[shown] > 0.02).mean())
    # Straw has many edges, and edges have false colour.
    grain = np.abs(light - near_light)[shown].mean()
    terms = (
        np.broadcast_to(np.float32(1), light.shape),
        _capped(near_red, 0.1),
        _capped(near_red - wide_red, 0.1),
        _capped(wide_blue, 0.2),
        light - wide_light,
        np.broadcast_to(closure, light.shape),
        np.broadcast_to(grain, light.shape),
    )
    is_lit = light > _LOG[70]
    plain = is_lit & (greenness > 0.08) & (np.minimum(over_red, over_blue) > 0.08)
    green = Image.fromarray(((near_red > 0) & (near_blue > 0.02)) * np.uint8(255))
    is_near_green = np.asarray(green.filter(ImageFilter.GaussianBlur(_AROUND_PX))) > 0
    return Evidence(terms, plain, is_near_green & (near_red > -0.04))


def _colour(image: Image.Image) -> tuple[Plane, Plane, Plane]:
    """The logarithms of green over red, of green over blue, and of green."""
    red, green, blue = (_LOG[np.asarray(band)] for band in image.split())
    return green - red, green - blue, green


def _capped(values: Plane, most: float) -> Plane:
    capped: Plane = most * np.tanh(values / most)
    return capped
