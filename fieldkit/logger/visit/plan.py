"""The plan in walking order. A large one is read beside the loop, and then kept."""

import asyncio
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple, TypeVar

from fieldkit.errors import FieldkitError
from fieldkit.field.locator import PlotLocator
from fieldkit.field.plot import Plot
from fieldkit.field.routes import route
from fieldkit.store.database import Reader, Store
from fieldkit.store.plans import PlanVersion, latest_plan, plots_of

Route = dict[str, Any] | None
_T = TypeVar("_T")


class OrderedPlan(NamedTuple):
    """A version of a plan, with its plots in the order of one route."""

    version: PlanVersion | None
    route: Route
    plots: list[Plot]
    locator: PlotLocator


class Plans:
    """Reads plans in walking order, and remembers the last one."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._kept: OrderedPlan | None = None

    def ordered(self, trial: str, options: Route) -> OrderedPlan:
        version = latest_plan(self._store, trial)
        if not self._kept or self._kept[:2] != (version, options):
            self._kept = _ordered(self._store, version, options)
        return self._kept

    async def prepare(self, trial: str, options: Route) -> None:
        """Read a plan in another thread, so that `ordered` then returns at once."""
        version = latest_plan(self._store, trial)
        if not self._kept or self._kept[:2] != (version, options):
            self._kept = await self.aside(lambda reader: _ordered(reader, version, options))

    async def aside(self, work: Callable[[Store], _T]) -> _T:
        """Do some work in another thread, with a connection that only reads."""

        def run() -> _T:
            with Store(self._store.path) as reader:
                return work(reader)

        return await asyncio.to_thread(run)


def _ordered(reader: Reader, version: PlanVersion | None, options: Route) -> OrderedPlan:
    plots = plots_of(reader, version.id) if version else []
    with suppress(FieldkitError):  # a later plan may lack the rows and columns for the route
        plots = route(plots, **options) if options else plots
    return OrderedPlan(version, options, plots, PlotLocator(plots))
