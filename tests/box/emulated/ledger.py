"""The host's record of what the box has acknowledged, and its comparison with the box's files."""

import json
from collections import Counter
from dataclasses import asdict, dataclass, field
from typing import NamedTuple

from tests.box.emulated.tools import Failure, require


class Loss(Failure):
    """Something that was acknowledged is gone."""


class Reading(NamedTuple):
    id: str
    plot: str
    replicate: int
    device: str
    value: float | None
    crc32: int | None = None
    """Of its raw bytes. An acknowledgement has none, so it is noted at the first audit."""


@dataclass
class Ledger:
    """Readings are listed in the order of their saving, so a count stands for the first so many."""

    readings: list[Reading] = field(default_factory=list)
    synced: int = 0
    backed_up: int = 0
    unannounced: int = 0
    """Readings that were on disk at a cut which came before their acknowledgement."""
    aimed_at: str | None = None
    """The plot of the last trigger, until that trigger has given its one reading."""

    @classmethod
    def load(cls, path):
        saved = json.loads(path.read_text())
        return cls(**saved | {"readings": [Reading(*each) for each in saved["readings"]]})

    def save(self, path):
        path.write_text(json.dumps(asdict(self)))

    def acknowledge(self, view):
        reading = Reading(*(view[name] for name in Reading._fields[:-1]))
        self._answer_trigger(reading)
        self.readings.append(reading)

    def _answer_trigger(self, reading):
        require(self.aimed_at, f"There is a reading that nobody took: {reading}")
        require(reading.plot == self.aimed_at, f"{reading} was taken on plot {self.aimed_at}.")
        self.aimed_at = None

    def compare_store(self, rows, in_flight=0):
        """`in_flight` readings were being saved at the cut, so the store may have them or not."""
        found = self.compare("The store", rows, len(self.readings))
        extra = [found[key] for key in found.keys() - {each.id for each in self.readings}]
        require(len(extra) <= in_flight, f"The store has readings that nobody took: {extra}")
        for each in extra:
            self._answer_trigger(each)
        self.aimed_at = None
        self.readings = [found[each.id] for each in self.readings] + extra
        self.unannounced += len(extra)

    def compare(self, holder, rows, count):
        """The rows must hold the first `count` readings unchanged, and nothing twice."""
        readings = [Reading(*row) for row in rows]
        found = {each.id: each for each in readings}
        due = self.readings[:count]
        if lost := [each for each in due if each.id not in found]:
            raise Loss(f"{holder} has lost {len(lost)} of {count} acknowledged readings: {lost}")
        for each in due:
            now = found[each.id] if each.crc32 is not None else found[each.id]._replace(crc32=None)
            require(now == each, f"{holder} has changed {each} to {now}.")
        places = Counter((each.plot, each.device, each.replicate) for each in readings)
        # Noise makes each spectrum unique, but a SPAD meter may well send one line twice.
        spectra = Counter(each.crc32 for each in readings if each.device == "asd")
        doubled = [key for key, times in (places + spectra).items() if times > 1]
        require(not doubled, f"{holder} has doubled {doubled}.")
        return found
