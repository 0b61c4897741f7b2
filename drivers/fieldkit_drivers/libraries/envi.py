"""ENVI spectral libraries: rows of binary numbers in NAME.sli, described by NAME.hdr."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from fieldkit_drivers.reading import Floats, Reading
from fieldkit_drivers.tables import limits
from fieldkit_drivers.tables.cells import clean, shown
from fieldkit_drivers.tables.detectors import ascending
from fieldkit_drivers.tables.options import ReadOptions
from fieldkit_drivers.tables.source import Source
from fieldkit_drivers.tables.values import Meaning, Said, find_meaning

_DATA_SUFFIXES = (".sli", ".slb", ".lib", ".spl", ".esl", ".dat", ".img", "")
_TYPES = {1: "u1", 2: "i2", 3: "i4", 4: "f4", 5: "f8", 12: "u2", 13: "u4", 14: "i8", 15: "u8"}
_FIELD = re.compile(r"^([^=\n;{}]{1,80})=[ \t]*(?:\s*\{([^{}]*)\}|([^\n]*))", re.M)
_SAMPLE_SPECTRA = 200


def header_beside(file: Path) -> str | None:
    """The text of the header that describes this file as a spectral library."""
    if file.suffix.lower() not in _DATA_SUFFIXES:
        return None
    for name in (file.stem, file.name):
        for suffix in (".hdr", ".HDR"):
            if text := _library_header(file.with_name(name + suffix)):
                return text
    return None


def data_beside(file: Path) -> Path:
    """For a library's header, the file with its spectra. Any other file stands for itself."""
    if file.suffix.lower() != ".hdr" or not _library_header(file):
        return file
    names = (file.stem + spelt for suffix in _DATA_SUFFIXES for spelt in (suffix, suffix.upper()))
    return next(filter(Path.is_file, map(file.with_name, names)), file)


def header_text(file: Path) -> str:
    """The header of a library or an image, saved as UTF-8 or else as Western European."""
    data = limits.read_bytes(file, limits.MAX_VENDOR_BYTES)
    try:
        return data.decode("utf-8-sig")
    except UnicodeError:
        return data.decode("cp1252", "replace")


def header_fields(text: str) -> dict[str, str]:
    """Each value without its braces, by its name in small letters."""
    return {
        " ".join(name.casefold().split()): (listed or plain).strip()
        for name, listed, plain in _FIELD.findall(text.replace("\r", ""))
    }


def _library_header(file: Path) -> str | None:
    if not file.is_file():
        return None
    text = header_text(file)
    is_library = text.startswith("ENVI") and re.search("(?i)file type *=.*spectral library", text)
    return text if is_library else None


def is_envi(source: Source) -> bool:
    if source.around.companion is not None:
        return source.around.companion.startswith("ENVI")
    is_lone_header = re.match(r"ENVI\s*\n[^\n]*=", source.head_text)
    return bool(is_lone_header) or (source.name.lower().endswith(".sli") and not source.is_text)


def read_envi(source: Source, options: ReadOptions) -> Iterator[Reading]:
    if source.around.companion is None:
        raise source.error(
            "an ENVI spectral library is two files of one name, .sli and .hdr, and one is missing. "
            "For an image, use `fieldkit image`."
        )
    header = header_fields(source.around.companion)
    try:
        rows = _rows(source, header)
        wavelength_nm, widths_nm = _bands(header, rows.shape[1], source)
        channels, joins_nm = ascending(wavelength_nm, options.overlap_cuts_nm)
        factor = float(header.get("reflectance scale factor", 0))
        ignored = np.array(float(header.get("data ignore value", "nan")))
        if not (factor <= 0 or 1e-6 <= factor <= 1e12):
            raise ValueError(f"{factor:g} is no reflectance scale factor.")
        is_bad = _numbers(header["bbl"], len(wavelength_nm)) == 0 if "bbl" in header else False
    except KeyError as error:
        raise source.error(f"its header has no usable {error}.") from error
    except ValueError as error:
        raise source.error(f"its header does not fit: {error}") from error
    is_scaled = factor > 0 and options.reflectance_unit is None

    def spectrum(row: Floats) -> Floats:
        with np.errstate(all="ignore"):
            is_gap = is_bad | np.isclose(row, ignored, rtol=1e-6, atol=0)
            values = np.where(is_gap, np.nan, row.astype(float))
            return values[channels] / (factor if is_scaled else 1)

    if is_scaled and factor != 1:
        meaning = Meaning(options.quantity or "reflectance")
    else:  # many programs write a factor of 1 whatever the unit
        meaning = find_meaning(map(spectrum, rows[:_SAMPLE_SPECTRA]), options, Said(), source)
    names = [clean(name) for name in header.get("spectra names", "").split(",")]
    if len(names) != len(rows):
        source.note("skipped", "its names do not match its spectra in number, and were left out.")
        names = [""] * len(rows)
    wavelength_nm = wavelength_nm[channels]
    for number, (name, row) in enumerate(zip(names, rows, strict=True), 1):
        fields, flags = meaning.fields(spectrum(row))
        yield Reading(
            "ENVI library",
            name=name or str(number),
            wavelength_nm=wavelength_nm,
            band_widths_nm=None if widths_nm is None else widths_nm[channels],
            joins_nm=joins_nm,
            flags=flags,
            **fields,
        )


def _rows(source: Source, header: dict[str, str]) -> Floats:
    bands, count = int(header["samples"]), int(header["lines"])
    if (kind := _TYPES.get(int(header["data type"]))) is None:
        raise KeyError("data type")
    dtype = np.dtype((">" if header.get("byte order") == "1" else "<") + kind)
    data, offset = source.read(limits.MAX_FILE_BYTES), int(header.get("header offset", 0))
    expected = offset + bands * count * dtype.itemsize
    if min(bands, count) < 1 or offset < 0 or len(data) != expected:
        raise ValueError(f"it describes {expected:,} bytes, and there are {len(data):,}.")
    return np.frombuffer(data, dtype, offset=offset).reshape(count, bands)


def _bands(header: dict[str, str], count: int, source: Source) -> tuple[Floats, Floats | None]:
    """Centres in nm; and widths, if there are so few bands that they count as broad ones."""
    centres = _numbers(header["wavelength"], count)
    unit = header.get("wavelength units", "unknown").casefold()
    if unit in ("unknown", "<unspecified>", ""):
        unit = "um" if centres.max() < 100 else "nm"
        source.note("assumed", f"its header names no unit, and its wavelengths look like {unit}.")
    if not unit.startswith(("nano", "nm", "micro", "um", "μm")):
        raise ValueError(f"its wavelengths are in {shown(unit)}, not in nm or µm.")
    factor = 1 if unit.startswith("n") else 1000
    if not np.all((centres > 100 / factor) & (centres < 1e6 / factor)):
        raise ValueError(f"its wavelengths cannot be {unit}.")
    widths = _numbers(header["fwhm"], count) if "fwhm" in header else np.zeros(count)
    are_known = np.all((widths > 0) & (widths < centres))
    is_broad = are_known and count <= 16 and np.median(widths) * factor > 12
    return (centres * factor).round(6), widths * factor if is_broad else None


def _numbers(text: str, count: int) -> Floats:
    numbers = np.array(text.replace(",", " ").split(), float)
    if len(numbers) != count:
        raise ValueError(f"it lists {len(numbers)} values for {count} bands.")
    return numbers
