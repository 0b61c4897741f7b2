"""A Cropscan MSR-5 on its DLC.

The wake-up, the prompts, the menu's keys and the scan key follow the vendor's pages. All that is
printed after a scan is our invention.
"""

import math
import time

import numpy as np

from fieldkit.core.sensors import SENSORS
from fieldkit.core.types import Floats
from fieldkit_simulators.light import WAVELENGTH_NM
from fieldkit_simulators.scene import Scene
from fieldkit_simulators.terminal import TerminalSimulator

_BANDS_NM = [np.arange(first, last + 1.0) for first, last in SENSORS["msr5"].values()]
_SCAN_S = 2.0
_DOZES_OFF_S = 2.0

# Each photodiode has its own gain and offset, which only a dark and a panel can take out.
_UP_MV_PER_W = np.array([1500.0, 1450.0, 1700.0, 2300.0, 9000.0])
_DOWN_MV_PER_W = np.array([1900.0, 1700.0, 2150.0, 2600.0, 11000.0])
_UP_DARK_MV = np.array([3.1, 2.4, 4.0, 2.2, 9.5])
_DOWN_DARK_MV = np.array([5.2, 3.3, 2.7, 4.6, 12.1])
_FULL_SCALE_MV = 5000.0

_ENTERS_TO_WAKE, _ENTERS_TO_MENU = 3, 4
_SCREENS = {
    _ENTERS_TO_WAKE: b"\r\nCopyright CROPSCAN, Inc. (simulated)\r\nEnter or M-Menu",
    _ENTERS_TO_MENU: b"\r\n1 EVERY SS.\r\n2 AVERAGE SS.",
}
_HURRIED_PROFILE = """based_on = "{base}"
[dialogue]
wake = [
    {{ send = "\\r", pause_s = {pause_s} }},
    {{ send = "\\r", pause_s = {pause_s} }},
    {{ send = "\\r", expect = "Enter or M-Menu" }},
    {{ send = "\\r", expect = "AVERAGE SS." }},
    {{ send = "1", expect = "\\n" }},
]
"""


class CropscanSimulator(TerminalSimulator):
    """Prints percent reflectance, or with `millivolts` what its up and down sensors give."""

    def __init__(self, scene: Scene, *, speed: float = 1.0, millivolts: bool = False) -> None:
        super().__init__(scene, speed=speed)
        self._millivolts = millivolts
        self._base = "msr5-millivolts" if millivolts else "msr5"
        self.driver_options["profile"] = self._base
        self._enters = 0
        self._menu_answered = False
        self._last_key_at = -math.inf
        self._scans = 0

    def start(self) -> None:
        super().start()
        if (pause_s := self.wall_seconds(1.0)) < 1.0:
            self.use_profile(_HURRIED_PROFILE.format(base=self._base, pause_s=pause_s))

    def unplug(self) -> None:
        super().unplug()
        self._enters = 0

    def receive(self, data: bytes) -> None:
        for key in data.decode("latin-1"):
            if self._enters < _ENTERS_TO_MENU:
                self._menu_answered = False
                self._wake(key)
            elif key in "12" and not self._menu_answered:
                self._menu_answered = True
                self.send(f"{key}\r\n".encode())
            elif key == " " and self._menu_answered:
                self.press()
            elif key == "\r":  # a new connection is waking it again
                self._enters, self._last_key_at = 1, time.monotonic()

    def press(self) -> None:
        """Takes a scan, as the hand switch does."""
        self._scans += 1
        now = self.scene.now()
        lit = 0.0 if self.scene.view.target == "cap" else 1.0
        irradiance = lit * self.scene.irradiance(WAVELENGTH_NM).sum()
        record = (
            f"{now.month}/{now.day}/{now.year}, {now.hour}:{now:%M:%S}, "
            f"{self.scene.sun_zenith_deg():.1f}, {irradiance:.0f}, {self._scans}, 1"
        )
        reflectance = np.array([self.scene.reflectance(band).mean() for band in _BANDS_NM])
        if self._millivolts:
            sky = lit * np.array([self.scene.irradiance(band).mean() for band in _BANDS_NM])
            up_mv = np.minimum(_UP_DARK_MV + _UP_MV_PER_W * sky, _FULL_SCALE_MV)
            down_mv = np.minimum(_DOWN_DARK_MV + _DOWN_MV_PER_W * sky * reflectance, _FULL_SCALE_MV)
            record += f"\r\nUP {_listed(up_mv)}\r\nDN {_listed(down_mv)}"
        else:
            record += f", {_listed(100 * reflectance)}"
        self.send(f"{record}\r\n".encode(), after_s=_SCAN_S)

    def _wake(self, key: str) -> None:
        now = time.monotonic()
        if self._enters < _ENTERS_TO_WAKE and now - self._last_key_at > _DOZES_OFF_S:
            self._enters = 0
        self._last_key_at = now
        # Any key switches it on; after that, any but Enter puts it back to sleep.
        self._enters = self._enters + 1 if key == "\r" or not self._enters else 0
        if screen := _SCREENS.get(self._enters):
            self.send(screen)


def _listed(values: Floats) -> str:
    return ", ".join("-----" if math.isnan(value) else f"{value:.2f}" for value in values)
