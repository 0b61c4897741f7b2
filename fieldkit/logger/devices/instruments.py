"""The instruments that are set up: their state as the logging loop knows it, and their workers."""

import asyncio
import time
from collections import deque
from collections.abc import Callable
from dataclasses import asdict, replace

from fieldkit.config.settings import Config, DeviceSpec
from fieldkit.errors import FieldkitError
from fieldkit.field.day.machine import Day
from fieldkit.field.protocol import Equipment
from fieldkit.field.readiness import POWER_CYCLE_S
from fieldkit.logger.devices.clock import Clock
from fieldkit.logger.devices.worker import Connected, Job, Lost, Report, Worker
from fieldkit.store.database import Store
from fieldkit.store.frames import stored_identities
from fieldkit_drivers.driver import Direction, Driver, Traits
from fieldkit_drivers.errors import DriverError
from fieldkit_drivers.reading import Frame
from fieldkit_drivers.registry import make_driver
from fieldkit_drivers.serial.driver import SerialDriver
from fieldkit_drivers.serial.framing import CHUNK_BYTES
from fieldkit_drivers.serial.port import LineSettings

_FEWEST_BYTES_OF_A_SCAN, _LONGEST_PAUSE_S = 64, 1.0
_RELEASE_S = 20.0


class Instrument:
    """One device's driver and thread. What it needs before it can measure, the day knows."""

    def __init__(self, spec: DeviceSpec, driver: Driver, driver_s: Callable[[], float]) -> None:
        self.spec = spec
        self.name = spec.name
        self.driver = driver
        self.worker: Worker
        self.simulated = spec.simulated or "fieldkit-simulated" in spec.address
        self.unparsed = 0
        self.traffic: deque[tuple[float, Direction, int, bytes]] = deque(maxlen=200)
        self.tap: Callable[[Direction, bytes], None] | None = None
        """Hears all the traffic, on the driver's thread."""
        self.line: LineSettings | None = None
        """Where a lesson has set other settings than the profile's."""
        self.is_on_trial = False
        """Its baud rate is being sought, so nothing is sent, and what comes is of no plot."""
        self._is_understood = False
        self._driver_s = driver_s
        self._burst = (0.0, 0.0, 0)
        """Since the last whole frame: when the first and last bytes came, and their number."""

    @property
    def traits(self) -> Traits:
        return self.driver.traits

    @property
    def key(self) -> str:
        """Its name and address. The same name at another address is another instrument."""
        return f"{self.name} {self.spec.address}"

    @property
    def needs_teaching(self) -> bool:
        """It has sent bytes that its profile does not read, and since connecting no others."""
        is_serial = isinstance(self.driver, SerialDriver)
        return is_serial and self.unparsed > 0 and not self._is_understood

    @property
    def sending_since(self) -> float | None:
        """The first byte of a scan by its own key whose last byte is still to come."""
        first_at, last_at, size = self._burst
        is_flowing = self._driver_s() - last_at < _LONGEST_PAUSE_S
        can_be_scan = self.traits.measures == "spectrum" and not self.traits.can_preview
        return first_at if can_be_scan and is_flowing and size >= _FEWEST_BYTES_OF_A_SCAN else None

    def note_traffic(self, direction: Direction, data: bytes) -> None:
        self.traffic.append((time.time(), direction, len(data), data[:120]))
        if tap := self.tap:
            tap(direction, data)
        if direction == "received":
            now, (first_at, last_at, size) = self._driver_s(), self._burst
            goes_on = now - last_at < _LONGEST_PAUSE_S
            self._burst = (first_at, now, size + len(data)) if goes_on else (now, now, len(data))

    def note_understood(self) -> None:
        self._is_understood = True

    def note_report(self, report: Report) -> None:
        frame = report.frame if isinstance(report, Job) else report
        if isinstance(frame, Frame) and frame.settings.get("parsed"):
            self.note_understood()
        if not (isinstance(report, Frame) and len(report.raw) == CHUNK_BYTES):
            self._burst = (0.0, 0.0, 0)


class Instruments(dict[str, Instrument]):
    """The instruments by name. Changes made on screen are stored, and override the config."""

    def __init__(
        self,
        config: Config,
        store: Store,
        clock: Clock,
        day: Day,
        report: Callable[[Instrument, Report], None],
    ) -> None:
        super().__init__()
        self.unusable: dict[str, str] = {}
        """Why a device that is set up has no driver. The others still log."""
        self._config, self._store, self._clock, self._report = config, store, clock, report
        self._day, self._has_started, self._has_stopped = day, False, False
        specs = {spec.name: spec for spec in config.devices}
        specs |= {name: x and DeviceSpec(**x) for name, x in store.state("devices", {}).items()}
        for spec in filter(None, specs.values()):
            try:
                self._set_up(self._build(spec))
            except DriverError as error:
                self.unusable[spec.name] = str(error)

    @property
    def simulated(self) -> bool:
        return any(each.simulated for each in self.values())

    def equipment(self) -> list[Equipment]:
        return [Equipment(name, x.spec.driver, x.traits.measures) for name, x in self.items()]

    def sending(self) -> dict[str, float]:
        began = {name: each.sending_since for name, each in self.items()}
        return {name: at for name, at in began.items() if at is not None}

    def named(self, name: str) -> Instrument:
        if name not in self:
            raise FieldkitError(f"There is no instrument {name!r}.")
        return self[name]

    def add(self, spec: DeviceSpec) -> Instrument:
        instrument = self._build(spec)
        self._replace(spec.name, spec)
        self._set_up(instrument)
        return instrument

    def remove(self, name: str) -> None:
        if name not in self.unusable:
            self.named(name)
        self._replace(name, None)

    async def release(self, instrument: Instrument) -> None:
        """Wait until its port is free, and all that it heard has been reported."""
        worker = instrument.worker
        worker.stop()
        worker.cancel()
        await asyncio.to_thread(worker.join, _RELEASE_S)
        worker.cancel_waiting()
        if self._has_stopped or self.get(instrument.name) is not instrument:
            raise FieldkitError(f"The {instrument.name} was removed or replaced meanwhile.")

    async def tune(self, instrument: Instrument, line: LineSettings, *, on_trial: bool) -> None:
        """Listen with other line settings than the profile's, until the logger stops."""
        await self.release(instrument)
        instrument.line, instrument.is_on_trial = line, on_trial
        instrument.traffic.clear()
        self._start_afresh(instrument)

    def restart_hung(self) -> None:
        """Replace drivers that are stuck.

        A thread cannot be killed, so it is left behind. Whatever it still delivers is kept.
        """
        for instrument in list(self.values()):
            patience_s = max(self._config.logger.hung_after_s, instrument.driver.longest_job_s())
            if time.monotonic() - instrument.worker.last_alive > patience_s:
                instrument.worker.stop()
                instrument.worker.cancel()
                reason = "Its driver stopped answering, and is restarted."
                self._report(instrument, Lost(reason, is_restarted=True))
                self._start_afresh(instrument)

    def warm_since(self) -> dict[str, object]:
        """State that lets a restarted logger skip a warm-up that has already been waited for."""
        since = {
            self[x].key: unit.on_since_s for x, unit in self._day.units.items() if unit.connected
        }
        return {"boot_id": self._clock.boot_id, "at_s": self._clock.monotonic_s(), "since_s": since}

    def start(self) -> None:
        """Connect. This waits for the visit, whose protocol says what an early file is of."""
        self._has_started = True
        for instrument in self.values():
            instrument.worker.start()

    def stop(self) -> None:
        self._has_stopped = True
        if not self._has_started:
            return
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
            self._day.removed(name)

    def _build(self, spec: DeviceSpec) -> Instrument:
        driver = make_driver(spec.driver, spec.address, **spec.options)
        if driver.traits.measures == "spad":
            driver.remember(stored_identities(self._store, spec.name))
        return Instrument(spec, driver, self._clock.driver_s)

    def _set_up(self, instrument: Instrument) -> None:
        warm, on_since_s = self._store.state("warm", {}), None
        is_this_boot = warm.get("boot_id") == self._clock.boot_id
        if is_this_boot and self._clock.monotonic_s() - warm["at_s"] <= 10 * POWER_CYCLE_S:
            on_since_s = warm["since_s"].get(instrument.key)
        self._day.added(instrument.name, instrument.traits, on_since_s)
        self._start(instrument)

    def _start_afresh(self, instrument: Instrument) -> None:
        instrument.driver = driver = self._build(instrument.spec).driver
        if instrument.line and isinstance(driver, SerialDriver):
            driver.tune(instrument.line, listens_only=instrument.is_on_trial)
        self._start(instrument)

    def _start(self, instrument: Instrument) -> None:
        instrument.driver.on_traffic = instrument.note_traffic

        def report(what: Report) -> None:
            # A worker that was replaced no longer speaks for the connection.
            is_current = instrument.worker is worker and self.get(instrument.name) is instrument
            instrument.note_report(what)
            if isinstance(what, Frame) and instrument.is_on_trial:
                what = replace(what, recalled=True)
            if is_current or not isinstance(what, Connected | Lost):
                self._report(instrument, what)

        instrument.worker = worker = Worker(instrument.name, instrument.driver, report)
        self[instrument.name] = instrument
        if self._has_started:
            worker.start()
