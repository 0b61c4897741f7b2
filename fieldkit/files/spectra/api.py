"""`fieldkit.inspect` and `fieldkit.analyze`: files in, a record for each spectrum out."""

import os
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from fieldkit.config.caveats import caveats
from fieldkit.config.method import choose_method
from fieldkit.core.method import Method
from fieldkit.core.types import Scale
from fieldkit.errors import FieldkitError
from fieldkit.files.spectra.readings import (
    FileReading,
    OnError,
    file_readings,
    refuse,
    with_transmittance,
)
from fieldkit.files.spectra.records import inspection_row
from fieldkit.files.spectra.workers import analyse_all
from fieldkit.results.records import Record
from fieldkit_drivers.errors import DriverError
from fieldkit_drivers.files import Account, ReadOptions
from fieldkit_drivers.reading import Reading

FileName = str | os.PathLike[str]
Watch = Callable[[Iterator[FileReading]], Iterator[FileReading]]
"""Passes the readings on, and may keep some."""


def inspect(
    files: FileName | Iterable[FileName], *, read: Mapping[str, Any] | None = None
) -> list[Record]:
    """What the files hold, uncorrected: the records of `fieldkit inspect --json`.

    `read` settles what a file leaves open, such as `{"reflectance_unit": "percent"}`. What was
    skipped or assumed is logged as a warning, by the logger "fieldkit".
    """
    return list(inspect_files(_paths(files), _read_options(read), refuse))


def analyze(
    files: FileName | Iterable[FileName],
    scale: Scale | None = None,
    *,
    config: FileName | None = None,
    transmittance: FileName | None = None,
    reference: FileName | None = None,
    read: Mapping[str, Any] | None = None,
    workers: int = 1,
    **settings: Any,
) -> list[Record]:
    """Chlorophyll and indices: the records of `fieldkit analyze --format json`.

    `settings` are keys of the config's [analysis] table, and override those in `config`. A file or
    setting that cannot be used raises `FieldkitError`.
    """
    method = choose_method(scale, _path(config), settings)
    for caveat in caveats(method):
        warnings.warn(caveat, stacklevel=2)
    paired = _path(transmittance), _path(reference)
    return list(analyze_files(_paths(files), method, _read_options(read), refuse, *paired, workers))


def inspect_files(
    paths: list[Path],
    options: ReadOptions,
    on_error: OnError,
    watch: Watch = iter,
    account: Account | None = None,
) -> Iterator[Record]:
    entries = watch(file_readings(paths, options, on_error, (), account))
    return (inspection_row(entry.id, entry.reading) for entry in entries)


def analyze_files(
    paths: list[Path],
    method: Method,
    options: ReadOptions,
    on_error: OnError,
    transmittance: Path | None = None,
    reference: Path | None = None,
    workers: int = 1,
    watch: Watch = iter,
    account: Account | None = None,
) -> Iterator[Record]:
    if workers < 1:
        raise FieldkitError(f"workers must be 1 or more, not {workers}")
    columns = [source for _, source in method.measured if isinstance(source, str)]
    entries = file_readings(paths, options, on_error, columns, account)
    if transmittance:
        if method.scale != "leaf":
            raise FieldkitError("Transmittance is a leaf's: it needs --scale leaf.")
        entries = with_transmittance(entries, transmittance, options, account)
    return analyse_all(watch(entries), method, white_reference(reference, options), workers)


def white_reference(path: Path | None, options: ReadOptions) -> Reading | None:
    if path is None:
        return None
    readings = [entry.reading for entry in file_readings([path], options, refuse)]
    if len(readings) != 1 or readings[0].signal is None:
        raise FieldkitError(f"{path}: a white reference is one spectrum of counts or radiance")
    return readings[0]


def _read_options(read: Mapping[str, Any] | None) -> ReadOptions:
    try:
        return ReadOptions.from_json(read or {})
    except DriverError as error:
        raise FieldkitError(str(error)) from error


def _paths(files: FileName | Iterable[FileName]) -> list[Path]:
    return [Path(files)] if isinstance(files, str | os.PathLike) else [Path(each) for each in files]


def _path(file: FileName | None) -> Path | None:
    return None if file is None else Path(file)
