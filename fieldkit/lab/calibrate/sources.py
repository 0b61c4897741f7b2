"""Where a calibration's readings come from: files, or a selection from a database."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

from fieldkit.config.method import choose_method, scale_in
from fieldkit.core.method import Method
from fieldkit.errors import FieldkitError
from fieldkit.lab.calibrate import measurements
from fieldkit.lab.calibrate.measurements import Measurement
from fieldkit.lab.database import open_reader
from fieldkit.store.selection import Selection, select_readings
from fieldkit.words import listed
from fieldkit_drivers.tables.options import ReadOptions


@dataclass(frozen=True)
class Sources:
    """The files and stored readings that a command was given, and how to read the files."""

    files: Sequence[Path]
    method: Method
    options: ReadOptions
    is_scale_stated: bool = False
    """Whether the user or the config gave the method's scale. Otherwise it is that of leaves."""
    stored: Sequence[Measurement] = ()
    stored_formula_keys: Collection[str] = ()

    def readings(self) -> Sequence[Measurement]:
        """All readings, for a command that takes no lab values."""
        return self.stored or measurements.from_files(self.files, self.method, self.options)


@contextmanager
def open_sources(
    files: Sequence[Path],
    db: str | None,
    selection: Selection,
    device: str | None,
    scale: str | None,
    options: ReadOptions,
    config: Path | None = None,
) -> Iterator[Sources]:
    """Opens the sources. The database stays open, since its spectra are read on demand."""
    scale = scale or scale_in(config)
    sources = Sources(files, choose_method(scale or "leaf", config, {}), options, bool(scale))
    if db is None:
        if device or selection != Selection():
            raise FieldkitError("--trial, --device and the days select from --db, not from files.")
        yield sources
        return
    with open_reader(db) as reader:
        stored = measurements.from_store(reader, select_readings(reader, selection))
        yield replace(
            sources,
            stored=_of_device(stored, device) if device else stored,
            stored_formula_keys=measurements.stored_formula_keys(reader),
        )


def _of_device(stored: list[Measurement], device: str) -> list[Measurement]:
    """Drops the other devices of this one's kind. SPAD may still give the labels or the trait."""
    kinds = {each.kind for each in stored if each.device == device}
    if not kinds:
        known = listed(sorted({each.device for each in stored})) or "none"
        raise FieldkitError(f"No selected reading is of the device {device!r}. Devices: {known}.")
    return [each for each in stored if each.device == device or each.kind not in kinds]
