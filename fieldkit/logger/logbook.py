"""What the parts of the logger share. Only the logging loop's thread touches it."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

from fieldkit.config.settings import Config
from fieldkit.errors import FieldkitError
from fieldkit.field.guide import Prompt, next_prompt
from fieldkit.field.plot import Plot
from fieldkit.logger.api.reading_view import reading_views
from fieldkit.logger.background.deriver import Deriver
from fieldkit.logger.devices.clock import Clock
from fieldkit.logger.devices.instruments import Instruments
from fieldkit.logger.devices.position import Position
from fieldkit.logger.visit.visit import Visit
from fieldkit.store.calibrations import with_stored
from fieldkit.store.database import Batch, Store
from fieldkit.store.errors import StoreError
from fieldkit.store.frames import Stamp
from fieldkit.store.plans import trials
from fieldkit.store.readings import StoredReading, readings_by_id
from fieldkit.store.visits import stored_visit

_log = logging.getLogger(__name__)
_MOST_HELD = 10_000


@dataclass(frozen=True, eq=False)
class _Held:
    """Rows that wait for the disk, and what follows once they are saved."""

    batch: Batch
    then: Callable[[], object]


class Logbook:
    """Saves rows, holds those that the disk refuses, and keeps the visit in step with them."""

    instruments: Instruments
    deriver: Deriver

    def __init__(
        self, config: Config, store: Store, clock: Clock, publish: Callable[[str, Any], None]
    ) -> None:
        self.config, self.store, self.clock, self.publish = config, store, clock, publish
        self.position = Position()
        self.visit: Visit | None = None
        self.revision = self.plan_revision = 0
        self.warnings: dict[str, str] = {}
        """By cause, for as long as the cause lasts."""
        self.held: list[_Held] = []
        """What the disk refused, kept in memory until it takes it."""

    def save(self, batch: Batch, then: Callable[[], object] = lambda: None) -> None:
        """`then` runs once the rows are on disk, and never before."""
        try:
            self.store.append(batch)
        except StoreError as error:
            self.warnings["store"] = f"NOT SAVED. {error} Leave the box on: it keeps trying."
            if len(self.held) < _MOST_HELD:
                self.held.append(_Held(batch, then))
            self.notice("trouble", self.warnings["store"])
        else:
            self.revision += 1
            then()

    def save_held(self) -> None:
        for each in list(self.held):
            try:
                self.store.append(each.batch)
            except StoreError:
                continue
            self.held.remove(each)
            self.revision += 1
            each.then()
        if not self.held and self.warnings.pop("store", ""):
            self.notice("info", "The disk works again, and what was waiting is saved.")

    def refuse_while_holding(self) -> None:
        """The step has not moved on, so what is measured or typed now would be there twice."""
        if self.held:
            raise FieldkitError(self.warnings["store"])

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
            self.visit.refresh(readings)
        return readings

    def load_visit(self) -> None:
        """After anything that changes the plan, the visit or the instruments."""
        stored, earlier = stored_visit(self.store, self.store.state("visit")), self.visit
        if stored and stored.trial in trials(self.store):
            self.visit = Visit(
                self.store, self.clock, stored, self.instruments.equipment(), earlier
            )
        else:
            self.visit = None
        self.revision += 1
        self.plan_revision += 1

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

    def prompt(self) -> Prompt:
        return next_prompt(
            self.visit.walk if self.visit else None,
            {name: each.readiness for name, each in self.instruments.items()},
            {name: bool(x.problem) for name, x in self.instruments.items() if not x.connected},
            self.clock.monotonic_s(),
        )

    def site(self, plot: Plot | None) -> tuple[float, float] | None:
        """Near enough for the sun's angle: from GPS, else the plan, else the config."""
        for place in (self.position.fix(), plot, self.config.logger):
            if place and place.latitude is not None and place.longitude is not None:
                return place.latitude, place.longitude
        return None

    def stamp(self, simulated: bool = False) -> Stamp:
        site = self.site(self.visit.walk.plot if self.visit else None)
        stamp = self.clock.stamp(self.position.now(), site[1] if site else None)
        return replace(stamp, simulated=simulated)
