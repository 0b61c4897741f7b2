"""The .RFL files of Cropscan's POSTPROC: percent reflectance, a row per scan.

Their padding and line breaks are not known for certain, so columns are found by name, and
commas, tabs or spaces may part them.
"""

import re
from dataclasses import replace

from fieldkit_drivers.reading import Reading
from fieldkit_drivers.tables.across import read_across
from fieldkit_drivers.tables.bands import find_bands
from fieldkit_drivers.tables.cells import clean
from fieldkit_drivers.tables.options import ReadOptions
from fieldkit_drivers.tables.sheet import Sheet
from fieldkit_drivers.tables.source import Line, Source
from fieldkit_drivers.tables.vendor import vendor_lines

_LOWEST_IRRADIANCE_W_M2 = 300
_MSR87_NM = [460, 510, 560, 610, 660, 710, 760, 810]
_LABEL = re.compile(r"PERCENT REFLECTANCE FILE *\.", re.I)
_TITLES = re.compile(r"\bDATE\W+TIME\W+ANG\W+IRR\b", re.I)
_OVER_RANGE = re.compile(r"(?<![^\s,;])(\*{2,}|%[\d.]+)(?![^\s,;])")
"""How BASIC and Fortran print a number too wide for its field."""


def is_rfl(source: Source) -> bool:
    return bool(_LABEL.search(source.head_text) or _TITLES.search(source.head_text))


def read_rfl(source: Source, options: ReadOptions) -> list[Reading]:
    labels, lines = _parts(source)
    sheet = Sheet(source, lines)
    header = sheet.sample[0]
    bands = find_bands(header.cells, {"."})
    if bands is None:
        raise source.error("no column is named by a wavelength.", header.line)
    last = re.search(r"[.,](\d*) *$", lines[-1][1])
    if not source.ends_in_newline and not (last and len(last[1]) >= 2):
        raise source.error("cut short in its last line.", lines[-1][0])
    options = replace(
        options,
        reflectance_unit=options.reflectance_unit or "percent",
        date_order=options.date_order or "mdy",
        id_column=options.id_column or ("PLOT" if "PLOT" in map(str.upper, header.cells) else None),
    )
    return [_as_cropscan(scan, labels) for scan in read_across(sheet, header, bands, options)]


def _parts(source: Source) -> tuple[dict[str, str], list[Line]]:
    """The labels above the titles; and titles and scans, without the rules and stars between."""
    labels: dict[str, str] = {}
    table: list[Line] = []
    for line, text in vendor_lines(source):
        text = text.lstrip("-=* \t").partition("----")[0].rstrip()
        if re.match(r"(?=.*\bDATE\b)(?=.*\b(TIME|PLOT)\b).*\d{3}", text[:500], re.I):
            if table and text.split() != table[0][1].split():
                raise source.error("the columns change here. Split the file.", line)
            table = table or [(line, text)]
        elif label := re.match(r"([A-Za-z][^.]*)\.{2,}(.*)", text):
            labels[label[1].strip().casefold()] = clean(label[2])
        elif table and _is_scan(text):
            table.append((line, _OVER_RANGE.sub("nan", text)))
        elif text:
            labels["notes"] = f"{labels.get('notes', '')}\n{clean(text)}".strip()[:2000]
    if len(table) < 2:
        raise source.error("cut short: it holds no scans.")
    return labels, table


def _is_scan(text: str) -> bool:
    """Whether the line is a scan: it starts with a date, or most of its words are numbers."""
    words = re.split(r"[,\s]+", text[:500])
    return text[:1].isdigit() or 2 * sum(word[:1].isdigit() for word in words) > max(len(words), 12)


def _as_cropscan(scan: Reading, labels: dict[str, str]) -> Reading:
    columns = {name.casefold(): cell for name, cell in scan.metadata.items()}
    irradiance = re.match("[0-9]{1,9}", columns.get("irr", ""))
    is_dim = irradiance and int(irradiance[0]) < _LOWEST_IRRADIANCE_W_M2
    if scan.band_widths_nm is not None:
        model = "MSR-5"
    else:
        model = "MSR87" if scan.wavelength_nm.tolist() == _MSR87_NM else "MSR16R"
    return replace(
        scan,
        instrument=f"Cropscan {model}",
        flags=scan.flags + (("low_irradiance",) if is_dim else ()),
        metadata=labels | columns,
    )
