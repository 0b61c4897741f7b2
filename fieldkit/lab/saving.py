"""Where output goes. A file appears whole or not at all, and never in place of a database."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from fieldkit.errors import FieldkitError
from fieldkit.lab.database.sqlite import application_id
from fieldkit.store.durable import drafted

_ENDINGS = ("", "-wal", "-shm", "-journal", ".lock")


@contextmanager
def saving(out: Path | None) -> Iterator[IO[bytes]]:
    """Opens `out` for writing, or standard output where it is None."""
    if out is None:
        yield sys.stdout.buffer
        sys.stdout.buffer.flush()
    elif out.exists() and not out.is_file():  # a pipe or a device
        with out.open("wb") as stream:
            yield stream
    else:
        with _replacing(out.resolve()) as stream:
            yield stream


@contextmanager
def _replacing(out: Path) -> Iterator[IO[bytes]]:
    if not out.parent.is_dir():
        raise FieldkitError(f"There is no folder {out.parent}.")
    if any(application_id(Path(str(out).removesuffix(end))) is not None for end in _ENDINGS):
        raise FieldkitError(f"{out} is a database, or a part of one. Name another file.")
    try:
        with drafted(out) as draft, draft.open("wb") as stream:
            yield stream
    except OSError as error:
        raise FieldkitError(f"{out} could not be written: {error.strerror}.") from error
