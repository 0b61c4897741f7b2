"""Records of text: header lines, a row repeated for the channels, footer lines."""

from dataclasses import fields

from fieldkit_drivers.errors import DecodeError
from fieldkit_drivers.serial.fields import SERIES, Record
from fieldkit_drivers.serial.grammar import Grammar
from fieldkit_drivers.serial.layout import Layout, as_bytes
from fieldkit_drivers.serial.template import Numbers, Template


class TextGrammar(Grammar):
    """Parses a text record with the layout's templates, line by line."""

    def __init__(self, layout: Layout) -> None:
        self.terminator = as_bytes(layout.terminator, "terminator")
        numbers = Numbers(**{key.name: getattr(layout, key.name) for key in fields(Numbers)})
        self.lines = [compile_line(text, numbers) for text in layout.lines]
        self._ignored = [compile_line(text, numbers) for text in layout.ignore]
        super().__init__(layout, [field for line in self.lines for field in line.fields])
        self.opening = as_bytes(self.lines[0].opening, "the first line")
        self.row = self.lines[len(layout.header)] if layout.row else None
        if self.row:
            self._check_row(self.row)
        if not (self.terminator or self.lines[-1].shows_its_end):
            raise DecodeError(
                "with no terminator, half a number would pass for a whole one. "
                "Set decimals, give a width, or end the row in fixed text."
            )

    def _check_row(self, row: Template) -> None:
        counts = [field.count for field in row.fields if field.name in SERIES]
        if not counts:
            raise DecodeError("row holds no channel. Put lines without one in header or footer.")
        repeats = None not in counts and sum(filter(None, counts)) < self.layout.width
        is_bare = len(self.lines) == 1 and "wavelength" not in self.names
        if repeats and is_bare and not self.layout.until_silence:
            raise DecodeError(
                "nothing shows which row is a record's first. "
                "Give a header or a footer, or set until_silence = true."
            )

    def split(self, raw: bytes) -> list[str]:
        lines = raw.split(self.terminator) if self.terminator else [raw]
        return [line.decode("latin-1") for line in lines]

    def ignores(self, line: str) -> bool:
        return not line.strip(" \t\r\n") or any(each.match(line) for each in self._ignored)

    def is_chatter(self, raw: bytes) -> bool:
        return all(self.ignores(line) for line in self.split(raw))

    def parse(self, raw: bytes) -> Record:
        draft = Draft(self)
        lines = self.split(raw)
        if self.terminator not in raw:
            raise DecodeError(f"it has no terminator {self.layout.terminator!r}")
        for number, line in enumerate(lines, 1):
            if not draft.add(line) and not self.ignores(line):
                expected = draft.next.misfit(line) if draft.next else "is one too many"
                raise DecodeError(f"line {number}, {line[:80]!a}, {expected}")
        if draft.next:
            raise DecodeError(f"it ends where {draft.next.text!r} should come")
        if self.terminator and not self.ignores(lines[-1]):
            raise DecodeError(f"it does not end in {self.layout.terminator!r}")
        return self.verify(draft.record, raw)


class Draft:
    """A record that is filled line by line."""

    def __init__(self, grammar: TextGrammar) -> None:
        self.record = Record()
        self._grammar = grammar
        self._ahead = iter(grammar.lines)
        self.next = next(self._ahead, None)
        """What the coming line must fit. None once the record is whole."""

    def add(self, line: str) -> bool:
        """Add the line if it fits, and say whether it did."""
        found = self.next.match(line) if self.next else None
        if found is None:
            return False
        self.record.add(found)
        filled = max((len(self.record.series[name]) for name in found.series), default=0)
        if self.next is not self._grammar.row or filled >= self._grammar.layout.width:
            self.next = next(self._ahead, None)
        return True


def compile_line(text: str, numbers: Numbers) -> Template:
    try:
        return Template(text, numbers)
    except DecodeError as error:
        raise DecodeError(f"in {text!r}, {error}") from error
