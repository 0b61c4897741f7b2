"""Rules of the first reader, by which the files that it stored are still read."""

import re

from fieldkit_drivers.tables.cells import is_missing, is_number, key, shown
from fieldkit_drivers.tables.rows import Row

DATE_NAMES = ("timestamp", "datetime", "date", "created_at", "measurement_date", "time")
SPAD_SPREAD = re.compile(r".*(sd|se|std|stdev|cv|min|max|count|n|id|no|date|time|meter|flags?)")

_UNIT = re.compile(
    r"[(\[].*[)\]]|[-%#°]|units?|[nµμumck]?[mg]|deg(rees)?|spad( units?)?|[\w°µ²]+/[\w²/]+", re.I
)
_TOTALS = {"total", "totals", "grandtotal", "sum", "summe", "gesamt", "totale"}
_ANGLE = re.compile(
    r"([NSEW]?) ?([-+]?[\d.,]+) ?[°º]? ?(?:([\d.,]+) ?['′’] ?)?"
    r"(?:([\d.,]+) ?(?:[\"″”]|'') ?)?([NSEW]?)"
)


def is_total(row: Row) -> bool:
    return key(row.text[:40].strip(f'" {row.separator}').split(row.separator)[0]) in _TOTALS


def is_footer(row: Row) -> bool:
    return is_total(row) or key(row.filled[0]) in ("mean", "average", "avg")


def is_units(row: Row, following: Row) -> bool:
    return all(_UNIT.fullmatch(cell) for cell in row.filled) and any(
        is_number(following[column]) for column, cell in enumerate(row.cells) if cell
    )


def parse_degrees(cell: str, limit_deg: float) -> float | None:
    if is_missing(cell):
        return None
    text = cell.upper().replace("−", "-").replace("．", ".")
    if match := _ANGLE.fullmatch(text) if len(text) <= 64 else None:
        parts = [abs(float((part or "0").replace(",", "."))) for part in match.group(2, 3, 4)]
        is_negative = match[2].startswith("-") or {match[1], match[5]} & {"S", "W"}
        degrees = (parts[0] + parts[1] / 60 + parts[2] / 3600) * (-1 if is_negative else 1)
    else:
        degrees = float(text.replace(",", "."))
    if not abs(degrees) <= limit_deg:
        raise ValueError(shown(cell))
    return degrees
