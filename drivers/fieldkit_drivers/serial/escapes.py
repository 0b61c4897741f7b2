"""Binary records whose length varies, because a byte that looks like a marker is sent as two."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property


@dataclass(frozen=True)
class Escape:
    """The markers around a record, and the pairs that stand for one byte between them."""

    opening: bytes
    closing: bytes
    pairs: Mapping[bytes, bytes]

    @cached_property
    def _pair(self) -> re.Pattern[bytes]:
        return re.compile(b"|".join(map(re.escape, self.pairs)))

    @cached_property
    def _up_to_closing(self) -> re.Pattern[bytes]:
        plain = b"[^%s]" % re.escape(b"".join(self.pairs.values()))
        return re.compile(b"%s(?:%s|%s)*+" % (re.escape(self.opening), plain, self._pair.pattern))

    def body_end(self, data: bytes | bytearray, start: int = 0) -> int:
        """Where the closing marker should be, for a record that begins at `start`."""
        found = self._up_to_closing.match(data, start)
        return found.end() if found else start

    def undo(self, raw: bytes) -> bytes | None:
        """The record with one byte for each pair. None if it is not escaped in this way."""
        end = self.body_end(raw)
        if not (end and raw.startswith(self.closing, end)):
            return None
        body = self._pair.sub(lambda pair: self.pairs[pair[0]], raw[len(self.opening) : end])
        return self.opening + body + raw[end:]


ESCAPES = {
    "dle": Escape(b"\x10\x02", b"\x10\x03", {b"\x10\x10": b"\x10"}),
    "slip": Escape(b"\xc0", b"\xc0", {b"\xdb\xdc": b"\xc0", b"\xdb\xdd": b"\xdb"}),
    "hdlc": Escape(b"\x7e", b"\x7e", {b"\x7d\x5e": b"\x7e", b"\x7d\x5d": b"\x7d"}),
}
