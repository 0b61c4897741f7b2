"""What the operator meant.

The notebook knows nothing of the logger's insides. It is kept from what the screen showed.
"""

from collections import Counter
from dataclasses import dataclass, field
from itertools import count

from tests.logger.stateful.world import STEPS, scan

WALK_S = 1
STEPS_OF = {"gun": ("canopy",), "ger": ("wide",), "meter": ("top", "low")}
COUNTS = {each.name: each.count for each in STEPS}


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


class Notebook:
    """Every scan with the places where it may be, and what Undo should take back."""

    def __init__(self, world):
        self.world, self.numbers = world, count(1)
        self.scans, self.unsaved, self.history = [], [], []
        self.panels = {}
        self.is_locked = False
        self.moved_on_at_s = None
        self.seen = Counter()
        self.screen = world.ask("state")

    @property
    def plot(self):
        return self.screen["plot"]["id"]

    @property
    def visit(self):
        return self.screen["visit"]["id"]

    @property
    def disk_is_down(self):
        return self.is_locked or self.world.disk_is_full

    @property
    def has_just_moved_on(self):
        return self.moved_on_at_s is not None and self.world.now_s - self.moved_on_at_s < WALK_S

    def meaning(self, device):
        step = self.screen["step"]
        name = step["title"].split()[0].lower()
        of = "leaf" if device == "meter" else "canopy"
        meant = Meant(next(self.numbers), device, of, self.visit, {self.plot}, None)
        meant.began_s, meant.panel = self.world.now_s, self.panels.get(device)
        if device in ("ger", "meter") and self.has_just_moved_on:
            meant.plots = {None}
            self.seen["one too many"] += 1
        elif (step["device"], step["action"]) == (device, "reference"):
            if any((x.device, x.of, x.void) == (device, "panel", False) for x in self.unsaved):
                meant.plots = {None}  # the panel is done, although the screen cannot say so
            else:
                meant.of = "panel"
        elif name in STEPS_OF.get(device, STEPS_OF["meter"]) and not step["busy"]:
            meant.step = name
        else:  # nobody asked for it
            meant.plots.add(None)
        self.allow_for_what_waits(meant)
        return meant

    def allow_for_what_waits(self, meant):
        """The screen stands still meanwhile. A step that is full must take no more."""
        if meant.device not in ("ger", "meter") or not self.unsaved:
            return
        meant.plots.add(None)
        alike = [
            x
            for x in self.unsaved
            if (x.visit, x.step, x.void) == (meant.visit, meant.step, False)
            and x.plots - {None} == meant.plots - {None}
        ]
        if len(alike) >= COUNTS.get(meant.step, float("inf")):
            meant.plots = {None}
            self.seen["one too many while readings wait"] += 1

    def watching(self, act, may_move_on=True):
        """The walk moves on by itself only when readings complete a plot."""
        before = self.world.logger.book.visit.walk.plot.id
        self.world.events.clear()
        act()
        if may_move_on and self.world.logger.book.visit.walk.plot.id != before:
            self.moved_on_at_s = self.world.now_s
        self.note_saved()

    def is_told(self, words):
        return any(words in data["message"] for name, data in self.world.events if name == "notice")

    def note_saved(self):
        for meant in list(self.unsaved):
            found = self.rows("SELECT id FROM frames WHERE raw = ?", meant.raw)
            if not found:
                continue
            self.unsaved.remove(meant)
            if meant.of == "panel" and not meant.void:
                self.panels[meant.device] = meant.number
                self.history.append(Done(self.visit, panel=(meant.device,)))
            elif meant.of != "panel":
                rows = self.rows(
                    "SELECT id, plot, visit_id FROM readings WHERE frame_id = ?", *found[0]
                )
                assert len(rows) == 1, f"{meant} is no reading"
                meant.id, meant.plot, visit = rows[0]
                meant.visit = meant.visit or visit
                has_no_visit = meant.came_at_new_day and visit is None
                assert meant.plot in ({None} if has_no_visit else meant.plots), meant
                meant.step = meant.plot and meant.step
                self.add_to_history(meant, self.visit if has_no_visit else meant.visit)
                if has_no_visit:
                    meant.visit, meant.plots = None, {None}

    def add_to_history(self, meant, visit):
        if not meant.void:
            self.history.append(Done(visit, [(meant, True, meant.plot)], is_reading=True))
        acknowledged = [data["id"] for name, data in self.world.events if name == "saved"]
        if meant.plot is None and meant.id in acknowledged:
            assert self.is_told("without a plot")

    def saved(self):
        return [each for each in self.scans if each.id]

    def change(self, readings, **values):
        self.history.append(Done(self.visit, [(x, x.void, x.plot) for x in readings]))
        for meant in readings:
            vars(meant).update(values)

    def rows(self, sql, *parameters):
        return self.world.other.execute(sql, parameters).fetchall()
