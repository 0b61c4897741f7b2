"""The walk through a plan: which plot is the present one, and what it still lacks.

Progress is never counted apart from the readings. It follows from those that are not void, so an
undo, a move and a restart all leave the walk where the data says that it is.
"""

import statistics
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import count
from typing import Literal, Self

from fieldkit.errors import FieldkitError
from fieldkit.field.plot import Plot
from fieldkit.field.protocol import Task

WHOLE_PLOT = "*"
_SHORTEST_BARCODE = 4
"""Shorter numbers, such as an entry or a block, are too easily taken for a plot's own number."""
Status = Literal["todo", "started", "done", "skipped"]


@dataclass(frozen=True)
class Taken:
    """A reading that counts. Without a plot, it belongs to a step of the whole visit."""

    id: str
    plot: str | None
    task_key: str | None
    replicate: int | None
    device: str
    kind: str
    target: str
    chl_ug_cm2: float | None = None
    chl_sd_ug_cm2: float | None = None
    pending: bool = False
    flags: tuple[str, ...] = ()
    step: str | None = None


@dataclass(frozen=True)
class Slot:
    """A reading that is wanted."""

    plot: str | None
    task: Task
    replicate: int


def fills(task: Task, device: str, kind: str) -> bool:
    """Whether a reading of this instrument can serve the task. Any meter serves for SPAD."""
    return task.step.measure == kind and (kind == "spad" or task.device == device)


def standard_error(values: Sequence[float]) -> float | None:
    return statistics.stdev(values) / len(values) ** 0.5 if len(values) > 1 else None


class Walk:
    """Plots in walking order, with the readings that count and the skips in each."""

    def __init__(self, plots: Sequence[Plot], tasks: Sequence[Task]) -> None:
        self.plots = list(plots)
        self.index = 0
        self.closed: set[str] = set()
        """Plots that lack nothing, or whose rest was skipped."""
        self._index_of = {plot.id: index for index, plot in enumerate(plots)}
        self._plot_tasks = [task for task in tasks if task.step.per != "visit"]
        self._visit_tasks = [task for task in tasks if task.step.per == "visit"]
        self._taken: dict[str | None, dict[str, Taken]] = defaultdict(dict)
        self._plot_of: dict[str, str | None] = {}
        self._skipped: dict[str | None, frozenset[str]] = {}

    @classmethod
    def resumed(
        cls,
        plots: Sequence[Plot],
        tasks: Sequence[Task],
        skips: Mapping[str | None, Collection[str]],
        taken: Iterable[Taken],
        plot: str,
    ) -> Self:
        """Rebuild a walk from the store. It stands at `plot`, or goes on if that is done."""
        walk = cls(plots, tasks)
        for skipped, keys in skips.items():
            walk.set_skips(skipped, keys)
        for each in taken:
            walk.add(each)
        walk.go_to(plot)
        if walk.plot.id in walk.closed and (ahead := walk.next_open()):
            walk.go_to(ahead.id)
        return walk

    @property
    def plot(self) -> Plot:
        return self.plots[self.index]

    @property
    def has_work(self) -> bool:
        return bool(self._plot_tasks)

    def get(self, plot: str | None) -> Plot | None:
        return self.plots[self._index_of[plot]] if plot in self._index_of else None

    def find(self, text: str, *, barcodes: bool = True) -> Plot:
        """Find a plot by its id, or by a barcode that is an attribute of that plot alone."""
        if exact := self.get(text):
            return exact
        wanted = text.strip().casefold()
        found = [plot for plot in self.plots if plot.id.casefold() == wanted]
        if barcodes and not found:
            found = [plot for plot in self.plots if wanted in _barcodes(plot)]
        if not wanted or not found:
            raise FieldkitError(f"No plot of this trial is called {text!r}.")
        if len(found) > 1:
            raise FieldkitError(f"{text!r} fits {len(found)} plots. Give the plot's id.")
        return found[0]

    def go_to(self, plot: str) -> None:
        self.index = self._index_of.get(plot, self.index)

    def next_open(self) -> Plot | None:
        """The first plot ahead that lacks something, then the first one left behind."""
        order = (self.plots[(self.index + n) % len(self.plots)] for n in range(1, len(self.plots)))
        return next((plot for plot in order if plot.id not in self.closed), None)

    def add(self, taken: Taken) -> None:
        self.remove(taken.id)
        if taken.task_key is None:  # moved here from nowhere: it meets the first task that it can
            slot = self.slot_for(taken.plot, taken.device, taken.kind, taken.step)
            taken = replace(taken, task_key=slot.task.key if slot else None)
        self._taken[taken.plot][taken.id] = taken
        self._plot_of[taken.id] = taken.plot
        self._review(taken.plot)

    def remove(self, reading_id: str) -> None:
        if reading_id in self._plot_of:
            plot = self._plot_of.pop(reading_id)
            del self._taken[plot][reading_id]
            self._review(plot)

    def set_skips(self, plot: str | None, task_keys: Collection[str]) -> None:
        self._skipped[plot] = frozenset(task_keys)
        if not task_keys:
            del self._skipped[plot]
        self._review(plot)

    def skips(self, plot: str | None) -> frozenset[str]:
        return self._skipped.get(plot, frozenset())

    def counts(self, reading_id: str) -> bool:
        return reading_id in self._plot_of

    def plot_of(self, reading_id: str) -> str | None:
        return self._plot_of.get(reading_id)

    def taken(self, plot: str | None) -> list[Taken]:
        return sorted(self._taken.get(plot, {}).values(), key=lambda each: each.id)

    def all_taken(self) -> Iterator[Taken]:
        return (each for of_plot in self._taken.values() for each in of_plot.values())

    def statuses(self) -> dict[str, Status]:
        """The status of every plot that has a reading or a skip."""
        touched = {plot for plot, taken in self._taken.items() if taken} | set(self._skipped)
        return {plot: self._status(plot) for plot in touched if plot and plot in self._index_of}

    def next_slot(self, unavailable: Collection[str] = ()) -> Slot | None:
        """The next reading to take. Instruments that are unavailable come last in the plot."""
        slots = [*self.open_slots(None), *self.open_slots(self.plot.id)]
        return min(slots, key=lambda slot: slot.task.device in unavailable, default=None)

    def slot_for(
        self, plot: str | None, device: str, kind: str, step: str | None = None
    ) -> Slot | None:
        """The first open slot that a reading of this instrument, and of this step, would fill."""
        for slot in self.open_slots(plot):
            if fills(slot.task, device, kind) and step in (None, slot.task.step.name):
                return slot
        return None

    def targets_of(self, device: str) -> list[str]:
        """What an instrument measures in each plot."""
        return [task.step.target for task in self._plot_tasks if task.device == device]

    def open_slots(self, plot: str | None) -> Iterator[Slot]:
        """The next reading of each task that is not complete. No plot means the visit's tasks."""
        skipped = self._skipped.get(plot, ())
        if WHOLE_PLOT in skipped:
            return
        tasks = self._visit_tasks if plot is None else self._plot_tasks
        by_task: dict[str | None, list[Taken]] = defaultdict(list)
        for each in self._taken.get(plot, {}).values():
            by_task[each.task_key].append(each)
        for task in tasks:
            if task.key not in skipped and _wants_more(task, tasks, by_task):
                used = {each.replicate for each in by_task[task.key]}
                yield Slot(plot, task, next(n for n in count(1) if n not in used))

    def _status(self, plot: str) -> Status:
        if plot not in self.closed:
            return "started"
        return "skipped" if self.skips(plot) else "done"

    def _review(self, plot: str | None) -> None:
        """Bring `closed` up to date for one plot."""
        if plot is None or plot not in self._index_of:
            return
        if next(self.open_slots(plot), None):
            self.closed.discard(plot)
        else:
            self.closed.add(plot)


def _barcodes(plot: Plot) -> Iterator[str]:
    for name, value in plot.attributes.items():
        if len(value) >= _SHORTEST_BARCODE or not value.isdigit() or "code" in name.casefold():
            yield value.casefold()


def _wants_more(task: Task, tasks: Sequence[Task], by_task: dict[str | None, list[Taken]]) -> bool:
    step, done = task.step, len(by_task[task.key])
    if done < step.count:
        return True
    if step.standard_error_ug_cm2 is None or done >= step.max_count:
        return False
    # The target is for the plot's mean, so further readings are taken at the last station.
    alike = [each for each in tasks if each.step is step and each.device == task.device]
    if task is not alike[-1]:
        return False
    taken = [each for other in alike for each in by_task[other.key]]
    error = standard_error([each.chl_ug_cm2 for each in taken if each.chl_ug_cm2 is not None])
    return (
        any(each.pending for each in taken) or error is None or error > step.standard_error_ug_cm2
    )
