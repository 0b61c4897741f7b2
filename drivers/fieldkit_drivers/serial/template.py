"""One line of text, described as it looks: `N={number} SPAD={value}`.

Templates become regular expressions whose parts never give back what they took, so a number is
never read in part and noise is refused in linear time.
"""

import math
import re
from dataclasses import dataclass

from fieldkit_drivers.errors import DecodeError
from fieldkit_drivers.serial.fields import SERIES, Field, Record, split_template

PRINTABLE = r"\t -~©°µ"
ONLY_WHOLE = (
    "has only whole numbers, so it may be a count. If the display shows it, teach the instrument "
    "again now"
)

_BLANKS = r"[ \t]*+"
_BETWEEN_NUMBERS = r"(?:[ \t]*+[,;|][ \t]*+|[ \t]++)"
_BEFORE_A_SIGN = r"(?=[+-])"
_ANYTHING = "_"
_FRACTION = re.compile(r"[.,](\d*)")
_PATTERNS = {
    "word": r"[A-Za-z]++",
    "letter": r"[A-Za-z](?![A-Za-z])",
    "int": r"[+-]?+\d{1,15}+",
    "hex": r"[0-9A-Fa-f]{1,12}+",
    "date": r"\d{1,8}+(?:[./-][0-9A-Za-z]{1,9}+[./-]\d{1,4}+)?+",
    "time": r"\d[\d:.]{3,14}+(?: ?[AaPp][Mm])?+",
}
_SIZED_HEX = {f"x{digits}": f"[0-9A-Fa-f]{{{digits}}}" for digits in range(1, 9)}
_PATTERNS |= _SIZED_HEX
_WORD_KINDS = ("word", "letter")
_TEXT_KINDS = (*_WORD_KINDS, "text", "date", "time")
_NUMBER_KINDS = ("number", "signed")
_KIND_BY_NAME = {"number": "int", "checksum": "hex", "date": "date", "time": "time"}


@dataclass(frozen=True)
class Numbers:
    """How an instrument writes the numbers of its channels."""

    decimal: str = "."
    decimals: int | None = None
    missing: str | None = None
    most_decimals: int | None = None
    needs_fraction: bool | None = None
    needs_sign: bool | None = None
    min_width: int | None = None

    def objection(self, words: list[str], width: int) -> str:
        """Why these numbers, which fill so many columns, are not the instrument's, or nothing."""
        decimals = [len(_FRACTION.findall(word + ".")[0]) for word in words]
        if self.most_decimals is not None and max(decimals) > self.most_decimals:
            return "has more decimals than a reading, so it may be an average"
        if self.needs_fraction and not any(decimals):
            return ONLY_WHOLE
        if self.needs_sign and not all(x[0] in "+-" or x == self.missing for x in words):
            return "has no sign, so it may be a count"
        if width < len(words) * (self.min_width or 0):
            return "is narrower than a reading, so it may be a count"
        return ""


class Template:
    """Matches one line, and gives the numbers and facts in it."""

    def __init__(self, text: str, numbers: Numbers) -> None:
        self.text = text
        self._numbers = numbers
        parts = split_template(text)
        self.fields = [part for part in parts if isinstance(part, Field)]
        self._by_column = any(field.kind.isdigit() for field in self.fields)
        if sum(field.count is None for field in self.fields) > 1:
            raise DecodeError("only one field of a line may repeat without a count, as {up*5} has.")
        first = next((part for part in parts if isinstance(part, Field) or _split(part)), None)
        self.opening = _split(first)[0] if isinstance(first, str) else ""
        """The fixed text that a line begins with, which shows that its start was not lost."""
        last = parts[-1] if parts else ""
        self.shows_its_end = (
            bool(_split(last))
            if isinstance(last, str)
            else self._by_column
            or last.kind in _SIZED_HEX
            or (_kind(last) in _NUMBER_KINDS and bool(self._decimals(last)))
        )
        """A line that is cut short cannot fit."""
        self._checks_form = numbers != Numbers(numbers.decimal, numbers.decimals, numbers.missing)
        self._items = [re.compile(self._item(field), re.ASCII) for field in self.fields]
        self._pattern = re.compile(self._line(parts), re.ASCII)

    def match(self, line: str) -> Record | None:
        line = line.strip("\r\n")
        found = self._pattern.fullmatch(line)
        if not found or (self._checks_form and self._objection(found)):
            return None
        record = Record()
        for field, item, text in zip(self.fields, self._items, found.groups(), strict=True):
            if field.name == _ANYTHING and field.kind.isdigit():
                continue
            words = self._words(field, item, text)
            if not all(item.fullmatch(word) for word in words):
                return None
            if field.name in SERIES:
                numbers = record.series.setdefault(field.name, [])
                numbers.extend(self._number(field, word) for word in words)
            elif field.name and words[0] not in ("", self._numbers.missing):
                is_text = _kind(field) in _TEXT_KINDS
                record.facts[field.name] = words[0] if is_text else self._number(field, words[0])
        return record

    def misfit(self, line: str) -> str:
        """Why `match` refuses the line, as the end of a sentence."""
        found = self._pattern.fullmatch(line.strip("\r\n"))
        return (found and self._objection(found)) or f"does not fit {self.text!r}"

    def _objection(self, found: re.Match[str]) -> str:
        words: list[str] = []
        width = 0
        for group, (field, item) in enumerate(zip(self.fields, self._items, strict=True), 1):
            if _is_measured(field):
                words += filter(None, self._words(field, item, found[group]))
                before, after = found.string[: found.start(group)], found.string[found.end(group) :]
                width += len(found.string) - len(before.rstrip(" ")) - len(after.lstrip(" "))
        return self._numbers.objection(words, width) if words else ""

    def _words(self, field: Field, item: re.Pattern[str], text: str) -> list[str]:
        if field.kind.isdigit():
            width = int(field.kind)
            return [text[start : start + width].strip() for start in range(0, len(text), width)]
        if field.count == 1:
            return [text.strip()]
        # With its separator, or the comma in 1,50,2,75 would be taken for the start of ",2".
        return re.findall(f"(?:^|{_between(field)})({item.pattern})", text, re.ASCII)

    def _number(self, field: Field, word: str) -> float:
        if word == self._numbers.missing:
            return math.nan
        if field.kind in _SIZED_HEX:
            return signed_hex(word) if field.name in SERIES else int(word, 16)
        if _kind(field) in ("int", "hex"):
            return int(word, 16 if _kind(field) == "hex" else 10)
        return float(word.replace(",", ".").replace(" ", ""))

    def _item(self, field: Field) -> str:
        kind = _kind(field)
        if kind in _TEXT_KINDS and (field.name in SERIES or field.count != 1):
            raise DecodeError(f"{{{field.name}:{kind}}} must be a number.")
        if kind == "text":
            return f"[{PRINTABLE}]*+"
        if "|" in field.kind:
            return f"(?>(?:{field.kind})(?![A-Za-z]))"
        if kind not in (*_PATTERNS, *_NUMBER_KINDS):
            raise DecodeError(
                f"{kind!r} is no kind of field: int, hex, x4, signed, word, letter, text, "
                "or a width."
            )
        pattern = _PATTERNS.get(kind) or self._decimal_number(field)
        missing = self._numbers.missing
        return f"(?>{re.escape(missing)}|{pattern})" if missing else f"(?>{pattern})"

    def _decimal_number(self, field: Field) -> str:
        mark, decimals = re.escape(self._numbers.decimal), self._decimals(field)
        if decimals is None:
            digits = rf"\d{{1,15}}+(?:{mark}\d++)?+|{mark}\d++"
        else:
            digits = rf"\d{{0,15}}+{mark}\d{{{decimals}}}" if decimals else r"\d{1,15}+"
        exponent = r"(?:[eE][+-]?0?\d\d?)?+" if decimals != 0 else ""
        sign = "(?:[+-] *+)?+" if field.kind == "signed" else "[+-]?+"
        return rf"{sign}(?:{digits}){exponent}(?!\d)"

    def _decimals(self, field: Field) -> int | None:
        return self._numbers.decimals if _is_measured(field) else None

    def _line(self, parts: list[str | Field]) -> str:
        pieces = []
        for index, part in enumerate(parts):
            if isinstance(part, Field):
                pieces.append(self._group(part, parts[index + 1 : index + 3]))
            elif self._by_column:
                pieces.append(re.escape(part))
            elif _split(part):
                pieces.append(_BLANKS + _words_pattern(part) + _BLANKS)
            elif 0 < index < len(parts) - 1:
                after = parts[index + 1]
                is_signed = isinstance(after, Field) and after.kind == "signed"
                pieces.append(rf"(?:[ \t]++|{_BEFORE_A_SIGN})" if is_signed else r"[ \t]++")
        return ("" if self._by_column else _BLANKS) + "".join(pieces) + _BLANKS

    def _group(self, field: Field, following: list[str | Field]) -> str:
        if field.kind.isdigit():
            if not 0 < int(field.kind) < 100:
                raise DecodeError("a width must be from 1 to 99.")
            return f"((?:.{{{int(field.kind)}}}){'+' if not field.count else f'{{{field.count}}}'})"
        after = following[0] if following else ""
        if isinstance(after, Field):
            kinds = {_kind(field), _kind(after)}
            if "text" in kinds or not (kinds & {*_WORD_KINDS} or field.kind in _SIZED_HEX):
                raise DecodeError("two fields touch. Part them, or give a width, as in {value:5}.")
            after = ""
        if _kind(field) == "text":
            if _split(after):
                return f"(?>([{PRINTABLE}]*?)(?={_words_pattern(after)}))"
            return "([!-~]++)" if len(following) > 1 else f"([{PRINTABLE}]*+)"
        self._refuse_unclear_comma(field, after == "," and len(following) > 1)
        item = self._item(field)
        more = "*" if field.count is None else f"{{{field.count - 1}}}"
        return f"({item}(?:(?:{_between(field)}){item}){more})"

    def _refuse_unclear_comma(self, field: Field, comma_follows: bool) -> None:
        free = _kind(field) in _NUMBER_KINDS and self._decimals(field) is None
        if comma_follows and free and self._numbers.decimal == ",":
            raise DecodeError(
                f"the comma after {{{field.name}}} could be a decimal comma. "
                f"Write {{{field.name}:int}}, or set decimals."
            )


def signed_hex(digits: str) -> int:
    """In two's complement: FFF3 is -13."""
    number, span = int(digits, 16), 1 << 4 * len(digits)
    return number - span if number >= span // 2 else number


def _is_measured(field: Field) -> bool:
    return field.name in SERIES and field.name != "wavelength"


def _kind(field: Field) -> str:
    if "|" in field.kind:
        return "word"
    if field.kind and not field.kind.isdigit():
        return field.kind
    return _KIND_BY_NAME.get(field.name, "number")


def _between(field: Field) -> str:
    return _BETWEEN_NUMBERS + (f"|{_BEFORE_A_SIGN}" if field.kind == "signed" else "")


def _split(literal: str) -> list[str]:
    """Unlike `str.split`, this keeps the ASCII field and record separators."""
    return re.findall(r"[^ \t\r\n]+", literal)


def _words_pattern(literal: str) -> str:
    return _BLANKS.join(re.escape(word) for word in _split(literal))
