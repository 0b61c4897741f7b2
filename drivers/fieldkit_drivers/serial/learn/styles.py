"""The ways of cutting lines into numbers that are worth trying, in groups by likelihood."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from decimal import Decimal

from fieldkit_drivers.serial.learn.matching import Shown
from fieldkit_drivers.serial.learn.tokens import Line, Style, Token, comma_pair

_MOST_STARTS = 12
_MOST_FLAGS = 6
_WIDTHS = range(2, 10)
_LONGEST_PACKED_LINE = 300
_SLICE = re.compile(r" *[+-]? *\d+(?:[.,]\d+)?", re.ASCII)
_FLAG = re.compile(r"[A-Za-z]+|[*!?#<>^~@&]")


def usual_styles(lines: Sequence[Line], shown: Shown) -> Iterator[Style]:
    """The common styles, the plainest first."""
    plain = _plain_styles(lines, shown)
    return (replace(style, tail=tail) for tail in (0, 2, 4) for style in plain)


def rare_styles(lines: Sequence[Line], shown: Shown) -> Iterator[Style]:
    """Styles for a checksum that touches what is before it."""
    plain = _plain_styles(lines, shown)
    return (replace(style, tail=tail, tail_touches=True) for tail in (2, 4, 1) for style in plain)


def _plain_styles(lines: Sequence[Line], shown: Shown) -> list[Style]:
    styles = [Style(), Style(has_clock=False)]
    if any(re.search(r"\d,\d", line.text) for line in lines):
        styles += [Style(","), Style(",", has_clock=False), *_paired_styles(lines, shown)]
    return styles


def _paired_styles(lines: Sequence[Line], shown: Shown) -> list[Style]:
    starts = set()
    for line in lines:
        tokens = Style(",").tokens(line.text)
        for index in range(len(tokens)):
            if (pair := comma_pair(tokens[index : index + 3])) and shown.could_begin(pair):
                starts.add(index)
    count = len(shown.records[0])
    return [Style(",", pairs=range(k, k + 4 * count, 4)) for k in sorted(starts)[:_MOST_STARTS]]


def flagged_styles(lines: Sequence[Line], shown: Shown) -> Iterator[Style]:
    """Styles for a mark or word that only some of the shown readings carry."""
    values = {value for record in shown.records for value in record}
    for style in _plain_styles(lines, shown) if len(shown.records) > 1 else ():
        marks = [
            {token.text for token in row if _FLAG.fullmatch(token.text)}
            for row in (style.tokens(line.text) for line in lines)
            if any(shown.fits(t, v, scale) for t in row for v in values for scale in shown.scales)
        ][: len(shown.records)]
        flags = set.union(*marks) - set.intersection(*marks) if marks else set()
        yield from (replace(style, flag=flag) for flag in sorted(flags)[:_MOST_FLAGS])


def packed_styles(lines: Sequence[Line], shown: Shown) -> Iterator[Style]:
    """For values that touch other digits: the columns at which lines of one length must be cut."""
    count = len(shown.records[0])
    by_length = defaultdict(list)
    for line in lines:
        by_length[len(line.text)].append(line.text)
    for length, texts in by_length.items():
        if len(texts) < len(shown.records) or length > _LONGEST_PACKED_LINE:
            continue
        found = [
            tuple(range(start, start + (count + 1) * width, width))
            for width in _WIDTHS
            for start in range(length - count * width + 1)
            if _slices_fit(texts, shown, start, width)
        ]
        for cuts in found if count > 1 else _widest(found):
            decimal = "," if "," in texts[0][cuts[0] : cuts[1]] else "."
            for tail in (0, 2, 4, 1):
                yield Style(decimal, tail=tail, tail_touches=True, cuts=cuts)


def _slices_fit(texts: Sequence[str], shown: Shown, start: int, width: int) -> bool:
    def fits(text: str, value: Decimal, scale: Decimal) -> bool:
        return bool(_SLICE.fullmatch(text)) and shown.fits(Token("number", text, 0), value, scale)

    return any(
        all(
            fits(text[start + index * width :][:width], value, scale)
            for text, values in zip(texts, shown.records, strict=False)
            for index, value in enumerate(values)
        )
        for scale in shown.scales
    )


def _widest(found: Sequence[tuple[int, ...]]) -> list[tuple[int, ...]]:
    """Leading zeros go with the value, which needs them from 100 up. Trailing ones do not."""
    kept: list[tuple[int, ...]] = []
    for start, end in sorted(found):
        if not kept or start >= kept[-1][1]:
            kept.append((start, end))
    return kept
