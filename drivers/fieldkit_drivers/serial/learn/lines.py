"""Proposals for a SPAD meter or a Cropscan that sends text."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any

from fieldkit_drivers.serial.learn.bands import label_bands, name_by_title
from fieldkit_drivers.serial.learn.facts import Roles, find_checksum, name_facts
from fieldkit_drivers.serial.learn.hexadecimal import has_room_for_a_sign
from fieldkit_drivers.serial.learn.lesson import Proposal
from fieldkit_drivers.serial.learn.matching import Match, Place, Shown, matches
from fieldkit_drivers.serial.learn.samples import LITERAL, Samples
from fieldkit_drivers.serial.learn.strictness import Values
from fieldkit_drivers.serial.learn.tokens import Framing, Line, Style, Token, shape

_MOST_LINES_A_RECORD = 20
_MOST_STARTS = 12
_ETX = "\x03"
_MODEL_NUMBER = re.compile(r"SPAD-?502\Z", re.IGNORECASE)
_ZEROS_BELONG = "that zeros before a value belong to it"
_WIDTH_STAYS = (
    "that every line is as long as these, and keeps others as bytes. If the first line was cut "
    "short, teach it again without that line"
)


def propose_lines(
    lines: Sequence[Line], framing: Framing, style: Style, shown: Shown
) -> Iterator[Proposal]:
    """A proposal for each way in which the lines, cut in this style, hold the shown values."""
    rows = [style.tokens(line.text) for line in lines]
    starts = [index for index, row in enumerate(rows) if any(map(shown.could_begin, row))]
    seen = set()
    for looseness in (1, 0, 2) if starts else ():
        text = _Text(lines, rows, looseness)
        for start in starts[:_MOST_STARTS]:
            for found in _records_from(text, start, shown):
                if (key := (tuple(found.starts), found.match)) not in seen:
                    seen.add(key)
                    yield from _proposals(found.widened(), framing, style, shown)


@dataclass(frozen=True)
class _Text:
    """A lesson's lines with their tokens, compared at one looseness of `shape`."""

    lines: Sequence[Line]
    rows: Sequence[Sequence[Token]]
    looseness: int

    @cached_property
    def shapes(self) -> list[object]:
        """The shape of each line. A line that never ended is like no other."""
        pairs = zip(self.lines, self.rows, strict=True)
        return [shape(row, self.looseness) if line.has_ended else line for line, row in pairs]

    def repeats(self, start: int, size: int) -> list[int]:
        """Where the shapes of these lines come again."""
        wanted, starts = self.shapes[start : start + size], [start]
        for index in range(start + size, len(self.lines)):
            if index >= starts[-1] + size and self.shapes[index : index + size] == wanted:
                starts.append(index)
        return starts

    def parts(self, starts: Sequence[int], size: int) -> list[Samples]:
        return [
            Samples([self.lines[s + i] for s in starts], [self.rows[s + i] for s in starts])
            for i in range(size)
        ]


@dataclass(frozen=True)
class _Records:
    """Stretches of `size` lines that are alike, and where the values are in them."""

    text: _Text
    starts: list[int]
    size: int
    match: Match

    def widened(self) -> "_Records":
        """The same records, with the lines that come before or after every one of them."""
        before = after = 0
        room = min((b - a for a, b in pairwise(self.starts)), default=0) - self.size
        room = min(room, _MOST_LINES_A_RECORD)
        while before < room and self._belongs(-before - 1):
            before += 1
        while before + after < room and self._belongs(self.size + after):
            after += 1
        places = tuple((line + before, column) for line, column in self.match.places)
        starts, size = [start - before for start in self.starts], before + self.size + after
        return _Records(self.text, starts, size, replace(self.match, places=places))

    def _belongs(self, step: int) -> bool:
        indices = [start + step for start in self.starts]
        if indices[0] < 0 or indices[-1] >= len(self.text.lines):
            return False
        has_numbers = any(map(str.isdigit, self.text.lines[indices[0]].text))
        is_alike = len({self.text.shapes[index] for index in indices}) == 1
        return is_alike and (has_numbers or self.size > 1)


def _records_from(text: _Text, start: int, shown: Shown) -> list[_Records]:
    """The shortest records that begin at this line and hold the shown values."""
    most = min(len(shown.records[0]), _MOST_LINES_A_RECORD, len(text.lines) - start)
    for size in range(1, most + 1):
        starts = text.repeats(start, size)
        found = [m for m in matches(text.parts(starts, size), shown) if m.places[0][0] == 0]
        if found:
            return [_Records(text, starts, size, match) for match in found]
    return []


def _proposals(found: _Records, framing: Framing, style: Style, shown: Shown) -> Iterator[Proposal]:
    parts, match = found.text.parts(found.starts, found.size), found.match
    if not all(_words_may_vary(part, len(shown.records)) for part in parts):
        return
    written = Values(parts, match, len(shown.records))
    roles = _roles(parts, match, written.codes())
    if len(parts) == 1:
        name_by_title(parts[0], roles[0], found.text.lines[: found.starts[0]])
    labels = label_bands(parts, roles, match.places)
    values = [parts[line].columns[column] for line, column in match.places]
    record: dict[str, Any] = {"terminator": framing.terminator, "decimal": style.decimal}
    record |= {"until_silence": True} if not framing.terminator else {}
    record |= {"scale": float(match.scale)} if match.scale != 1 else {}
    record |= written.keys(needs_decimals=bool(style.pairs or style.cuts or not framing.terminator))
    record |= labels | _checksum(parts, roles, framing) | name_facts(parts, roles)
    places = tuple(
        (parts[line].lines[index].offset + token.end - len(token.digits), len(token.digits))
        for index in range(len(shown.records))
        for (line, _), token in zip(match.places, (v[index] for v in values), strict=True)
    )
    pairs = list(zip(parts, roles, strict=True))
    free = [part.template(named, style.decimal, dashed=match.dashed) for part, named in pairs]
    free = [_with_signed_hex(template, values, match) for template in free]
    fixed = [] if match.dashed else [t for part, named in pairs if (t := part.by_column(named))]
    doubt = _doubt(parts, match, shown, is_cut=bool(style.cuts))
    base = Proposal(record, places, quiet_s=framing.quiet_s, doubt=doubt)
    base.assumed = written.assumed(record)
    base.ends_in_a_check = "checksum" in record or any(map(_ends_in_a_check, parts))
    if style.tail and style.tail_touches and not base.ends_in_a_check:
        return  # those digits may as well be the value's
    if style.flag:
        if len(parts) == 1 and (row := _flagged_row(parts[0], roles[0], style, match, shown)):
            note = f"that a reading marked {style.flag} is as good as any other"
            assumed = [*base.assumed, note]
            yield replace(base, record=record | _keys(free), other_rows=[row], assumed=assumed)
        return
    if len(parts) > 1 and len(set(free)) == 1:
        # Or after one lost line, every band would be taken for its neighbour.
        record["until_silence"] = True
    if not style.cuts:
        may_touch = len(parts) == 1 and parts[0].may_touch() and bool(framing.terminator)
        may_touch = may_touch and not parts[0].statuses()  # columns would let any word pass
        yield replace(base, record=record | _keys(free), other_rows=fixed if may_touch else [])
    if len(fixed) == len(parts):
        assumed = [*base.assumed, _ZEROS_BELONG if style.cuts else _WIDTH_STAYS]
        # Lines that hold no value need no widths, and a counter in them may grow.
        mixed = [(fixed if "value" in named.values() else free)[i] for i, named in enumerate(roles)]
        for templates in (mixed, fixed):
            yield replace(base, record=record | _keys(templates), assumed=assumed)


def _with_signed_hex(template: str, values: Sequence[Sequence[Token]], match: Match) -> str:
    """Hexadecimal values that zeros fill to one width can also be negative."""
    texts = [token.text for column in values for token in column]
    width = len(texts[0])
    is_padded = all(len(text) == width for text in texts) and any(x[0] == "0" for x in texts)
    if is_padded and width <= 8 and has_room_for_a_sign(width, match.scale):
        return template.replace("{value:hex", f"{{value:x{width}")
    return template


def _flagged_row(
    part: Samples, roles: dict[int, str], style: Style, match: Match, shown: Shown
) -> str | None:
    """The template of the lines with the style's flag, if the display vouches for one of them."""
    rows = [replace(style, flag="").tokens(line.text) for line in part.lines]
    flagged = [i for i in range(len(shown.records)) if len(rows[i]) > len(part.rows[i])]
    if not flagged:
        return None
    first = flagged[0]
    alike = [i for i in flagged if shape(rows[i], 2) == shape(rows[first], 2)]
    moved = {rows[first].index(part.rows[first][column]): role for column, role in roles.items()}
    samples = Samples([part.lines[i] for i in alike], [rows[i] for i in alike])
    return samples.template(moved, style.decimal, dashed=match.dashed)


def _keys(templates: list[str]) -> dict[str, Any]:
    return {"row": templates[0]} if len(templates) == 1 else {"header": templates}


def _words_may_vary(part: Samples, shown_count: int) -> bool:
    """Whether lines whose words differ are all readings, and none an average.

    The display must vouch for that, unless the word is part of a date or a sample's letter.
    """
    if any(
        c and part.texts(c - 1)[0] == _ETX and not part.is_constant(c) for c in part.of_kind("word")
    ):
        return False  # a check byte, which will not always be a letter
    return all(
        part.is_constant(column)
        or len(set(part.texts(column)[:shown_count])) > 1
        or part.columns[column][0].is_calendar_word
        or (column > 0 and max(map(len, part.texts(column))) == 1 and part.is_label(column))
        for column in part.of_kind("word")
    )


def _roles(parts: Sequence[Samples], match: Match, codes: Sequence[Place]) -> Roles:
    """Name the values, and fix the numbers that must never change."""
    roles: Roles = [{} for _ in parts]
    for line, column in match.places:
        roles[line][column] = "value"
    value_lines = {line for line, _ in match.places}
    for line, column in codes:
        roles[line][column] = LITERAL
    for line, part in enumerate(parts):
        for column in part.of_kind("number"):
            is_label = len(value_lines) > 1 and line in value_lines and part.is_whole(column)
            is_model = _MODEL_NUMBER.search(part.lines[0].text[: part.columns[column][0].end])
            if (is_label or is_model) and part.is_constant(column):
                roles[line].setdefault(column, LITERAL)
    return roles


def _checksum(parts: Sequence[Samples], roles: Roles, framing: Framing) -> dict[str, Any]:
    part, tails = parts[0], parts[0].of_kind("tail")
    if len(parts) > 1 or not tails or (digits := len(part.texts(tails[0])[0])) == 1:
        return {}
    records = [(line.text + framing.terminator).encode("latin-1") for line in part.lines]
    after = len(records[0]) - part.columns[tails[0]][0].start
    sent = [int(text, 16) for text in part.texts(tails[0])]
    if keys := find_checksum(records, sent, digits // 2, after):
        roles[0][tails[0]] = "checksum"
    return keys


def _ends_in_a_check(part: Samples) -> bool:
    """Whether the line ends in a checksum of any rule, which may hold letters one day."""
    return any(
        not part.is_constant(column)
        and (part.texts(column - 1)[0] == "*" or not "".join(part.texts(column)).isdigit())
        for column in part.of_kind("tail")
    )


def _doubt(parts: Sequence[Samples], match: Match, shown: Shown, *, is_cut: bool) -> str:
    """Why a match that fits may still be wrong, and what would settle it. Empty if sound."""
    line, column = match.places[-1]
    part = parts[line]
    later = [other for other in part.of_kind("number") if other > column]
    are_whole = all(value == int(value) for record in shown.records for value in record)
    if are_whole and match.scale == 1 and part.is_whole(column) and later:
        return (
            "The shown values are whole numbers, so their tenths could be anywhere. "
            "Add a reading that does not end in .0."
        )
    if are_whole and len(match.places) == 1 and match.scale == 1 and part.counts_up(column):
        return "The shown values count up, as the readings' numbers do. Give the SPAD values."
    if is_cut and len(match.places) == 1 and max(value for (value,) in shown.records) < 10:
        return "The digits before these values may be their tens. Add a reading of a green leaf."
    if len(match.places) > 1 and len(later) >= 3:
        fractions = {len(re.sub(r"^[^.,]*", "", part.texts(c)[0])) for c in (column, *later[:3])}
        if len(fractions) == 1 and not part.is_whole(column):
            return "More numbers of the same kind follow those shown. Give every band's value."
    return ""
