"""Binary records of one size: where they begin, and the template of the bytes around the values."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import groupby, product
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from fieldkit_drivers.reading import Floats
from fieldkit_drivers.serial.escapes import ESCAPES
from fieldkit_drivers.serial.learn.facts import find_checksum
from fieldkit_drivers.serial.learn.lesson import QUIET_S, SHORT_QUIET_S, Lesson
from fieldkit_drivers.serial.learn.spectra import doubles
from fieldkit_drivers.serial.transcript import Traffic

Order = Literal["little", "big"]
ORDERS: tuple[Order, ...] = ("little", "big")

_MOST_RECORDS = 12
_LONGEST_BANNER = 200
_MARKER_BYTES = 2
_MOST_TRAILING = 2  # a checksum after the closing marker
_UNIX_TIMES = range(1_500_000_000, 2_200_000_000)  # 2017 to 2039


@dataclass(frozen=True, eq=False)
class Frames:
    """Binary records of one size, laid above each other."""

    records: Sequence[bytes]
    offset: int = 0
    """Of the first in the stream."""
    quiet_s: float = QUIET_S

    @property
    def size(self) -> int:
        return len(self.records[0])

    @cached_property
    def cells(self) -> NDArray[np.int64]:
        """A row of bytes for each record."""
        return np.array([list(record) for record in self.records], dtype=np.int64)

    @cached_property
    def constant(self) -> NDArray[np.bool_]:
        return np.asarray(np.ptp(self.cells, axis=0) == 0)

    @cached_property
    def counting(self) -> NDArray[np.bool_]:
        return np.asarray(np.all(np.diff(self.cells, axis=0) % 256 == 1, axis=0))

    def whole(self, start: int, width: int, order: Order, count: int = 1) -> NDArray[np.int64]:
        """So many unsigned numbers of each record."""
        digits = self.cells[:, start : start + count * width].reshape(-1, count, width)
        weights = 256 ** np.arange(width, dtype=np.int64)
        return np.asarray(digits @ (weights if order == "little" else weights[::-1]))

    def numbers(self, start: int, kind: str, order: Order, count: int = 1) -> Floats:
        bits = bits_of(kind)
        whole = self.whole(start, bits // 8, order, count)
        if kind.startswith("bcd"):
            digits = whole[..., None] >> np.arange(0, bits, 4) & 15
            decimal = digits @ 10.0 ** np.arange(bits // 4)
            return np.asarray(np.where(np.all(digits < 10, axis=-1), decimal, np.nan))
        if kind == "f32":
            with np.errstate(invalid="ignore"):
                return whole.astype(np.uint32).view(np.float32).astype(float)
        return np.asarray(whole - (kind[0] == "i") * 2**bits * (whole >> (bits - 1)), dtype=float)

    @cached_property
    def checksums(self) -> dict[Order, tuple[range, dict[str, Any]]]:
        """In each byte order that has one: where it is, and its keys."""
        found: dict[Order, tuple[range, dict[str, Any]]] = {}
        for order, size, closing in product(ORDERS, (4, 2, 1), range(4)):
            start = self.size - closing - size
            if order in found or start < 2 or not self.constant[start + size :].all():
                continue
            sent = self.whole(start, size, order)[:, 0].tolist()
            keys = find_checksum(self.records, sent, size, size + closing)
            if keys:
                found[order] = (range(start, start + size), keys)
        return found

    def beside_a_change(self, values: range, order: Order) -> set[int]:
        """The steady bytes that could be the high byte of a number beside the values."""
        checked = self.checksums.get(order, (range(0), {}))[0]
        free = [i for i in range(self.size) if i not in values and i not in checked]
        fields = (self._field_at(i, order, free) for i in free if not self.constant[i])
        highs = (start + (order == "little") for start, width in fields if width == 2)
        return {index for index in highs if self.constant[index]}

    def keys(
        self,
        values: range,
        order: Order,
        *,
        fixed: Collection[int] = (),
        has_exposure: bool = False,
        is_bcd: bool = False,
    ) -> dict[str, Any]:
        """The keys of `[record]` except the row.

        A steady byte must stay as it is, unless it may be a high byte and is not `fixed`.
        """
        checked, keys = self.checksums.get(order, (range(0), {}))
        fields = {}
        if checked and checked.start >= values.stop:
            fields[checked.start] = ("checksum", len(checked))
        else:
            checked, keys = range(0), {}
        taken = {*values, *checked, *fixed}
        free = [index for index in range(self.size) if index not in taken]
        for index in free if order == "little" else free[::-1]:
            if not self.constant[index] and not _is_covered(index, fields):
                start, width = self._field_at(index, order, free)
                # Up to 9, a decimal counter looks like a binary one, so it gets no name.
                name = "" if is_bcd else self._name(start, width, order, has_exposure)
                is_taken = any(name == other for other, _ in fields.values())
                fields[start] = ("" if is_taken else name, width)
        header = self._template(range(values.start), fields)
        footer = self._template(range(values.stop, self.size), fields)
        is_open = not (values.start and self.constant[0] and (keys or footer[-1:].isalnum()))
        return (
            {"binary": f"{order}-endian", "header": [header] if header else []}
            | {"footer": [footer] if footer else []}
            | keys
            | ({"until_silence": True} if is_open else {})
        )

    def _field_at(self, index: int, order: Order, free: Sequence[int]) -> tuple[int, int]:
        """A byte that changes takes the next higher one along, which will change one day."""
        start = index if order == "little" else index - 3
        if set(range(start, start + 4)) <= set(free) and self._is_a_clock(start, order):
            return start, 4
        higher = index + (1 if order == "little" else -1)
        is_marker = higher in (0, self.size - 1) or (
            higher < _MARKER_BYTES and self.cells[0, higher] != 0
        )
        if higher not in free or self.counting[higher] or (is_marker and self.constant[higher]):
            return index, 1
        if self.counting[index] and np.any(
            np.diff(self.whole(min(index, higher), 2, order).T) != 1
        ):
            return index, 1
        return min(index, higher), 2

    def _is_a_clock(self, start: int, order: Order) -> bool:
        seconds = self.whole(start, 4, order)[:, 0]
        steps = np.diff(seconds)
        return int(seconds[0]) in _UNIX_TIMES and bool(np.all((steps > 1) & (steps < 3600)))

    def _name(self, start: int, width: int, order: Order, has_exposure: bool) -> str:
        numbers = self.whole(start, width, order)[:, 0]
        if np.all(np.diff(numbers) == 1):
            return "number"
        return "integration" if has_exposure and doubles(numbers.tolist()) else ""

    def _template(self, indices: range, fields: dict[int, tuple[str, int]]) -> str:
        return " ".join(
            f"{{{fields[i][0]}:u{8 * fields[i][1]}}}" if i in fields else f"{self.cells[0, i]:02X}"
            for i in indices
            if i in fields or not _is_covered(i, fields)
        )


def bits_of(kind: str) -> int:
    return int(kind.lstrip("iufbcd"))


def _is_covered(index: int, fields: dict[int, tuple[str, int]]) -> bool:
    return any(start <= index < start + width for start, (_, width) in fields.items())


def cut_frames(lesson: Lesson, sizes: Sequence[int]) -> Iterator[Frames]:
    """Records parted by silences, or else those that begin alike at even steps."""
    for quiet_s in (QUIET_S, SHORT_QUIET_S):
        offset = 0
        for size, group in groupby(lesson.bursts(quiet_s), len):
            bursts = list(group)
            if len(bursts) > 1 and size in sizes:
                yield Frames(bursts[:_MOST_RECORDS], offset, quiet_s)
                return
            offset += size * len(bursts)
    data = lesson.received
    for size in sizes:
        for start in _starts(data):
            count, rest = divmod(len(data) - start, size)
            if count > 1 and not rest and len(set(data[start::size])) == 1:
                firsts = range(start, len(data), size)[:_MOST_RECORDS]
                yield Frames([data[first : first + size] for first in firsts], start)


def unescaped(lesson: Lesson) -> Iterator[tuple[str, Lesson]]:
    """Each escape that makes records of one size out of longer ones, and the lesson without it."""
    data = lesson.received
    for (name, escape), trailing in product(ESCAPES.items(), range(_MOST_TRAILING + 1)):
        records, start = [], max(data.find(escape.opening, 0, _LONGEST_BANNER), 0)
        sent = len(data) - start
        while start < len(data):
            end = escape.body_end(data, start) + len(escape.closing) + trailing
            if (record := escape.undo(data[start:end])) is None:
                break
            records.append(record)
            start = end
        if (
            start == len(data)
            and len(set(map(len, records))) == 1
            and sum(map(len, records)) < sent
        ):
            paced = [Traffic(2 * QUIET_S * n, "received", each) for n, each in enumerate(records)]
            yield name, replace(lesson, traffic=paced)


def _starts(data: bytes) -> list[int]:
    """The very start, and the end of each line of a banner."""
    ends = [index + 1 for index, byte in enumerate(data[:_LONGEST_BANNER]) if byte in b"\r\n"]
    return [0, *(end for end in ends if data[:end].isascii())]
