"""How a text record's values must be written, so that a count or an average is not taken for one.

A later value may have another sign or more digits before its point. In all else it must look like
those of the lesson. Where the bytes cannot tell a count from a reading, the owner is told.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from fieldkit_drivers.serial.learn.matching import Match, Place
from fieldkit_drivers.serial.learn.samples import Samples
from fieldkit_drivers.serial.learn.tokens import Token

GUARDS = ("needs_fraction", "needs_sign", "min_width")
"""The keys that tell a bare value from a count."""

STEADY_MUST_STAY = (
    "that a byte or number which never changed may be a sign or mark an average. If it changes, as "
    "a counter's may at 256, the record is kept as bytes until you teach the unit again"
)

_LONGEST_CODE = 5  # digits; more may be a date
_ENOUGH_TO_FIX_DECIMALS = 40
_MOST_ROUNDED_DECIMALS = 4  # with more, the instrument prints whatever its arithmetic gave
_WHOLE_IS_NO_READING = (
    "that a line of whole numbers is a count, and keeps it as bytes. If the unit sends 40 for "
    "40.0, teach it again with such a reading"
)
COUNT_LOOKS_ALIKE = (
    "that the unit sends no count on a line like these. The bytes cannot tell one from a reading. "
    "To check, fill its memory, and see that only your readings arrive"
)
_DIGIT_MAY_CHANGE = (
    "that the {} in every line only names a group or plot. If it marks the kind of record, the "
    "bytes cannot tell another kind from a reading"
)


@dataclass(frozen=True)
class Values:
    """The values in the lesson's records. The display vouches for the first `shown` records."""

    parts: Sequence[Samples]
    match: Match
    shown: int

    def keys(self, *, needs_decimals: bool) -> dict[str, Any]:
        """The keys of `[record]`. `needs_decimals` where only they show a number's end."""
        if self._tokens[0].kind == "hex":
            return {}
        keys: dict[str, Any] = self._decimals(needs_decimals)
        if not self._is_bare:
            return keys
        if not self._may_be_whole:
            return keys if "decimals" in keys else keys | {"needs_fraction": True}
        if all(token.text[0] in "+-" for token in self._tokens) and not self.match.dashed:
            keys["needs_sign"] = True
        return keys | ({"min_width": self._padded_width} if self._padded_width else {})

    def codes(self) -> list[Place]:
        """The steady numbers that may be a lone value's sign or kind, and so must not change.

        They are each 0 in its line, and a few digits that touch it.
        """
        line, column = self.match.places[0]
        part, value = self.parts[line], self.parts[line].columns[column][0]

        def is_a_code(token: Token) -> bool:
            touches = token.end == value.start or token.start == value.end
            is_packed = touches and token.text.isdigit() and value.text.isdigit()
            return token.text == "0" or (is_packed and len(token.text) <= _LONGEST_CODE)

        return [(line, other) for other in self._steady if is_a_code(part.columns[other][0])]

    def assumed(self, keys: dict[str, Any]) -> list[str]:
        """What those keys and the codes leave in doubt."""
        line, codes = self.match.places[0][0], self.codes()
        free = [self.parts[line].texts(c)[0] for c in self._steady if (line, c) not in codes]
        digits = [_DIGIT_MAY_CHANGE.format(text) for text in free if len(text) == 1]
        return self._doubt_of_counts(keys) + [STEADY_MUST_STAY] * bool(codes) + digits[:1]

    def _doubt_of_counts(self, keys: dict[str, Any]) -> list[str]:
        has_a_lone_value = len({line for line, _ in self.match.places}) == len(self.match.places)
        if "needs_fraction" in keys and has_a_lone_value:
            return [_WHOLE_IS_NO_READING]
        return [COUNT_LOOKS_ALIKE] if self._is_bare and self._may_be_whole else []

    @cached_property
    def _steady(self) -> list[int]:
        """The columns of the numbers that never change in the line of a lone value."""
        if len(self.match.places) > 1:
            return []
        ((line, column),) = self.match.places
        part = self.parts[line]
        return [c for c in part.of_kind("number") if c != column and part.is_constant(c)]

    @cached_property
    def _tokens(self) -> list[Token]:
        """A lone value that nobody vouches for counts only if it is written as the others are."""
        columns = [self.parts[line].columns[column] for line, column in self.match.places]
        if len(columns) > 1:
            return [token for column in columns for token in column]
        vouched = {len(_fraction(token)) for token in columns[0][: self.shown]}
        return [token for token in columns[0] if len(_fraction(token)) in vouched]

    @cached_property
    def _is_bare(self) -> bool:
        """No word, date, time or checksum marks the record as a reading."""
        return not any(part.of_kind("word", "date", "time", "tail") for part in self.parts)

    @cached_property
    def _may_be_whole(self) -> bool:
        """The lesson has a line with no fraction in any of its values."""
        lines = [line for line, _ in self.match.places]
        if len(set(lines)) == len(lines):
            return not all(map(_fraction, self._tokens))
        return any(
            not any(_fraction(row[column]) for at, column in self.match.places if at == line)
            for line in set(lines)
            for row in self.parts[line].rows
        )

    def _decimals(self, is_needed: bool) -> dict[str, int]:
        """A fixed count catches a cut line, but some instruments drop the zeros at the end."""
        fractions = list(map(_fraction, self._tokens))
        counts = set(map(len, fractions))
        is_sure = (
            is_needed
            or any(fraction.endswith("0") for fraction in fractions)
            or len(fractions) >= _ENOUGH_TO_FIX_DECIMALS
            or (self.match.scale < 1 and counts == {0})
        )
        has_exponent = any("e" in token.text.lower() for token in self._tokens)
        if len(counts) == 1 and is_sure and not (has_exponent and counts == {0}):
            return {"decimals": max(counts)}
        if has_exponent or max(counts) > _MOST_ROUNDED_DECIMALS or self._keeps_its_digits():
            return {}
        return {"most_decimals": max(*counts, 1 if len(self.match.places) == 1 else 2)}

    def _keeps_its_digits(self) -> bool:
        """As in 41.32 and 4.127, where a smaller value will have still more decimals."""
        most = max(len(_fraction(token)) for token in self._tokens)
        wide = [len(_fraction(t)) for t in self._tokens if re.match(r"0*[1-9]\d", t.digits)]
        return 1 < most > max(wide, default=most)

    @cached_property
    def _padded_width(self) -> int:
        """The width to which zeros or blanks fill a value, or 0."""
        if any(re.match(r"0\d", token.digits) for token in self._tokens):
            return min(len(token.text) for token in self._tokens)
        part = self.parts[self.match.places[0][0]]
        lengths = {len(line.text) for line in part.lines}
        is_alone = len(part.columns) == 1 and len(lengths) == 1
        return min(lengths) if is_alone and any(" " in line.text for line in part.lines) else 0


def _fraction(token: Token) -> str:
    """The digits after the decimal mark."""
    found = re.search(r"[.,](\d+)", token.digits)
    return found[1] if found else ""
