"""The readings of a table, or of every sheet of a workbook that has some."""

import re
from collections.abc import Iterable, Iterator

from fieldkit_drivers.errors import DecodeError
from fieldkit_drivers.reading import Reading
from fieldkit_drivers.spad.file import read_spad
from fieldkit_drivers.tables.cells import shown
from fieldkit_drivers.tables.options import ReadOptions
from fieldkit_drivers.tables.sheet import Sheet, sheets_of
from fieldkit_drivers.tables.source import NothingThere, Source
from fieldkit_drivers.tables.spectra import read_spectra

_MEANS = re.compile(r"(plot |treatment )?(summary|means?|averages?|stat(istic)?s|pivot.*)", re.I)
_WORKED_OUT = re.compile(
    r"s[de]|std|st(an)?d(ard)?.?(dev|err).*"
    r"|.*deriv(ative)?s?|continuum.?remov.*|snv|absorptance",
    re.I,
)


def read_tables(source: Source, options: ReadOptions) -> Iterator[Reading]:
    sheets = sheets_of(source, options.sheet)
    if len(sheets) == 1:
        yield from _readings(sheets[0], options)
        return
    is_any_read, nothing = False, []
    names = {sheet.name: sheet for sheet in sheets}
    for sheet in sorted(sheets, key=_rank):
        if is_any_read and _rank(sheet):
            _skip(source, sheet, "as its name says that it holds notes or derived values")
            continue
        original = names.get(re.sub(r" ?\(\d+\)$|^Copy of ", "", sheet.name), sheet)
        if original is not sheet and sheet.is_copy_of(original):
            _skip(source, sheet, f"as a copy of {shown(original.name)}")
            continue
        try:
            yield from _readings(sheet, options)
        except NothingThere as error:
            nothing.append(error)
            _skip(source, sheet, "as no spectra or SPAD values were found in it")
        except DecodeError as error:
            raise DecodeError(f"{error} --sheet reads one sheet alone.") from error
        else:
            is_any_read = True
            sheet.source.note("used", "this sheet was read.")
    if not is_any_read:
        raise NothingThere(f"{nothing[0]} No other sheet has any either.")


def _rank(sheet: Sheet) -> int:
    """0 for a sheet of data, 1 for notes or means, and 2 for derived values.

    A sheet above 0 is read only if no sheet before it had readings.
    """
    if _WORKED_OUT.fullmatch(sheet.name):
        return 2
    return int(sheet.is_cover or bool(_MEANS.fullmatch(sheet.name)))


def _skip(source: Source, sheet: Sheet, why: str) -> None:
    source.note(
        "skipped", f"the sheet {shown(sheet.name)} was left out, {why}. --sheet asks for it."
    )


def _readings(sheet: Sheet, options: ReadOptions) -> Iterable[Reading]:
    spectra = None if options.quantity == "spad" else read_spectra(sheet, options)
    readings = spectra or read_spad(sheet, options)
    if readings is None:
        raise sheet.source.nothing(
            "no column is called SPAD."
            if options.quantity == "spad"
            else "not an instrument's file of a known kind, nor a table with wavelengths "
            "(in nm or µm, across or down) or with a SPAD column. If it is such a table, "
            "give --wavelengths across or down, or --quantity spad."
        )
    return readings
