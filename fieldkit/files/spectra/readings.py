"""The readings of files and folders, one by one, each with what belongs to it."""

import logging
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import chain, islice
from pathlib import Path
from typing import NoReturn

from fieldkit.config.paths import files_at
from fieldkit.core.types import Spectrum
from fieldkit.errors import FieldkitError, message_of
from fieldkit.field.derive import saturation_flags
from fieldkit.field.measured import column_key
from fieldkit_drivers.errors import DriverError
from fieldkit_drivers.files import Account, ReadOptions, Together, iter_file
from fieldkit_drivers.reading import Reading
from fieldkit_drivers.tables.titles import quantity_in

OnError = Callable[[str], None]


@dataclass(frozen=True)
class FileReading:
    """One reading of a file, with what was paired with it."""

    file: str
    id: str
    reading: Reading
    transmittance: Spectrum | None = None
    flags: tuple[str, ...] = ()


def refuse(message: str) -> NoReturn:
    """The `on_error` that stops at the first bad file."""
    raise FieldkitError(message)


def file_readings(
    paths: Iterable[Path],
    options: ReadOptions,
    on_error: OnError,
    columns: Iterable[str] = (),
    account: Account | None = None,
) -> Iterator[FileReading]:
    """Every reading of these files and folders. A bad file costs one call of `on_error`.

    What was skipped or assumed goes into `account`, and without one into the log.
    """
    kept = account or Account()
    files = _files(paths, on_error, kept)
    together = Together(files)
    for file in files:
        try:
            for number, reading in enumerate(iter_file(file, options, kept, together), 1):
                if number == 1:
                    _check_columns(file, reading, columns)
                name = reading.name or (file.stem if number == 1 else f"{file.stem}_{number}")
                yield FileReading(str(file), name, reading)
        except (FieldkitError, DriverError, OSError) as error:
            on_error(message_of(error))
    for note in () if account else kept.brief():
        logging.getLogger("fieldkit").warning("Note: %s", note)


def _files(paths: Iterable[Path], on_error: OnError, account: Account) -> list[Path]:
    named = list(paths)
    files, present = [], set(named)
    for path in named:
        try:
            found = files_at(path, account)
        except (FieldkitError, DriverError, OSError) as error:
            on_error(message_of(error))
            continue
        # A library that is named by both of its files is read once.
        files += [x for x in found if x == path or path.is_dir() or x not in present]
    return files


def _check_columns(file: Path, reading: Reading, columns: Iterable[str]) -> None:
    present = {column_key(name) for name in reading.metadata}
    for column in columns:
        if column_key(column) not in present:
            others = ", ".join(islice(reading.metadata, 30)) or "none"
            raise FieldkitError(
                f"{file}: there is no column {column!r}. Its other columns: {others}"
            )


def with_transmittance(
    entries: Iterator[FileReading], path: Path, options: ReadOptions, account: Account | None = None
) -> Iterator[FileReading]:
    """Pairs by id, reading no further ahead than it must. One leaf and one partner always pair."""
    is_table = path.suffix.lower() in (".csv", ".tsv", ".xlsx", ".gz")
    is_named = is_table and quantity_in(path.name) == "transmittance"
    own = replace(options, quantity="transmittance" if is_named else None)
    partners = file_readings([path], own, refuse, (), account)
    first_leaves, first_partners = list(islice(entries, 2)), list(islice(partners, 2))
    is_single = len(first_leaves) == len(first_partners) == 1
    remaining = chain(first_partners, partners)
    waiting: dict[str, deque[FileReading]] = {}
    for entry in chain(first_leaves, entries):
        wanted = first_partners[0].id if is_single else entry.id
        while wanted not in waiting and (partner := next(remaining, None)):
            waiting.setdefault(partner.id, deque()).append(partner)
        if wanted not in waiting:
            yield replace(entry, flags=("no_transmittance",))
            continue
        yield _paired(entry, waiting[wanted].popleft())
        if not waiting[wanted]:
            del waiting[wanted]


def _paired(entry: FileReading, partner: FileReading) -> FileReading:
    reading = partner.reading
    values = reading.reflectance
    if values is None and reading.quantity == "transmittance":
        values = reading.signal
    if values is None:
        raise FieldkitError(f"{partner.file}: holds {reading.quantity}, not transmittance")
    flags = ("transmittance_saturated",) if saturation_flags(reading) else ()
    return replace(entry, transmittance=Spectrum(reading.wavelength_nm, values), flags=flags)
