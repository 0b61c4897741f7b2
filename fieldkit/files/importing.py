"""Files into the store. What is there already, from this file or an earlier one, is not added.

`incoming` copies and parses a file, and `file_frames` finds out whether its bytes are stored.
`places` gives each reading its trial and plot. `revisions` compares a table with earlier ones:
`likeness` picks those worth comparing, and `row_pairs` pairs their rows. Only then is anything
written.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property
from pathlib import Path
from typing import Literal

from fieldkit.core.method import Method
from fieldkit.errors import FieldkitError
from fieldkit.field.checks import check_values
from fieldkit.field.derive import reflectance_of
from fieldkit.files.file_frames import keep, recognise
from fieldkit.files.incoming import Contents, copy_of
from fieldkit.files.marks import is_simulated, is_voided
from fieldkit.files.places import (
    Plans,
    Stated,
    loose_ends,
    on_day,
    overruled,
    places_of,
    wanted_place,
)
from fieldkit.files.revision_words import held_back, notes_on
from fieldkit.files.revisions import History, entry_of
from fieldkit.files.row_pairs import Entry, Revision
from fieldkit.results.calculator import Calculator
from fieldkit.results.corrections import move_rows
from fieldkit.results.reprocess import commit_in_groups, reprocess
from fieldkit.store import frames
from fieldkit.store.corrections import Destination, correction_row
from fieldkit.store.database import Batch, Store, Writer
from fieldkit.store.frames import Place
from fieldkit.store.imports import (
    REPLACED,
    ImportedValue,
    imported_values,
    in_order_of_frames,
    incoming_value,
)
from fieldkit.store.readings import (
    IMPORTED,
    StoredReading,
    about_to_be_stored,
    readings_by_id,
)
from fieldkit.store.values import time_text
from fieldkit.words import counted
from fieldkit_drivers.errors import DecodeError
from fieldkit_drivers.files import Account, ReadOptions, Together, file_settings
from fieldkit_drivers.reading import Reading

Mode = Literal["keep", "replace", "add"]
"""Rows that differ from an earlier table's are held back, replace them, or stand beside them."""
_VOID_IN = "marked as voided in "


@dataclass
class Imported:
    """What became of one file."""

    added: int = 0
    known: int = 0
    spectra: int = 0
    notes: list[str] = field(default_factory=list)
    account: Account = field(default_factory=Account)
    held_back: str | None = None
    """Says which rows were not stored, and the flags that would store them."""


@dataclass
class _File:
    """A file that is being imported. Its lists have an item for each reading, or part."""

    name: str
    contents: Contents
    readings: list[Reading]
    places: list[Place]
    entries: list[Entry]
    stored: dict[int, ImportedValue]
    """By part, what an earlier import of these very bytes stored."""
    frame_id: str = ""


class Importer:
    """Imports files one after another, all with the same flags."""

    def __init__(
        self, store: Store, writer: Writer, method: Method, stated: Stated, mode: Mode = "keep"
    ) -> None:
        self._store, self._writer, self._stated, self._mode = store, writer, stated, mode
        self._method = replace(method, scale=stated.scale or method.scale)
        self._calculator = Calculator(store, method, stated.scale)
        self._plans = Plans(store)

    @cached_property
    def _history(self) -> History:
        return History(self._store)

    def import_file(
        self,
        path: Path,
        options: ReadOptions,
        together: Together | None = None,
        progress: Callable[[int], object] = lambda more: None,
    ) -> Imported:
        """Stores one file, or completes an interrupted import. `progress` hears of new readings."""
        with copy_of(path) as copy:
            settings = file_settings(path, options, together)
            found = recognise(self._store, copy, settings, is_correction=self._mode == "replace")
            contents, frame_id = found.contents, found.stored.id if found.stored else None
            try:
                file = self._file(contents, frame_id)
            except FieldkitError as error:
                raise DecodeError(f"{path}: {error} Nothing was imported.") from error
            is_compared = contents.is_table and self._mode != "add"
            revision = self._revision(file, frame_id) if is_compared else Revision()
            self._add_superseded(revision, found.supersedes)
            file.frame_id = keep(self._store, self._writer, found, revision.series)
            notes = [*filter(None, [found.note]), *overruled(contents.readings, self._stated)]
            done = Imported(notes=notes, account=contents.account)
            self._apply(file, revision, done, progress)
        if is_compared:
            olds = [*(x.old for x in (*revision.unchanged, *revision.changed)), *revision.missing]
            self._history.load([file.frame_id, *{x.stored.frame_id for x in olds if x.stored}])
        return done

    def _file(self, contents: Contents, frame_id: str | None) -> _File:
        stored = {x.part: x for x in imported_values(self._store, frame_id)} if frame_id else {}
        readings = [on_day(each, self._stated.day) for each in contents.readings]
        settled = {part: x.trial for part, x in stored.items() if x.trial}
        places = places_of(readings, self._stated, self._plans, settled)
        entries = [
            entry_of(incoming_value(part, *row), is_stored=False)
            for part, row in enumerate(zip(readings, places, contents.fingerprints, strict=True))
        ]
        return _File(contents.settings["name"], contents, readings, places, entries, stored)

    def _add_superseded(self, revision: Revision, frame_ids: Iterable[str]) -> None:
        """Counts as missing the rows that these bytes gave when they were read in another way."""
        olds = [*(x.old for x in (*revision.unchanged, *revision.changed)), *revision.missing]
        settled = {each.stored.id for each in olds if each.stored}
        revision.missing = revision.missing + [
            entry_of(value, is_stored=True)
            for frame_id in frame_ids
            for value in imported_values(self._store, frame_id)
            if value.id not in settled and not value.is_replaced
        ]

    def _revision(self, file: _File, frame_id: str | None) -> Revision:
        is_correction = self._mode == "replace"
        # Without --replace, what this file has stored before is settled.
        entries = [x for x in file.entries if is_correction or x.part not in file.stored]
        entries.sort(key=lambda entry: entry.part in file.stored)
        if not entries:
            return Revision()
        revision = self._history.revision(entries, file.name, frame_id, is_correction=is_correction)
        if is_correction:
            self._count_details_as_changes(file, revision)
        return revision

    def _count_details_as_changes(self, file: _File, revision: Revision) -> None:
        """Moves to `changed` the rows that differ in another column, or that are stored twice."""
        pairs, revision.unchanged = revision.unchanged, []
        olds = self._readings(pair.old.stored for pair in pairs)
        for pair in pairs:
            assert pair.old.stored
            old, own = olds[pair.old.stored.id], file.stored.get(pair.new.part)
            differs = old.metadata != file.readings[pair.new.part].metadata and not old.voided
            is_twice = own is not None and not own.is_replaced
            (revision.changed if differs or is_twice else revision.unchanged).append(pair)

    def _apply(
        self, file: _File, revision: Revision, done: Imported, progress: Callable[[int], object]
    ) -> None:
        """Stores the new rows, voids those that they replace, and says in `done` what happened."""
        known = file.stored | {x.new.part: x.old.stored for x in revision.unchanged if x.old.stored}
        changed = {pair.new.part: pair.old.stored for pair in revision.changed}
        is_correction = self._mode == "replace"
        new = [
            x.part
            for x in file.entries
            if x.part not in known and (is_correction or x.part not in changed)
        ]
        rows = (self._new_rows(file, part, changed.get(part)) for part in new)
        for count in commit_in_groups(self._writer, rows):
            progress(count)
        if is_correction:
            again = {part: old for part, old in changed.items() if part in file.stored}
            self._commit(
                self._voided(x, file)
                for x in (*again.values(), *(x.stored for x in revision.missing))
            )
            back = [x for x in known.values() if x.is_replaced]
            self._commit(_correction("restore", x.id, f"as in {file.name}") for x in back)
        done.added, done.known = len(new), len(known)
        done.spectra = sum(file.entries[part].kind == "spectrum" for part in new)
        if revision != Revision():
            names = self._history.file_names
            done.notes += notes_on(revision, names, is_correction=is_correction)
            done.held_back = held_back(revision, names) if changed and not is_correction else None
        counting = {part: x for part, x in known.items() if is_correction or not x.is_replaced}
        if superseded := len(known) - len(counting):
            done.notes.append(
                f"Replaced since by a later table: {counted(superseded, 'row')}. "
                "--replace goes back to these."
            )
        now = self._mend_places(file, counting, done)
        now += [
            (file.places[x].trial, file.places[x].plot, bool(file.readings[x].time)) for x in new
        ]
        done.notes += loose_ends(now, self._plans)

    def _new_rows(self, file: _File, part: int, replaced: ImportedValue | None) -> Batch:
        reading, place = on_day(file.contents.whole(part), self._stated.day), file.places[part]
        if replaced:
            reading, place = _as_assigned(reading, place, replaced)
        row = frames.reading_row(file.frame_id, part, reading, IMPORTED, place, None)
        row["fingerprint"] = file.contents.fingerprints[part]
        row["simulated"] = int(is_simulated(reading))
        flags = check_values(reading, reflectance_of(reading, self._method), self._method.scale)
        planned = self._plans.plot(place.trial, place.plot)
        stored = about_to_be_stored(row, planned.attributes if planned else {}, flags)
        return [
            ("readings", row),
            *(("flags", frames.flag_row(stored.id, *flag)) for flag in flags.items()),
            *self._calculator.result_for(stored, reading),
            *self._voided(replaced, file),
            *(_correction("void", stored.id, _VOID_IN + file.name) if is_voided(reading) else ()),
        ]

    def _voided(self, old: ImportedValue | None, file: _File) -> Batch:
        return _correction("void", old.id, REPLACED + file.name) if old else []

    def _mend_places(
        self, file: _File, known: dict[int, ImportedValue], done: Imported
    ) -> list[tuple[str | None, str | None, bool]]:
        """Gives known readings the place that they lack. Only --replace overrules what they have.

        Returns each one's trial and plot, and whether it has a day.
        """
        stored, moves, kept, now = self._readings(known.values()), [], 0, []
        for part, value in known.items():
            reading = stored[value.id]
            lacking, differing = wanted_place(
                reading, file.places[part], file.readings[part], self._stated, self._plans
            )
            to = Destination(**lacking | (differing if self._mode == "replace" else {}))
            kept += bool(differing) and self._mode != "replace"
            if to != Destination():
                moves.append((reading, to))
            now.append(
                (to.trial or reading.trial, to.plot or reading.plot, bool(to.day or reading.day))
            )
        reason = f"imported again from {file.name}"
        self._commit(move_rows(self._store, *move, time_text(), reason) for move in moves)
        moved = in_order_of_frames(self._store, [reading.id for reading, _ in moves])
        for _ in reprocess(self._writer, self._calculator, moved):
            pass
        if moves:
            done.notes.append(
                f"Assigned as now stated or planned: {counted(len(moves), 'reading')}."
            )
        if kept:
            done.notes.append(
                f"Stored with another trial, plot, day or scale, and left so: "
                f"{counted(kept, 'reading')}. --replace moves them."
            )
        return now

    def _readings(self, values: Iterable[ImportedValue | None]) -> dict[str, StoredReading]:
        return {x.id: x for x in readings_by_id(self._store, [each.id for each in values if each])}

    def _commit(self, batches: Iterable[Batch]) -> None:
        for _ in commit_in_groups(self._writer, batches):
            pass


def _as_assigned(reading: Reading, place: Place, old: ImportedValue) -> tuple[Reading, Place]:
    """A corrected row keeps what the row before it was given after its import."""
    plot = old.plot if place.plot in (None, old.recorded_plot) else place.plot
    trial = old.trial if plot != place.plot else place.trial or old.trial
    day = date.fromisoformat(old.day) if old.day else None
    return on_day(reading, day), replace(place, trial=trial, plot=plot)


def _correction(action: str, reading_id: str, reason: str) -> Batch:
    return [("corrections", correction_row(action, time_text(), reason, reading_id=reading_id))]
