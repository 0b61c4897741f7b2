"""Cuts received text into lines, and lines into numbers, dates, words and marks."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cache
from itertools import pairwise
from typing import NamedTuple

from fieldkit_drivers.serial.learn.lesson import QUIET_S, SHORT_QUIET_S, Lesson

_LINE_ENDS = ("\r\r\n", "\r\n", "\n\r", "\r", "\n")
_MONTHS = "jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec"
_CALENDAR_WORD = re.compile(f"{_MONTHS}|mon|tue|wed|thu|fri|sat|sun|am|pm", re.IGNORECASE)
_CLOCK = (
    rf"(?P<date>\d{{1,4}}(?P<by>[/.-])(?:\d\d?|(?i:{_MONTHS}))(?P=by)\d{{1,4}}(?!\.?\d))"
    r"|(?P<time>\d\d?:\d\d(?::\d\d(?:\.\d+)?)?(?: ?[AaPp][Mm]\b)?(?![.:]?\d))|"
)
_DIGITS = {
    ".": r"\d+(?:\.\d+)?|(?<![\w.])\.\d+",
    ",": r"(?<!\d,)\d+,\d+(?!,?\d)|\d+",  # in 1,42,5 nothing says which comma is the mark
}
_HEX = r"(?P<hex>(?<![0-9A-Za-z])[0-9A-Fa-f]{2,12}(?![0-9A-Za-z]))|"
_LONGEST_NUMBER = 30


class Line(NamedTuple):
    """A received line, without its terminator."""

    text: str
    offset: int
    """Of its first byte in the stream."""
    burst: int
    has_ended: bool


class Token(NamedTuple):
    """A number, a date, a time, a word or a mark in a line."""

    kind: str
    """number, hex, tail, date, time, word or mark."""
    text: str
    start: int

    @property
    def end(self) -> int:
        return self.start + len(self.text)

    @property
    def digits(self) -> str:
        """Without a sign."""
        return self.text.lstrip("+- ")

    @property
    def number(self) -> Decimal | None:
        if self.kind not in ("number", "hex") or len(self.text) > _LONGEST_NUMBER:
            return None
        if self.kind == "hex":
            return Decimal(int(self.text, 16))
        return Decimal(self.text.replace(",", ".").replace(" ", ""))

    @property
    def is_calendar_word(self) -> bool:
        return bool(_CALENDAR_WORD.fullmatch(self.text))


@dataclass(frozen=True)
class Framing:
    """What ends a line. Without a terminator, only a silence does."""

    terminator: str
    quiet_s: float = QUIET_S

    def lines(self, lesson: Lesson) -> list[Line]:
        """The lesson's lines that are not blank."""
        lines, offset = [], 0
        for index, burst in enumerate(lesson.bursts(self.quiet_s)):
            whole = burst.decode("latin-1")
            texts = whole.split(self.terminator) if self.terminator else [whole]
            start = offset
            for count, text in enumerate(texts, 1):
                if text.strip(" \t\r\n"):
                    skipped = len(text) - len(text.lstrip("\r\n"))
                    has_ended = count < len(texts) or not self.terminator
                    lines.append(Line(text.strip("\r\n"), start + skipped, index, has_ended))
                start += len(text) + len(self.terminator)
            offset += len(burst)
        return lines


def framings(lesson: Lesson) -> Iterator[Framing]:
    """The framings that these bytes allow, the most usual first."""
    text = lesson.received.decode("latin-1")
    controls = re.findall(r"[\0\x03\x04\x0c\x17\x1a\x1c-\x1f]", text)
    last = [] if text[-1] in "0123456789.-+" else [text[-1]]
    for terminator in dict.fromkeys([*_LINE_ENDS, *last, *controls]):
        if terminator in text:
            yield Framing(terminator)
    for quiet_s in (QUIET_S, SHORT_QUIET_S):
        if len(lesson.bursts(quiet_s)) > 1:
            yield Framing("", quiet_s)


@dataclass(frozen=True)
class Style:
    """One way to tell where a line's numbers begin and end."""

    decimal: str = "."
    has_clock: bool = True
    is_hex: bool = False
    tail: int = 0
    """So many characters at the end are a check of some kind. One alone may be any byte."""
    tail_touches: bool = False
    """No separator comes before the tail."""
    pairs: range = range(0)
    """The tokens that begin a number with a decimal comma, among numbers parted by commas."""
    cuts: tuple[int, ...] = ()
    """The columns at which numbers touch."""
    flag: str = ""
    """A mark or word that only some readings carry. It is left out of the tokens."""

    def tokens(self, text: str) -> list[Token]:
        return [token for token in self._all_tokens(text) if token.text != self.flag]

    def _all_tokens(self, text: str) -> list[Token]:
        tail = _tail_pattern(self.tail, self.tail_touches).search(text) if self.tail else None
        if tail is None:
            return self._paired(self._between(text, 0, len(text)))
        return [
            *self._paired(self._between(text, 0, tail.start())),
            Token("tail", tail[0], tail.start()),
            *self._between(text, tail.end(), len(text)),
        ]

    def _between(self, text: str, start: int, end: int) -> list[Token]:
        pattern = _pattern(self.decimal, self.has_clock, self.is_hex)
        edges = [start, *(cut for cut in self.cuts if start < cut < end), end]
        return [
            Token(found.lastgroup or "", found[0], first + found.start())
            for first, last in pairwise(edges)
            for found in pattern.finditer(text[first:last])
        ]

    def _paired(self, tokens: list[Token]) -> list[Token]:
        for index in reversed(self.pairs):
            if pair := comma_pair(tokens[index : index + 3]):
                tokens[index : index + 3] = [pair]
        return tokens


def comma_pair(tokens: Sequence[Token]) -> Token | None:
    """Three tokens as one number, if they are digits, a comma and digits."""
    text = "".join(token.text for token in tokens)
    if len(tokens) == 3 and re.fullmatch(r"[+-]? *\d+,\d+", text, re.ASCII):
        pair = Token("number", text, tokens[0].start)
        return pair if pair.end == tokens[2].end else None
    return None


@cache
def _pattern(decimal: str, has_clock: bool, is_hex: bool) -> re.Pattern[str]:
    number = rf"(?P<number>(?:[+-] {{0,8}})?(?:{_DIGITS[decimal]})(?:[eE][+-]0?\d\d?(?![\d.]))?)"
    rest = r"|(?P<word>[A-Za-z]+)|(?P<mark>[^ \t])"
    return re.compile(_CLOCK * has_clock + _HEX * is_hex + number + rest, re.ASCII | re.DOTALL)


@cache
def _tail_pattern(size: int, touches: bool) -> re.Pattern[str]:
    if size == 1:
        return re.compile(r".\Z", re.DOTALL)
    apart = "" if touches else r"(?<![0-9A-Za-z.+-])"
    return re.compile(rf"{apart}[0-9A-Fa-f]{{{size}}}(?=[^0-9A-Za-z]{{0,3}}\Z)")


def shape(tokens: Sequence[Token], looseness: int = 1) -> tuple[str, ...]:
    """What lines of one kind share. At 0 whole numbers differ from others; at 2 words may vary."""

    def of(token: Token) -> str:
        if token.kind == "word":
            return "<word>" if looseness == 2 or token.is_calendar_word else token.text
        if token.kind == "number" and looseness == 0 and token.digits.isdigit():
            return "<whole>"
        return token.text if token.kind == "mark" else f"<{token.kind}>"

    return tuple(map(of, tokens))
