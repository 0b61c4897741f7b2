"""What the day holds, and what can be asked of it."""

import math
import statistics
from collections import deque
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import wraps
from typing import Concatenate, ParamSpec, TypeVar

from fieldkit.errors import FieldkitError
from fieldkit.field.checks import Thresholds
from fieldkit.field.day.aiming import Aiming, place_of
from fieldkit.field.day.labels import Labels, source_of
from fieldkit.field.day.screens import Screens
from fieldkit.field.day.values import Aim, Deed, OpenVisit, Screen
from fieldkit.field.guide import Prompt, next_prompt
from fieldkit.field.place import Place
from fieldkit.field.readiness import Readiness
from fieldkit.field.walk import Walk

_P = ParamSpec("_P")
_T = TypeVar("_T")
_Day = TypeVar("_Day", bound="DayState")
_MOST_DEEDS = 50
_LONGEST_BREAK_S = 3600


def event(change: Callable[Concatenate[_Day, _P], _T]) -> Callable[Concatenate[_Day, _P], _T]:
    """Marks a method that changes the day. The screen follows it, also after a refusal."""

    @wraps(change)
    def happen(day: _Day, /, *arguments: _P.args, **named: _P.kwargs) -> _T:
        try:
            return change(day, *arguments, **named)
        finally:
            day.look()

    return happen


class DayState:
    """The walk, the instruments, the scan under way, and what Undo would take back."""

    def __init__(
        self,
        limits: Thresholds,
        usual_target: str,
        monotonic_s: Callable[[], float],
        driver_s: Callable[[], float],
        visit_is_old: Callable[[], bool],
    ) -> None:
        """`driver_s` is the clock by which drivers time a first byte.

        `visit_is_old` says whether the visit's last day lies before today.
        """
        self._limits, self._usual_target = limits, usual_target
        self._now_s, self._driver_s = monotonic_s, driver_s
        self._visit_is_old, self._worked_at_s = visit_is_old, -math.inf
        self._visit: OpenVisit | None = None
        self._units: Mapping[str, Readiness] = {}
        self._scan: tuple[Aim, Prompt] | None = None
        self._dropped: Aim | None = None
        self._undone_at: dict[str, float] = {}
        self._advanced_at_s: float | None = None
        self._seconds_per_plot: deque[float] = deque(maxlen=20)
        self._deeds: tuple[Deed, ...] = ()
        self._labels = Labels()
        self._disk_trouble = ""
        self._unsaved: tuple[tuple[str, Place], ...] = ()
        self._stopping = False
        self._screens = Screens(self._screen_now())

    @property
    def screen(self) -> Screen:
        return self._screens.now

    @property
    def units(self) -> Mapping[str, Readiness]:
        return self._units

    @property
    def deeds(self) -> tuple[Deed, ...]:
        return self._deeds

    @property
    def visit_may_be_over(self) -> bool:
        """Whether it is old, and not just because the date changed while the operator worked."""
        return self._now_s() - self._worked_at_s > _LONGEST_BREAK_S and self._visit_is_old()

    def has(self, aim: Aim) -> bool:
        """Whether the aim's instrument is still set up, and not replaced under the same name."""
        unit = self._units.get(aim.device)
        return bool(unit and aim.unit and unit.identity is aim.unit.identity)

    def came_from(self) -> str | None:
        return self._screens.plot_before()

    def seconds_left(self) -> float | None:
        left = len(self._walk.plots) - len(self._walk.closed)
        return left * statistics.median(self._seconds_per_plot) if self._seconds_per_plot else None

    def label(self, place: Place, kind: str, device: str) -> str | None:
        source = source_of(kind, device, place.target)
        return self._labels.unused(place, source, self._visit.walk if self._visit else None)

    def label_on_screen(self) -> str | None:
        prompt = self.screen.prompt
        if not (self._visit and prompt.slot and prompt.action in ("measure", "enter")):
            return None
        task = prompt.slot.task
        return self.label(place_of(self._visit, prompt.slot), task.step.measure, task.device)

    def aim_at(self, plot: str | None, device: str, kind: str) -> Aim:
        """Aim a reading that says itself which plot it is of, or that it is of none."""
        aiming = self._aiming(self.screen, device, self._now_s())
        return aiming.on_plot(plot, kind) if plot and self._visit else aiming.nowhere()

    def look(self) -> Screen:
        """Work out the screen again, and remember it. Time alone can make a panel fall due."""
        self._screens.show(self._screen_now(), self._driver_s())
        return self.screen

    @property
    def _walk(self) -> Walk:
        if self._visit is None:
            raise FieldkitError("No visit has been started. Choose a plan first.")
        return self._visit.walk

    @property
    def _is_open(self) -> bool:
        return self._walk.plot.id not in self._walk.closed

    def _screen_now(self) -> Screen:
        visit, advanced_at_s = self._visit, self._advanced_at_s
        walk = visit.walk if visit else None
        scan, prompt = self._scan or (None, next_prompt(walk, self._units, self._now_s()))
        if visit is None or walk is None:
            return Screen(None, None, prompt, self._units, scan)
        untouched = advanced_at_s is not None and not walk.taken(walk.plot.id)
        shown = Screen(visit.id, walk.plot.id, prompt, self._units, scan, advanced_at_s, untouched)
        return replace(shown, unsaved=self._unsaved) if self._unsaved else shown

    def _aiming(self, screen: Screen, device: str, at_s: float) -> Aiming:
        under_way = [(self._scan[0].device, self._scan[0].place)] if self._scan else []
        # Each spectrometer counts its own replicates; meters and the keypad share theirs.
        own = [name for name, x in self._units.items() if x.traits.measures == "spectrum"]
        coming = (*self._unsaved, *under_way)
        promised = [place for name, place in coming if name == device or name not in own]
        return Aiming(self._visit, screen, device, at_s, promised, self._usual_target)

    def _unasked(self, device: str, kind: str, first_byte_at: float, *, file: bool = False) -> Aim:
        """Aim a frame by the screen that was showing at its first byte."""
        if (screen := self._screens.at(first_byte_at)) is None:
            return self.aim_at(None, device, kind)
        at_s = self._now_s() - max(0.0, self._driver_s() - first_byte_at)
        scan = screen.scan
        undone = first_byte_at <= self._undone_at.get(device, -1)
        undone |= scan is not None and scan is self._dropped and scan.device == device
        aiming = self._aiming(screen, device, at_s)
        aim = aiming.by_own_key(kind, self._limits.walk_s, one_of_several=file)
        if (unsaved := screen.unsaved + self._unsaved) and not self._is_still_wanted(aim, unsaved):
            aim = aiming.nowhere()
        return replace(aim, undone=undone)

    def _is_still_wanted(self, aim: Aim, unsaved: Iterable[tuple[str, Place]]) -> bool:
        """Whether the step on screen still lacks this scan, counting those that wait for the disk.

        The screen stands still while they wait, but the operator may have walked on.
        """
        if aim.role != "measure":
            return all((name, x.target) != (aim.device, aim.role) for name, x in unsaved)
        steps = self._visit.protocol.steps if self._visit else ()
        wanted = next((each.count for each in steps if each.name == aim.place.step), 0)
        return aim.place.replicate is not None and aim.place.replicate <= wanted

    def _walk_on(self) -> bool:
        if ahead := self._walk.next_open():
            self._walk.go_to(ahead.id)
        return ahead is not None

    def _keep(self, device: str, unit: Readiness) -> None:
        self._units = {**self._units, device: unit}

    def _remember(self, deed: Deed) -> None:
        self._deeds = (*self._deeds[1 - _MOST_DEEDS :], deed)
