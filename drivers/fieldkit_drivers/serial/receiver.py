"""Bytes in, frames out: records, memory dumps, and what did not parse. No I/O and no clock."""

import math
import uuid
from collections.abc import Sequence
from dataclasses import dataclass, replace

from fieldkit_drivers.reading import Frame
from fieldkit_drivers.serial.codec import frame_settings
from fieldkit_drivers.serial.fields import Record
from fieldkit_drivers.serial.framing import CHUNK_BYTES, Piece, make_framer
from fieldkit_drivers.serial.memory import Entry, Memory, digest
from fieldkit_drivers.serial.profile import Profile
from fieldkit_drivers.serial.template import Numbers
from fieldkit_drivers.serial.text import TextGrammar, compile_line

_MAX_DUMP_RECORDS = 20_000


@dataclass(frozen=True)
class Heard:
    """A frame, and where in the stream it came."""

    frame: Frame
    offset: int
    """Of its first byte in the stream."""
    is_record: bool

    @property
    def is_measurement(self) -> bool:
        """A record sent as it was made."""
        return self.is_record and not self.frame.recalled


class Receiver:
    """Turns the framer's pieces into frames, and tells a memory dump from live readings."""

    def __init__(self, profile: Profile, memory: Memory) -> None:
        self._profile = profile
        self._memory = memory
        self._session = uuid.uuid4().hex  # sets live readings apart from all others
        self._is_rereading = False
        self._grammars = profile.grammars()
        self._framer = make_framer(self._grammars)
        self._settings = {
            grammar: frame_settings(profile.instrument, grammar.layout)
            for grammar in self._grammars
        }
        self._unparsed = frame_settings(profile.instrument, self._grammars[0].layout, parsed=False)
        dump, numbers = profile.dump, Numbers(profile.record.decimal)
        self._dump_start = compile_line(dump.start, numbers) if dump.start else None
        self._dump_end = compile_line(dump.end, numbers) if dump.end else None
        self._has_memory = bool(dump.start or dump.row or dump.burst)
        self._in_dump = False
        self._waiting: list[Piece] = []  # records that are, or may turn out to be, a dump
        self._heard: list[Heard] = []

    @property
    def fed(self) -> int:
        return self._framer.fed

    @property
    def is_busy(self) -> bool:
        """Something is under way that only more bytes or a silence can settle."""
        held = self._framer.held
        is_chatter = not held or self._grammars[0].is_chatter(held)
        return self._in_dump or bool(self._waiting) or not is_chatter

    def feed(self, data: bytes, at: float) -> list[Heard]:
        """`at` becomes `started_at` of the frames that begin in these bytes."""
        for piece in self._framer.feed(data, at):
            self._take(piece)
        return self._collect()

    def overhear(self, data: bytes, at: float) -> list[Heard]:
        """The first bytes of an instrument that was already talking when the port opened.

        Their start may be lost. A break after the first byte marks that, also in what is stored.
        """
        if any(each.opening and data.startswith(each.opening) for each in self._grammars):
            return self.feed(data, at)
        return self.feed(data[:1], at) + self.silence() + self.feed(data[1:], at)

    def silence(self) -> list[Heard]:
        for piece in self._framer.silence():
            self._take(piece)
        self._settle(is_whole=self._dump_end is None)
        return self._collect()

    def reread(self, chunks: Sequence[bytes]) -> list[tuple[int, Frame]]:
        """The records in unparsed frames, which each ended at a silence, a record or the limit."""
        heard, self._session, self._is_rereading = [], "", True
        for index, chunk in enumerate(chunks):
            # Named by the bytes so far, so that a reading keeps its identity at every start.
            self._session = digest(self._session, chunk)
            heard += self.feed(chunk, index)
            if len(chunk) != CHUNK_BYTES and not self._framer.may_continue():
                heard += self.silence()
        heard += self.silence()
        return [
            (int(each.frame.started_at or 0), replace(each.frame, started_at=None))
            for each in sorted(heard, key=lambda each: each.offset)
            if each.is_record
        ]

    def _take(self, piece: Piece) -> None:
        if piece.record is None:
            self._take_stretch(piece)
            return
        if self._profile.has_dump_row:  # then the row itself says which it is
            is_dump_row = piece.grammar is self._grammars[-1]
            if is_dump_row != self._in_dump:
                self._settle(is_whole=self._dump_end is None)
            self._in_dump = is_dump_row
        self._waiting.append(piece)
        if len(self._waiting) >= _MAX_DUMP_RECORDS:
            self._settle(is_whole=False)
            self._in_dump = True
        elif not (self._in_dump or self._profile.dump.burst):
            self._settle(is_whole=False)

    def _take_stretch(self, piece: Piece) -> None:
        """Look for a dump's first or last line, and keep the bytes unless they are chatter."""
        grammar, recalled = self._grammars[0], self._in_dump
        for line in grammar.split(piece.raw) if isinstance(grammar, TextGrammar) else ():
            if self._dump_end and self._dump_end.match(line) and self._waiting:
                self._in_dump = True
                self._settle(is_whole=True)
            elif self._dump_start and self._dump_start.match(line):
                self._settle(is_whole=self._dump_end is None)
                self._in_dump = True
            elif self._dump_end and self._dump_end.match(line):
                self._in_dump = False
        if not grammar.is_chatter(piece.raw):
            settings = self._unparsed | ({"out_of_range": True} if piece.is_out_of_range else {})
            frame = Frame(self._profile.driver, piece.raw, settings, None, recalled, piece.at)
            self._heard.append(Heard(frame, piece.offset, is_record=False))

    def _settle(self, *, is_whole: bool) -> None:
        """Hand over the waiting records as a dump or as live. `is_whole` if no row is missing."""
        pieces, self._waiting = self._waiting, []
        recalled = self._in_dump or 0 < self._profile.dump.burst <= len(pieces)
        self._in_dump = False
        records = [piece.record for piece in pieces if piece.record]
        identities: Sequence[str | None]
        entries = [_entry(record, place) for place, record in enumerate(records, 1) if recalled]
        if entries and self._is_rereading:
            identities = self._memory.name_old_dump(
                entries, digest(self._session, pieces[0].offset)
            )
        elif entries:
            identities = self._memory.name_dump(entries, is_whole=is_whole)
        else:
            identities = [
                self._name_live(r, p.offset) for r, p in zip(records, pieces, strict=True)
            ]
        for piece, identity in zip(pieces, identities, strict=True):
            settings = self._settings[piece.grammar or self._grammars[0]]
            frame = Frame(self._profile.driver, piece.raw, settings, identity, recalled, piece.at)
            self._heard.append(Heard(frame, piece.offset, is_record=True))

    def _name_live(self, record: Record, offset: int) -> str | None:
        if not self._has_memory or "number" not in record.facts:
            return None
        return self._memory.name_live(_entry(record, 0), digest(self._session, offset))

    def _collect(self) -> list[Heard]:
        heard, self._heard = self._heard, []
        return heard


def _entry(record: Record, place: int) -> Entry:
    number = record.facts.get("number", "")
    values = [(name, list(map(float, each))) for name, each in sorted(record.series.items())]
    stamp = [record.facts[name] for name in ("date", "time") if name in record.facts]
    return Entry(
        place if isinstance(number, str) or not math.isfinite(number) else int(number),
        digest(values),
        digest(stamp) if stamp else "",
    )
