"""What the parts of the logger share. Only the logging loop's thread touches it."""

import asyncio
import logging
import time
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, fields, replace
from typing import Any, Literal

from fieldkit.config.settings import Config
from fieldkit.errors import FieldkitError
from fieldkit.field.day.machine import Day
from fieldkit.field.day.values import Aim
from fieldkit.field.place import Place
from fieldkit.field.plot import Plot
from fieldkit.field.walk import Taken
from fieldkit.logger.api.reading_view import reading_views
from fieldkit.logger.background.deriver import Deriver
from fieldkit.logger.devices.clock import Clock
from fieldkit.logger.devices.instruments import Instruments
from fieldkit.logger.devices.position import Position
from fieldkit.logger.visit.bookmark import Bookmark
from fieldkit.logger.visit.plan import Plans
from fieldkit.logger.visit.visit import Visit
from fieldkit.store.calibrations import with_stored
from fieldkit.store.database import Batch, Store
from fieldkit.store.errors import RowsRefused, StoreError
from fieldkit.store.frames import Stamp, frame_id_of
from fieldkit.store.plans import trials
from fieldkit.store.readings import StoredReading, labels_of_day, readings_by_id
from fieldkit.store.visits import stored_visit

_log = logging.getLogger(__name__)
_LOCK_PATIENCE_S = 0.02
_CATCH_UP_S = 0.2
_MOST_ROWS_IN_THE_LOOP = 5000
_PLACE = {each.name for each in fields(Place)}


@dataclass(frozen=True, eq=False)
class _Held:
    """Rows that wait for the disk, and what follows once they are saved."""

    batch: Batch
    then: Callable[[], object]


class Logbook:
    """Saves rows, holds those that the disk refuses, and tells the day what is on disk."""

    instruments: Instruments
    deriver: Deriver

    def __init__(
        self, config: Config, store: Store, clock: Clock, publish: Callable[[str, Any], None]
    ) -> None:
        self.config, self.store, self.clock, self.publish = config, store, clock, publish
        store.give_up_on_locks_after(_LOCK_PATIENCE_S)
        self.day = Day(
            config.checks,
            config.method.scale,
            clock.monotonic_s,
            clock.driver_s,
            lambda: self.visit_is_old,
        )
        self.position = Position(clock.driver_s)
        self.plans = Plans(store)
        self.visit: Visit | None = None
        self.revision = self.plan_revision = 0
        self.warnings: dict[str, str] = {}
        """By cause, for as long as the cause lasts."""
        self.held: deque[_Held] = deque()
        """What the disk refused, kept in memory and in order until it takes it."""
        self.unread: dict[str, tuple[str | None, Taken]] = {}
        """Scans that do not parse and yet count in the walk, each with its visit, by frame."""
        self._large_writes = 0
        self._withdrawn: set[str] = set()
        self._bookmark = Bookmark(store)

    def save(
        self, batch: Batch, then: Callable[[], object] = lambda: None, aim: Aim | None = None
    ) -> None:
        """Save rows that must not be lost, or hold them until the disk takes them.

        `then` runs once they are on disk, and never before. `aim` is that of a scan which counts
        although its bytes do not parse.
        """
        self.note_labels(batch)
        if not self.held:
            try:
                self.store.append(batch)
            except StoreError as error:
                cause = "A large plan is being written." if self._large_writes else error
                self.warnings["store"] = f"NOT SAVED. {cause} Leave the box on: it keeps trying."
            else:
                self.revision += 1
                then()
                return
        self.held.append(_Held(batch, then))
        places = _places_in(batch, aim)
        self.day.disk_refused(self.warnings["store"], places)
        if places or len(self.held) == 1:
            self.notice("trouble", self.warnings["store"])

    def save_held(self) -> bool:
        """Try the held rows again. Returns True where it stopped early, to let the loop turn."""
        deadline = time.monotonic() + _CATCH_UP_S
        for each in list(self.held):
            if time.monotonic() > deadline:
                return True
            try:
                self.store.append(each.batch)
            except RowsRefused:
                continue
            except StoreError:
                return False
            self.held.remove(each)
            self.revision += 1
            each.then()
        if not self.held and self.warnings.pop("store", ""):
            self.day.disk_caught_up()
            self.notice("info", "The disk works again, and what was waiting is saved.")
        return False

    async def write_many(self, batch: Batch, state: Mapping[str, Any] | None = None) -> None:
        """Write a batch. One as large as a plan is written by a thread, while readings are held."""
        if len(batch) <= _MOST_ROWS_IN_THE_LOOP:
            self.store.append(batch, state)
            return
        self._large_writes += 1
        try:
            await asyncio.to_thread(self.store.append_from_another_thread, batch, state)
        finally:
            self._large_writes -= 1

    def has_frame(self, identity: str) -> bool:
        """Whether a frame with this identity is in the store, or is waiting for it."""
        held = (row.get("identity") for each in self.held for _, row in each.batch)
        return identity in held or frame_id_of(self.store, identity) is not None

    def notice(self, level: Literal["info", "trouble"], message: str) -> None:
        _log.log(logging.WARNING if level == "trouble" else logging.INFO, "%s", message)
        self.publish("notice", {"level": level, "message": message})

    def refresh(self, reading_ids: Sequence[str], event: str | None = None) -> list[StoredReading]:
        """Bring the walk up to date with these readings, and tell the screens."""
        readings = readings_by_id(self.store, reading_ids)
        self.revision += 1
        if event:
            for view in reading_views(self.store, readings, self.config.logger.indices):
                self.publish(event, view)
        if self.visit:
            visit, last_day = self.visit, self.visit.last_day
            self.day.recorded(*visit.follow(readings))
            days = (each.day for each in readings if visit.walk.counts(each.id))
            if event == "saved" and self.stamp().day in days:  # not one that was held overnight
                self.day.measured_in_visit()
            if event == "saved" and visit.last_day != last_day:  # no new visit is offered now
                where = f"That reading went into the visit of {visit.stored.name}."
                self.notice("trouble", f"{where} For a new visit, undo it and open Set up.")
        return readings

    @property
    def visit_is_old(self) -> bool:
        """Whether nothing was done in the visit today. The screen then offers a new one."""
        return bool(self.visit and self.visit.last_day < self.stamp().day)

    def count_unread(self, frame_id: str, *, counts: bool) -> None:
        """Put a scan that does not parse into the walk, or take it out."""
        visit_id, taken = self.unread.get(frame_id, (None, None))
        if taken is None:
            return
        if self.visit and self.visit.id == visit_id:
            self.day.recorded([taken] if counts else [], [frame_id])
        if counts:
            self._withdrawn.discard(frame_id)
        else:
            self._withdrawn.add(frame_id)

    def load_visit(self) -> None:
        """Read the visit again, after a change of the plan, the visit or the instruments."""
        stored, earlier = stored_visit(self.store, self.store.state("visit")), self.visit
        if earlier and not (stored and stored.id == earlier.id):
            self.keep_place()
        if stored and stored.trial in trials(self.store):
            unread = [
                taken
                for visit_id, taken in self.unread.values()
                if visit_id == stored.id and taken.id not in self._withdrawn
            ]
            here = earlier.walk.plot.id if earlier and earlier.id == stored.id else None
            went_back = earlier and here in earlier.walk.closed and earlier.walk.next_open()
            equipment = self.instruments.equipment()
            self.visit = visit = Visit(self.store, stored, self.plans, equipment, unread, here)
            if not here:
                self.day.labels_given(labels_of_day(self.store, visit.opened.label_prefix))
            self.day.visit_opened(visit.opened, () if here else self._bookmark.deeds(visit.id))
            if went_back and here != visit.walk.plot.id:  # the operator stands in it on purpose
                self.day.go_to(here)
        else:
            self.visit = None
            self.day.visit_opened(None)
        self.revision += 1
        self.plan_revision += 1

    def keep_place(self) -> None:
        """Store the walk's place. A failure is ignored, so that it cannot trap the operator."""
        if self.visit and not self.held:
            with suppress(StoreError):
                self._bookmark.keep(self.visit, self.day.deeds)

    def load_calibrations(self) -> None:
        method = self.config.method
        for name in self.config.logger.calibrations:
            try:
                method = with_stored(self.store, method, [name])
                self.warnings.pop(f"calibration {name}", None)
            except FieldkitError as error:
                self.warnings[f"calibration {name}"] = f"{error} It is not in use."
        self.deriver.method = method

    def require_visit(self) -> Visit:
        if self.visit is None:
            raise FieldkitError("No visit has been started. Choose a plan first.")
        return self.visit

    def site(self, plot: Plot | None) -> tuple[float, float] | None:
        """A position that is near enough for the sun's angle: from GPS, the plan or the config."""
        for place in (self.position.fix(), plot, self.config.logger):
            if place and place.latitude is not None and place.longitude is not None:
                return place.latitude, place.longitude
        return None

    def stamp(self, simulated: bool = False, at_s: float | None = None) -> Stamp:
        site = self.site(self.visit.walk.plot if self.visit else None)
        stamp = self.clock.stamp(self.position.now(), site[1] if site else None, at_s)
        return replace(stamp, simulated=simulated)

    def note_labels(self, batch: Batch) -> None:
        labelled = [x for table, x in batch if table == "readings" and x["sample"]]
        if labelled:
            self.day.labels_given(
                (x["sample"], x["id"], x["kind"], x["device"], x["target"]) for x in labelled
            )


def _places_in(batch: Batch, aim: Aim | None) -> list[tuple[str, Place]]:
    """What the rows will fill, each with its instrument. A dark or panel has its role as target."""
    if aim is not None:
        return [(aim.device, aim.place if aim.role == "measure" else Place(aim.role))]
    void = {row.get("reading_id") for table, row in batch if table == "corrections"}
    places = [
        (x["device"], Place() if x["id"] in void else Place(**{k: x[k] for k in _PLACE & x.keys()}))
        for table, x in batch
        if table == "readings"
    ]
    return places or [(x["device"], Place(x["role"])) for table, x in batch if table == "frames"]
