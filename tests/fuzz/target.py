"""What a fuzzer aims at: one reader of outside bytes, and an input that it accepts."""

import tempfile
from collections.abc import Callable, Sized
from pathlib import Path
from typing import NamedTuple

from fieldkit.errors import FieldkitError
from fieldkit_drivers.errors import DecodeError


class Target(NamedTuple):
    read: Callable[[bytes], Sized]
    """Gives what it found, and asserts that this is sound."""
    seed: bytes

    def attempt(self, data):
        """A reader may refuse with an error of ours. Any other exception is a fault."""
        try:
            return self.read(data)
        except (DecodeError, FieldkitError) as refusal:
            assert str(refusal)
            return []


def file_target(read, files, name=None):
    """For a reader that takes a folder's files. The fuzzer changes `name`, or else the first."""
    name = name or next(iter(files))

    def read_saved(data):
        with tempfile.TemporaryDirectory() as folder:
            for each, content in (files | {name: data}).items():
                Path(folder, each).write_bytes(content)
            return read(Path(folder, next(iter(files))))

    return Target(read_saved, files[name])


def files_written_by(write):
    """The files that `write` leaves in the folder that it is given, by name."""
    with tempfile.TemporaryDirectory() as folder:
        write(Path(folder))
        return {file.name: file.read_bytes() for file in sorted(Path(folder).iterdir())}
