"""Field Book's database layout, a row per observation, which Breedbase also takes."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

from fieldkit.errors import FieldkitError
from fieldkit.lab.export.columns import caveats
from fieldkit.lab.export.request import ExportRequest, ZonedReading
from fieldkit.lab.export.table import Table
from fieldkit.lab.export.writers import Verbatim
from fieldkit.results.quantities import field_names
from fieldkit.store.readings import RESULT_COLUMNS
from fieldkit.words import counted

_COLUMNS = (
    *("plot_name", "trait", "value", "timestamp", "person", "location", "number"),
    *("attached_photo", "attached_video", "attached_audio", "device_name"),
)


def table(request: ExportRequest) -> Table:
    spool, traits = request.spool(), _Traits(request)
    trial_of: dict[str, str | None] = {}
    flagged = impossible = 0
    for trial, _, rows in request.by_plot():
        repeats: Counter[tuple[str, str]] = Counter()
        for reading in rows:
            name = request.name_of(reading)
            if trial_of.setdefault(name, trial) != trial:
                raise FieldkitError(f"Two trials have a plot {name!r}. Choose one with --trial.")
            impossible += reading.impossible
            if reading.impossible:
                continue
            flagged += bool(reading.flags)
            for trait, value in traits.of(reading):
                repeats[name, trait] += 1
                spool.add(_cells(reading, name, trait, value, repeats[name, trait]))
    traits.require_all_found()
    request.left_out(impossible, "reading", "readings", "whose value cannot be true")
    if flagged:
        request.tell(f"This layout has no place for the flags of {counted(flagged, 'reading')}.")
    return Table("observations", _COLUMNS, spool)


class _Traits:
    """Picks a reading's values and names them. The name must hold the instrument and method."""

    def __init__(self, request: ExportRequest) -> None:
        pairs = (each.partition("=") for each in request.traits)
        self._wanted = {key.strip(): name.strip() for key, _, name in pairs}
        self._found: set[str] = set()
        self._meanings: dict[str, str] = {}

    def of(self, reading: ZonedReading) -> Iterator[tuple[str, float]]:
        numbers = ((name, reading.number(name)) for name in (*reading.indices, *RESULT_COLUMNS))
        values = {name: value for name, value in numbers if value is not None}
        if reading.trait and reading.value is not None:
            values = {reading.trait: reading.value}
        for key in self._wanted or (values if reading.trait else field_names(headline_only=True)):
            if key in values:
                self._found.add(key)
                yield self._name(reading, key), values[key]

    def require_all_found(self) -> None:
        if unknown := self._wanted.keys() - self._found:
            raise FieldkitError(f"No reading of a plot has a value for {min(unknown)!r}.")

    def _name(self, reading: ZonedReading, key: str) -> str:
        method = reading.chl_method if key in RESULT_COLUMNS else None
        source = () if reading.trait else (reading.target, reading.device, method)
        meaning = " ".join(filter(None, (key, *source, *caveats(reading))))
        name = self._wanted.get(key) or meaning
        if self._meanings.setdefault(name, meaning) != meaning:
            raise FieldkitError(
                f"The trait {name!r} would mix {self._meanings[name]!r} with {meaning!r}. "
                "Choose with --device, --target or --day."
            )
        return name


def _cells(reading: ZonedReading, name: str, trait: str, value: float, number: int) -> list[Any]:
    time = (reading.local_time or "").replace("T", " ")
    position = reading.position
    location = position and Verbatim(f"{position[0]};{position[1]}")
    device = " ".join([reading.device, *caveats(reading)])
    observed = [name, trait, float(f"{value:.6g}"), time or None, reading.operator or None]
    return [*observed, location, number, None, None, None, device]
