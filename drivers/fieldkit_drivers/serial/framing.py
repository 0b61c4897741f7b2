"""Cuts a stream of bytes into records and the stretches between them. No I/O and no clock.

Every byte fed comes out exactly once, in order. A stretch that is no record is cut only at a
record, at a silence or at `CHUNK_BYTES`, never by the layout that failed on it, so another layout
can be tried on it later.

A line that could be the tail of a broken one, such as `2.1` after `4`, is kept but not believed.
"""

import bisect
import re
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

from fieldkit_drivers.errors import DecodeError
from fieldkit_drivers.serial.binary import BinaryGrammar
from fieldkit_drivers.serial.fields import Record
from fieldkit_drivers.serial.grammar import Grammar, OutOfRange
from fieldkit_drivers.serial.layout import MAX_RECORD_BYTES
from fieldkit_drivers.serial.template import PRINTABLE
from fieldkit_drivers.serial.text import Draft, TextGrammar

CHUNK_BYTES = 4093
"""A stretch of just this size goes on in the next. A prime, so that no record is likely to be."""
MAX_LINE_BYTES = 64 * 1024

_NOISE = re.compile(f"[^{PRINTABLE}]")
_NOT_NUMERIC = re.compile(r"[^0-9 \t.,+-]")


@dataclass(frozen=True)
class Piece:
    """A run of the stream's bytes: one record, or a stretch that is none."""

    raw: bytes
    offset: int
    """Of its first byte in the stream."""
    at: float
    """The stamp that its first byte was fed with."""
    record: Record | None = None
    grammar: Grammar | None = None
    """The one that the record fits."""
    is_out_of_range: bool = False
    """It holds some of a record that was refused for its values alone."""


class Framer(ABC):
    """Holds the bytes that are fed until a subclass finds a record in them, or gives up."""

    def __init__(self) -> None:
        self.fed = 0
        self._held = bytearray()
        self._stamps: list[tuple[int, float]] = []
        self._pieces: list[Piece] = []
        self._start = 0  # held bytes before this are in no record
        self._out_of_range: list[range] = []  # offsets in the stream

    @property
    def held(self) -> bytes:
        return bytes(self._held)

    def feed(self, data: bytes, at: float) -> list[Piece]:
        self._stamps.append((self.fed, at))
        self.fed += len(data)
        self._held += data
        self._advance()
        self._release(self._start - self._start % CHUNK_BYTES)
        return self._collect()

    def silence(self) -> list[Piece]:
        """The line went quiet or dead: whatever is unfinished stays so."""
        self._conclude()
        self._release(len(self._held))
        return self._collect()

    @abstractmethod
    def may_continue(self) -> bool:
        """Whether a record that a silence broke here could be joined up without risk."""

    @abstractmethod
    def _advance(self) -> None: ...

    @abstractmethod
    def _conclude(self) -> None: ...

    def _try(self, grammar: Grammar, end: int, record: Record | None = None) -> bool:
        """Hand over the held bytes from `_start` to `end`, if they are a record."""
        raw = bytes(self._held[self._start : end])
        try:
            record = grammar.verify(record, raw) if record else grammar.parse(raw)
        except DecodeError as error:
            if isinstance(error, OutOfRange):
                first = self.fed - len(self._held) + self._start
                self._out_of_range.append(range(first, first + len(raw)))
            return False
        self._release(self._start)
        self._cut(len(raw), record, grammar)
        return True

    def _release(self, size: int) -> None:
        """Hand over so many of the held bytes as no record."""
        for start in range(0, size, CHUNK_BYTES):
            self._cut(min(CHUNK_BYTES, size - start))

    def _cut(self, size: int, record: Record | None = None, grammar: Grammar | None = None) -> None:
        offset = self.fed - len(self._held)
        del self._stamps[: bisect.bisect(self._stamps, offset, key=lambda stamp: stamp[0]) - 1]
        raw = bytes(self._held[:size])
        self._out_of_range = [each for each in self._out_of_range if each.stop > offset]
        refused = not record and any(each.start < offset + size for each in self._out_of_range)
        self._pieces.append(Piece(raw, offset, self._stamps[0][1], record, grammar, refused))
        del self._held[:size]
        self._start = max(self._start - size, 0)

    def _collect(self) -> list[Piece]:
        pieces, self._pieces = self._pieces, []
        return pieces


class LineFramer(Framer):
    """Text whose lines end in a terminator. The first grammar that a line fits takes it."""

    def __init__(self, grammars: Sequence[TextGrammar]) -> None:
        super().__init__()
        self._grammars = grammars
        self._terminator = grammars[0].terminator
        self._draft: tuple[TextGrammar, Draft] | None = None
        self._unread = 0  # offsets in the stream: of the line not yet ended,
        self._searched_to = 0  # and of where its terminator could begin
        self._is_overlong = False
        self._heads: set[str] = set()  # what may be the start of a line that was broken off
        self._refused_line = ""  # the last one that fitted nothing, if it had its terminator

    def may_continue(self) -> bool:
        return self._draft is not None and self._unread == self.fed

    def _index(self, offset: int) -> int:
        return offset - self.fed + len(self._held)

    def _advance(self) -> None:
        size = len(self._terminator)
        while (end := self._held.find(self._terminator, self._index(self._searched_to))) >= 0:
            start = self._index(self._unread)
            self._unread = self._searched_to = self._unread + end + size - start
            if self._is_overlong or end - start > MAX_LINE_BYTES:
                self._draft, self._start, self._is_overlong = None, end + size, False
            else:
                self._take(start, end)
        self._searched_to = max(self._unread, self.fed - size + 1)
        if self._searched_to - self._unread > MAX_LINE_BYTES or self._is_overlong:
            self._draft, self._is_overlong, self._unread = None, True, self._searched_to
            self._start = self._index(self._unread)

    def _take(self, start: int, end: int) -> None:
        """Add this line to the record under way, begin a record with it, or refuse it."""
        line = self._held[start:end].decode("latin-1")
        end += len(self._terminator)
        if self._draft and end - self._start <= MAX_RECORD_BYTES:
            grammar, draft = self._draft
            if draft.add(line):
                self._finish(grammar, draft, end)
                return
            if grammar.ignores(line):
                return
        self._draft = None
        for grammar in self._grammars:
            draft, skipped = Draft(grammar), _noise_before(line, grammar)
            if draft.add(line[skipped:]) and not self._may_be_a_tail(line, grammar):
                self._start, self._draft = start + skipped, (grammar, draft)
                self._finish(grammar, draft, end)
                return
        self._start = end
        self._remember(line, has_ended=True)

    def _finish(self, grammar: TextGrammar, draft: Draft, end: int) -> None:
        self._heads = set()
        if draft.next is None:
            self._draft = None
            if not self._try(grammar, end, draft.record):
                self._start = end

    def _may_be_a_tail(self, line: str, grammar: TextGrammar) -> bool:
        """After a broken "4", the line "2.1" is not believed. After a count of "30", "42.1" is."""
        return any(
            (joined := grammar.lines[0].match(head + line))
            and (head != self._refused_line or grammar.is_in_range(joined))
            for head in self._heads
        )

    def _remember(self, line: str, *, has_ended: bool) -> None:
        """Note what a refused line may be the start of, so that its rest is not believed."""
        if self._grammars[0].ignores(line):
            if line.strip():
                self._heads = set()
        elif has_ended and any(grammar.lines[0].match(line) for grammar in self._grammars):
            self._heads = set()  # it was not believed, but it ended where a line ends
        else:
            stretches = _NOISE.split(line)
            heads = (stretches[0], stretches[-1], _NOT_NUMERIC.split(line, maxsplit=1)[0])
            self._heads = {head for head in heads if head.strip()} or self._heads
            self._refused_line = line if has_ended else ""

    def _conclude(self) -> None:
        self._remember(self._held[self._index(self._unread) :].decode("latin-1"), has_ended=False)
        self._draft, self._is_overlong = None, False
        self._unread = self._searched_to = self.fed


def _noise_before(line: str, grammar: TextGrammar) -> int:
    """How much of a line is noise, or a broken record, in front of a record's fixed opening."""
    opening = grammar.opening.decode("latin-1")
    start = line.rfind(opening) if opening else 0
    if start <= 0 or grammar.lines[0].match(line):
        return 0
    return start if _NOISE.match(line[start - 1]) or line.startswith(opening) else 0


class MarkerFramer(Framer):
    """Binary records that begin with fixed bytes, which may also occur inside one."""

    def __init__(self, grammar: BinaryGrammar) -> None:
        super().__init__()
        self._grammar = grammar

    def may_continue(self) -> bool:
        return self._start < len(self._held) and self._grammar.layout.checksum is not None

    def _advance(self) -> None:
        opening = self._grammar.opening
        while (start := self._held.find(opening, self._start)) >= 0:
            self._start, size = start, self._grammar.sent_size(self._held, start)
            if start + size > len(self._held):
                return
            if not self._try(self._grammar, start + size):
                self._start += 1
        self._start = max(self._start, len(self._held) - len(opening) + 1)

    def _conclude(self) -> None:
        """A whole record has been handed over already."""


class BurstFramer(Framer):
    """All that comes between two silences is one record, or none."""

    def __init__(self, grammar: Grammar) -> None:
        super().__init__()
        self._grammar = grammar
        self._is_overlong = False
        self._broken = b""  # the last burst, if it was no record

    def may_continue(self) -> bool:
        return False

    def _advance(self) -> None:
        if self._is_overlong or len(self._held) > MAX_RECORD_BYTES:
            self._is_overlong, self._start = True, len(self._held)

    def _conclude(self) -> None:
        if burst := self.held:
            is_tail = self._is_overlong or (self._broken and self._fits(self._broken + burst))
            has_ended = is_tail or self._try(self._grammar, len(burst))
            self._broken = b"" if has_ended else burst
        self._is_overlong = False

    def _fits(self, raw: bytes) -> bool:
        try:
            self._grammar.parse(raw)
        except DecodeError:
            return False
        return True


def make_framer(grammars: Sequence[Grammar]) -> Framer:
    first = grammars[0]
    if first.layout.until_silence:
        return BurstFramer(first)
    if isinstance(first, BinaryGrammar):
        return MarkerFramer(first)
    return LineFramer([grammar for grammar in grammars if isinstance(grammar, TextGrammar)])
