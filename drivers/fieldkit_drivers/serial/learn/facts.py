"""Names what stands beside the values in a line: counters, dates, times and checksums."""

import re
from collections.abc import Callable, Iterator, Sequence
from datetime import datetime
from itertools import product
from typing import Any

from fieldkit_drivers.serial.grammar import CHECKSUMS
from fieldkit_drivers.serial.learn.samples import Samples

Roles = list[dict[int, str]]
"""For each line of a record, the field name of each column that has one."""

_MOST_SKIPPED = 8
_TIME_FORMATS = ("%H:%M:%S", "%H:%M", "%H:%M:%S.%f", "%I:%M:%S %p", "%I:%M %p", "%I:%M:%S%p")


def name_facts(parts: Sequence[Samples], roles: Roles) -> dict[str, str]:
    """Add counters, dates and times to the roles. Returns `time_format` if only one fits."""
    tests: dict[str, Callable[[Samples, int], bool]] = {
        "number": Samples.counts_up,
        "date": lambda part, column: part.kind(column) == "date",
        "time": lambda part, column: part.kind(column) == "time",
    }
    texts: dict[str, list[str]] = {}
    for name, test in tests.items():
        for part, named, column in _unnamed(parts, roles):
            if test(part, column):
                named[column], texts[name] = name, part.texts(column)
                break
    if "date" not in texts or "time" not in texts:
        return {}
    dates = _fitting(texts["date"], _date_formats(texts["date"][0]))
    times = _fitting(texts["time"], _TIME_FORMATS)
    return {"time_format": f"{dates[0]} {times[0]}"} if len(dates) == 1 and times else {}


def _unnamed(
    parts: Sequence[Samples], roles: Roles
) -> Iterator[tuple[Samples, dict[int, str], int]]:
    for part, named in zip(parts, roles, strict=True):
        yield from ((part, named, c) for c in range(len(part.columns)) if c not in named)


def _date_formats(date: str) -> list[str]:
    mark = re.sub(r"\w", "", date)[0]
    month = "%b" if re.search("[A-Za-z]", date) else "%m"
    orders = [(year, month, "%d") for year in ("%Y", "%y")]
    orders += [("%d", month, year) for year in ("%Y", "%y")]
    if mark != ".":  # nobody writes the month first with dots
        orders += [(month, "%d", year) for year in ("%Y", "%y")]
    return [mark.join(order) for order in orders]


def _fitting(texts: Sequence[str], formats: Sequence[str]) -> list[str]:
    def fits(form: str) -> bool:
        try:
            return all(datetime.strptime(text, form) for text in set(texts))
        except ValueError:
            return False

    return list(filter(fits, formats))


def find_checksum(
    records: Sequence[bytes], sent: Sequence[int], size: int, after: int
) -> dict[str, Any]:
    """The keys of the checksum of `size` bytes that gives `sent`, or none.

    `after` counts the bytes from where it is written to the record's end.
    """
    if len(set(sent)) * size < 3:  # one of the many that are tried would fit by chance
        return {}
    kinds = [kind for kind in CHECKSUMS if kind.partition("-")[0].endswith(str(8 * size))]
    for first, last, kind in product(range(_MOST_SKIPPED + 1), range(after, after + 3), kinds):
        pairs = zip(records, sent, strict=True)
        if all(CHECKSUMS[kind](raw[first : len(raw) - last]) == sum_ for raw, sum_ in pairs):
            return {"checksum": kind, "checksum_skips": [first, last]}
    return {}
