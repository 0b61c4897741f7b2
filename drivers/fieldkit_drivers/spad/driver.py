"""A SPAD-502 that sends its readings, one by one or as a memory dump."""

from pathlib import Path

from fieldkit_drivers.reading import Frame, Reading
from fieldkit_drivers.serial.driver import SerialDriver
from fieldkit_drivers.serial.profile import load_profile
from fieldkit_drivers.spad.typed import decode_typed


class SpadDriver(SerialDriver):
    """Reads the meter's serial line, and decodes the values that were typed instead."""

    def __init__(self, address: str, *, profile: str | Path | None = None) -> None:
        super().__init__(address, load_profile(profile or "spad502"), "spad")

    @staticmethod
    def decode(frame: Frame, dark: Frame | None = None) -> list[Reading]:
        if frame.settings.get("typed"):
            return [decode_typed(frame.raw)]
        return SerialDriver.decode(frame, dark)
