"""Readings from files. What a file is follows from its content, never from its name."""

import hashlib
import io
from collections.abc import Iterator
from os import PathLike
from pathlib import Path
from typing import Any, BinaryIO

from fieldkit_drivers.errors import DecodeError
from fieldkit_drivers.libraries.envi import data_beside, header_beside
from fieldkit_drivers.libraries.text import wavelengths_beside
from fieldkit_drivers.reading import Frame, Reading
from fieldkit_drivers.tables import limits
from fieldkit_drivers.tables.account import Account
from fieldkit_drivers.tables.book import read_tables
from fieldkit_drivers.tables.options import ReadOptions
from fieldkit_drivers.tables.source import READER_VERSION, Source, Surroundings
from fieldkit_drivers.together import Together
from fieldkit_drivers.vendors import vendor_reader

__all__ = ["Account", "ReadOptions", "Together", "iter_file", "read_file"]

_DEFAULTS = ReadOptions()


def read_file(
    path: str | PathLike[str], options: ReadOptions = _DEFAULTS, account: Account | None = None
) -> list[Reading]:
    """Every reading in a vendor's file or a table. Raises `DecodeError` or `OSError`."""
    return list(iter_file(path, options, account))


def iter_file(
    path: str | PathLike[str],
    options: ReadOptions = _DEFAULTS,
    account: Account | None = None,
    together: Together | None = None,
) -> Iterator[Reading]:
    """As `read_file`, one by one. A table with wavelengths across is never held whole."""
    file = data_beside(Path(path))
    if file.is_file() and file.stat().st_size > limits.MAX_STREAM_BYTES:
        raise limits.too_large(str(file), limits.MAX_STREAM_BYTES)
    around = _surroundings(file, together)
    with file.open("rb") as stream:
        source = Source(stream, _printable(str(file)), options.encoding, account, around)
        yield from _readings(source, options)


def file_frame(
    path: str | PathLike[str], options: ReadOptions = _DEFAULTS, together: Together | None = None
) -> Frame:
    """A file as it is stored, not yet decoded."""
    data = limits.read_bytes(Path(path))
    return _frame(data, file_settings(path, options, together))


def file_settings(
    path: str | PathLike[str], options: ReadOptions = _DEFAULTS, together: Together | None = None
) -> dict[str, Any]:
    """The settings of the file's frame, for a caller that streams the bytes itself."""
    return _settings(Path(path).name, options, _surroundings(Path(path), together))


def frame_of(
    data: bytes, name: str, options: ReadOptions = _DEFAULTS, around: Surroundings | None = None
) -> Frame:
    return _frame(data, _settings(name, options, around or Surroundings()))


def _frame(data: bytes, settings: dict[str, Any]) -> Frame:
    return Frame("file", data, settings, identity=hashlib.sha256(data).hexdigest())


def _settings(name: str, options: ReadOptions, around: Surroundings) -> dict[str, Any]:
    return {"name": _printable(name), "options": options.to_json(), **around.to_settings()}


def decode_file(frame: Frame, account: Account | None = None) -> list[Reading]:
    """The readings in a frame from `file_frame` or from a watched folder."""
    return list(iter_frame(frame, account))


def iter_frame(
    frame: Frame, account: Account | None = None, stream: BinaryIO | None = None
) -> Iterator[Reading]:
    """As `decode_file`, one by one. `stream` stands for the frame's bytes, if they are not held."""
    settings = frame.settings
    if "refused" in settings:
        raise DecodeError(settings["refused"])
    options = ReadOptions.from_json(settings.get("options", {}))
    name, around = settings.get("name", "file"), Surroundings.from_settings(settings)
    if around.reader > READER_VERSION:
        raise DecodeError(f"{name} was stored by a later release. Update fieldkit to read it.")
    source = Source(stream or io.BytesIO(frame.raw), name, options.encoding, account, around)
    seen = set(settings.get("seen_before", ()))
    for index, reading in enumerate(_readings(source, options)):
        if index not in seen:
            yield reading


def _surroundings(file: Path, together: Together | None) -> Surroundings:
    return Surroundings(
        date_order=together.date_order(file) if together else None,
        companion=header_beside(file) or wavelengths_beside(file),
    )


def _printable(name: str) -> str:
    """A name on disk may hold bytes that are no text, which SQLite and JSON would refuse."""
    return name.encode("utf-8", "surrogateescape").decode("utf-8", "replace")


def _readings(source: Source, options: ReadOptions) -> Iterator[Reading]:
    if read := vendor_reader(source):
        if options.quantity == "spad":
            raise source.error("it holds spectra, not SPAD values.")
        yield from read(source, options)
        return
    yield from read_tables(source, options)
