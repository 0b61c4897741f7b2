"""A GPS receiver that reports the scene's time and position in NMEA 0183."""

from functools import reduce
from operator import xor

from fieldkit_simulators.scene import Scene
from fieldkit_simulators.terminal import TerminalSimulator

_RMC_MODES = {1: "A", 2: "D", 4: "R", 5: "F"}


class GpsSimulator(TerminalSimulator):
    """Sends RMC and GGA each second, and at once when the scene's time or place jumps."""

    tick_s = 0.02

    def __init__(self, scene: Scene, *, speed: float = 1.0, has_fix: bool = True) -> None:
        super().__init__(scene, speed=speed)
        self.has_fix = has_fix
        """Set it to False to lose the satellites."""
        self.quality = 1
        """As GGA gives it: 1 plain, 2 differential, 4 RTK fixed, 5 RTK float."""
        self._period_s = min(max(self.wall_seconds(1.0), 0.1), 1.0)
        self._reported: object = None

    def tick(self) -> None:
        state = (self.scene.elapsed_s() // self._period_s, self.scene.position, self.has_fix)
        if state != self._reported:
            self._reported = state
            self.press()

    def press(self) -> None:
        """Report now."""
        if not self.has_fix:
            self.send(_sentence("GPRMC,,V,,,,,,,,,,N") + _sentence("GPGGA,,,,,,0,00,99.9,,,,,,"))
            return
        now, (latitude, longitude) = self.scene.now(), self.scene.position
        clock = f"{now:%H%M%S.%f}"[:-4]
        place = f"{_angle(latitude, 2, 'NS')},{_angle(longitude, 3, 'EW')}"
        self.send(
            _sentence(f"GPRMC,{clock},A,{place},0.0,,{now:%d%m%y},,,{_RMC_MODES[self.quality]}")
            + _sentence(f"GPGGA,{clock},{place},{self.quality},11,0.8,410.0,M,-27.0,M,,")
        )


def _angle(degrees: float, digits: int, hemispheres: str) -> str:
    whole, micro_minutes = divmod(round(abs(degrees) * 60e6), 60_000_000)
    return f"{whole:0{digits}}{micro_minutes / 1e6:09.6f},{hemispheres[degrees < 0]}"


def _sentence(body: str) -> bytes:
    return f"${body}*{reduce(xor, body.encode()):02X}\r\n".encode()
