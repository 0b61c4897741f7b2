"""Binary records, described as `AA 55 {number:u16} {value:u16*}`."""

import numpy as np

from fieldkit_drivers.errors import DecodeError
from fieldkit_drivers.serial.escapes import ESCAPES
from fieldkit_drivers.serial.fields import SERIES, Field, Record, split_template
from fieldkit_drivers.serial.grammar import Grammar
from fieldkit_drivers.serial.layout import MAX_RECORD_BYTES, Layout

_BYTES = {"u8": 1, "i8": 1, "u16": 2, "i16": 2, "u24": 3, "i24": 3, "u32": 4, "i32": 4}
_BYTES |= {"f32": 4, "f64": 8, "bcd16": 2, "bcd24": 3, "bcd32": 4}


class BinaryGrammar(Grammar):
    """Parses a record of `size` bytes, counted after any escapes are undone."""

    def __init__(self, layout: Layout) -> None:
        self._width = layout.width
        self._escape = ESCAPES[layout.escape] if layout.escape else None
        row = self._parts(layout.row)
        self._sections = [
            (self._parts(" ".join(layout.header)), 1),
            (row, self._repeats(row)),
            (self._parts(" ".join(layout.footer)), 1),
        ]
        parts = [part for section, _ in self._sections for part in section]
        super().__init__(layout, [part for part in parts if isinstance(part, Field)])
        self.size = sum(self._size(part) * n for section, n in self._sections for part in section)
        if self.size > MAX_RECORD_BYTES:
            raise DecodeError(f"a record may have at most {MAX_RECORD_BYTES} bytes.")
        self.opening = parts[0] if isinstance(parts[0], bytes) else b""
        is_closed = layout.checksum or isinstance(parts[-1], bytes)
        if not (layout.until_silence or (self.opening and is_closed)):
            raise DecodeError(
                "a binary record needs fixed bytes at its start, and a checksum or fixed bytes "
                "at its end. If it has none, set until_silence = true."
            )

    def _parts(self, template: str) -> list[bytes | Field]:
        parts: list[bytes | Field] = []
        for part in split_template(template):
            if isinstance(part, Field):
                if part.kind not in _BYTES:
                    raise DecodeError(f"{{{part.name}}} needs a kind: {', '.join(_BYTES)}.")
                parts.append(part)
            elif part.strip():
                try:
                    parts.append(bytes.fromhex(part))
                except ValueError as error:
                    raise DecodeError(f"{part!r} is not bytes in hex, like 'AA 55'.") from error
        return parts

    def _repeats(self, row: list[bytes | Field]) -> int:
        series = [part for part in row if isinstance(part, Field) and part.name in SERIES]
        each = sum(field.count or self._width for field in series if field.name == series[0].name)
        return max(self._width // each, 1) if each else 1

    def _size(self, part: bytes | Field) -> int:
        if isinstance(part, bytes):
            return len(part)
        return _BYTES[part.kind] * (part.count or self._width)

    def sent_size(self, data: bytearray, start: int) -> int:
        """How many bytes the record that begins at `start` takes on the line, at the least."""
        if not self._escape:
            return self.size
        head = bytes(data[start : start + 2 * self.size])
        body = head[: self._escape.body_end(head)] + self._escape.closing
        return self.size + len(body) - len(self._escape.undo(body) or body)

    def parse(self, raw: bytes) -> Record:
        if self._escape:
            if (plain := self._escape.undo(raw)) is None:
                raise DecodeError(f"it is not escaped as {self.layout.escape!r} says")
            raw = plain
        if len(raw) != self.size:
            raise DecodeError(f"it has {len(raw)} bytes, not {self.size}")
        record, start = Record(), 0
        for section, repeats in self._sections:
            size = repeats * sum(map(self._size, section))
            rows = np.frombuffer(raw[start : start + size], np.uint8).reshape(repeats, -1)
            self._read(section, rows, record)
            start += size
        return self.verify(record, raw)

    def _read(self, section: list[bytes | Field], rows: np.ndarray, record: Record) -> None:
        columns: dict[str, list[np.ndarray]] = {}
        start = 0
        for part in section:
            cells = rows[:, start : start + self._size(part)]
            start += self._size(part)
            if isinstance(part, bytes):
                if cells.tobytes() != part * len(rows):
                    raise DecodeError(f"the bytes {part.hex(' ').upper()} are not in their place")
            elif part.name:
                numbers = self._numbers(cells, part.kind).reshape(len(rows), -1)
                columns.setdefault(part.name, []).append(numbers)
        for name, blocks in columns.items():
            with np.errstate(invalid="ignore"):  # any four bytes are some kind of float
                values = np.concatenate(blocks, axis=1).ravel().tolist()
            if name in SERIES:
                record.series.setdefault(name, []).extend(values)
            else:
                record.facts[name] = values[0]

    def _numbers(self, cells: np.ndarray, kind: str) -> np.ndarray:
        digits = cells.reshape(-1, _BYTES[kind])
        if self.layout.binary == "big-endian":
            digits = digits[:, ::-1]
        if kind[0] == "f":
            return np.frombuffer(digits.tobytes(), f"<f{_BYTES[kind]}")
        if kind.startswith("bcd"):
            if np.any(digits % 16 > 9) or np.any(digits // 16 > 9):
                raise DecodeError("a binary-coded decimal has a digit above 9")
            return np.asarray((digits // 16 * 10 + digits % 16) @ 100 ** np.arange(_BYTES[kind]))
        numbers: np.ndarray = digits @ 256 ** np.arange(_BYTES[kind], dtype=np.int64)
        span = 256 ** _BYTES[kind]
        return numbers - span * (numbers >= span // 2) if kind[0] == "i" else numbers
