"""Finding an instrument's line settings, by listening to one reading at each rate. No I/O."""

from collections.abc import Iterable
from dataclasses import replace

from fieldkit_drivers.serial.bringup import USUAL_BAUDS, Trial
from fieldkit_drivers.serial.port import LineSettings
from fieldkit_drivers.serial.transcript import Traffic


class BaudSearch:
    """Tries one rate for each reading: the present one first, and again if none gives text."""

    def __init__(self, line: LineSettings) -> None:
        self.line = self.first = line
        self.is_found = False
        self.gave_text: set[LineSettings] = set()
        self.message = ""
        self._heard = b""
        self._untried = [baud for baud in USUAL_BAUDS if LineSettings(baud) != line]

    def hear(self, traffic: Iterable[Traffic]) -> None:
        self._heard += b"".join(each.data for each in traffic if each.direction == "received")
        trial = Trial(self.line, self._heard)
        if text_line := trial.text_line:
            self.choose(replace(text_line, flow_control=self.first.flow_control))
            self.gave_text.add(self.line)
        elif trial.is_noise:
            self._try_next()
        elif self._heard:
            self.message = "That was too little to tell."

    def choose(self, line: LineSettings) -> None:
        self.line, self.is_found, self.message = line, True, ""

    def _try_next(self) -> None:
        self._heard = b""
        if self._untried:
            self.message = f"That was no text at {self.line}."
            self.line = LineSettings(self._untried.pop(0))
        else:
            self.line = self.first
            self.message = "No rate gave text. If it sends binary, choose the rate in its manual."
