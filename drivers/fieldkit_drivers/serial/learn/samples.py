"""Lines of one shape laid above each other, and the template that fits them all."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

from fieldkit_drivers.serial.fields import SERIES
from fieldkit_drivers.serial.learn.tokens import Line, Token

LITERAL = "literal"
"""The role of a number that must always be as it is in the samples."""

_LONGEST_INT = 15
_MOST_STATUSES = 30
_VALUE_RUN = re.compile(r"(\{value(:\w+)?\})(?:(?: ?[,;|] ?| )\1)+")
_TOUCHING_RUN = re.compile(r"(\{value(:\d+)\})\1+")


@dataclass(frozen=True)
class Samples:
    """The same line of several records. A column is a token's place in it."""

    lines: Sequence[Line]
    rows: Sequence[Sequence[Token]]

    @cached_property
    def columns(self) -> list[tuple[Token, ...]]:
        return list(zip(*self.rows, strict=True))

    def kind(self, column: int) -> str:
        return self.columns[column][0].kind

    def of_kind(self, *kinds: str) -> list[int]:
        return [column for column in range(len(self.columns)) if self.kind(column) in kinds]

    def texts(self, column: int) -> list[str]:
        return [token.text for token in self.columns[column]]

    def is_constant(self, column: int) -> bool:
        return len(set(self.texts(column))) == 1

    def is_whole(self, column: int) -> bool:
        return all(token.digits.isdigit() for token in self.columns[column])

    def has_dash(self, column: int) -> bool:
        """Every sample has a minus sign, which may then be a mere separator."""
        return all(text.startswith("-") for text in self.texts(column))

    def counts_up(self, column: int) -> bool:
        """Whether it rises by one at the first step and most others: a memory may be cleared."""
        if self.kind(column) != "number" or not self.is_whole(column):
            return False
        numbers = [int(token.digits[-15:]) for token in self.columns[column]]
        steps = [later - earlier == 1 for earlier, later in pairwise(numbers)]
        return steps[:1] == [True] and 2 * sum(steps) > len(steps)

    def template(self, roles: Mapping[int, str], decimal: str, *, dashed: bool = False) -> str:
        """The template with free blanks and widths. With `dashed`, a dash is no minus sign."""
        text = ""
        for column in range(len(self.columns)):
            role = roles.get(column, "")
            is_dashed = self.has_dash(column) and (role == "number" or (role == "value" and dashed))
            part = self._part(column, role, decimal, is_dashed)
            touches = text.endswith("}") and part.endswith(":signed}") and not is_dashed
            text += " " * (touches or (bool(text) and max(self._gaps(column)) > 0)) + part
        if "{value:signed}" in text and not dashed:
            text = text.replace("{value}", "{value:signed}")
        return _VALUE_RUN.sub(_repeated, text)

    def by_column(self, roles: Mapping[int, str]) -> str | None:
        """The template with a width for each field, or None unless the samples line up."""
        if len({len(line.text) for line in self.lines}) > 1:
            return None
        text, done, first = "", 0, self.lines[0].text
        for column, tokens in enumerate(self.columns):
            end, role = tokens[0].end, roles.get(column, "")
            if any(token.end != end for token in tokens) or end - done > 99:
                return None
            if self._is_literal(column, role):
                text += escaped(first[done:end])
            else:
                is_plain = self.kind(column) in ("number", "date", "time") or role == "checksum"
                name = role or ("" if self.kind(column) == "number" else "_")
                text += f"{{{name if is_plain else '_'}:{end - done}}}"
            done = end
        return _TOUCHING_RUN.sub(_repeated, text)

    def may_touch(self) -> bool:
        """Only blanks part two numbers, so a wider one may fill them."""
        numbers = self.of_kind("number")
        return any(column - 1 in numbers for column in numbers)

    def _is_literal(self, column: int, role: str) -> bool:
        token = self.columns[column][0]
        is_fixed = token.kind == "mark" or (token.kind == "word" and not token.is_calendar_word)
        return role == LITERAL or (is_fixed and self.is_constant(column))

    def _part(self, column: int, role: str, decimal: str, is_dashed: bool) -> str:
        kind = self.kind(column)
        if self._is_literal(column, role):
            return escaped(self.texts(column)[0])
        if kind == "word":
            return f"{{{role}:{self._word_kind(column)}}}"
        if kind in ("date", "time", "hex", "tail"):
            kind = "hex" if kind == "tail" else kind
            return f"{{{role}}}" if role in (kind, "checksum") else f"{{{role}:{kind}}}"
        if is_dashed:
            return f"-{{{role}}}"
        if role == "number":
            return "{number}"
        after = self.texts(column + 1)[0] if column + 1 < len(self.columns) else ""
        may_stray = self._sign_may_stray(column, role)
        is_short = max(map(len, self.texts(column))) <= _LONGEST_INT
        stays_whole = decimal == after == "," or (is_short and not role and not may_stray)
        if role not in SERIES and stays_whole and self.is_whole(column):
            return f"{{{role}:int}}"
        return f"{{{role}:signed}}" if may_stray else f"{{{role}}}"

    def is_label(self, column: int) -> bool:
        """Its first three words all differ, so it names a sample and is no status."""
        return len(set(self.texts(column)[:3])) == 3

    def statuses(self) -> list[int]:
        """The columns whose word is one of a few. A word that was never seen may mean AVERAGE."""
        return [column for column in self.of_kind("word") if "|" in self._word_kind(column)]

    def _word_kind(self, column: int) -> str:
        words = sorted(set(self.texts(column)))
        if self.columns[column][0].is_calendar_word or len(words) > _MOST_STATUSES:
            return "word"
        if self.is_label(column):
            return "letter" if max(map(len, words)) == 1 else "word"
        return "|".join(words)

    def _sign_may_stray(self, column: int, role: str) -> bool:
        """It may stand at the left of its field, or in place of the blank before it."""
        gaps = self._gaps(column)
        follows_a_field = column > 0 and self.kind(column - 1) not in ("word", "mark")
        signed = [text[0] in "+-" for text in self.texts(column)]
        if any(" " in text for text in self.texts(column)):
            return True
        if follows_a_field and any(s and not gap for s, gap in zip(signed, gaps, strict=True)):
            return True
        return role == "value" and (follows_a_field or max(gaps) > (column > 0))

    def _gaps(self, column: int) -> list[int]:
        return [row[column].start - (row[column - 1].end if column else 0) for row in self.rows]


def escaped(text: str) -> str:
    return text.replace("{", "{{").replace("}", "}}")


def _repeated(run: re.Match[str]) -> str:
    return f"{{value{run[2] or ''}*{run[0].count(run[1])}}}"
