"""What goes into the day's state machine, and the decisions that come out."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from fieldkit.field.guide import Prompt
from fieldkit.field.place import Place
from fieldkit.field.protocol import Protocol
from fieldkit.field.readiness import Readiness
from fieldkit.field.walk import Walk

Role = Literal["optimise", "dark", "reference", "measure"]


@dataclass(frozen=True, eq=False)
class OpenVisit:
    """The visit that is being walked. Once the day has it, only the day changes its walk."""

    id: str
    trial: str
    date: str
    """The local day on which it began, for the labels."""
    protocol: Protocol
    walk: Walk

    @property
    def label_prefix(self) -> str:
        return self.date[5:].replace("-", "")


@dataclass(frozen=True, eq=False)
class Aim:
    """What one measurement is of, as of its trigger or first byte. Nothing later changes it."""

    role: Role
    device: str
    place: Place
    at_s: float
    unit: Readiness | None = None
    """The instrument at that moment, with its dark and reference."""
    under_lamp: bool = False
    height_m: float | None = None
    undone: bool = False
    """The operator pressed Undo while its bytes were on their way."""


@dataclass(frozen=True)
class Screen:
    """All that the operator was shown at some moment, as far as it says what a scan is of."""

    visit_id: str | None
    plot: str | None
    prompt: Prompt
    units: Mapping[str, Readiness]
    scan: Aim | None = None
    """The one under way."""
    advanced_at_s: float | None = None
    """When the walk came to this plot by itself."""
    untouched: bool = False
    """It came by itself, and nothing has been measured here since."""
    unsaved: tuple[tuple[str, Place], ...] = ()
    """The scans that wait for the disk, each with its instrument."""

    @property
    def token(self) -> str:
        """Names the step, so that a press meant for an earlier one can be refused."""
        prompt, slot = self.prompt, self.prompt.slot
        reading = slot and (slot.task.key, slot.replicate)
        names = (self.visit_id, self.plot, reading, prompt.action, prompt.device)
        return hashlib.sha256(repr(names).encode()).hexdigest()[:12]


@dataclass(frozen=True)
class Skips:
    """Steps to pass over, once that is on disk."""

    plot: str | None
    keys: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Deed:
    """Something other than a reading that Undo can take back."""

    id: str
    """Sorts among the ids of readings by time."""
    name: str
    """Such as "The skip"."""
    corrections: Sequence[Mapping[str, Any]] = ()
    """Those that take it back."""
    plot: str | None = None
    """Where the walk returns to."""
    skipped: Sequence[str] = ()
    """The keys of the tasks that it skipped in `plot`."""
    unit: tuple[str, Readiness] | None = None
    """An instrument as it was before."""
    reopened: tuple[str, Sequence[str]] | None = None
    """A plot, and the keys of the tasks that had been skipped there until this deed."""


@dataclass(frozen=True)
class DropScan:
    """Undo came during a scan of this instrument."""

    device: str


@dataclass(frozen=True)
class VoidLast:
    """Undo is meant for the visit's last reading."""
