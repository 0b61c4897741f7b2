"""Finds the shown values among the columns of some records."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from itertools import product

from fieldkit_drivers.serial.learn.lesson import FROM_A_FRACTION, SCALES
from fieldkit_drivers.serial.learn.samples import Samples
from fieldkit_drivers.serial.learn.tokens import Token

Place = tuple[int, int]
"""A line of the record, and a column of that line."""

_LONGEST_STRIDE = 4


@dataclass(frozen=True)
class Shown:
    """The values of each of the first records, and how far those sent may lie from them."""

    records: Sequence[Sequence[Decimal]]
    slack: Decimal = Decimal(0)
    decimals: int | None = None
    """Only numbers that are written with so many decimals count."""

    @property
    def scales(self) -> tuple[Decimal, ...]:
        return (*SCALES, FROM_A_FRACTION) if len(self.records[0]) > 1 else SCALES

    def fits(self, token: Token, value: Decimal, scale: Decimal, dashed: bool = False) -> bool:
        if (number := token.number) is None:
            return False
        if scale < 1 and not token.digits.isalnum():  # written decimals leave none to imply
            return False
        if self.decimals not in (None, len(token.text.replace(",", ".").partition(".")[2])):
            return False
        return abs((-number if dashed else number) * scale - value) <= self.slack

    def could_begin(self, token: Token) -> bool:
        if (number := token.number) is None:
            return False
        first = abs(self.records[0][0])
        return any(abs(abs(number) * scale - first) <= self.slack for scale in self.scales)


@dataclass(frozen=True)
class Match:
    """The places that hold the shown values, and the factor from them to the display."""

    places: tuple[Place, ...]
    scale: Decimal
    dashed: bool
    """What looks like a minus sign only parts the value from what is before it."""


def matches(parts: Sequence[Samples], shown: Shown) -> Iterator[Match]:
    """Every choice of columns, in the order shown, that gives the shown values."""
    if len(parts[0].rows) < len(shown.records):
        return
    places = [(i, c) for i, part in enumerate(parts) for c in part.of_kind("number", "hex")]
    for scale, dashed in product(shown.scales, (False, True)):
        fitting = []
        for values in zip(*shown.records, strict=True):
            fitting.append(
                [
                    index
                    for index, (line, column) in enumerate(places)
                    if _holds(parts[line], column, values, shown, scale, dashed)
                ]
            )
            if not fitting[-1]:
                break
        else:
            for indices in _evenly_spaced(fitting) or _in_order(fitting):
                yield Match(tuple(places[index] for index in indices), scale, dashed)


def _holds(
    part: Samples,
    column: int,
    values: Sequence[Decimal],
    shown: Shown,
    scale: Decimal,
    dashed: bool,
) -> bool:
    pairs = zip(part.columns[column], values, strict=False)
    is_equal = all(shown.fits(token, value, scale, dashed) for token, value in pairs)
    return is_equal and (not dashed or part.has_dash(column))


def _evenly_spaced(fitting: Sequence[Sequence[int]]) -> set[tuple[int, ...]]:
    runs = (
        tuple(first + stride * step for step in range(len(fitting)))
        for first, stride in product(fitting[0], range(1, _LONGEST_STRIDE + 1))
    )
    return {run for run in runs if all(i in each for i, each in zip(run, fitting, strict=True))}


def _in_order(fitting: Sequence[Sequence[int]]) -> set[tuple[int, ...]]:
    """The earliest choice and the latest. They are the same where there is only one."""
    early: list[int] = []
    late: list[int] = []
    for front, back in zip(fitting, reversed(fitting), strict=True):
        after = [index for index in front if not early or index > early[-1]]
        before = [index for index in back if not late or index < late[-1]]
        if not (after and before):
            return set()
        early.append(after[0])
        late.append(before[-1])
    return {tuple(early), tuple(reversed(late))}
