"""Which columns of a table hold SPAD readings, and which day or visit each heading names."""

import re
from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

from fieldkit_drivers.tables import version1
from fieldkit_drivers.tables.cells import key
from fieldkit_drivers.tables.dates import DateOrder, proven_order
from fieldkit_drivers.tables.titles import MONTH, YEAR, dates_in

SINGLE = re.compile(
    r"(leaf|chl|chlorophyll)?spad(502(dl)?(plus)?)?(value|reading|unit|leaf|rep)?s?\d*"
)
_PLAIN = re.compile(r"(value|reading|leaf)\d+|value|reading|data|chlorophyll|chl")
_NO_VALUE = re.compile(
    r".*(sd|std|stdev|cv|count|date|time|meter|flags|notes?|comments?|operator|uncertainty)"
    r"|.*spad(502)?(se|sem|min|max|n|id|no)|(sd|se|std|stdev|cv|min|max|n)spad.*"
)
_MEAN = re.compile(r".*(mean|avg|average|median).*")
_IDLE_WORDS = re.compile(
    r"spad[-_ ]?(502( ?dl| ?plus)?)?|chl(orophyll)?|values?|units?|index|mean|avg|average"
    r"|(?<![a-z])(leaf|plant|rep|readings?|sample|no)[-_ .]?\d{0,2}(?!\d)",
    re.I,
)
_REPLICATE = re.compile(r"[lp]?\d{0,2}|[a-f]|i{1,3}|base|mid(dle)?|tip|left|right", re.I)
_YEARLESS = re.compile(
    rf"(?<![\d/.])(?!{YEAR}(?!\d))([0-3]\d)([0-3]\d)(?![\da-z])|(?<!\d)(\d\d?)/(\d\d?)(?![\d/])"
    rf"|(?<!\d)(\d\d)[-._](\d\d)(?!\d)|(?<!\d)(\d\d?)[-._ ]*({MONTH})"
    rf"|(?<![a-z])({MONTH})[-._ ]*(\d\d?)(?!\d)",
    re.I,
)


class Occasion(NamedTuple):
    """When the readings under one heading were taken."""

    day: str = ""
    visit: str = ""
    """What the heading says instead of a whole date, such as V6 or 0614."""
    lacks_year: bool = False


def value_columns(headings: Sequence[str], is_asked: bool, is_version_1: bool) -> list[int]:
    """The columns of SPAD values. Single readings win, or their mean would count as one more."""
    spelt = [re.sub(r"[(\[](spad)[^)\]]*[)\]]", r" \1", text, flags=re.I) for text in headings]
    keys = [key(text) for text in spelt]
    plain = [column for column, name in enumerate(keys) if is_asked and _PLAIN.fullmatch(name)]
    values = [column for column in plain if keys[column] != "reading"]  # which may number them
    if is_version_1:
        return _best(dict(enumerate(keys)), version1.SPAD_SPREAD) or values or plain
    by_occasion: dict[str, dict[int, str]] = {}
    for column, text in enumerate(spelt):
        if "spad" in keys[column] and not _NO_VALUE.fullmatch(keys[column]):
            when, rest = _parted(text)
            by_occasion.setdefault(when, {})[column] = key(rest)
    found = [at for named in by_occasion.values() for at in _best(named, _NO_VALUE, _MEAN)]
    renamed = {headings[at] for at in found}  # R and pandas call the second SPAD column SPAD.1
    found += [at for at, text in enumerate(headings) if f"{text}.1" in renamed and at not in found]
    if len(by_occasion) > 1:  # beside plain SPAD columns, only a date makes another one a reading
        plain_ones = by_occasion.get("", {})
        if any(SINGLE.fullmatch(name) for name in plain_ones.values()):
            found = [at for at in found if at in plain_ones or _has_date(spelt[at])]
        else:
            found = [at for at in found if at not in plain_ones]
    dated = [at for at, text in enumerate(headings) if is_asked and _is_only_a_date(text)]
    return sorted(found) or values or plain or dated


def occasions(headings: Sequence[str], year: str, order: DateOrder | None) -> list[Occasion]:
    """The day or visit that each heading of a column of values names."""
    whens = [_parted(heading)[0] for heading in headings]
    ends = [re.search(r"(?i)spad[-_ ]?((?!502)(?:\d+[-._])?(\d+))$", text) for text in headings]
    counts = [int(end[2][:9]) for end in ends if end]
    if (
        len(counts) == len(headings) > 1
        and min(counts) > 1
        and max(counts) > max(12, len(counts) * 2)
    ):
        # Replicates count from 1. SPAD30 and SPAD60 are days after sowing, or the like.
        whens = [when or end[1] for when, end in zip(whens, ends, strict=True) if end]
    matches = [
        _YEARLESS.fullmatch(when) or re.fullmatch(r"(\d\d?)[-._](\d\d?)", when) for when in whens
    ]
    pairs = ["/".join(filter(None, match.groups())) if match else "" for match in matches]
    order = order or proven_order(f"{pair}/2000" for pair in pairs)
    found = []
    for when, pair in zip(whens, pairs, strict=True):
        if whole := next(dates_in(when), None):
            found.append(Occasion(whole[0]))
        elif pair and year:
            found.append(Occasion(_with_year(pair, year, order)))
        else:
            found.append(Occasion("", when if pair or len(set(whens)) > 1 else "", bool(pair)))
    return found


def _with_year(pair: str, year: str, order: DateOrder | None) -> str:
    first, second = pair.split("/")
    if not (first + second).isdecimal():
        return f"{first} {second} {year}"
    day, month = (first, second) if order == "dmy" else (second, first)
    try:
        return str(date(int(year), int(month), int(day))) if order else f"{pair}/{year}"
    except ValueError:
        return f"{pair}/{year}"


def _best(
    keys: dict[int, str], spread: re.Pattern[str], mean: re.Pattern[str] | None = None
) -> list[int]:
    """The most detailed kind of SPAD column that these headings have. Spreads never count."""
    singles = [column for column, name in keys.items() if SINGLE.fullmatch(name)]
    numbered = [column for column in singles if re.search(r"(?<!50)\d$", keys[column])]
    others = [at for at, name in keys.items() if "spad" in name and not spread.fullmatch(name)]
    means = [column for column, name in keys.items() if re.fullmatch("spadmean|meanspad", name)]
    replicates = [at for at in others if mean and not mean.fullmatch(keys[at])]
    return numbered or singles or replicates or means or others


def _parted(heading: str) -> tuple[str, str]:
    """What a heading says of the occasion, and the rest of it."""
    if whole := next(dates_in(heading), None):
        return whole
    text = heading[:100]
    if match := _YEARLESS.search(re.sub("(?i)(?<=spad).?502", lambda x: " " * len(x[0]), text)):
        numbers = sorted(int(x) for x in match.groups() if x and x.isdecimal())
        if numbers[0] > 0 and numbers[-1] <= 31 and (len(numbers) == 1 or numbers[0] <= 12):
            return match[0], text[: match.start()] + text[match.end() :]
    words = re.findall(r"[^\W_]+", _IDLE_WORDS.sub(" ", text))
    while words and _REPLICATE.fullmatch(words[-1]):
        words.pop()
    if len(words) > 1 and re.match(r"(?i)spad\d\d?[-_ ]", text):
        words.pop(0)
    rest = text
    for word in words:
        rest = "".join(rest.rsplit(word, 1))
    return " ".join(words), rest


def _has_date(heading: str) -> bool:
    when = _parted(heading)[0]
    return any(dates_in(when)) or bool(_YEARLESS.fullmatch(when))


def _is_only_a_date(heading: str) -> bool:
    return _has_date(heading) and bool(
        _REPLICATE.fullmatch(key(_IDLE_WORDS.sub("", _parted(heading)[1])))
    )
