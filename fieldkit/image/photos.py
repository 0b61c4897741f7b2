"""Opens a photograph: upright, in sRGB and at a working size. It needs only Pillow."""

import io
import math
import struct
import warnings
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from PIL import ExifTags, Image, ImageOps, JpegImagePlugin, UnidentifiedImageError

from fieldkit.errors import FieldkitError

LARGEST_PHOTO_BYTES = 100_000_000
WORKING_SIDE_PX = 1600
_SMALLEST_SIDE_PX = 32
_MOST_MEGAPIXELS = 65
_MOST_JPEG_MEGAPIXELS = 210  # A baseline JPEG is decoded at an eighth of its size.
_FORMATS = ("PNG", "TIFF", "WEBP", "BMP")
_FILM_DIAGONAL_MM = math.hypot(36, 24)
_DAMAGE = (OSError, ValueError, SyntaxError, EOFError, IndexError, TypeError, struct.error)


@dataclass(frozen=True)
class Photo:
    """A photograph that is upright, in sRGB and at the working size."""

    image: Image.Image
    opaque: NDArray[np.bool_]
    """False where the owner has erased the picture."""
    focal_length_px: float | None


def open_photo(data: bytes) -> Photo:
    """Decodes a file's bytes. Errors give the cause, and the caller names the file."""
    _check_size(len(data))
    try:
        # Pillow warns of large pictures and of faulty tags. The limits here are our own.
        with warnings.catch_warnings(action="ignore"):
            return _decoded(_opened(data))
    except Image.DecompressionBombError as error:
        raise FieldkitError(_too_many_pixels(_MOST_MEGAPIXELS)) from error
    except _DAMAGE as error:
        raise FieldkitError("the photograph is cut short or damaged. Copy it again.") from error


def read_photo_file(path: Path) -> bytes:
    _check_size(path.stat().st_size)
    with path.open("rb") as file:
        return file.read(LARGEST_PHOTO_BYTES + 1)  # A pipe states no size.


def _check_size(size_bytes: int) -> None:
    if size_bytes > LARGEST_PHOTO_BYTES:
        raise FieldkitError(f"larger than the limit of {LARGEST_PHOTO_BYTES // 10**6} MB.")


def _opened(data: bytes) -> Image.Image:
    if not data:
        raise FieldkitError("the file is empty.")
    if data.startswith(b"\xff\xd8"):
        # Image.open would refuse the 200 megapixels that some phones take.
        return JpegImagePlugin.JpegImageFile(io.BytesIO(data))
    if data[4:8] == b"ftyp":
        raise FieldkitError(
            "HEIC, AVIF and video cannot be read. Export it as JPEG, or set the camera to JPEG "
            "(Most Compatible, on an iPhone)."
        )
    try:
        return Image.open(io.BytesIO(data), formats=_FORMATS)
    except UnidentifiedImageError as error:
        if data.startswith((b"II*", b"MM\0*", b"II+")):
            raise FieldkitError(
                "this TIFF is damaged, or is not in 8 or 16-bit RGB. Save it as JPEG or PNG."
            ) from error
        raise FieldkitError(
            "not a whole colour photograph in JPEG, PNG, TIFF, WebP or BMP."
        ) from error


def _too_many_pixels(most: int) -> str:
    return f"more than the limit of {most} megapixels. Save a smaller copy."


def _decoded(image: Image.Image) -> Photo:
    is_baseline = image.format == "JPEG" and not image.info.get("progressive")
    most = _MOST_JPEG_MEGAPIXELS if is_baseline else _MOST_MEGAPIXELS
    if image.width * image.height > most * 10**6:
        raise FieldkitError(_too_many_pixels(most))
    shrink = min(WORKING_SIDE_PX / max(image.size), 1)
    size = round(image.width * shrink), round(image.height * shrink)
    if min(size) < _SMALLEST_SIDE_PX:
        raise FieldkitError(f"{image.width} × {image.height} pixels is too small or too narrow.")
    image.draft("RGB", size)
    image.load()
    profile, film_mm = image.info.get("icc_profile"), _film_focal_length_mm(image)
    mode = "RGBA" if image.has_transparency_data else "RGB"
    small = (image if image.mode == mode else image.convert(mode)).resize(
        size, Image.Resampling.BOX
    )
    upright = _upright(small, image)
    rgb = upright.convert("RGB")
    pixels = np.asarray(rgb)
    if (pixels[..., :2] == pixels[..., 1:]).all():
        raise FieldkitError("the picture has no colour, so green cannot be told from soil.")
    opaque = np.asarray(upright.convert("RGBA").getchannel("A")) > 127
    focal_length_px = film_mm * math.hypot(*size) / _FILM_DIAGONAL_MM if film_mm else None
    return Photo(_in_srgb(rgb, profile), opaque, focal_length_px)


def _upright(small: Image.Image, original: Image.Image) -> Image.Image:
    """Turns `small` as the original's tag says. Other tags are dropped, as many are faulty."""
    small.info = {}
    try:
        small.getexif()[ExifTags.Base.Orientation] = original.getexif()[ExifTags.Base.Orientation]
    except (KeyError, *_DAMAGE):
        return small
    return ImageOps.exif_transpose(small) or small


def _film_focal_length_mm(image: Image.Image) -> float | None:
    """The focal length that would give the same view on 35 mm film, as the camera states it."""
    try:
        tags = image.getexif().get_ifd(ExifTags.IFD.Exif)
        length_mm = float(tags.get(ExifTags.Base.FocalLengthIn35mmFilm, 0))
    except _DAMAGE:
        return None
    return length_mm if 5 <= length_mm <= 2000 else None


def _in_srgb(image: Image.Image, profile: bytes | None) -> Image.Image:
    """Converts to sRGB. Many phones save Display P3, in which a leaf has duller numbers."""
    if not profile:
        return image
    from PIL import ImageCms

    try:
        srgb = ImageCms.createProfile("sRGB")
        return ImageCms.profileToProfile(image, io.BytesIO(profile), srgb) or image
    except ImageCms.PyCMSError:
        return image
