"""Knowing a table again when it comes back longer, corrected, or saved another way.

Two leaves of one plot can read the same, and two tables of one day can both be right. So a row that
has only its plot, date and value counts as known only where its table as a whole is: half of the
earlier table is unchanged, the two files are named alike, or the user gives --replace.

A correction applies to the one earlier table that it fits best. It is refused where two tables fit
equally well, or where a row without an id could be any of several leaves.
"""

import hashlib
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import PurePath

import numpy as np

from fieldkit.files.likeness import Likeness
from fieldkit.files.row_pairs import Entry, Match, Revision
from fieldkit.store.database import Reader
from fieldkit.store.decoding import iter_stored
from fieldkit.store.imports import ImportedValue, imported_files, imported_values
from fieldkit.words import listed
from fieldkit_drivers.errors import DecodeError
from fieldkit_drivers.reading import Reading

TABLE_INSTRUMENTS = ("table", "SPAD-502")
_VERSION_WORDS = re.compile(
    r"(?<![a-z])((v|ver|version|rev)\W?\d+|corr(ected)?|fix(ed)?|final|new|old|copy|updated?)(?![a-z])"
    r"|\(\d+\)|[\W_]"
)


def fingerprint(reading: Reading) -> str | None:
    """A short hash by which a spectrum is known again. None for a reading without one."""
    values = reading.signal if reading.reflectance is None else reading.reflectance
    if values is None:
        return None
    # Single precision, since a spreadsheet drops the last digits when it saves.
    with np.errstate(over="ignore"):
        numbers = np.concatenate([reading.wavelength_nm, values]).astype("<f4")
    return hashlib.sha256(reading.quantity.encode() + numbers.tobytes()).hexdigest()[:24]


def entry_of(value: ImportedValue, *, is_stored: bool) -> Entry:
    name = value.sample or ""
    is_number = name.removesuffix(".0").isdecimal()
    is_own_name = not is_number and name.casefold() != (value.recorded_plot or "").casefold()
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
    """The rows of the tables that a store holds, by series: the versions of one table."""

    def __init__(self, reader: Reader) -> None:
        self._reader = reader
        self.file_names: dict[str, str] = {}
        self._series: dict[str, dict[str, list[Entry]]] = defaultdict(dict)
        self._series_of: dict[str, str] = {}
        self._likeness = Likeness()
        self._given_together: set[str] = set()
        self.load(None)

    def load(self, frame_ids: Sequence[str] | None) -> None:
        """All files, or as they now stand: the one just imported, and then those it changed."""
        for frame_id, file in imported_files(self._reader, frame_ids).items():
            self.file_names[frame_id] = file.name
            values = list(imported_values(self._reader, frame_id))
            if frame_id not in self._series_of:
                is_apart = self._was_added_whole(frame_id, file.series, values)
                self._series_of[frame_id] = frame_id if is_apart else file.series
            series = self._series_of[frame_id]
            entries = self._series[series][frame_id] = self._entries(frame_id, values)
            self._likeness.learn(series, entries, _stem(file.name))
        if frame_ids:
            self._given_together.add(self._series_of[frame_ids[0]])

    def revision(
        self, entries: Sequence[Entry], name: str, frame_id: str | None, *, is_correction: bool
    ) -> Revision:
        """What these rows do to the earlier tables. `frame_id` is this file's, if it is stored."""

        def may_correct(series: str) -> bool:
            is_later = frame_id in self._series_of and series > str(frame_id)
            return series not in self._given_together and not is_later

        alike = self._likeness.candidates(
            entries, _stem(name), self._size, may_correct if is_correction else None
        )
        found = sorted(
            alike | {self._series_of[frame_id]} if frame_id in self._series_of else alike
        )[::-1]
        matches = {x: Match(entries, self._rows(x, frame_id)) for x in found}
        own = self._own_series(matches, entries, name, frame_id, is_correction)
        revision, remaining = Revision(own), list(entries)
        for series in sorted(found, key=lambda x: (x != own, -matches[x].unchanged_count)):
            match = matches[series]
            if len(remaining) < len(entries):
                match = Match(remaining, self._rows(series, frame_id))
            if series == own or match.is_repeated:
                revision.series = revision.series or series
                taken = match.whole()
            else:
                taken = match.sure_part()
            if is_correction and taken.in_doubt:
                raise DecodeError(
                    f"{name}: {self.file_names[series]} has more rows of plot "
                    f"{listed(taken.in_doubt)}, and nothing says which are corrected. Nothing was "
                    "imported. Give the whole table, or use `fieldkit readings void` and --add."
                )
            revision.unchanged += taken.unchanged
            revision.changed += taken.changed
            revision.missing += taken.missing
            revision.overlapping += taken.overlapping
            revision.echoed += taken.echoed
            used = {pair.new for pair in (*taken.unchanged, *taken.changed)}
            remaining = [each for each in remaining if each not in used]
        added = set(remaining)
        revision.overlapping = [x for x in revision.overlapping if x.new in added]
        return revision

    def _own_series(
        self,
        matches: Mapping[str, Match],
        entries: Sequence[Entry],
        name: str,
        frame_id: str | None,
        is_correction: bool,
    ) -> str | None:
        """The one table of which this file is a version, if there is one."""
        stored_in = self._series_of.get(frame_id or "")
        if stored_in and self._series[stored_in].keys() != {frame_id}:
            return stored_in
        stored = self._series[stored_in][frame_id] if stored_in and frame_id else []
        # --replace also moves a stored file's readings, and then says nothing of other tables.
        is_correction = is_correction and not _are_moved(stored, entries)
        fits: dict[tuple[bool, bool, int], list[str]] = defaultdict(list)
        for series, match in matches.items():
            is_apart = series in self._given_together or bool(stored and series > str(frame_id))
            is_alike = _stem(name) in {_stem(self.file_names[x]) for x in self._series[series]}
            if match.is_repeated or (
                not is_apart and match.is_like(is_alike and not stored, is_correction)
            ):
                fits[match.is_repeated, is_alike, match.unchanged_count].append(series)
        if not fits:
            return None
        best = fits[max(fits)]
        if is_correction and len(best) > 1 and not matches[best[0]].is_repeated:
            raise DecodeError(
                f"{name} could correct any of {listed([self.file_names[x] for x in best])}. "
                "Nothing was imported. Name it like the one that it corrects, or use "
                "`fieldkit readings void` and --add."
            )
        return best[0]

    def _size(self, series: str) -> int:
        return sum(map(len, self._series[series].values()))

    def _rows(self, series: str, but_for: str | None) -> list[Entry]:
        return [x for frame, rows in self._series[series].items() if frame != but_for for x in rows]

    def _was_added_whole(self, frame_id: str, series: str, values: Sequence[ImportedValue]) -> bool:
        """It was taken for a version of another table, and --add then said that it is none."""
        if not values or values[-1].part >= len(values) or not self._rows(series, frame_id):
            return False
        return len(values) == sum(1 for _ in iter_stored(self._reader, frame_id))

    def _entries(self, frame_id: str, values: Sequence[ImportedValue]) -> list[Entry]:
        values = [x for x in values if x.instrument in TABLE_INSTRUMENTS and not x.is_replaced]
        if any(each.kind == "spectrum" and not each.fingerprint for each in values):
            # Format 1 stored no fingerprints.
            prints = [fingerprint(each) for each in iter_stored(self._reader, frame_id)]
            values = [x._replace(fingerprint=prints[x.part]) for x in values]
        return [entry_of(each, is_stored=True) for each in values]


def _are_moved(stored: Sequence[Entry], entries: Sequence[Entry]) -> bool:
    now = {x.part: (x.trial, x.stored.plot, x.stored.day) for x in stored if x.stored}
    return any(now[x.part] != (x.trial, x.plot, x.day) for x in entries if x.part in now)


def _stem(file_name: str) -> str:
    """A file's name without words such as v2, final or copy."""
    return _VERSION_WORDS.sub("", PurePath(file_name).stem.casefold())
