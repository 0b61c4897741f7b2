"""The instruments that are set up: their state as the logging loop knows it, and their workers."""

import time
from collections import deque
from collections.abc import Callable
from dataclasses import asdict

from fieldkit.config.settings import Config, DeviceSpec
from fieldkit.errors import FieldkitError
from fieldkit.field.protocol import Equipment
from fieldkit.field.readiness import Readiness
from fieldkit.logger.devices.clock import Clock
from fieldkit.logger.devices.worker import Connected, Lost, Report, Worker
from fieldkit.store.database import Store
from fieldkit.store.frames import stored_identities
from fieldkit_drivers.driver import Direction, Driver
from fieldkit_drivers.errors import DriverError
from fieldkit_drivers.registry import make_driver

_POWER_CYCLE_S = 60
"""An instrument that was away for longer is taken to have been switched off."""


class Instrument:
    """One device: its driver and thread, its connection, and what it needs to measure."""

    def __init__(self, spec: DeviceSpec, driver: Driver, readiness: Readiness) -> None:
        self.spec = spec
        self.name = spec.name
        self.driver = driver
        self.traits = driver.traits
        self.readiness = readiness
        self.worker: Worker
        self.connected = False
        self.problem = ""
        self.lost_at_s: float | None = None
        self.simulated = spec.simulated or "fieldkit-simulated" in spec.address
        self._serial: object = None
        self.unparsed = 0
        self.traffic: deque[tuple[float, Direction, int, bytes]] = deque(maxlen=200)

    @property
    def key(self) -> str:
        """A name that is given to another address is another instrument."""
        return f"{self.name} {self.spec.address}"

    def note_traffic(self, direction: Direction, data: bytes) -> None:
        self.traffic.append((time.time(), direction, len(data), data[:120]))

    def note_connected(self, report: Connected, now_s: float) -> None:
        was_off = self.lost_at_s is not None and now_s - self.lost_at_s > _POWER_CYCLE_S
        serial = report.settings.get("serial")
        is_another = self._serial is not None and serial != self._serial
        self._serial = serial
        if is_another:
            self.readiness.earlier.clear()
        if was_off or is_another or self.readiness.on_since_s is None:
            self.readiness.switched_on(now_s)
        self.connected, self.problem, self.lost_at_s = True, "", None
        self.simulated |= "fieldkit simulated" in str(report.settings.get("firmware"))

    def note_lost(self, report: Lost, now_s: float) -> None:
        self.connected, self.problem = False, report.reason
        self.lost_at_s = now_s if self.lost_at_s is None else self.lost_at_s
        self.worker.cancel_waiting()


class Instruments(dict[str, Instrument]):
    """By name. Changes made on the screen are kept in the store, and override the config."""

    def __init__(
        self,
        config: Config,
        store: Store,
        clock: Clock,
        report: Callable[[Instrument, Report], None],
    ) -> None:
        super().__init__()
        self.unusable: dict[str, str] = {}
        """Why a device that is set up has no driver. The others still log."""
        self._config, self._store, self._clock, self._report = config, store, clock, report
        specs = {spec.name: spec for spec in config.devices}
        specs |= {name: x and DeviceSpec(**x) for name, x in store.state("devices", {}).items()}
        for spec in filter(None, specs.values()):
            try:
                self._start(self._build(spec))
            except DriverError as error:
                self.unusable[spec.name] = str(error)

    @property
    def simulated(self) -> bool:
        return any(each.simulated for each in self.values())

    def equipment(self) -> list[Equipment]:
        return [Equipment(name, x.spec.driver, x.traits.measures) for name, x in self.items()]

    def named(self, name: str) -> Instrument:
        if name not in self:
            raise FieldkitError(f"There is no instrument {name!r}.")
        return self[name]

    def add(self, spec: DeviceSpec) -> Instrument:
        instrument = self._build(spec)
        self._replace(spec.name, spec)
        self._start(instrument)
        return instrument

    def remove(self, name: str) -> None:
        if name not in self.unusable:
            self.named(name)
        self._replace(name, None)

    def restart_hung(self) -> None:
        """A stuck thread cannot be killed, so it is left behind. What it still delivers is kept."""
        for instrument in list(self.values()):
            if time.monotonic() - instrument.worker.last_alive > self._config.logger.hung_after_s:
                instrument.worker.stop()
                instrument.worker.cancel_waiting()
                self._report(instrument, Lost("Its driver stopped answering, and is restarted."))
                instrument.driver = self._build(instrument.spec).driver
                instrument.readiness.optimised = False  # the exposure went with the old driver
                self._start(instrument)

    def warm_since(self) -> dict[str, object]:
        """State that lets a restarted logger skip a warm-up that has already been waited for."""
        since = {x.key: x.readiness.on_since_s for x in self.values() if x.connected}
        return {"boot_id": self._clock.boot_id, "at_s": self._clock.monotonic_s(), "since_s": since}

    def stop(self) -> None:
        for instrument in self.values():
            instrument.worker.stop()
        deadline = time.monotonic() + 10
        for instrument in self.values():
            instrument.worker.join(max(0, deadline - time.monotonic()))

    def _replace(self, name: str, spec: DeviceSpec | None) -> None:
        changes = self._store.state("devices", {}) | {name: spec and asdict(spec)}
        self._store.append([], {"devices": changes})
        self.unusable.pop(name, None)
        if earlier := self.pop(name, None):
            earlier.worker.stop()
            earlier.worker.cancel_waiting()

    def _build(self, spec: DeviceSpec) -> Instrument:
        driver = make_driver(spec.driver, spec.address, **spec.options)
        if driver.traits.measures == "spad":
            driver.remember(stored_identities(self._store, spec.name))
        instrument = Instrument(spec, driver, Readiness(driver.traits, self._config.checks))
        warm = self._store.state("warm", {})
        if warm.get("boot_id") == self._clock.boot_id:
            instrument.readiness.on_since_s = warm["since_s"].get(instrument.key)
            if self._clock.monotonic_s() - warm["at_s"] > 10 * _POWER_CYCLE_S:
                instrument.readiness.on_since_s = None
        return instrument

    def _start(self, instrument: Instrument) -> None:
        instrument.driver.on_traffic = instrument.note_traffic

        def report(what: Report) -> None:
            # A worker that was replaced no longer speaks for the connection.
            is_current = instrument.worker is worker and self.get(instrument.name) is instrument
            if is_current or not isinstance(what, Connected | Lost):
                self._report(instrument, what)

        instrument.worker = worker = Worker(instrument.name, instrument.driver, report)
        self[instrument.name] = instrument
        worker.start()
