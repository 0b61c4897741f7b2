"""Requests that correct the record. Each correction is a new row, and Undo can take it back."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict
from typing import Any

from fieldkit.errors import FieldkitError
from fieldkit.field.day.values import Deed
from fieldkit.field.walk import Walk
from fieldkit.logger.logbook import Logbook
from fieldkit.results.corrections import move_rows, to_recompute
from fieldkit.results.references import REFERENCE_FLAGS, flags_against, reference_in
from fieldkit.store.corrections import Destination, correction_row, destinations
from fieldkit.store.database import Batch, Row
from fieldkit.store.frames import flag_row
from fieldkit.store.ids import new_id
from fieldkit.store.plans import current_plan
from fieldkit.store.readings import IMPORTED, StoredReading, flag_sentences, readings_by_id

Correction = Mapping[str, Any]
"""A row of `corrections` without its id and time. With the action `flag`, it raises one."""
_OPPOSITES = {"void": "restore", "withdraw": "reinstate", "interpolate": "uninterpolate"}
_OPPOSITES |= {after: before for before, after in _OPPOSITES.items()}
_CHANGE_THE_RESULT = ("reference", "interpolate", "uninterpolate")


def of_readings(action: str, ids: Iterable[str], reason: str = "") -> list[Correction]:
    return [{"action": action, "reading_id": each, "reason": reason} for each in ids]


def of_frame(action: str, frame_id: str) -> Correction:
    return {"action": action, "frame_id": frame_id, "reason": ""}


def inverse(corrections: Iterable[Correction]) -> tuple[Correction, ...]:
    return tuple({**x, "action": _OPPOSITES[x["action"]], "reason": "undo"} for x in corrections)


class Corrections:
    """Voids, restores, moves and annotates readings, and changes their reference."""

    def __init__(self, book: Logbook) -> None:
        self._book = book

    def void(self, ids: Sequence[str], reason: str = "") -> None:
        counting = [each.id for each in self._readings(ids) if not each.voided]
        self._do("Making it void", of_readings("void", counting, reason))

    def restore(self, ids: Sequence[str]) -> None:
        void = [each.id for each in self._readings(ids) if each.voided]
        self._do("Restoring it", of_readings("restore", void))

    def move(self, ids: Sequence[str], plot: str, reason: str = "") -> None:
        """Move readings to a plot. Each keeps its visit and trial, or takes the present ones."""
        store, moves, back = self._book.store, [], []
        for each in self._readings(ids):
            moves += [x for _, x in move_rows(store, each, self._to(each, plot), "", reason)]
            was = asdict(destinations(store, each.id)[-1])
            back.append({"action": "move", "reading_id": each.id, "reason": "undo", **was})
        self._do("The move", moves, back)

    def note(self, text: str, reading: str | None = None, plot: str | None = None) -> None:
        if not text.strip():
            raise FieldkitError("The note is empty.")
        if reading:
            self.write(of_readings("note", [self._readings([reading])[0].id], text))
            return
        visit = self._book.require_visit()
        name = visit.walk.find(plot).id if plot else visit.walk.plot.id
        subject = {"visit_id": visit.id, "trial": visit.trial, "plot": name}
        self.write([{"action": "note", "reason": text, **subject}])

    def interpolate(self) -> int:
        flagged = list(self._book.require_visit().light_changed)
        self._do("The interpolation", of_readings("interpolate", flagged))
        return len(flagged)

    def undo_interpolation(self, ids: Sequence[str] | None = None) -> int:
        if ids is None:
            chosen = sorted(self._book.require_visit().interpolated)
        else:
            chosen = [x.id for x in self._readings(ids) if "interpolated" in x.remarks]
        self._do("Ending the interpolation", of_readings("uninterpolate", chosen))
        return len(chosen)

    def use_reference(self, ids: Sequence[str], scan: str) -> None:
        """Give readings another reference: a reading's id, or a scan that `references` lists."""
        store, readings = self._book.store, self._readings(ids)
        frame_id, reference = reference_in(store, scan)
        said = flag_sentences(store, ids)
        wanted: list[Correction] = []
        back: list[Correction] = []
        for each in readings:
            new = flags_against(store, each, frame_id, reference, self._book.config.method)
            old = {
                code: sentence
                for code, sentence in said.get(each.id, {}).items()
                if code in REFERENCE_FLAGS and code in each.flags
            }
            wanted += _with_reference(each.id, frame_id, old, new)
            back += _with_reference(each.id, each.reference_id, new, old)
            if "interpolated" in each.remarks:
                wanted += of_readings("uninterpolate", [each.id])
                back += of_readings("interpolate", [each.id])
        self._do("The change of reference", wanted, back)

    def write(self, corrections: Sequence[Correction]) -> None:
        """Write corrections now or raise. They are not held, since the operator hears a refusal."""
        book = self._book
        book.revision += 1
        if not corrections:
            return
        ids = list(dict.fromkeys(filter(None, (x.get("reading_id") for x in corrections))))
        before = readings_by_id(book.store, ids)
        book.store.append(rows_for(book, corrections))
        book.refresh(ids)
        for each in corrections:
            if each["action"] in ("withdraw", "reinstate"):
                book.count_unread(each["frame_id"], counts=each["action"] == "reinstate")
        if any(each["action"] != "note" for each in corrections):
            own = [x["reading_id"] for x in corrections if x["action"] in _CHANGE_THE_RESULT]
            book.deriver.recompute([*own, *to_recompute(book.store, before)])

    def _do(
        self, name: str, wanted: Sequence[Correction], back: Sequence[Correction] | None = None
    ) -> None:
        self._book.save_held()
        self.write(wanted)
        if wanted:
            self._book.day.done(Deed(new_id(), name, tuple(back or inverse(wanted))))

    def _readings(self, ids: Sequence[str]) -> list[StoredReading]:
        readings = readings_by_id(self._book.store, ids)
        if missing := set(ids) - {each.id for each in readings}:
            raise FieldkitError(f"There is no reading {min(missing)!r}.")
        return readings

    def _to(self, reading: StoredReading, plot: str) -> Destination:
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


def rows_for(book: Logbook, corrections: Iterable[Correction]) -> Batch:
    now = book.stamp().time_utc
    return [_row(book, dict(each), now) for each in corrections]


def _row(book: Logbook, values: Row, time_utc: str) -> tuple[str, Row]:
    action, reason = values.pop("action"), values.pop("reason")
    if action == "flag":
        return "flags", flag_row(values["reading_id"], values["code"], reason)
    if book.visit and not values.get("reading_id"):  # sync asks if that visit is simulated
        values.setdefault("visit_id", book.visit.id)
    subject = {name: x for name, x in values.items() if name not in ("id", "time_utc")}
    return "corrections", correction_row(action, time_utc, reason, **subject)


def _with_reference(
    reading_id: str, frame_id: str | None, old: Iterable[str], new: Mapping[str, str]
) -> list[Correction]:
    subject = {"reading_id": reading_id}
    return [
        {"action": "reference", "frame_id": frame_id, "reason": "", **subject},
        *({"action": "clear", "reason": code, **subject} for code in old),
        *({"action": "flag", "code": code, "reason": x, **subject} for code, x in new.items()),
    ]
