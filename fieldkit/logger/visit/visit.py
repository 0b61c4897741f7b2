"""The visit in progress, as the store has it."""

from collections.abc import Iterable, Sequence

from fieldkit.config.protocols import protocol_of
from fieldkit.field.day.values import OpenVisit
from fieldkit.field.protocol import Equipment, task_key, tasks_for
from fieldkit.field.walk import WHOLE_PLOT, Taken, Walk
from fieldkit.logger.visit.earlier import EarlierVisits
from fieldkit.logger.visit.means import VisitMeans
from fieldkit.logger.visit.plan import Plans, Route
from fieldkit.store.corrections import plot_actions
from fieldkit.store.database import Store
from fieldkit.store.readings import StoredReading, readings_of_visit
from fieldkit.store.visits import StoredVisit


class Visit:
    """One walk of a trial by one protocol. Its `walk` is for reading: the day changes it."""

    def __init__(
        self,
        store: Store,
        stored: StoredVisit,
        plans: Plans,
        equipment: Sequence[Equipment],
        unread: Iterable[Taken],
        here: str | None,
    ) -> None:
        """`here` is the plot on screen, where this visit was loaded already."""
        self.stored, self.id, self.trial = stored, stored.id, stored.trial
        self.protocol = protocol_of(stored)
        self.means = VisitMeans(store, stored.id)
        self.earlier = EarlierVisits(store, stored)
        date = store.state(f"day:{self.id}", stored.time_utc[:10])
        self.last_day: str = max(date, store.state(f"resumed:{self.id}", date))
        """The last on which it was started, returned to on purpose, or given a reading."""
        self.misdated_before: str = store.state(f"misdated:{self.id}", "")
        """Readings with a lower id do not move `last_day`: the box did not know their day."""
        self.light_changed: dict[str, str] = {}
        """The plots of readings that were taken while the light changed, by reading."""
        self.interpolated: set[str] = set()
        self.route = route_of(store, self.id)
        plan = plans.ordered(self.trial, self.route)
        self.locator = plan.locator
        readings = (self._taken(each) for each in readings_of_visit(store, self.id))
        self.walk = Walk.resumed(
            plan.plots,
            tasks_for(self.protocol, equipment),
            _skips(store, self.id),
            [*filter(None, readings), *unread],
            here or store.state(f"walk:{self.id}", {}).get("plot", ""),
        )
        self.opened = OpenVisit(self.id, self.trial, date, self.protocol, self.walk)

    def follow(self, readings: Sequence[StoredReading]) -> tuple[list[Taken], list[str]]:
        """Take note of changed readings. Returns those that count, and the ids of the others."""
        counting, gone = [], []
        self.earlier.forget()
        for reading in readings:
            self.means.forget(self.walk.plot_of(reading.id), reading.plot)
            if taken := self._taken(reading):
                counting.append(taken)
            else:
                gone.append(reading.id)
        return counting, gone

    def _taken(self, reading: StoredReading) -> Taken | None:
        self.light_changed.pop(reading.id, None)
        self.interpolated.discard(reading.id)
        if reading.voided or reading.visit_id != self.id or not (reading.plot or reading.step):
            return None
        if reading.id > self.misdated_before:
            self.last_day = max(self.last_day, reading.day or "")
        if "interpolated" in reading.remarks:
            self.interpolated.add(reading.id)
        elif "light_changed" in reading.flags and reading.plot:
            self.light_changed[reading.id] = reading.plot
        # One that no step asked for has no replicate, and meets the first task that it can.
        key = task_key(reading.step, reading.station, reading.kind, reading.device)
        return Taken(
            reading.id,
            reading.plot,
            key if reading.replicate else None,
            reading.replicate,
            reading.device,
            reading.kind,
            reading.target,
            reading.chl_ug_cm2,
            reading.chl_sd_ug_cm2,
            reading.is_pending,
            reading.flags,
            reading.step,
        )


def route_of(store: Store, visit_id: str) -> Route:
    route: Route = store.state(f"walk:{visit_id}", {}).get("route")
    return route


def _skips(store: Store, visit_id: str) -> dict[str | None, set[str]]:
    skips: dict[str | None, set[str]] = {}
    for each in plot_actions(store, visit_id):
        if each.action == "skip":
            skips.setdefault(each.plot, set()).add(each.step or WHOLE_PLOT)
        elif each.action == "reopen":
            skips.pop(each.plot, None)
    return skips
