"""A FieldSpec's answer to each command, written from the protocol and not from our driver.

Where the protocol is silent, these are our choices. `RESTORE` resets the gains, and takes 0.5 s
where a real unit takes about 10 s. Unknown commands get error -6, and so do those that would write
the flash.
"""

import re
import struct
from collections.abc import Callable

import numpy as np

from fieldkit.core.types import Floats
from fieldkit_simulators.asd.detectors import FULL_SCALE_DN, Detectors
from fieldkit_simulators.scene import Scene

_SUCCESS = struct.pack(">ii", 100, 0)
_UNKNOWN_COMMAND, _MISSING, _VNIR_OPTIMISE, _ABORTED, _BAD_VALUE = -6, -8, -15, -18, -19
_FAILURE_HEADERS = {"A": 200, "OPT": 800, "IC": 900, "SAVE": 500, "ERASE": 500}
_REPLY_BYTES = {"OPT": 28, "IC": 20, "RESTORE": 7616, "SAVE": 7616, "ERASE": 7616}
_RESTORE_S, _OPTIMISE_S, _SWEEP_S = 0.5, 1.0, 0.1


class _Refusal(Exception):
    def __init__(self, error: int, header: int | None = None) -> None:
        self.error, self.header = error, header


class Firmware:
    """Keeps the instrument's settings, and turns each command into the bytes of its reply."""

    def __init__(self, scene: Scene, ends_nm: tuple[int, ...], has_shutter: bool) -> None:
        self.detectors = Detectors(scene, ends_nm)
        self.instrument_type = 13 if len(ends_nm) > 1 else 1
        self.parameters: dict[str, float] = {
            "Version": 3.0,
            "SerialNumber": 18000,
            "CalibrationNumber": 1,
            "InstrumentType": self.instrument_type,
            "StartingWavelength": 350,
            "EndingWavelength": ends_nm[-1],
            "VDarkCurrentCorrection": 0,
            "VMinIntegrationTimeIndex": -1,
            "VMaxIntegrationTimeIndex": 15,
        }
        for name, before_nm, end_nm in zip(
            ("V", "S1", "S2"), (349, *ends_nm), ends_nm, strict=False
        ):
            self.parameters[f"{name}StartingWavelength"] = before_nm + 1
            self.parameters[f"{name}EndingWavelength"] = end_nm
        self.cooler_alarm = False
        self.trigger_armed = True
        """False from a press until `IC,2,4,0`, and the trigger's lamp is lit for as long."""
        self.restored = False
        self.most_looks = 25
        """How often one average samples the scene."""
        self._has_shutter = has_shutter
        self._scans = 1

    def answer(self, command: str, work: Callable[[float], bool]) -> bytes:
        """The reply to a command. `work` spends its seconds, and gives False if aborted."""
        name, *fields = (field.strip() for field in command.split(","))
        try:
            return _SUCCESS + self._run(name, fields, work)
        except _Refusal as refusal:
            return self.refusal(command, refusal.error, refusal.header)

    def refusal(self, command: str, error: int, header: int | None = None) -> bytes:
        """An error reply, at the full length that other people's clients expect."""
        name = command.partition(",")[0]
        spectrum_bytes = 256 + 4 * self.detectors.wavelength_nm.size
        size = spectrum_bytes if name == "A" else _REPLY_BYTES.get(name, 50)
        codes = struct.pack(">ii", header or _FAILURE_HEADERS.get(name, 400), error)
        return codes.ljust(size, b"\xff" if name == "OPT" else b"\0")

    def _run(self, name: str, fields: list[str], work: Callable[[float], bool]) -> bytes:
        match name, fields:
            case "V", []:
                return struct.pack(">30sdi", b"fieldkit simulated ASD", 3.0, self.instrument_type)
            case "ABORT", []:
                return struct.pack(">30sdi", b"ABORT", 0, 0)
            case "RESTORE", ["0" | "1"] | []:
                work(_RESTORE_S)
                return self._restore()
            case "INIT", ["0", parameter]:
                return self._parameter(parameter)
            case "OPT", [_]:
                return self._optimise(_numbers(fields)[0], work)
            case "IC", [_, _, _]:
                self._control(*_numbers(fields))
                return struct.pack(">3i", *_numbers(fields))
            case "A", _:
                self._set_for_scan(_numbers(fields))
                return self._acquire(work)
        raise _Refusal(_UNKNOWN_COMMAND)

    def _restore(self) -> bytes:
        self.restored = True
        self.detectors.reset_gains()  # the integration time stays as the last client left it
        names = b"".join(name.encode().ljust(30, b"\0") for name in self.parameters)
        values = [*self.parameters.values(), *[0.0] * (200 - len(self.parameters))]
        return struct.pack(">6000s200dii", names, *values, len(self.parameters), 0)

    def _parameter(self, name: str) -> bytes:
        if not self.restored or name not in self.parameters:
            raise _Refusal(_MISSING)
        return struct.pack(">30sdi", name.encode(), self.parameters[name], len(self.parameters))

    def _optimise(self, mask: int, work: Callable[[float], bool]) -> bytes:
        if not 1 <= mask <= 7:
            raise _Refusal(_BAD_VALUE)
        if not work(_OPTIMISE_S):
            raise _Refusal(_ABORTED)
        detectors = self.detectors
        if not detectors.optimise(mask):
            raise _Refusal(_VNIR_OPTIMISE)
        return struct.pack(">5i", detectors.time_index, *detectors.gains, *detectors.offsets)

    def _control(self, detector: int, kind: int, value: int) -> None:
        match detector, kind:
            case 2, 0 if -1 <= value <= 15:
                self.detectors.time_index = value
            case 0 | 1, 1 if 0 <= value <= 4096:
                self.detectors.gains[detector] = value
            case 0 | 1, 2 if 0 <= value <= 4096:
                self.detectors.offsets[detector] = value
            case 2, 3 if value in (0, 1):
                self.detectors.shutter_closed = bool(value) and self._has_shutter
            case 2, 4 if value == 0:
                self.trigger_armed = True
            case _:
                raise _Refusal(_BAD_VALUE)

    def _set_for_scan(self, numbers: list[int]) -> None:
        match numbers:
            case [1, scans] | [1, scans, 0 | 1 | 2 | 3] if 1 <= scans <= 32767:
                self._scans = scans
            case [2, time_index]:
                self._control(2, 0, time_index)
            case [3 | 4 as which, gain, offset]:
                self._control(which - 3, 1, gain)
                self._control(which - 3, 2, offset)
            case [5, closed]:
                self._control(2, 3, closed)
            case [_, *_]:
                raise _Refusal(_BAD_VALUE)

    def _acquire(self, work: Callable[[float], bool]) -> bytes:
        if not self.restored:
            raise _Refusal(-1, header=300)
        # Looking several times mixes in whatever changes during the average.
        looks = min(self._scans, self.most_looks)
        look_s = self._scans * max(_SWEEP_S, self.detectors.integration_ms / 1000) / looks
        light = np.zeros(self.detectors.wavelength_nm.size)
        for _ in range(looks):
            light += self.detectors.light(look_s) / looks
            if not work(look_s):
                raise _Refusal(_ABORTED)
        drift_dn = self.detectors.drift_dn()
        counts = self.detectors.counts(light, self._scans, drift_dn)
        return self._header(counts, drift_dn) + np.concatenate(counts).astype(">f4").tobytes()

    def _header(self, counts: list[Floats], drift_dn: int) -> bytes:
        detectors, scans = self.detectors, self._scans
        general = [scans, not self.trigger_armed, 0, 0, 0, 0, 0, 0, self.instrument_type]
        vnir = [
            detectors.time_index,
            scans,
            *_levels(counts[0]),
            detectors.shutter_closed,
            drift_dn,
        ]
        header = _words(general, 56) + _words(vnir, 64)
        for part, gain, offset in zip(counts[1:], detectors.gains, detectors.offsets, strict=False):
            sweeps = [scans - scans // 2, scans // 2]
            header += _words([self.cooler_alarm, 0, *_levels(part), *sweeps, 0, gain, offset], 64)
        return header.ljust(248, b"\0")


def _levels(counts: Floats) -> tuple[int, int, bool]:
    """The highest and the lowest count, and whether any is saturated."""
    return int(counts.max()), int(counts.min()), bool(counts.max() >= FULL_SCALE_DN)


def _words(values: list[int], size: int) -> bytes:
    return struct.pack(f">{len(values)}i", *values).ljust(size, b"\0")


def _numbers(fields: list[str]) -> list[int]:
    if not all(re.fullmatch(r"[-+]?[0-9]{1,9}", field) for field in fields):
        raise _Refusal(_BAD_VALUE)
    return [int(field) for field in fields]
