"""Knowing a table again when it comes back longer, corrected, or saved another way.

Two leaves of one plot can read the same, and two tables of one day can both be right. So a row that
has only its plot, date and value counts as known only where its table as a whole is.
"""

import hashlib
import re
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import PurePath
from typing import NamedTuple

import numpy as np

from fieldkit.store.database import Reader
from fieldkit.store.frames import decode_stored
from fieldkit.store.imports import ImportedValue, imported_files, imported_values
from fieldkit_drivers.reading import Reading

TABLE_INSTRUMENTS = ("table", "SPAD-502")
_VERSION_WORDS = re.compile(
    r"(?<![a-z])((v|ver|version|rev)\W?\d+|corr(ected)?|fix(ed)?|final|new|old|copy|updated?)(?![a-z])"
    r"|\(\d+\)|[\W_]"
)


@dataclass(frozen=True, eq=False)
class Entry:
    """A table's row, new or stored."""

    name: str
    """Empty where the table only numbers its rows, or names them by their plot."""
    plot: str | None
    time: str | None
    kind: str
    content: float | str | None
    trial: str | None
    occasion: tuple[str | None, str | None]
    """Its visit and step."""
    part: int
    stored: ImportedValue | None = None

    @property
    def is_unmistakable(self) -> bool:
        return bool(self.name and self.plot and self.time)

    def identities(self) -> list[Hashable]:
        """As the file had it, and as it has been moved since."""
        places = [(self.plot, self.time)]
        if stored := self.stored:
            is_same_day = stored.day is None or (self.time or "").startswith(stored.day)
            places.append((stored.plot, self.time if is_same_day else f"{stored.day}T00:00:00"))
        return [(self.name, *place, self.kind, self.occasion) for place in dict.fromkeys(places)]


class Pair(NamedTuple):
    new: Entry
    old: Entry


@dataclass
class Revision:
    """What a file does to the tables that were imported before it."""

    series: str | None = None
    unchanged: list[Pair] = field(default_factory=list)
    changed: list[Pair] = field(default_factory=list)
    missing: list[Entry] = field(default_factory=list)
    """Stored rows that this version of their table no longer has."""
    overlapping: list[Pair] = field(default_factory=list)
    """Of the same plot and day, in what seems to be another table."""


def fingerprint(reading: Reading) -> str | None:
    values = reading.signal if reading.reflectance is None else reading.reflectance
    if values is None:
        return None
    # Single precision, since a spreadsheet drops the last digits when it saves.
    with np.errstate(over="ignore"):
        numbers = np.concatenate([reading.wavelength_nm, values]).astype("<f4")
    return hashlib.sha256(reading.quantity.encode() + numbers.tobytes()).hexdigest()[:24]


def entry_of(value: ImportedValue, *, is_stored: bool) -> Entry:
    name = value.sample or ""
    is_own_name = not name.isdecimal() and name.casefold() != (value.recorded_plot or "").casefold()
    return Entry(
        name if is_own_name else "",
        value.recorded_plot,
        value.recorded_time,
        value.kind,
        value.fingerprint or value.value,
        value.trial,
        (value.visit, value.step),
        value.part,
        value if is_stored else None,
    )


class History:
    """The rows of the tables that a store holds."""

    def __init__(self, reader: Reader) -> None:
        self._reader = reader
        self.file_names: dict[str, str] = {}
        self._series: dict[str, dict[str, list[Entry]]] = defaultdict(dict)
        self._series_with: dict[Hashable, set[str]] = defaultdict(set)
        self.load(None)

    def load(self, frame_ids: Sequence[str] | None) -> None:
        """These files as they now stand, or all."""
        for frame_id, file in imported_files(self._reader, frame_ids).items():
            self.file_names[frame_id] = file.name
            entries = self._series[file.series][frame_id] = self._entries(frame_id)
            for clue in _clues(entries, file.name):
                self._series_with[clue].add(file.series)

    def revision(
        self, entries: Sequence[Entry], name: str, frame_id: str | None, *, is_correction: bool
    ) -> Revision:
        """`frame_id` where this very file was imported before."""
        revision, remaining = Revision(), list(entries)
        found = {x for clue in _clues(entries, name) for x in self._series_with.get(clue, ())}
        for series in sorted(found, reverse=True):
            frames = self._series[series]
            old = [x for frame, rows in frames.items() if frame != frame_id for x in rows]
            match = _Match(remaining, old)
            is_named_alike = _stem(name) in {_stem(self.file_names[each]) for each in frames}
            if frame_id in frames or match.is_same_table(is_named_alike, is_correction):
                revision.series = revision.series or series
                taken = match.whole()
            else:
                taken = match.sure_part()
            revision.unchanged += taken.unchanged
            revision.changed += taken.changed
            revision.missing += taken.missing
            revision.overlapping += taken.overlapping
            used = {pair.new for pair in (*taken.unchanged, *taken.changed)}
            remaining = [each for each in remaining if each not in used]
        added = set(remaining)
        revision.overlapping = [x for x in revision.overlapping if x.new in added]
        return revision

    def _entries(self, frame_id: str) -> list[Entry]:
        values = [
            each
            for each in imported_values(self._reader, frame_id)
            if each.instrument in TABLE_INSTRUMENTS and not each.is_replaced
        ]
        if any(each.kind == "spectrum" and not each.fingerprint for each in values):
            readings = decode_stored(self._reader, frame_id)  # Format 1 stored no fingerprints.
            values = [x._replace(fingerprint=fingerprint(readings[x.part])) for x in values]
        return [entry_of(each, is_stored=True) for each in values]


class _Match:
    """New rows against those of one earlier table. Each row is paired at most once."""

    def __init__(self, new: Sequence[Entry], old: Sequence[Entry]) -> None:
        self._new, self._old = list(new), list(old)
        self._new_count, self._old_count = len(new), len(old)
        self._same = self._pair(lambda x: [(key, x.content) for key in x.identities()])
        self._relabelled = self._pair(
            lambda x: [(x.name, x.content)] if x.name or x.kind == "spectrum" else []
        )
        self._other_value = self._pair(Entry.identities)

    def is_same_table(self, is_named_alike: bool, is_correction: bool) -> bool:
        same, matched = len(self._same), len(self._same + self._relabelled + self._other_value)
        if same and (2 * same >= self._old_count or same == self._new_count > 2):
            return True
        is_dated = any(pair.new.time for pair in self._other_value)
        is_meant = is_correction or (is_named_alike and bool(same or is_dated))
        return is_meant and matched > 0 and 2 * matched >= min(self._old_count, self._new_count)

    def whole(self) -> Revision:
        changed = [
            *self._relabelled,
            *self._other_value,
            *self._pair(lambda x: [(x.name, x.plot), (x.name, x.time)] if x.name else []),
            *self._pair(lambda x: [(x.content, x.plot), (x.content, x.time)]),
        ]
        is_all_of_it = 2 * len(self._old) <= self._old_count or not self._same + changed
        return Revision(None, self._same, changed, self._old if is_all_of_it else [])

    def sure_part(self) -> Revision:
        unchanged = [x for x in self._same if x.new.is_unmistakable or x.new.kind == "spectrum"]
        changed = [x for x in self._other_value if x.new.is_unmistakable]
        others = [x for x in (*self._same, *self._other_value) if x.new.plot]
        return Revision(None, unchanged, changed, [], others)

    def _pair(self, keys_of: Callable[[Entry], Iterable[Hashable]]) -> list[Pair]:
        waiting: dict[Hashable, list[Entry]] = defaultdict(list)
        for old in reversed(self._old):
            for key in keys_of(old):
                waiting[key].append(old)
        paired: dict[Entry, Entry] = {}
        for new in self._new:
            for key in keys_of(new):
                if partner := _take(waiting.get(key, []), new, paired):
                    paired[partner] = new
                    break
        used = set(paired.values())
        self._new = [each for each in self._new if each not in used]
        self._old = [each for each in self._old if each not in paired]
        return [Pair(new, old) for old, new in paired.items()]


def _take(waiting: list[Entry], new: Entry, paired: dict[Entry, Entry]) -> Entry | None:
    for at in range(len(waiting) - 1, -1, -1):
        old = waiting[at]
        if old not in paired and (not (old.trial and new.trial) or old.trial == new.trial):
            return waiting.pop(at)
    return None


def _clues(entries: Iterable[Entry], file_name: str) -> set[Hashable]:
    """What two versions of a table have in common, at the least."""
    clues: set[Hashable] = {_stem(file_name)}
    for each in entries:
        if each.plot or each.name:
            clues.update(each.identities())
        if each.name or each.kind == "spectrum" or not each.plot:
            clues.add((each.name, each.content))
    return clues


def _stem(file_name: str) -> str:
    return _VERSION_WORDS.sub("", PurePath(file_name).stem.casefold())
