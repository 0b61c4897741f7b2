"""Green cover of a downward photograph, whole or within the circle that a radiometer sees."""

import io
import math
from dataclasses import dataclass

import numpy as np
from PIL import Image

from fieldkit.errors import FieldkitError
from fieldkit.image.green import Mask, evidence_of
from fieldkit.image.photos import Photo, open_photo

METHOD = "green_score_1"
"""Kept with a stored cover. It changes whenever the same photograph would give another number."""

_BLACK, _WHITE = 20, 250
_MOST_UNREADABLE = 0.4


@dataclass(frozen=True)
class Circle:
    """The middle of the photograph, which alone counts. Give `diameter_share` or `fov_deg`."""

    diameter_share: float | None = None
    """Of the shorter side."""
    fov_deg: float | None = None
    """Of a radiometer beside the camera, at the same height."""
    camera_fov_deg: float | None = None
    """Along the longer side, in place of the focal length that the photograph states."""


@dataclass(frozen=True)
class Cover:
    """A photograph's cover, with the pixels that were counted and those taken for plants."""

    cover_pct: float
    warnings: tuple[str, ...]
    """Whole sentences, for whoever took the photograph."""
    image: Image.Image
    plants: Mask
    counted: Mask

    def mask_picture(self, side_px: int = 1600, form: str = "PNG") -> bytes:
        """The photograph, and beside it the plants in white. What was not counted is dimmed."""
        pixels = np.asarray(self.image)
        photo = np.where(self.counted[..., None], pixels, pixels // 3)
        mask = np.where(self.counted, self.plants * np.uint8(255), np.uint8(96))
        pair = Image.fromarray(np.hstack([photo, np.dstack([mask] * 3)]))
        pair.thumbnail((2 * side_px, side_px))
        pair.save(out := io.BytesIO(), form, compress_level=1)
        return out.getvalue()


def cover_of(data: bytes, circle: Circle | None = None) -> Cover:
    """The green cover in the bytes of a photograph's file. Errors do not name the file."""
    photo = open_photo(data)
    counted = photo.opaque & _inside(circle, photo) if circle else photo.opaque
    if not counted.any():
        raise FieldkitError("the picture is wholly transparent.")
    plants = evidence_of(photo.image, photo.opaque).plants() & counted
    cover_pct = round(100 * float(plants.sum() / counted.sum()), 2)
    return Cover(cover_pct, _warnings(photo.image, counted), photo.image, plants, counted)


def _inside(circle: Circle, photo: Photo) -> Mask:
    width, height = photo.image.size
    diameter_px = _diameter_px(circle, photo)
    if diameter_px > min(width, height) + 1:
        raise FieldkitError("the radiometer's circle is wider than the photograph.")
    if diameter_px < 10:
        raise FieldkitError("the radiometer's circle is less than 10 pixels wide.")
    y, x = np.ogrid[:height, :width]
    inside: Mask = np.hypot(x - (width - 1) / 2, y - (height - 1) / 2) <= diameter_px / 2
    return inside


def _diameter_px(circle: Circle, photo: Photo) -> float:
    if circle.fov_deg is None:
        return (circle.diameter_share or 1) * min(photo.image.size)
    focal_length_px = photo.focal_length_px
    if circle.camera_fov_deg:
        focal_length_px = max(photo.image.size) / _width_at_unit_height(circle.camera_fov_deg)
    if focal_length_px is None:
        raise FieldkitError(
            "the photograph does not state its focal length, so the radiometer's circle cannot "
            "be drawn. Give the camera's field of view (--camera-fov)."
        )
    return focal_length_px * _width_at_unit_height(circle.fov_deg)


def _width_at_unit_height(fov_deg: float) -> float:
    return 2 * math.tan(math.radians(fov_deg) / 2)


def _warnings(image: Image.Image, counted: Mask) -> tuple[str, ...]:
    red, green, blue = (np.asarray(band)[counted] for band in image.split())
    shares = {
        "dark": (np.maximum(np.maximum(red, green), blue) < _BLACK).mean(),
        "bright": (np.minimum(red, green) > _WHITE).mean(),
    }
    return tuple(
        f"{share:.0%} of the photograph is too {word} to show colour, so the cover may be low."
        for word, share in shares.items()
        if share > _MOST_UNREADABLE
    )
