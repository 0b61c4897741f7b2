"""A sample trial, simulated instruments, and an operator who holds them as the screen says."""

from contextlib import ExitStack
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any, Self

from fieldkit.config.protocols import built_in_protocols
from fieldkit.config.settings import Config, DeviceSpec, LoggerSettings
from fieldkit.errors import FieldkitError
from fieldkit.field.grids import grid
from fieldkit.field.guide import Prompt
from fieldkit.field.plot import Plot
from fieldkit.field.protocol import Protocol, Step
from fieldkit.field.routes import route
from fieldkit.logger.devices.clock import Clock
from fieldkit.logger.logbook import Logbook
from fieldkit.logger.service import running
from fieldkit.store.database import Store
from fieldkit.store.ids import new_id
from fieldkit.store.plans import DEMO, current_plan, plan_rows, plan_versions, planned_trials
from fieldkit.store.readings import last_time_utc
from fieldkit.store.visits import visits_of
from fieldkit_simulators.konza.scene import KonzaScene
from fieldkit_simulators.registry import make_simulator
from fieldkit_simulators.scene import Scene, Target
from fieldkit_simulators.simulator import Simulator

WHEAT_TRIAL = "Demo wheat"
_COLUMNS = 8
_CLOUDY_PLOT = 2
_NITROGEN = {"N0": (24, 1.6), "N60": (36, 2.5), "N120": (47, 3.3), "N180": (55, 3.9)}
"""Each treatment's chlorophyll in µg/cm², and its LAI."""
_SAMPLE = Protocol(
    "demo",
    (
        Step("canopy", "spectrum", count=3, instrument="asd", height_m=1.2),
        Step("ger", "spectrum", instrument="ger"),
        Step("msr", "spectrum", instrument="cropscan"),
        Step("leaf", "spad", count=3, label=True),
    ),
    "Every simulated instrument in turn",
)
_KONZA = Protocol(
    "demo",
    (Step("canopy", "spectrum"), Step("leaf", "spad")),
    "Gao's MSR-5 and SPAD values of 2002",
)


class DemoDay:
    """Runs the simulators and a logger in threads, and aims the instruments for each step.

    The logger calls `on_prompt` and `before_step`. At speed 0 nothing waits, and the scene's clock
    is advanced instead. Without `plots`, the trial keeps the size that it has in the store. A new
    trial then has 48 plots, or all of Konza's.
    """

    def __init__(
        self, db: Path, plots: int | None = 48, speed: float = 1.0, *, konza: bool = False
    ) -> None:
        self._db, self._plots, self._speed, self._konza = db, plots, speed, konza
        self._plot: Plot | None = None
        self._cloud_to_come = not konza
        self.simulators: dict[str, Simulator] = {}

    def __enter__(self) -> Self:
        with ExitStack() as opened:
            self._prepare_store()
            for kind, options in self.units().items():
                simulator = make_simulator(kind, self.scene, speed=self._speed, **options)
                self.simulators[kind] = opened.enter_context(simulator)
            clock = Clock(new_id(), self.scene.elapsed_s, lambda: self.scene.now().timestamp())
            self.logger = opened.enter_context(running(self.config(), clock, self))
            self._opened = opened.pop_all()
        return self

    def __exit__(self, *exception: Any) -> None:
        self._opened.close()

    def units(self) -> dict[str, dict[str, Any]]:
        """The simulators to start, each with its options."""
        kinds = ("cropscan", "spad") if self._konza else ("asd", "ger", "cropscan", "spad")
        return {kind: {} for kind in (*kinds, "gps")}

    def config(self) -> Config:
        quicker: dict[str, dict[str, Any]] = {"asd": {"scans": 10}}
        devices = tuple(
            DeviceSpec(kind, kind, each.address, True, each.driver_options | quicker.get(kind, {}))
            for kind, each in self.simulators.items()
        )
        return Config(
            self._db,
            logger=LoggerSettings(protocol="demo", operator="demo", plot_width_m=2),
            devices=devices,
            protocols=built_in_protocols() | {"demo": _KONZA if self._konza else _SAMPLE},
        )

    def on_prompt(self, book: Logbook, prompt: Prompt) -> None:
        """Walks to the plot, and points the instruments at what the next step asks for."""
        self._book = book
        if book.visit is None:
            return
        if (plot := book.visit.walk.plot) != self._plot:
            self._walk_to(plot)
        if prompt.action in ("measure", "enter") and prompt.slot:
            targets: dict[str, Target] = {"canopy": "canopy", "soil": "soil"}
            step, station = prompt.slot.task.step, prompt.slot.task.station
            sample = prompt.slot.replicate + 50 * sum((station or "").encode())
            self.scene.point_at(targets.get(step.target, "leaf"), plot.id, sample)
        elif prompt.action in ("warm_up", "optimise", "dark", "reference"):
            target: Target = "cap" if prompt.action == "dark" else "panel"
            self.scene.point_at(target, plot.id, lamp=prompt.under_lamp)

    def before_step(self, prompt: Prompt) -> None:
        """Skips the warm-up, presses the SPAD meter, and sends one cloud over one plot."""
        if prompt.action == "warm_up":
            self.scene.advance(30 * 60)
            self._book.notice("info", "In the demo, half an hour has just gone by.")
        elif not self._speed:
            self.scene.advance(1.5)
        if prompt.action == "measure" and prompt.device == "spad":
            self.simulators["spad"].press()
        index = self._book.require_visit().walk.index
        if self._cloud_to_come and index == _CLOUDY_PLOT and prompt.title == "CANOPY 2/3":
            self._cloud_to_come = False
            self.scene.pass_cloud(0.4, 0.7)

    def _walk_to(self, plot: Plot) -> None:
        self._plot = plot
        grow(self.scene, plot)
        if plot.latitude is not None and plot.longitude is not None:
            self.scene.move_to(plot.latitude, plot.longitude)
        if not self._speed:
            self.scene.advance(1.5)
        self.simulators["gps"].press()

    def _prepare_store(self) -> None:
        trial = "Konza 2002 (replay)" if self._konza else WHEAT_TRIAL
        self.scene = KonzaScene() if self._konza else Scene()
        with Store(self._db, write=True) as store:
            for own in planned_trials(store):
                if any(each.source != DEMO for each in plan_versions(store, own)):
                    raise FieldkitError(
                        f"{self._db} holds your trial {own!r}. Give the demo its own --db."
                    )
            count = self._plots or len(current_plan(store, trial, retired=False)) or None
            store.append(plan_rows(store, trial, self._plan(count), DEMO))
            visits = visits_of(store, trial)
            store.append([], {"visit": visits[-1].id if visits else None})
            last_utc = last_time_utc(store, trial)
        if last_utc:
            gone = datetime.fromisoformat(last_utc) - self.scene.now()
            self.scene.advance(_to_next_daylight(gone).total_seconds())

    def _plan(self, count: int | None) -> list[Plot]:
        if isinstance(self.scene, KonzaScene):
            return [
                Plot(each.id, None, None, each.latitude, each.longitude, {"grid": each.grid})
                for each in self.scene.plots[:count]
            ]
        return wheat_plan(self.scene, count)


def wheat_plan(scene: Scene, count: int | None) -> list[Plot]:
    """The sample trial's plots, in walking order and with their nitrogen treatments."""
    count = count or 48
    plots = route(grid(-(-count // _COLUMNS), _COLUMNS, origin=scene.position, spacing_m=(5, 5)))
    return [_with_treatment(plot) for plot in plots[:count]]


def grow(scene: Scene, plot: Plot) -> None:
    """Gives a plot its treatment's chlorophyll and LAI, with the scene's own draw as scatter."""
    if treatment := _NITROGEN.get(plot.attributes.get("nitrogen", "")):
        drawn = Scene(scene.seed).truth(plot.id)
        chl, lai = 0.8 * treatment[0] + 0.2 * drawn.chl_ug_cm2, 0.8 * treatment[1] + 0.2 * drawn.lai
        scene.set_plot(plot.id, chl_ug_cm2=chl, lai=lai)


def _with_treatment(plot: Plot) -> Plot:
    row, column = plot.row or 0, plot.column or 0
    nitrogen = list(_NITROGEN)[(row + column // 2 + column % 2 * 2) % len(_NITROGEN)]
    return replace(plot, attributes={"nitrogen": nitrogen, "block": str((row + 1) // 2)})


def _to_next_daylight(gone: timedelta) -> timedelta:
    """How far to advance the scene for a walk that stopped `gone` after its start.

    Within three hours the walk simply goes on. Later, it goes on the next morning.
    """
    if gone.seconds < 3 * 3600:
        return gone + timedelta(seconds=1)
    return timedelta(days=gone.days + 1)
