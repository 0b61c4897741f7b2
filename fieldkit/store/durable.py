"""Putting a whole file in place, so that a power cut leaves the old one or the new one."""

import os
import sys
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path


def flush_file(path: Path) -> None:
    """Put the file on disk and drop it from the cache, so that the next read tests the medium."""
    with path.open("r+b") as file:
        os.fsync(file.fileno())
        if sys.platform == "linux":
            os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)


def flush_folder(folder: Path) -> None:
    if sys.platform != "win32":
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def put_in_place(draft: Path, path: Path) -> None:
    flush_file(draft)
    draft.replace(path)
    flush_folder(path.parent)


@contextmanager
def drafted(path: Path) -> Iterator[Path]:
    """A name to write under. The file takes the place of `path` if the block ends well."""
    draft = path.with_name(f".fieldkit-{uuid.uuid4().hex[:12]}.partial")
    try:
        yield draft
        put_in_place(draft, path)
    finally:
        with suppress(OSError):
            draft.unlink()
