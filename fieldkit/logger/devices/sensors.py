"""A Raspberry Pi's temperature and supply, as Linux reports them. Other machines have neither."""

from contextlib import suppress
from pathlib import Path

HWMON = Path("/sys/class/hwmon")


class Sensors:
    """Finds the two sensors once, by the names that their kernel drivers give them."""

    def __init__(self) -> None:
        self._folders: dict[str, Path] = {}
        for name in HWMON.glob("*/name"):
            with suppress(OSError, ValueError):
                self._folders[name.read_text().strip()] = name.parent

    def temperature_c(self) -> float | None:
        millidegrees = self._number("cpu_thermal", "temp1_input")
        return None if millidegrees is None else millidegrees / 1000

    def is_under_voltage(self) -> bool | None:
        alarm = self._number("rpi_volt", "in0_lcrit_alarm")
        return None if alarm is None else bool(alarm)

    def _number(self, sensor: str, file: str) -> int | None:
        with suppress(KeyError, OSError, ValueError):
            return int((self._folders[sensor] / file).read_text())
        return None
