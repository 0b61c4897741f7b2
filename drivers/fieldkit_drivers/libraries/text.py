"""The text files of the ECOSTRESS (once ASTER) and USGS spectral libraries, a spectrum in each."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from fieldkit_drivers.reading import Floats, Reading
from fieldkit_drivers.tables import limits, vendor
from fieldkit_drivers.tables.cells import clean, shown
from fieldkit_drivers.tables.options import ReadOptions
from fieldkit_drivers.tables.source import Line, Source
from fieldkit_drivers.tables.times import read_time
from fieldkit_drivers.tables.values import Meaning, Said, find_meaning

_RECORD = re.compile(r"\s*s(?:plib)?0\d\w*\s+Record=\s*(\d+):(.*)")
_NO_SPECTRUM = re.compile(r"\b(wavelengths|wavenumber|bandpass|fwhm|errorbars)\b", re.I)
_ROW = re.compile(r"\s*[-+.\d][-+.,\deE]*([\s,;]+[-+.,\deE*]+){1,2}\s*")
_FOLDERS_UP = 3
_ASD_NM = np.arange(350.0, 2501.0)


def is_ecostress(source: Source) -> bool:
    text = f"\n{source.head_text}"
    return all(re.search(rf"(?i)[\r\n][ \t]*{axis} Units\s*:", text) for axis in "XY")


def read_ecostress(source: Source, options: ReadOptions) -> list[Reading]:
    above, rows = _parted(source)
    pairs = (text.partition(":") for text in above)
    header = {
        " ".join(name.casefold().split()): clean(value) for name, mark, value in pairs if mark
    }
    x_unit, y_unit = header.get("x units", "").casefold(), header.get("y units", "").casefold()
    if not re.search("micro|nano|[nuμ]m", x_unit) or not re.search("reflect|transmi", y_unit):
        raise source.error(
            f"it holds {shown(y_unit)} by {shown(x_unit)}, not reflectance by µm or nm."
        )
    stated = header.get("number of x values", "")
    if stated.isdecimal() and len(stated) < 9 and int(stated) != len(rows):
        if not source.ends_in_newline or len(rows) < 0.9 * int(stated):
            raise source.error(f"cut short: it has {len(rows)} of its {stated} values.")
        source.note("assumed", "it has another number of values than its header says.")
    said = Said("transmittance" if "transmi" in y_unit else "reflectance", unit=y_unit)
    meaning = find_meaning([rows[:, 1]], options, said, source)
    time, flags = read_time(header.get("collection date", ""), options.date_order, source)
    wavelength_nm = rows[:, 0] * (1 if re.search("nano|nm", x_unit) else 1000)
    fields = _spectrum(source, wavelength_nm, rows[:, 1], meaning, flags)
    name = header.get("name") or vendor.file_name(source)
    return [Reading("ECOSTRESS library", name=name, time=time, metadata=header, **fields)]


def is_usgs(source: Source) -> bool:
    start = source.head_text[:200]
    return bool(_RECORD.match(start)) or "USGS Digital Spectral Library" in start


def read_usgs(source: Source, options: ReadOptions) -> list[Reading]:
    """Version 7 keeps its wavelengths in another file. Versions 5 and 6 have them in a column."""
    if record := _RECORD.match(source.head_text):
        title = " ".join(clean(record[2]).split())
        if _NO_SPECTRUM.search(title):
            raise source.nothing("it describes the library's bands or errors, and is no spectrum.")
        lines = vendor.vendor_lines(source)[1:]
        values = vendor.VendorText(source, {}, lines).numbers()[:, 0]
        wavelength_nm = _wavelengths_of(source, title, len(values))
    else:
        above, rows = _parted(source)
        # The line just above the data is the spectrum's history, and its title comes before that.
        title = " ".join(clean(above[-2:][0]).split())
        wavelength_nm, values = rows[rows[:, 0] > 0, 0] * 1000, rows[rows[:, 0] > 0, 1]
    meaning = Meaning(
        options.quantity or ("transmittance" if title.endswith("TRAN") else "reflectance"),
        options.reflectance_unit or "fraction",
    )
    fields = _spectrum(source, wavelength_nm, values, meaning, ())
    return [Reading("USGS library", name=title or vendor.file_name(source), **fields)]


def describes_usgs_bands(source: Source) -> bool:
    record = _RECORD.match(source.head_text)
    return bool(record and _NO_SPECTRUM.search(record[2]))


def wavelengths_beside(file: Path) -> str | None:
    """For a USGS spectrum, the text of the one file of as many wavelengths, here or above."""
    if file.suffix.lower() != ".txt" or not file.is_file():
        return None
    with file.open("rb") as stream:
        if not _RECORD.match(stream.read(200).decode("latin-1")):
            return None
    count = _line_count(_text_of(file))
    for folder in file.absolute().parents[:_FOLDERS_UP]:
        texts = {_text_of(each) for each in folder.glob("s*0*[Ww]avelengths*.txt")}
        if len(fitting := [text for text in texts if _line_count(text) == count]) == 1:
            return fitting[0]
    return None


def _text_of(file: Path) -> str:
    return limits.read_bytes(file, limits.MAX_VENDOR_BYTES).decode("latin-1")


def _line_count(text: str) -> int:
    return len(text.partition("\n")[2].split())


def _wavelengths_of(source: Source, title: str, count: int) -> Floats:
    if source.around.companion is not None:
        with source.blamed():
            listed: Floats = np.array(source.around.companion.partition("\n")[2].split(), float)
        if len(listed) != count:
            raise source.error(f"it has {count} values for {len(listed)} wavelengths.")
        with np.errstate(over="ignore"):  # `_spectrum` refuses what is no wavelength
            return listed * (1000 if listed.min() < 100 else 1)
    if count == len(_ASD_NM) and "ASD" in title:
        source.note(
            "assumed", "its 2151 values are taken to run from 350 to 2500 nm, as an ASD's do."
        )
        return _ASD_NM
    raise source.error(
        f"the library's file of {count} wavelengths, such as splib07a_Wavelengths_....txt, "
        "must lie in the same folder or the one above it."
    )


def _parted(source: Source) -> tuple[list[str], Floats]:
    """The lines above the numbers, and the rows of numbers."""
    lines: list[Line] = vendor.vendor_lines(source)
    is_row = [bool(_ROW.fullmatch(text[:200])) for _, text in lines]
    start = next((at for at in range(1, len(lines) - 1) if is_row[at] and is_row[at + 1]), None)
    if start is None:
        raise source.error("cut short: it holds no spectrum.")
    body = [(line, re.sub(r"\*+", " nan", text)) for line, text in lines[start:]]
    return [text for _, text in lines[:start]], vendor.VendorText(source, {}, body).numbers()


def _spectrum(
    source: Source,
    wavelength_nm: Floats,
    values: Floats,
    meaning: Meaning,
    flags: tuple[str, ...],
) -> dict[str, Any]:
    if not len(wavelength_nm) or not np.all((wavelength_nm > 100) & (wavelength_nm < 1e6)):
        raise source.error("its wavelengths are not in the unit that it names.")
    rising_nm, channels = np.unique(wavelength_nm.round(6), return_index=True)
    if len(channels) < len(values):
        source.note("skipped", "where a wavelength occurs twice, only its first value is kept.")
    fields, value_flags = meaning.fields(values[channels])
    return {"wavelength_nm": rising_nm, "flags": flags + value_flags, **fields}
