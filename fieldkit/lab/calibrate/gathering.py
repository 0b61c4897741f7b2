"""Sorts what the user named into the two sides of a calibration: lab values and readings."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from fieldkit.config.paths import files_at
from fieldkit.errors import FieldkitError
from fieldkit.files.lab_values import table as lab_table
from fieldkit.files.lab_values.table import LabTable
from fieldkit.lab.calibrate.choice import MeanChoice
from fieldkit.lab.calibrate.measurements import Measurement, from_files
from fieldkit.lab.calibrate.request import Request
from fieldkit.lab.calibrate.sources import Sources
from fieldkit.words import listed
from fieldkit_drivers import tables
from fieldkit_drivers.tables.account import Account
from fieldkit_drivers.tables.bands import find_bands
from fieldkit_drivers.tables.cells import key
from fieldkit_drivers.tables.options import ReadOptions
from fieldkit_drivers.tables.sheet import sheets_of
from fieldkit_drivers.tables.source import Source
from fieldkit_drivers.tables.spectra import read_spectra


def gather(
    sources: Sources, request: Request, transmittance: Path | None
) -> tuple[LabTable, list[Measurement], bool]:
    """The lab values, the readings, and whether each row of the one is a row of the other."""
    files, options, readings = sources.files, sources.options, list(sources.stored)
    if files and files[-1].is_dir():
        raise FieldkitError(f"{files[-1]} is a folder. Name the table of lab values last.")
    if len(files) == 1:
        # Otherwise a column of rising lab values could pass for wavelengths.
        options = replace(options, wavelengths=options.wavelengths or "across")
    account = Account()
    in_rows = len(files) == 1 and _holds_spectra(files[0], options)
    if in_rows or len(files) > 1:
        paths = files if in_rows else files[:-1]
        readings = from_files(paths, sources.method, options, transmittance, account)
    elif transmittance:
        raise FieldkitError("--transmittance pairs with files of spectra, and there are none.")
    if in_rows:
        table = _table_beside(readings, str(files[0]))
    elif files:
        table = lab_table.table_in(files[-1], options)
    else:
        table = _table_of_trait(readings, request.trait or "")
        if not table.rows:
            raise FieldkitError(
                "Give a table of lab values, or name with --trait something that was measured "
                "in the plots, such as spad or lai."
            )
    lab = _lab_values(table, request, options, files)
    lab = replace(lab, notes=[*account.brief(), *lab.notes])
    if any(path.is_dir() for path in files):
        names = [file.name for path in files[:-1] for file in files_at(path)]
        lab = replace(lab, notes=[f"Files read: {listed(names)}.", *lab.notes])
    if in_rows and sources.stored:
        note = f"The readings in --db were not used, since {files[0]} has spectra of its own."
        lab = replace(lab, notes=[*lab.notes, note])
    if not files:
        lab = replace(lab, trait=replace(lab.trait, origin="plot means"))
    return lab, readings, in_rows


def _lab_values(
    table: tables.Table, request: Request, options: ReadOptions, files: Sequence[Path]
) -> LabTable:
    """Reads the table. Where that fails since the files are in the wrong order, it says so."""
    try:
        return lab_table.read_lab_table(table, request, options)
    except FieldkitError as error:
        bands = find_bands(table.header, table.marks) if len(files) > 1 else None
        if bands and bands.is_a_spectrum:
            raise FieldkitError(
                f"{files[-1]} holds spectra. Name the table of lab values last."
            ) from error
        raise


def _holds_spectra(path: Path, options: ReadOptions) -> bool:
    """Whether a table has reflectances; an extract's absorbances do not count."""
    with path.open("rb") as stream:
        sheets = sheets_of(Source(stream, str(path), options.encoding), options.sheet)
        found = filter(None, (read_spectra(sheet, options) for sheet in sheets))
        return any(next(readings).quantity != "absorbance" for readings in found)


def _table_beside(measurements: Sequence[Measurement], name: str) -> tables.Table:
    """What a table of spectra says beside its bands, a row for each spectrum."""
    header = list(dict.fromkeys(heading for each in measurements for heading in each.details))
    rows = [
        tables.Row(
            number, "", ",", [each.label or "", *(each.details.get(at, "") for at in header)]
        )
        for number, each in enumerate(measurements, 1)
    ]
    return tables.Table(name, ["sample", *header], rows, row_word="spectrum")


def _table_of_trait(measurements: Sequence[Measurement], trait: str) -> tables.Table:
    """Plot means of SPAD, or of a trait typed in the field, as if a lab had sent them."""
    by_day: dict[tuple[str, ...], list[Measurement]] = defaultdict(list)
    for each in measurements:
        names = [name for name in each.values if key(name) == key(trait)]
        if names and each.plot and each.kind != "spectrum":
            own = replace(each, values={trait: each.values[names[0]]})
            by_day[each.plot, each.trial or "", each.day or ""].append(own)
    choice = MeanChoice([each for found in by_day.values() for each in found])
    rows = [
        tables.Row(
            number, "", ",", [*place, repr(choice.among(found, f"plot {place[0]}").mean(trait))]
        )
        for number, (place, found) in enumerate(by_day.items(), 1)
    ]
    return tables.Table(
        "the store", ["plot", "trial", "day", trait], rows, tuple(choice.notes()), {"."}, "plot"
    )
