"""How much a file may hold. docs/files.md states the same sizes."""

from pathlib import Path

from fieldkit_drivers.errors import DecodeError

MB = 1_000_000
MAX_STREAM_BYTES = 8000 * MB
MAX_FILE_BYTES = 256 * MB
"""For a file that is held whole: one to be stored, a workbook, a table of anything but spectra."""
MAX_VENDOR_BYTES = 16 * MB
MAX_VENDOR_LINES = 200_000
MAX_LINE_CHARACTERS = 2 * MB
MAX_VENDOR_LINE_CHARACTERS = 20_000
MAX_LINES = 2_000_000
MAX_CELLS = 10_000_000
MAX_VALUES_DOWN = 50_000_000
MAX_COLUMNS = 50_000
MAX_BANDS = 50_000
MAX_PACKING_RATIO = 500
"""Tables of numbers pack 3 to 10 times, and 200 if every row is the same. Bombs pack 1000 times."""

# Numbers beyond these come from damage, or are marks for no data, such as 3.4e38.
MAX_NUMBER = 1e100
"""Anywhere. Its square, and sums of such squares, still fit a 64-bit float."""
MAX_IMAGE_VALUE = 1e20
"""In an image, or in a table that is applied to one."""
MAX_IMAGE_SCALE = 1e9
"""For a scale, offset or position. Times the largest value, it still fits a 32-bit float."""
NO_DATA_BELOW = -998.5
"""Software writes -999, -9999 or -1.23e34 for a deleted channel."""


def too_large(name: str, limit_bytes: int) -> DecodeError:
    return DecodeError(f"{name}: larger than the limit of {limit_bytes // MB} MB.")


def too_many_lines(name: str) -> DecodeError:
    return DecodeError(f"{name}: more than the limit of {MAX_LINES:,} lines.")


def check_packing(name: str, packed_bytes: int, unpacked_bytes: int) -> None:
    if unpacked_bytes > max(MB, MAX_PACKING_RATIO * packed_bytes):
        raise DecodeError(
            f"{name}: unpacks to more than the limit of {MAX_PACKING_RATIO} times its size."
        )


def read_bytes(path: Path, limit_bytes: int = MAX_FILE_BYTES) -> bytes:
    """A whole file. One that is too large is refused unread, unless it is a pipe."""
    with path.open("rb") as stream:
        if path.stat().st_size <= limit_bytes:
            data = stream.read(limit_bytes + 1)
            if len(data) <= limit_bytes:
                return data
    raise too_large(str(path), limit_bytes)
