"""Requests that move about the field or correct the record. Each correction is a new row."""

from collections.abc import Sequence

from fieldkit.errors import FieldkitError
from fieldkit.field.walk import Walk
from fieldkit.logger.logbook import Logbook
from fieldkit.results.corrections import correction_rows, move_rows, to_recompute
from fieldkit.store.corrections import Destination, correction_row
from fieldkit.store.database import Batch
from fieldkit.store.plans import current_plan
from fieldkit.store.readings import IMPORTED, StoredReading, last_counting, readings_by_id


class Corrections:
    """Moves the walk at the operator's wish, and voids, restores, moves and annotates readings."""

    def __init__(self, book: Logbook) -> None:
        self._book = book

    def back(self) -> None:
        self._book.require_visit().back()
        self._book.revision += 1

    def skip_plot(self) -> None:
        visit = self._book.require_visit()
        if visit.walk.plot.id in visit.walk.closed:
            visit.walk_on()
        else:
            visit.skip(visit.walk.plot.id)
        self._book.revision += 1

    def jump(self, plot: str) -> None:
        visit = self._book.require_visit()
        visit.go_to(visit.walk.find(plot))
        self._book.revision += 1

    def undo(self) -> None:
        visit = self._book.require_visit()
        last = last_counting(self._book.store, visit.id)
        if visit.undo_skip(last.id if last else ""):
            self._book.revision += 1
            self._book.notice("info", "The skip is taken back.")
            return
        if last is None:
            raise FieldkitError("There is nothing to undo.")
        self.void([last.id], "undo")
        if plot := visit.walk.get(last.plot):
            visit.go_to(plot)
        where = f" on plot {last.plot}" if last.plot else ""
        self._book.notice("info", f"The last {last.device} reading{where} is void.")

    def redo(self, plot: str | None = None) -> None:
        visit = self._book.require_visit()
        chosen = visit.walk.find(plot) if plot else visit.walk.plot
        self.void([each.id for each in visit.walk.taken(chosen.id)], "redo")
        visit.go_to(chosen)

    def void(self, ids: Sequence[str], reason: str = "") -> None:
        self._correct("void", ids, reason)

    def restore(self, ids: Sequence[str]) -> None:
        self._correct("restore", ids, "")

    def move(self, ids: Sequence[str], plot: str, reason: str = "") -> None:
        """Each stays in its visit and its trial. One that has none takes those of the walk."""
        store, now, readings = self._book.store, self._book.stamp().time_utc, self._readings(ids)
        rows = [
            row
            for reading in readings
            for row in move_rows(store, reading, self._destination(reading, plot), now, reason)
        ]
        self._write(readings, rows)

    def note(self, text: str, reading: str | None = None, plot: str | None = None) -> None:
        if not text.strip():
            raise FieldkitError("The note is empty.")
        if reading:
            self._correct("note", [reading], text)
            return
        visit = self._book.require_visit()
        name = visit.walk.find(plot).id if plot else visit.walk.plot.id
        row = correction_row(
            "note",
            self._book.stamp().time_utc,
            text,
            visit_id=visit.id,
            trial=visit.trial,
            plot=name,
        )
        self._book.store.append([("corrections", row)])
        self._book.revision += 1

    def interpolate(self) -> int:
        flagged = list(self._book.require_visit().light_changed)
        self._book.deriver.recompute(flagged, interpolate=True)
        return len(flagged)

    def _correct(self, action: str, ids: Sequence[str], reason: str) -> None:
        readings = self._readings(ids)
        rows = correction_rows(action, readings, self._book.stamp().time_utc, reason)
        self._write(readings, rows, changes_results=action != "note")

    def _readings(self, ids: Sequence[str]) -> list[StoredReading]:
        readings = readings_by_id(self._book.store, ids)
        if missing := set(ids) - {each.id for each in readings}:
            raise FieldkitError(f"There is no reading {min(missing)!r}.")
        return readings

    def _write(
        self, before: list[StoredReading], rows: Batch, *, changes_results: bool = True
    ) -> None:
        book = self._book
        book.store.append(rows)
        book.refresh([each.id for each in before])
        if changes_results:
            book.deriver.recompute(to_recompute(book.store, before))

    def _destination(self, reading: StoredReading, plot: str) -> Destination:
        visit = self._book.require_visit()
        if reading.trial not in (None, visit.trial) and (
            plots := current_plan(self._book.store, reading.trial or "")
        ):
            return Destination(plot=Walk(plots, ()).find(plot).id)
        found = visit.walk.find(plot).id
        if reading.device == IMPORTED or reading.visit_id not in (None, visit.id):
            return Destination(trial=visit.trial, plot=found)
        slot = None if reading.step else visit.walk.slot_for(found, reading.device, reading.kind)
        return Destination(visit.id, visit.trial, found, slot.task.step.name if slot else None)
