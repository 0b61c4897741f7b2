"""Requests that set a day up: instruments, plans, visits and routes."""

import asyncio
import math
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from fieldkit.config.settings import device_spec
from fieldkit.errors import FieldkitError
from fieldkit.field import grids, routes
from fieldkit.field.day.values import Deed
from fieldkit.files.plans.stored import PlanChange, plan_change, plan_undo
from fieldkit.files.plans.tables import PLAN_SUFFIXES, read_plan
from fieldkit.logger.api.views import visit_view
from fieldkit.logger.api.writer import unpack_batch
from fieldkit.logger.capture.rereading import reread
from fieldkit.logger.capture.targets import Capture
from fieldkit.logger.logbook import Logbook
from fieldkit.logger.messages import Choices
from fieldkit.logger.visit.visit import route_of
from fieldkit.store.corrections import correction_row
from fieldkit.store.database import Batch, Store
from fieldkit.store.ids import new_id
from fieldkit.store.plans import trials
from fieldkit.store.visits import StoredVisit, recent_visits, stored_visit, visit_row, visits_of
from fieldkit_drivers.registry import driver_kinds
from fieldkit_drivers.serial.port import list_ports

_STICKS = ("*/*", "*/*/*")


class SetUp:
    """Changes instruments, plans and visits, and takes in what commands write."""

    def __init__(self, book: Logbook, capture: Capture) -> None:
        self._book, self._capture = book, capture
        self._planning = asyncio.Lock()

    async def begin(self) -> None:
        """Return to the visit in progress; in a store with a plan and no visit, start one."""
        await self._load_visit()
        if self._book.visit is None and (known := trials(self._book.store)):
            await self.start_visit(known[0], self._book.config.logger.protocol)

    def choices(self) -> Choices:
        book = self._book
        files = [
            *book.config.folder.glob("*"),
            *(x for at in _STICKS for x in Path("/media").glob(at)),
        ]
        visits = recent_visits(book.store, 50)
        return Choices(
            drivers=driver_kinds(),
            ports=[port.address for port in list_ports()],
            protocols={name: each.description for name, each in book.config.protocols.items()},
            trials=trials(book.store),
            visits=[visit_view(each) for each in visits],
            plan_files=sorted(str(x.resolve()) for x in files if x.suffix.lower() in PLAN_SUFFIXES),
            patterns=list(routes.PATTERNS),
            corners=list(routes.CORNERS),
        )

    async def add_device(
        self, name: str, driver: str, address: str, options: dict[str, Any] | None = None
    ) -> None:
        table = (options or {}) | {"driver": driver, "address": address}
        spec = device_spec(name, table, self._book.config.folder.resolve(), f"Instrument {name!r}")
        instrument = self._book.instruments.add(spec)
        self._book.load_visit()
        await reread(self._book, self._capture, instrument)

    def remove_device(self, name: str) -> None:
        self._book.instruments.remove(name)
        self._book.load_visit()

    def already_warm(self, device: str) -> None:
        """Ends its warm-up on the operator's word, which is kept as a note on the present plot."""
        book, visit = self._book, self._book.require_visit()
        name = book.instruments.named(device).name
        unit = book.day.units[name]
        if not unit.connected:
            raise FieldkitError(f"The {name} is not connected.")
        if not (minutes := math.ceil(unit.warm_up_left_s(book.clock.monotonic_s()) / 60)):
            raise FieldkitError(f"The {name} is not warming up.")
        said = f"The operator said that the {name} was already warm, with {minutes} min to wait."
        plot = {"visit_id": visit.id, "trial": visit.trial, "plot": visit.walk.plot.id}
        note = correction_row("note", book.stamp().time_utc, said, **plot)
        book.store.append([("corrections", note)])
        retraction = {"action": "note", "reason": f"The {name} was not warm after all.", **plot}
        book.day.said_warm(name, Deed(new_id(), '"Already warm"', [retraction]))
        book.revision += 1

    async def import_plan(self, path: str, trial: str | None = None) -> str:
        file, notes = self._book.config.folder / path, list[str]()
        plots = await asyncio.to_thread(read_plan, file, tell=notes.append)
        for note in notes:
            self._book.notice("info", note)
        return await self._change_plan(lambda store: plan_change(store, plots, file.name, trial))

    async def undo_plan(self, trial: str | None = None) -> str:
        return await self._change_plan(lambda store: plan_undo(store, trial))

    async def grid_plan(self, trial: str, rows: int, columns: int) -> str:
        if not trial.strip():
            raise FieldkitError("Give the trial a name.")
        return await self._change_plan(
            lambda store: plan_change(store, grids.grid(rows, columns), "grid", trial)
        )

    async def start_visit(
        self, trial: str, protocol: str, name: str | None = None, operator: str | None = None
    ) -> None:
        book = self._book
        if trial not in trials(book.store):
            raise FieldkitError(f"There is no plan for a trial {trial!r}.")
        if protocol not in book.config.protocols:
            raise FieldkitError(f"There is no protocol {protocol!r}.")
        before = visits_of(book.store, trial)
        route = route_of(book.store, before[-1].id) if before else None
        await book.plans.prepare(trial, route)
        stamp = book.stamp()
        visit = StoredVisit(
            new_id(),
            trial,
            self._unused_name(trial, name or stamp.day),
            operator or book.config.logger.operator,
            {"name": protocol, **book.config.protocols[protocol].to_table()},
            stamp.time_utc,
            book.instruments.simulated,
        )
        state: dict[str, Any] = {"visit": visit.id, f"day:{visit.id}": stamp.day}
        if route:  # a trial is walked the same way all season
            state[f"walk:{visit.id}"] = {"plot": "", "route": route}
        book.store.append([("visits", visit_row(visit))], state)
        book.load_visit()

    async def resume_visit(self, id: str) -> None:
        if (visit := stored_visit(self._book.store, id)) is None:
            raise FieldkitError(f"There is no visit {id!r}.")
        if visit.trial not in trials(self._book.store):
            raise FieldkitError(f"The trial {visit.trial!r} has no plan.")
        await self._book.plans.prepare(visit.trial, route_of(self._book.store, id))
        self._book.store.append([], {"visit": id, f"resumed:{id}": self._book.stamp().day})
        self._book.load_visit()

    async def route(
        self, pattern: str, corner: str | None = None, along: str | None = None
    ) -> None:
        """Change the walking order. A walk that has no readings yet goes to its new first plot."""
        book, visit = self._book, self._book.require_visit()
        chosen = {"pattern": pattern, "corner": corner, "along": along}
        options: dict[str, Any] = {key: x for key, x in chosen.items() if x}
        ordered = await asyncio.to_thread(routes.route, visit.walk.plots, **options)
        await book.plans.prepare(visit.trial, options)
        place = {"plot": visit.walk.plot.id, "route": options}
        book.store.append([], {f"walk:{visit.id}": place})
        book.load_visit()
        if book.visit and book.visit.id == visit.id and not any(book.visit.walk.all_taken()):
            book.day.go_to(
                next((x.id for x in ordered if x.id not in book.visit.walk.closed), None)
            )

    async def append_packed(self, rows: Sequence[Any], state: dict[str, Any]) -> None:
        await self.append(await asyncio.to_thread(unpack_batch, rows), state)

    async def append(self, batch: Batch, state: dict[str, Any] | None = None) -> None:
        """Write for a command or for sync, and take up what that changes."""
        book, tables = self._book, {table for table, _ in batch}
        await book.write_many(batch, state)
        if "calibrations" in tables:
            book.load_calibrations()
        if "plans" in tables:
            await self.begin()
        changed = (
            row.get("reading_id") for table, row in batch if table in ("results", "corrections")
        )
        if ids := list(dict.fromkeys(filter(None, changed))):
            book.refresh(ids)

    async def _change_plan(self, work_out: Callable[[Store], PlanChange]) -> str:
        async with self._planning:
            change = await self._book.plans.aside(work_out)
            await self._book.write_many(change.rows)
            await self._load_visit()
        self._book.notice("info", change.summary)
        return change.trial

    async def _load_visit(self) -> None:
        book = self._book
        if visit := stored_visit(book.store, book.store.state("visit")):
            await book.plans.prepare(visit.trial, route_of(book.store, visit.id))
        book.load_visit()

    def _unused_name(self, trial: str, wanted: str) -> str:
        used = {visit.name for visit in visits_of(self._book.store, trial)}
        names = [wanted, *(f"{wanted} ({n})" for n in range(2, len(used) + 2))]
        return next(name for name in names if name not in used)
