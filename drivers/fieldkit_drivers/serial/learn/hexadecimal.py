"""Proposals for lines in which hexadecimal values touch other digits, as in `:0301A5`."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from decimal import Decimal
from itertools import product
from typing import Any

from fieldkit_drivers.serial.learn.lesson import Proposal
from fieldkit_drivers.serial.learn.matching import Shown
from fieldkit_drivers.serial.learn.samples import escaped
from fieldkit_drivers.serial.learn.strictness import STEADY_MUST_STAY
from fieldkit_drivers.serial.learn.tokens import Framing, Line
from fieldkit_drivers.serial.template import signed_hex

_WIDTHS = (8, 6, 4)  # zeros above a value are for its sign
_LONGEST_LINE = 200
_HEX = re.compile("[0-9A-Fa-f]+")
_HIGH_BYTE = re.compile(r"[0-9A-Fa-f]{2}(?=\{:x2\})")
_LARGEST_SHOWN = 300


def has_room_for_a_sign(digits: int, scale: Decimal) -> bool:
    """No value that a display shows would reach the highest bit, and so be read as negative."""
    return bool(16**digits // 2 * scale >= _LARGEST_SHOWN)


def propose_packed_hex(
    lines: Sequence[Line], framing: Framing, shown: Shown, earlier_row: str
) -> Iterator[Proposal]:
    """`earlier_row` is the template of the profile that this lesson replaces, if there is one."""
    by_length = defaultdict(list)
    for line in lines:
        if line.has_ended and len(line.text) <= _LONGEST_LINE:
            by_length[len(line.text)].append(line)
    for width, alike in product(_WIDTHS, by_length.values()):
        found = list(_proposals(alike, framing, shown, width, earlier_row))
        if found:
            yield from found
            return


def _proposals(
    lines: Sequence[Line], framing: Framing, shown: Shown, width: int, earlier_row: str
) -> Iterator[Proposal]:
    texts, count = [line.text for line in lines], len(shown.records[0])
    size = count * width
    scales = [scale for scale in shown.scales if has_room_for_a_sign(width, scale)]
    for start, scale in product(range(len(texts[0]) - size + 1), scales):
        cells = [text[start : start + size] for text in texts[: len(shown.records)]]
        if not all(map(_HEX.fullmatch, cells)):
            continue
        read = [
            [scale * signed_hex(cell[at : at + width]) for at in range(0, size, width)]
            for cell in cells
        ]
        if read == [list(record) for record in shown.records]:
            before = _template([text[:start] for text in texts], len(shown.records))
            after = _template([text[start + size :] for text in texts], len(shown.records))
            row = _widened(before + f"{{value:x{width}}}" * count + after, earlier_row)
            record: dict[str, Any] = {"terminator": framing.terminator, "decimal": ".", "row": row}
            record |= {"until_silence": True} if not framing.terminator else {}
            places = ((lines[0].offset + start, size),)
            assumed = [STEADY_MUST_STAY] if re.search(r"[0-9A-Fa-f]{2}\{:x", row) else []
            record["scale"] = float(scale)
            yield Proposal(record, places, quiet_s=framing.quiet_s, assumed=assumed)


def _widened(row: str, earlier_row: str) -> str:
    """Frees a counter's high byte, if two lessons differ in that alone."""
    for high in _HIGH_BYTE.finditer(row):
        head, tail = row[: high.start()], row[high.end() :]
        both = re.escape(head) + r"(?:[0-9A-Fa-f]{2}|\{:x2\})" + re.escape(tail)
        if row != earlier_row and re.fullmatch(both, earlier_row):
            return head + "{:x2}" + tail
    return row


def _template(texts: Sequence[str], shown: int) -> str:
    """A digit that changes is free, with its pair. The rest must stay, as one may be a sign."""
    first, template, done = texts[0], "", 0
    compared = texts[:shown] if shown > 2 else texts
    for run in _HEX.finditer(first):
        template += escaped(first[done : run.start()])
        done, pieces = run.end(), []
        stands_alone = len(run[0]) == 1 and done < len(first)  # a counter that is not padded
        for end in range(run.end(), run.start(), -2):
            start = max(end - 2, run.start())
            changes = len({text[start:end] for text in compared}) > 1
            field = "{:hex}" if stands_alone else f"{{:x{end - start}}}"
            pieces.append(field if changes else first[start:end])
        template += "".join(reversed(pieces))
    return template + escaped(first[done:])
