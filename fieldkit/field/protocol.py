"""Sampling protocols: what is measured in each plot, where, with what and how often."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any, Literal

from fieldkit.field.place import LAMP_TARGETS

KEYPAD = "keypad"
_HOW_TO_PHOTOGRAPH = "Photograph the plot from straight above, without your feet."
_MOST_READINGS = 1000
_MOST_STATIONS = _MOST_STEPS = 100


@dataclass(frozen=True)
class Step:
    """One [[steps]] table of a protocol. docs/protocols.md explains each key."""

    name: str
    measure: Literal["spectrum", "spad", "trait", "photo"]
    target: Literal["canopy", "leaf", "soil", "transmittance"] = "canopy"
    per: Literal["station", "plot", "visit"] = "station"
    count: int = 1
    instrument: str | None = None
    optional: bool = False
    instruction: str | None = None
    label: bool = False
    height_m: float | dict[str, float] | None = None
    standard_error_ug_cm2: float | None = None
    max_count: int = 20
    unit: str = ""
    minimum: float = 0.0
    maximum: float = 1e9

    def __post_init__(self) -> None:
        if not (1 <= self.count <= _MOST_READINGS and 1 <= self.max_count <= _MOST_READINGS):
            raise ValueError(f"counts run from 1 to {_MOST_READINGS}")
        if self.minimum >= self.maximum:
            raise ValueError("minimum must be below maximum")
        if self.standard_error_ug_cm2 is not None and (
            self.standard_error_ug_cm2 <= 0 or self.measure in ("trait", "photo")
        ):
            raise ValueError("standard_error_ug_cm2 must be above 0, on a spectrum or SPAD step")
        if self.measure == "photo" and self.instruction is None:
            object.__setattr__(self, "instruction", _HOW_TO_PHOTOGRAPH)

    @property
    def under_lamp(self) -> bool:
        return self.measure == "spad" or self.target in LAMP_TARGETS


@dataclass(frozen=True)
class Protocol:
    """The steps that are done in each plot, and the stations at which they are done."""

    name: str
    steps: tuple[Step, ...]
    description: str = ""
    stations: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if all(step.per == "visit" for step in self.steps):
            raise ValueError("there must be at least one [[steps]] that is done in each plot")
        if len(self.steps) > _MOST_STEPS or len(self.stations) > _MOST_STATIONS:
            raise ValueError(f"the most is {_MOST_STEPS} steps and {_MOST_STATIONS} stations")
        for names in ([step.name for step in self.steps], self.stations):
            if twice := sorted({name for name in names if names.count(name) > 1}):
                raise ValueError(f"{twice[0]!r} is named twice")

    def to_table(self) -> dict[str, Any]:
        return {name: value for name, value in asdict(self).items() if name != "name"}


@dataclass(frozen=True)
class Equipment:
    """An instrument that is set up, as far as a protocol cares."""

    name: str
    driver: str
    measures: str


@dataclass(frozen=True)
class Task:
    """One step at one station with one instrument."""

    step: Step
    station: str | None
    device: str
    height_m: float | None = None

    @cached_property
    def key(self) -> str:
        return task_key(self.step.name, self.station, self.step.measure, self.device)


def task_key(step: str | None, station: str | None, kind: str, device: str) -> str:
    """Name a task. Each spectrometer has its own, but any meter or the keypad meets a SPAD task."""
    return f"{step}|{station or ''}|{device if kind == 'spectrum' else ''}"


def tasks_for(protocol: Protocol, equipment: Sequence[Equipment]) -> list[Task]:
    """List the tasks in order: the visit's own, then each station's, then the plot's."""
    stations: Sequence[str | None] = protocol.stations or [None]
    rounds = [("visit", None), *(("station", station) for station in stations), ("plot", None)]
    return [
        Task(step, station, each.name, _height_m(step, each))
        for per, station in rounds
        for step in protocol.steps
        if step.per == per
        for each in _equipment_for(step, equipment)
    ]


def only_step(protocol: Protocol, kind: str, target: str, device: str) -> str | None:
    """The step of a reading that none asked for, where it can be of no other."""
    steps = [
        x for x in protocol.steps if x.measure == kind and (kind == "spad" or x.target == target)
    ]
    if len(steps) > 1 and kind == "spectrum":
        steps = [step for step in steps if step.instrument in (None, device)]
    return steps[0].name if len(steps) == 1 else None


def _equipment_for(step: Step, equipment: Sequence[Equipment]) -> list[Equipment]:
    able = [
        each
        for each in equipment
        if each.measures == step.measure and step.instrument in (None, each.name, each.driver)
    ]
    if step.measure == "spectrum":
        # A Cropscan compares sky with ground, so it cannot measure in a leaf clip.
        return [each for each in able if not (step.under_lamp and each.driver == "cropscan")]
    # The tablet is not set up as an instrument is, so a photograph is always asked for.
    is_left_out = step.optional and step.measure != "photo"
    return able[:1] or ([] if is_left_out else [Equipment(KEYPAD, KEYPAD, step.measure)])


def _height_m(step: Step, equipment: Equipment) -> float | None:
    if isinstance(step.height_m, dict):
        return step.height_m.get(equipment.name, step.height_m.get(equipment.driver))
    return step.height_m
