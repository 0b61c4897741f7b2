"""A table's header: where it stands, headings over groups of columns, and a row of units."""

import re
from collections import Counter
from collections.abc import Sequence

from fieldkit_drivers.tables.bands import find_bands, names_wavelength
from fieldkit_drivers.tables.cells import is_missing, is_number, key
from fieldkit_drivers.tables.rows import Row
from fieldkit_drivers.tables.titles import date_in, is_date_label

_MEASURE = r"(?:[nµμumcdk]?(?:m|g|l|mol)|t|ha|s|w|sr)(?:\^?[-−⁻]?[123¹²³])?"
_UNIT = re.compile(
    rf"[(\[].*[)\]]|[-–#]|%( ?\w+)?|units?|°[cfnsew]?|deg(rees)?( [nsew])?|spad( units?)?"
    rf"|{_MEASURE}([ .·*]{_MEASURE})*( [df][wm])?|[\w°µ² ]{{1,12}}/[\w²/^ ]{{1,12}}"
    r"|percent|pct|fraction|ratio|unitless|dimensionless|0-1|0-100|ppm|days?|da[sp]|counts?|dn"
    r"|microns?|text|[dmy]{2,4}([-/.][dmy]{2,4}){2}|hh:mm(:ss)?",
    re.I,
)
_REPLICATE = re.compile(r"(leaf|plant|rep|reading|r|l|p|no)?\d\d?|[a-f]|mean|average|avg|sd|se")
_HEADER_WITHIN_ROWS = 30


def is_units(row: Row, header: Row, following: Sequence[Row]) -> bool:
    """Whether the row holds nothing but units, of which one stands over a number."""
    start = [cell for cell in row.start(4) if cell]
    if any(map(is_number, start)) and key(start[0]) not in ("unit", "units"):
        return False
    own = {at: cell for at, cell in enumerate(row.cells) if cell and cell != header[at]}
    is_labelled = key(row[0]) in ("unit", "units") and not any(map(is_number, own.values()))
    if not is_labelled and not all(map(_UNIT.fullmatch, set(own.values()))):
        return False
    return any(is_number(other[at]) for other in following[:5] for at in own)


def with_headings_joined(sample: list[Row]) -> tuple[list[Row], list[Row]]:
    """The sample with a header of two rows made one, and the two rows that it was made of."""
    for at, (upper, lower, data) in enumerate(zip(sample, sample[1:], sample[2:], strict=False)):
        if at > _HEADER_WITHIN_ROWS or (upper[0] and is_number(upper[0])):
            break
        if names := _joined(upper, lower, data):
            joined = Row(lower.line, lower.text, lower.separator, names)
            return [*sample[:at], joined, *sample[at + 2 :]], [upper, lower]
        if sum(map(is_number, upper.start(12))) > 2:
            break
    return sample, []


def _joined(upper: Row, lower: Row, data: Row) -> list[str] | None:
    """The headings of a header in two rows, such as "SPAD" over "1, 2, 3". None if it is none."""
    (top,), (corner,) = upper.start(1), lower.start(1)
    if lower.line != upper.line + 1 or not (top or corner) or (top and corner not in ("", top)):
        return None
    if not data[0] or len(lower.filled) < 2 or len(upper.filled) < 1 + bool(top):
        return None
    if is_units(lower, upper, [data]) or any(map(is_missing, lower.filled)):
        return None
    groups, spans = [""], False
    for at in range(1, len(lower.cells)):
        groups.append(upper[at] or (groups[-1] if lower[at] else ""))
        spans |= bool(groups[-1] and groups[-1] == groups[-2] and lower[at] and lower[at - 1])
    bands = find_bands(lower.cells, {"."})
    wavelengths = set(bands.positions if bands and bands.is_a_spectrum else ())
    for at, cell in enumerate(lower.cells):
        is_counted = cell == "1" and lower[at + 1] == "2"
        follows = at and cell.isdecimal() and lower[at - 1] == str(int(cell[:9]) - 1)
        if is_number(cell) and not (at in wavelengths or is_counted or follows):
            return None
    counts = Counter(lower.filled)
    is_dated = len({date_in(group) for group in set(groups)} - {""}) > 1
    needy = {
        at
        for at, cell in enumerate(lower.cells)
        if cell and groups[at] not in ("", cell) and at not in wavelengths
        if is_number(data[at]) or is_missing(data[at])
        if counts[cell] > 1 or is_dated or _REPLICATE.fullmatch(key(cell)) or date_in(cell)
    }
    if not (any(is_number(data[at]) for at in needy) or (top and spans)):
        return None
    return [
        f"{groups[at]} {lower[at]}" if at in needy else lower[at] or upper[at]
        for at in range(max(len(upper.cells), len(lower.cells)))
    ]


def has_row_name(row: Row, header: Row) -> bool:
    """Whether the row starts with a quoted name that has no heading, as R's write.table gives."""
    return (
        row.text[0] == '"' and len(row.cells) == len(header.cells) + 1 > 2 and bool(row.cells[-1])
    )


def commented_header(sample: Sequence[Row]) -> Row:
    """The first row, split at commas if it is a comment that heads numbers parted by spaces."""
    top, width = sample[0], len(sample[-1].cells)
    parts = top.text.removeprefix("#").split(",")
    if len(top.cells) == width or len(parts) < width or not names_wavelength(parts[0]):
        return top
    return Row(top.line, top.text, top.separator, parts[:width])


def _is_words(row: Row) -> bool:
    return not any(is_number(cell) or is_missing(cell) for cell in row.filled)


def is_dated_title(row: Row) -> bool:
    start = [cell for cell in row.start(4) if cell]
    return len(start) > 1 and is_date_label(start[0]) and bool(date_in(start[1]))


def below_details(rows: list[Row]) -> Row:
    """The header of a narrow table, where `key, value` lines above it are as full as the data."""
    for index, row in enumerate(rows[1:30], 1):
        above = rows[index - 1]
        if is_number(above.filled[-1]) and not above[0].endswith(":"):
            break
        set_apart = row.line > above.line + 1 or above[0].endswith(":") or above[0][:1] == "#"
        has_data = index + 1 < len(rows) and not _is_words(rows[index + 1])
        if set_apart and has_data and _is_words(row) and not row[0].endswith(":"):
            return row
    return rows[0]
