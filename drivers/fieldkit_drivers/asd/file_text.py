"""ViewSpec Pro's text exports that start with a header. Those without one are plain tables."""

import re
from itertools import chain

from fieldkit_drivers.reading import Floats, Quantity, Reading
from fieldkit_drivers.tables import vendor
from fieldkit_drivers.tables.cells import clean
from fieldkit_drivers.tables.details import position_fields
from fieldkit_drivers.tables.down import read_columns
from fieldkit_drivers.tables.options import ReadOptions
from fieldkit_drivers.tables.sheet import Sheet
from fieldkit_drivers.tables.source import Source
from fieldkit_drivers.tables.times import read_time
from fieldkit_drivers.tables.values import HIGHEST_PERCENT, Said, find_meaning, level

_LONGEST_HEADER = 20_000
_TABLE_START = re.compile(r'\s*(?:(?P<titles>"?Wavelength)|\d{3}[\d.]*[\t,; ]+[-.\d])', re.I)
_FIELDS = {
    "serial_number": r"The instrument number was\s+(\d+)",
    "saved": r"Spectrum saved:\s*(.*\d(?: [AP]M)?)",
    "integration_ms": r"VNIR integration time\s*:\s*([\d.]+)",
    "swir1_gain": r"SWIR1 gain was\s+(\d+)",
    "swir2_gain": r"SWIR2 gain was\s+(\d+)",
    "latitude": r"GPS-Latitude is\s+([NS] ?[\d.]+)",
    "longitude": r"GPS-Longitude is\s+([EW] ?[\d.]+)",
    "last_nm": r"xmax\s*=\s*(\d{1,5})",
}


def is_export(source: Source) -> bool:
    return bool(re.search("Text conversion of header|The instrument number was", source.head_text))


def read_export(source: Source, options: ReadOptions) -> list[Reading]:
    lines = source.lines(any_code_page=True)
    header = ""
    for line in lines:
        if "instrument number" in header and (start := _TABLE_START.match(line[1])):
            break
        header += clean(line[1]) + "\n"
        if len(header) > _LONGEST_HEADER:
            raise source.error("there is no row that starts with Wavelength.")
    else:
        raise source.error("cut short: it ends inside its header.")
    sheet = Sheet(source, chain([line], lines))
    columns = read_columns(sheet, sheet.sample[0] if start["titles"] else None, 0, options)
    found = {name: m[1] for name, pattern in _FIELDS.items() if (m := re.search(pattern, header))}
    time, flags = read_time(
        found.get("saved", ""), options.date_order or source.date_order or "mdy", source
    )
    wavelength_nm = columns.wavelength_nm
    if wavelength_nm[-1] < int(found.pop("last_nm", 0)) - 1:
        if not source.ends_in_newline:
            raise source.error(f"cut short: it ends at {wavelength_nm[-1]:g} nm.")
        flags += ("short_range",)
    joins = map(float, re.findall(r"Join between \w+ and \w+ was\s+(\d{1,5})", header))
    joins_nm = tuple(sorted({nm for nm in joins if wavelength_nm[0] < nm < wavelength_nm[-1]}))
    position = position_fields(
        vendor.compass_degrees(found.get("latitude", ""), 90),
        vendor.compass_degrees(found.get("longitude", ""), 180),
    )
    said = Said(_quantity(header, columns.values[0]))
    meaning = find_meaning(columns.values, options, said, source)
    readings: list[Reading] = []
    for heading, values in zip(columns.headings, columns.values, strict=True):
        measured, value_flags = meaning.fields(values)
        readings.append(
            Reading(
                "ASD FieldSpec",
                name=heading if heading and len(columns.headings) > 1 else vendor.file_name(source),
                wavelength_nm=wavelength_nm,
                joins_nm=joins_nm,
                # The header is that of the first spectrum alone.
                time=None if readings else time,
                flags=flags + value_flags,
                metadata=found | {"exported_from": heading},
                **measured,
                **({} if readings else position),
            )
        )
    return readings


def _quantity(header: str, values: Floats) -> Quantity:
    """What the export holds. Its line "Spectrum file is" describes only the binary file."""
    if level(values) > HIGHEST_PERCENT:
        return "counts"
    if "Data is not compared" not in header:
        return "reflectance"
    if level(values) > 5:  # W/m²/nm: well above the sun's
        return "counts"
    return "irradiance" if "cosine receptor" in header else "radiance"
