"""An ASD FieldSpec over TCP. It reads the instrument's flash memory and never writes it.

Only V, RESTORE,1, INIT,0, OPT, IC, A,1 and ABORT are ever sent. Each connection restores the
exposure, opens the shutter and arms the trigger, so that a broken link leaves nothing changed.
"""

import math
import time
from contextlib import suppress
from dataclasses import replace
from typing import Any

from fieldkit_drivers.asd import codec
from fieldkit_drivers.asd.conversation import Conversation
from fieldkit_drivers.asd.scan import Scan, Unit, decode_scan, parse_scan
from fieldkit_drivers.driver import Driver, Traits
from fieldkit_drivers.errors import ConnectionLost, DriverError, NeedsCap
from fieldkit_drivers.from_table import check_number
from fieldkit_drivers.reading import Event, Frame, Reading, Trigger
from fieldkit_drivers.tcp import TcpLink, split_address

_PORT = 8080
_VNIR_ONLY, _DUAL_VNIR, _VNIR_AND_SWIR1, _FULL_RANGE = 1, 2, 5, 13
_UNSUPPORTED = (_DUAL_VNIR, 4, 8, 9, 12)
_USUAL_CHANNELS = {_VNIR_ONLY: 701, _VNIR_AND_SWIR1: 1502, _FULL_RANGE: 2151}
_SWIR_SWEEP_S = 0.1
_OPEN_SHUTTER, _CLOSE_SHUTTER, _ARM_TRIGGER = "IC,2,3,0", "IC,2,3,1", "IC,2,4,0"
_SHORT_INTEGRATION = "IC,2,0,0"
_SLOW_COMMAND = 6.5  # times `timeout_s`, for loading the flash and for optimising
_COMMANDS_IN_A_JOB = 30
_PRESS_HOLDS_S = 2.0
"""A press that has led to no measurement by then was passed over."""


class AsdDriver(Driver):
    """`address` is HOST or HOST:PORT. On a unit with no shutter, the operator caps the fibre.

    The driver finds out whether there is one, unless `shutter` says so.
    `timeout_s` is the wait for a quick command; scans, optimising and start-up get longer.
    """

    def __init__(
        self,
        address: str,
        *,
        scans: int = 25,
        shutter: bool | None = None,
        field_of_view_deg: float = 25.0,
        timeout_s: float = 8.0,
    ) -> None:
        super().__init__(address)
        if type(scans) is not int or not 1 <= scans <= 32767:
            raise DriverError(f"scans must be a whole number from 1 to 32767, not {scans!r}.")
        if shutter is not None and type(shutter) is not bool:
            raise DriverError(f"shutter must be true or false, not {shutter!r}.")
        check_number("field_of_view_deg", field_of_view_deg, 0, 180, above=True)
        check_number("timeout_s", timeout_s, 0, 600, above=True)
        self.traits = Traits(
            "spectrum",
            can_acquire=True,
            can_preview=True,
            needs_optimise=True,
            needs_dark=True,
            needs_cap=shutter is False,
            needs_reference=True,
            warm_up_s=30 * 60,
            field_of_view_deg=field_of_view_deg,
        )
        self._scans = scans
        self._shutter = shutter
        self._arm_at: float | None = None
        self._timeout_s = timeout_s
        self._link = TcpLink("The ASD", split_address(address, _PORT), self)
        self._talk = Conversation(self._link, timeout_s)
        self._identity: dict[str, Any] = {}
        self._unit: Unit | None = None
        self._exposure: codec.Exposure | None = None

    def connect(self) -> None:
        try:
            self._start_up()
        except DriverError as error:
            self.close()
            raise ConnectionLost(str(error)) from error

    def close(self) -> None:
        self._link.close()

    def poll(self, timeout_s: float) -> list[Event]:
        """The presses of the trigger. Arming it after a scan puts its lamp out."""
        deadline = time.monotonic() + timeout_s
        presses = 0
        if self._arm_at is not None and self._arm_at <= deadline:
            presses = self._talk.listen(self._arm_at - time.monotonic())
            if not presses:
                self._arm_trigger()
        presses = presses or self._talk.listen(deadline - time.monotonic())
        if presses:
            self._arm_at = time.monotonic() + _PRESS_HOLDS_S
        return [Trigger() for _ in range(presses)]

    def cancel(self) -> None:
        self._talk.cancelling.set()

    def longest_job_s(self) -> float:
        scans_s = self._scan_allowance_s(2 * self._scans + 2)
        return (_COMMANDS_IN_A_JOB + _SLOW_COMMAND) * self._timeout_s + scans_s

    def acquire(self) -> Frame:
        self._begin_measuring()
        return self._lit_scan(self._scans)

    def preview(self) -> Frame:
        self._talk.cancelling.clear()
        return self._lit_scan(1)

    def optimise(self) -> None:
        self._begin_measuring()
        swir_count = len(self._connected_unit().joins_nm)
        detector_mask = 2 ** (1 + swir_count) - 1
        allowance_s = _SLOW_COMMAND * self._timeout_s
        try:
            reply = self._talk.ask(f"OPT,{detector_mask}", codec.OPTIMISE.size, allowance_s)
        except ConnectionLost:
            raise
        except DriverError:
            self._restore_exposure()  # it may have stopped at any integration time
            raise
        exposure = codec.optimised(reply, swir_count)
        if not exposure.valid:
            raise DriverError("The ASD could not optimise: point at the panel in steady light.")
        self._exposure = exposure
        # There is light now, so one scan shows whether anything shuts it out.
        if self._shutter is None:
            self._note_shutter(works=self._shuttered_scan(1)[1].is_dark)

    def dark(self) -> Frame:
        self._begin_measuring()
        if self.traits.needs_cap:
            frame, scan = self._scan(self._scans)
            advice = "cap the fibre and take it again"
        else:
            frame, scan = self._shuttered_scan(self._scans)
            if self._shutter is None and not scan.is_dark:
                self._note_shutter(works=False)
                raise NeedsCap("This ASD has no shutter. Cap the fibre for the dark.")
            advice = "if this unit has no shutter, set shutter = false and cap the fibre"
        if not scan.is_dark:
            raise DriverError(f"The dark scan holds light: {advice}.")
        return frame

    def describe(self) -> dict[str, Any]:
        facts = {"instrument": "ASD FieldSpec", "scans": self._scans} | self._identity
        if self._unit:
            facts |= self._unit.settings()
        if self._exposure:
            facts["integration_ms"] = self._exposure.integration_ms
            facts["swir_gains"] = list(self._exposure.gains)
        return facts

    @staticmethod
    def decode(frame: Frame, dark: Frame | None = None) -> list[Reading]:
        return [decode_scan(frame, dark)]

    def _begin_measuring(self) -> None:
        self._talk.cancelling.clear()
        if self._arm_at is not None:
            self._arm_at = time.monotonic()

    def _arm_trigger(self) -> None:
        self._try_control(_ARM_TRIGGER)
        self._arm_at = None

    def _note_shutter(self, *, works: bool) -> None:
        self.traits = replace(self.traits, needs_cap=not works)

    def _restore_exposure(self) -> None:
        """Sets the last known exposure, or else 17 ms: another program may have left minutes."""
        if self._exposure is None:
            self._try_control(_SHORT_INTEGRATION)
            return
        for command in self._exposure.commands():
            self._talk.ask(command, codec.CONTROL_BYTES)

    def _start_up(self) -> None:
        self._talk.cancelling.clear()
        text, version, instrument_type = codec.named_value(self._talk.open())
        if instrument_type in _UNSUPPORTED:
            raise DriverError(
                f"This ASD is of type {instrument_type}. Supported: units whose range runs "
                "without a gap from one VNIR detector upwards."
            )
        self._identity = {"firmware": f"{text.decode('latin-1')} ({version:g})"}
        self._talk.ask("RESTORE,1", codec.INIT_BYTES, _SLOW_COMMAND * self._timeout_s)
        unit = self._read_unit(instrument_type, version)
        if unit != self._unit:
            self._unit, self._exposure = unit, None
        self._restore_exposure()
        # A link that broke during a dark leaves the shutter closed.
        self._try_control(_OPEN_SHUTTER)
        self._arm_trigger()

    def _read_unit(self, instrument_type: int, version: float) -> Unit:
        usual_channels = _USUAL_CHANNELS.get(instrument_type)
        first_nm = self._whole_number("StartingWavelength", "VStartingWavelength") or 350
        usual_last_nm = first_nm + usual_channels - 1 if usual_channels else None
        last_nm = self._whole_number("EndingWavelength") or usual_last_nm
        if last_nm is None:
            raise DriverError("The ASD gives neither its type nor its wavelength range.")
        unit = Unit(
            first_nm,
            last_nm,
            () if instrument_type == _VNIR_ONLY else self._read_joins(last_nm),
            self._whole_number("SerialNumber"),
            self._parameter("VDarkCurrentCorrection") or 0.0,
        )
        if last_nm != usual_last_nm or version < 1.3:
            unit = self._with_measured_range(unit, usual_last_nm)
        return Unit.from_settings(unit.settings())

    def _read_joins(self, last_nm: int) -> tuple[int, ...]:
        joins = (self._read_join("V", "S1", 1000), self._read_join("S1", "S2", 1800))
        return tuple(nm for nm in joins if nm < last_nm)

    def _read_join(self, lower: str, upper: str, usual_nm: int) -> int:
        if end_nm := self._whole_number(f"{lower}EndingWavelength"):
            return end_nm
        if start_nm := self._whole_number(f"{upper}StartingWavelength"):
            return start_nm - 1
        self._identity[f"assumed_{lower.lower()}_end_nm"] = usual_nm
        return usual_nm

    def _with_measured_range(self, unit: Unit, usual_last_nm: int | None) -> Unit:
        """Replies carry no length, so where type and limits disagree, count the bytes of one."""
        self._try_control(_SHORT_INTEGRATION)
        length = self._talk.reply_length("A,1,1", self._scan_allowance_s(1))
        if length == unit.reply_bytes:
            return unit
        usual = replace(unit, last_nm=usual_last_nm or unit.last_nm)
        if length == usual.reply_bytes and not unit.joins_nm:
            return usual
        raise DriverError(
            f"The ASD sends scans of {length} bytes, but {unit.first_nm}-{unit.last_nm} nm "
            f"takes {unit.reply_bytes}. Firmware before 1.3 is not supported."
        )

    def _whole_number(self, *names: str) -> int | None:
        """The first of these parameters that is set."""
        return next((round(value) for value in map(self._parameter, names) if value), None)

    def _parameter(self, name: str) -> float | None:
        reply = self._talk.ask_if_able(f"INIT,0,{name}", codec.NAMED_VALUE.size)
        value = codec.named_value(reply)[1] if reply else math.nan
        return value if math.isfinite(value) else None

    def _lit_scan(self, count: int) -> Frame:
        frame, scan = self._scan(count)
        if scan.shutter_closed and scan.is_dark:
            self._try_control(_OPEN_SHUTTER)
            raise DriverError("The ASD's shutter was closed during the scan. Take it again.")
        return frame

    def _shuttered_scan(self, count: int) -> tuple[Frame, Scan]:
        try:
            self._try_control(_CLOSE_SHUTTER)
            return self._scan(count)
        finally:
            # If the link has gone, the next call says so and `connect` opens the shutter.
            with suppress(ConnectionLost):
                self._try_control(_OPEN_SHUTTER)

    def _scan(self, count: int) -> tuple[Frame, Scan]:
        unit = self._connected_unit()
        raw = self._talk.ask(f"A,1,{count}", unit.reply_bytes, self._scan_allowance_s(count))
        if codec.TRIGGER in raw:
            raise self._link.lost("sent its trigger in the middle of a scan")
        frame = Frame("asd", raw, unit.settings())
        scan = parse_scan(frame)
        self._exposure = scan.exposure
        return frame, scan

    def _scan_allowance_s(self, count: int) -> float:
        integration_s = self._exposure.integration_ms / 1000 if self._exposure else 0.0
        return 3 * count * max(_SWIR_SWEEP_S, integration_s)

    def _try_control(self, command: str) -> None:
        """Sends a command that a unit may refuse. The scans show what the shutter really did."""
        self._talk.ask_if_able(command, codec.CONTROL_BYTES)

    def _connected_unit(self) -> Unit:
        if self._unit is None:
            raise self._link.lost("is not connected")
        return self._unit
