"""The visit in progress: its walk, kept in step with the store, and the operator's corrections."""

import statistics
import time
from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from fieldkit.config.protocols import protocol_of
from fieldkit.errors import FieldkitError
from fieldkit.field.locator import PlotLocator
from fieldkit.field.plot import Plot
from fieldkit.field.protocol import Equipment, task_key, tasks_for
from fieldkit.field.routes import route
from fieldkit.field.walk import WHOLE_PLOT, Slot, Taken, Walk
from fieldkit.logger.devices.clock import Clock
from fieldkit.logger.visit.means import VisitMeans
from fieldkit.store.corrections import correction_row, plot_actions
from fieldkit.store.database import Row, Store
from fieldkit.store.errors import StoreError
from fieldkit.store.frames import Place
from fieldkit.store.plans import current_plan
from fieldkit.store.readings import StoredReading, readings_of_visit
from fieldkit.store.visits import StoredVisit


class Visit:
    """One walk of a trial by one protocol."""

    def __init__(
        self,
        store: Store,
        clock: Clock,
        stored: StoredVisit,
        equipment: Sequence[Equipment],
        earlier: "Visit | None" = None,
    ) -> None:
        """`earlier` is the visit that was loaded until now."""
        self.stored, self.id, self.trial = stored, stored.id, stored.trial
        self.protocol = protocol_of(stored)
        self.means = VisitMeans(store, stored.id)
        self._date: str = store.state(f"day:{self.id}", stored.time_utc[:10])
        self.advanced_at_s: float | None = None
        self.light_changed: dict[str, str] = {}
        """The plots of readings that were taken while the light changed, by reading."""
        self._store, self._clock = store, clock
        self._seconds_per_plot: deque[float] = deque(maxlen=20)
        self._last_skip: Row | None = None
        place = store.state(f"walk:{self.id}", {})
        self._route: dict[str, Any] | None = place.get("route")
        plots = current_plan(store, self.trial, retired=False)
        self.walk = Walk(self._in_order(plots), tasks_for(self.protocol, equipment))
        self.locator = PlotLocator(plots)
        self._restore(place.get("plot", ""))
        self._trail: deque[tuple[float, str]] = deque(maxlen=200)
        if earlier and earlier.id == self.id:
            self._carry_on_from(earlier)
        self._mark_trail()

    def plot_at(self, monotonic: float | None) -> str | None:
        """The plot of this visit that was on screen at this `time.monotonic()`, or is now."""
        if monotonic is None:
            return self.walk.plot.id
        return next((plot for since, plot in reversed(self._trail) if since <= monotonic), None)

    def came_from(self) -> str | None:
        return self._trail[-2][1] if len(self._trail) > 1 else None

    def place_of(self, slot: Slot) -> Place:
        task, step = slot.task, slot.task.step
        parts = (self._date[5:].replace("-", ""), slot.plot, task.station)
        label = "-".join([*filter(None, parts), str(slot.replicate)]) if step.label else None
        return Place(
            "leaf" if step.measure == "spad" else step.target,
            self.id,
            self.trial,
            slot.plot,
            task.station,
            step.name,
            slot.replicate,
            label,
        )

    def seconds_left(self) -> float | None:
        left = len(self.walk.plots) - len(self.walk.closed)
        return left * statistics.median(self._seconds_per_plot) if self._seconds_per_plot else None

    def refresh(self, readings: Sequence[StoredReading]) -> None:
        """Follow these readings, and walk on where they complete the present plot."""
        was_open = self.walk.plot.id not in self.walk.closed
        for reading in readings:
            self.means.forget(self.walk.plot_of(reading.id), reading.plot)
            self._follow(reading)
        if was_open:
            self._walk_on_if_done()

    def go_to(self, plot: Plot) -> None:
        """Going to a plot on purpose takes back what was skipped in it."""
        if self.walk.has_skips(plot.id):
            self._reopen(plot.id)
        self._show(plot.id)
        self.advanced_at_s = None

    def back(self) -> None:
        if self.walk.index == 0:
            raise FieldkitError("This is the first plot.")
        self.go_to(self.walk.plots[self.walk.index - 1])

    def walk_on(self) -> None:
        if ahead := self.walk.next_open():
            self._show(ahead.id)

    def skip(self, plot: str | None, task_keys: Sequence[str] = (WHOLE_PLOT,)) -> None:
        rows = [self._correction("skip", plot=plot, step=key) for key in task_keys]
        self._store.append([("corrections", row) for row in rows])
        self._last_skip = rows[-1]
        for key in task_keys:
            self.walk.skip(plot, key)
        if self.walk.plot.id in self.walk.closed:
            self.walk_on()

    def undo_skip(self, after_id: str) -> bool:
        """Take back the last skip, where no reading has come since."""
        skipped, self._last_skip = self._last_skip, None
        if not skipped or skipped["id"] < after_id:
            return False
        self._reopen(skipped["plot"])
        self.go_to(self.walk.get(skipped["plot"]) or self.walk.plot)
        return True

    def set_route(self, options: dict[str, Any]) -> None:
        """Takes effect when the visit is loaded again. A walk not yet begun starts afresh."""
        ordered = route(self.walk.plots, **options)
        begun = next(self.walk.all_taken(), None) is not None
        plot = self.walk.plot if begun else ordered[0]
        self._store.append([], {f"walk:{self.id}": {"plot": plot.id, "route": options}})

    def _in_order(self, plots: list[Plot]) -> list[Plot]:
        with suppress(FieldkitError):  # a later plan may lack the rows and columns for the route
            return route(plots, **self._route) if self._route else plots
        return plots

    def _carry_on_from(self, earlier: "Visit") -> None:
        """A new plan or instrument must not make it forget where the operator has just been."""
        self._trail, self._seconds_per_plot = earlier._trail, earlier._seconds_per_plot
        self.advanced_at_s, self._last_skip = earlier.advanced_at_s, earlier._last_skip

    def _mark_trail(self) -> None:
        if not self._trail or self._trail[-1][1] != self.walk.plot.id:
            self._trail.append((time.monotonic(), self.walk.plot.id))

    def _restore(self, plot: str) -> None:
        for each in plot_actions(self._store, self.id):
            if each.action == "skip":
                self.walk.skip(each.plot, each.step or WHOLE_PLOT)
            elif each.action == "reopen":
                self.walk.reopen(each.plot)
        for reading in readings_of_visit(self._store, self.id):
            self._follow(reading)
        self.walk.go_to(plot)
        if self.walk.plot.id in self.walk.closed and (ahead := self.walk.next_open()):
            self.walk.go_to(ahead.id)

    def _follow(self, reading: StoredReading) -> None:
        self.light_changed.pop(reading.id, None)
        if reading.voided or reading.visit_id != self.id or not (reading.plot or reading.step):
            self.walk.remove(reading.id)
            return
        if (
            "light_changed" in reading.flags
            and "interpolated" not in reading.remarks
            and reading.plot
        ):
            self.light_changed[reading.id] = reading.plot
        # One that no step asked for has no replicate, and meets the first task that it can.
        key = (
            task_key(reading.step, reading.station, reading.kind, reading.device)
            if reading.replicate
            else None
        )
        self.walk.add(
            Taken(
                reading.id,
                reading.plot,
                key,
                reading.replicate,
                reading.device,
                reading.kind,
                reading.target,
                reading.chl_ug_cm2,
                reading.chl_sd_ug_cm2,
                reading.is_pending,
                reading.flags,
            )
        )

    def _walk_on_if_done(self) -> None:
        if self.walk.plot.id not in self.walk.closed or not self.walk.next_open():
            return
        now_s = self._clock.monotonic_s()
        if self.advanced_at_s is not None:
            self._seconds_per_plot.append(now_s - self.advanced_at_s)
        self.walk_on()
        self.advanced_at_s = now_s

    def _show(self, plot: str) -> None:
        self.walk.go_to(plot)
        self._mark_trail()
        # A full disk is reported where readings are saved, and must not trap the operator here.
        with suppress(StoreError):
            self._store.append([], {f"walk:{self.id}": {"plot": plot, "route": self._route}})

    def _reopen(self, plot: str | None) -> None:
        self._store.append([("corrections", self._correction("reopen", plot=plot))])
        self.walk.reopen(plot)

    def _correction(self, action: str, **subject: str | None) -> Row:
        time_utc = self._clock.stamp(None, None).time_utc
        return correction_row(action, time_utc, "", visit_id=self.id, trial=self.trial, **subject)
