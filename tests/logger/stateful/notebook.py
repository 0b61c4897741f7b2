"""What the operator meant.

The notebook knows nothing of the logger's insides. It is kept from what the screen showed.
"""

from dataclasses import dataclass, field

from tests.logger.stateful.world import scan


@dataclass(eq=False)
class Meant:
    """One scan, as the operator saw things when it began."""

    number: int
    device: str
    of: str
    visit: str
    plots: set
    """Where it may be. None is unassigned."""
    step: str | None
    panel: int | None = None
    """The number of the panel scan that was in force."""
    began_s: float = 0
    came_at_new_day: bool = False
    """By its own key, while the screen asked which visit this is. It may then get none."""
    void: bool = False
    id: str | None = None
    plot: str | None = None

    @property
    def raw(self):
        if self.device == "keypad":
            return f"{30 + self.number / 10:.1f}".encode()
        return scan(self.number, self.of).raw


@dataclass(eq=False)
class Done:
    """One thing that Undo can take back, with each reading as it was before."""

    visit: str
    was: list = field(default_factory=list)
    skipped_in: str | None = None
    panel: tuple | None = None
    is_reading: bool = False
