"""Pairing the rows of a new table with those of one that was imported before."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from fieldkit.store.imports import ImportedValue

_TO_THE_MINUTE = len("2026-06-14T10:31")
"""A spreadsheet drops the seconds when it saves."""
_BEYOND_CHANCE = 3
"""So many equal values, and no other, are no coincidence."""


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
    def day(self) -> str | None:
        return self.time and self.time[:10]

    @property
    def is_named(self) -> bool:
        """By its id, or by a spectrum, which no other leaf repeats."""
        return bool(self.name) or self.kind == "spectrum"

    @property
    def is_unmistakable(self) -> bool:
        return bool(self.name and self.plot and self.time)

    @property
    def has_seconds(self) -> bool:
        return (self.time or "")[_TO_THE_MINUTE:][:3] not in ("", ":00")

    def identities(self) -> list[Hashable]:
        """The keys that know this row again: as its file had it, and as it was moved since."""
        places = [(self.plot, self.time)]
        if stored := self.stored:
            is_same_day = stored.day is None or (self.time or "").startswith(stored.day)
            places.append((stored.plot, self.time if is_same_day else f"{stored.day}T00:00:00"))
        return [
            (self.name, plot, time and time[:_TO_THE_MINUTE], self.kind, self.occasion)
            for plot, time in dict.fromkeys(places)
        ]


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
    echoed: list[Pair] = field(default_factory=list)
    """Of another trial, plot or day, in a table that has all the same values."""
    in_doubt: list[str] = field(default_factory=list)
    """Plots in which a changed row could be any of several."""


class Match:
    """New rows against those of one earlier table. Each row is paired at most once."""

    def __init__(self, new: Sequence[Entry], old: Sequence[Entry]) -> None:
        self._new, self._old = list(new), list(old)
        self._new_count, self._old_count = len(new), len(old)
        self._same = self._pair(_place_and_value)
        self._relabelled = self._pair(lambda x: [(x.name, x.content)] if x.is_named else [])
        self._other_value = self._pair(Entry.identities)
        self._other_place = [
            *self._pair(lambda x: [(x.name, x.plot), (x.name, x.time)] if x.name else []),
            *self._pair(lambda x: [(x.content, x.plot), (x.content, x.time)]),
            *self._pair(_place_and_value, in_any_trial=True),
        ]

    @property
    def unchanged_count(self) -> int:
        return len(self._same)

    @property
    def is_repeated(self) -> bool:
        """Whether the values alone show that the two are one table."""
        same = len(self._same)
        return 0 < self._old_count <= 2 * same or same == self._new_count >= _BEYOND_CHANCE

    def is_like(self, is_named_alike: bool, is_correction: bool) -> bool:
        """Whether they are one table, given the files' names or the user's word."""
        if is_correction and self._echoed():
            return True
        matched = len(self._same + self._relabelled + self._other_value)
        is_dated = any(pair.new.time for pair in self._other_value)
        is_meant = is_correction or (is_named_alike and bool(self._same or is_dated))
        return is_meant and matched > 0 and 2 * matched >= min(self._old_count, self._new_count)

    def whole(self) -> Revision:
        """The revision if the two are versions of one table. An extract deletes no row."""
        changed = [*self._relabelled, *self._other_value, *self._other_place]
        revision, pairs = Revision(None, self._same, changed), self._same + changed
        covered = {(x.trial, x.day) for x in (*self._new, *(pair.old for pair in pairs))}
        within = [x for x in self._old if (x.trial, x.day) in covered]
        is_extract = len(self._old) - len(within) > 1
        left = within if is_extract else self._old
        if len(left) <= len(pairs) or not pairs:
            revision.missing = left
        else:
            others = {key for each in left for key in each.identities()}
            unsure = [x.old for x in self._other_value if others.intersection(x.old.identities())]
            revision.in_doubt = list(dict.fromkeys(each.plot or "none" for each in unsure))
        return revision

    def sure_part(self) -> Revision:
        """The revision if they are separate tables, which may still share some rows."""
        unchanged = [
            pair
            for pair in self._same
            if pair.new.is_unmistakable or pair.new.kind == "spectrum" or _is_same_second(pair)
        ]
        changed = [x for x in self._other_value if x.new.is_unmistakable]
        others = [x for x in (*self._same, *self._other_value) if x.new.plot]
        return Revision(None, unchanged, changed, [], others, self._echoed())

    def _echoed(self) -> list[Pair]:
        """The rows under another trial, plot or date, where all values are the same."""
        moved = [x for x in self._relabelled + self._other_place if x.new.content == x.old.content]
        count = len(self._same + moved)
        return moved if count == self._old_count == self._new_count >= _BEYOND_CHANCE else []

    def _pair(
        self, keys_of: Callable[[Entry], Iterable[Hashable]], *, in_any_trial: bool = False
    ) -> list[Pair]:
        waiting: dict[Hashable, list[Entry]] = defaultdict(list)
        for old in reversed(self._old):
            for key in keys_of(old):
                waiting[key].append(old)
        paired: dict[Entry, Entry] = {}
        for new in self._new:
            if len(paired) == len(self._old):
                break
            for key in keys_of(new):
                if partner := _take(
                    waiting.get(key, []), None if in_any_trial else new.trial, paired
                ):
                    paired[partner] = new
                    break
        used = set(paired.values())
        self._new = [each for each in self._new if each not in used]
        self._old = [each for each in self._old if each not in paired]
        return [Pair(new, old) for old, new in paired.items()]


def _place_and_value(entry: Entry) -> list[Hashable]:
    return [(key, entry.content) for key in entry.identities()]


def _take(waiting: list[Entry], trial: str | None, paired: dict[Entry, Entry]) -> Entry | None:
    for at in range(len(waiting) - 1, -1, -1):
        old = waiting[at]
        if old not in paired and (not (old.trial and trial) or old.trial == trial):
            return waiting.pop(at)
    return None


def _is_same_second(pair: Pair) -> bool:
    return pair.new.time == pair.old.time and pair.new.has_seconds
