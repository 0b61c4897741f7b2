"""Dates and times in the spellings of vendors, spreadsheets and locales."""

import re
import unicodedata
from collections.abc import Iterable
from datetime import datetime, timedelta, timezone
from typing import Literal, NamedTuple

from fieldkit_drivers.tables.cells import shown

DateOrder = Literal["dmy", "mdy"]

SPREADSHEET_EPOCH = datetime(1899, 12, 30)
# English, German, French, Spanish, Italian, Portuguese, Dutch and Scandinavian, without accents.
_MONTH_STARTS = (
    "jan ene gen",
    "feb fev",
    "mar mrz mrt maa",
    "apr avr abr",
    "may mai mag mei maj",
    "jun juin giu",
    "jul juil lug",
    "aug aou ago",
    "sep set",
    "oct okt ott out",
    "nov",
    "dec dez dic des",
)
_CLOCK = re.compile(
    r"(?P<date>.*?)(?:(?:^|[ t_]|, ?)(?P<early>[ap]m |上午 ?|下午 ?)?"
    r"(?P<h>\d{1,2})(?P<mark>[:.h])(?P<m>\d\d)(?:(?P=mark)(?P<s>\d\d(?:[.,]\d+)?))?"
    r" ?(?P<late>[ap]\.? ?m\.?)? ?(?P<zone>z|utc|gmt|[-+]\d\d(?::?\d\d)?)?)"
)
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*,? ")
_PARTS = re.compile(r"(\d+|[a-z]+)[-/., 年년]+(\d+|[a-z]+)[-/., 月월]+(\d+)[.日일]?")
_NUMERIC = re.compile(r"(?<![\w/.-])\d\d?(?:/\d\d?/\d\d(?:\d\d)?|-\d\d?-(?:19|20)\d\d)(?![\w/-])")
_DATE_MARKS = (re.compile(r"/\d\d?/\d\d"), re.compile(r"-\d\d?-\d\d"))
"""These start with a plain character, which is found many times faster among numbers."""


class Moment(NamedTuple):
    time: datetime
    ambiguous: bool
    """Day and month could be the other way round."""


def parse_time(text: str, order: DateOrder | None = None) -> Moment:
    """A date, with a time and zone if it has them. Raises ValueError with the cause.

    `order` only settles dates that both orders allow. Without it, dots mean day first; otherwise
    AM or PM suggests month first, a 24-hour clock day first, and the result says it is ambiguous.
    """
    plain = unicodedata.normalize("NFKD", text[:80]).casefold().replace(" at ", " ")
    plain = unicodedata.normalize("NFC", re.sub("[\u0300-\u036f]", "", " ".join(plain.split())))
    try:
        return _parse(_WEEKDAY.sub("", plain), order)
    except (ValueError, OverflowError) as error:
        raise ValueError(f"{shown(text)} is not a date; write it like 2024-01-31.") from error


def proven_order(texts: Iterable[str]) -> DateOrder | None:
    """The order that some of these dates prove, by a day above 12, and none contradicts."""
    proofs: set[DateOrder] = set()
    for text in texts:
        if match := re.match(r"(\d\d?)[-/.](\d\d?)[-/.]\d", text):
            if int(match[1]) > 12:
                proofs.add("dmy")
            elif int(match[2]) > 12:
                proofs.add("mdy")
    return proofs.pop() if len(proofs) == 1 else None


def numeric_dates(text: str) -> set[str]:
    """The dates in a text whose order of day and month may be either."""
    found = (
        _NUMERIC.search(text, max(mark.start() - 3, 0), mark.end() + 3)
        for pattern in _DATE_MARKS
        for mark in pattern.finditer(text)
    )
    return {match[0] for match in found if match}


def _parse(text: str, order: DateOrder | None) -> Moment:
    if re.fullmatch(r"[2-7]\d{4}([.,]\d+)?", text):
        seconds = round(float(text.replace(",", ".")) * 86_400)
        return Moment(SPREADSHEET_EPOCH + timedelta(seconds=seconds), False)
    if re.fullmatch(r"(19|20)\d{6}([ t_]\d{4,6}z?)?", text):
        return Moment(datetime.fromisoformat(text.upper()), False)
    clock = _CLOCK.fullmatch(text)
    if clock is None or not clock["date"]:
        return _date(text, order, "dmy")
    half = clock["early"] or clock["late"]
    day, ambiguous = _date(clock["date"].strip(" ,"), order, "mdy" if half else "dmy")
    hour = int(clock["h"])
    if half and hour <= 12:
        hour = hour % 12 + (12 if half[0] in "p下" else 0)
    time = day.replace(hour=hour, minute=int(clock["m"]), tzinfo=_zone(clock["zone"]))
    seconds_past = float((clock["s"] or "0").replace(",", "."))
    return Moment(time + timedelta(seconds=seconds_past), ambiguous)


def _zone(text: str | None) -> timezone | None:
    if text is None:
        return None
    digits = re.sub(r"\D", "", text).ljust(4, "0")
    offset = timedelta(hours=int(digits[:2]), minutes=int(digits[2:]))
    return timezone(-offset if text.startswith("-") else offset)


def _date(text: str, order: DateOrder | None, likely: DateOrder) -> Moment:
    match = _PARTS.fullmatch(text)
    if match is None:
        raise ValueError(text)
    first, second, third = match.groups()
    if len(first) == 4 and first.isdigit():
        return Moment(datetime(int(first), _month(second), int(third)), False)
    if len(third) not in (2, 4):
        raise ValueError(text)
    year = int(third) if len(third) == 4 else 1970 + (int(third) - 70) % 100
    if first.isalpha() or (second.isdigit() and int(second) > 12):
        return Moment(datetime(year, _month(first), int(second)), False)
    if second.isalpha() or int(first) > 12 or int(first) == int(second):
        return Moment(datetime(year, _month(second), int(first)), False)
    order = order or ("dmy" if "." in text else None)
    day, month = (first, second) if (order or likely) == "dmy" else (second, first)
    return Moment(datetime(year, int(month), int(day)), order is None)


def _month(text: str) -> int:
    for number, starts in enumerate(_MONTH_STARTS, 1):
        if text.startswith(tuple(starts.split())):
            return number
    return int(text)
