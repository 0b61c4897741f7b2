"""Photographs whose green cover is known, because it was painted."""

import io

import numpy as np
from PIL import Image


def photograph(green_share, side_px=800):
    pixels = np.full((side_px, side_px, 3), (130, 100, 75))
    pixels[:, : round(side_px * green_share)] = (60, 140, 50)
    pixels += np.random.default_rng(1).integers(-6, 7, pixels.shape)
    Image.fromarray(pixels.astype("uint8")).save(file := io.BytesIO(), "JPEG", quality=100)
    return file.getvalue()
