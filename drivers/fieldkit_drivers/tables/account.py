"""A reader's account of itself: what it skipped, what it assumed, and what it made use of."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

Kind = Literal["skipped", "assumed", "used"]
"""What is `used` is plain from the file, so only the full account has it."""

_BRIEF_NOTES = 8
_BRIEF_PLACES = 3
_KEPT_NOTES = 5000
_KEPT_PLACES = 200


class _Note(NamedTuple):
    kind: Kind
    text: str


@dataclass
class _Places:
    """By file or sheet, the lines that one note is about."""

    lines: dict[str, dict[int, None]] = field(default_factory=dict)
    kept: int = 0
    more: int = 0

    def add(self, name: str, line: int | None) -> None:
        if name in self.lines and (line is None or line in self.lines[name]):
            return
        if self.kept >= _KEPT_PLACES:
            self.more += 1
            return
        self.kept += 1
        self.lines.setdefault(name, {}).update({line: None} if line else {})

    def text(self, most: int) -> str:
        parts, shown = [], 0
        for name, lines in self.lines.items():
            if shown >= most:
                break
            some = list(map(str, lines))[: most - shown]
            word = "lines" if len(some) > 1 else "line"
            parts.append(f"{name}, {word} {', '.join(some)}" if some else name)
            shown += len(some) or 1
        rest = self.kept + self.more - shown
        return "; ".join(parts) + (f" and {rest:,} more" if rest > 0 else "")


class Account:
    """Filled while files are read. The same note on many lines or files is one sentence."""

    def __init__(self) -> None:
        self._notes: dict[_Note, _Places] = {}
        self._is_cut = False

    def add(self, kind: Kind, text: str, name: str, line: int | None = None) -> None:
        note = _Note(kind, text)
        if note in self._notes or len(self._notes) < _KEPT_NOTES:
            self._notes.setdefault(note, _Places()).add(name, line)
        else:
            self._is_cut = True

    def extend(self, other: "Account") -> None:
        for note, places in other._notes.items():
            for name, lines in places.lines.items():
                for line in lines or [0]:
                    self.add(*note, name, line or None)
            if note in self._notes:
                self._notes[note].more += places.more

    def brief(self) -> list[str]:
        """What was skipped or assumed, in a few lines."""
        notes = [note for note in self._notes if note.kind != "used"]
        lines = [self._sentence(note, _BRIEF_PLACES) for note in notes[:_BRIEF_NOTES]]
        if rest := len(notes) - len(lines):
            lines.append(f"There are {rest:,} more such notes. `fieldkit inspect` shows them all.")
        return lines

    def full(self) -> list[str]:
        lines = [self._sentence(note, _KEPT_PLACES) for note in self._notes]
        return lines + [f"Only the first {_KEPT_NOTES:,} notes were kept."] * self._is_cut

    def _sentence(self, note: _Note, places: int) -> str:
        return f"{self._notes[note].text(places)}: {note.text}"
