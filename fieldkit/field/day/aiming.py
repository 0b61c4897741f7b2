"""Working out a reading's plot, step and role from what the screen showed when it began.

Nothing here changes the day.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import count

from fieldkit.field.day.values import Aim, OpenVisit, Role, Screen
from fieldkit.field.place import LAMP_TARGETS, Place
from fieldkit.field.protocol import only_step
from fieldkit.field.walk import Slot, fills


@dataclass(frozen=True)
class Aiming:
    """Makes the aim of one instrument's measurement, from one screen."""

    visit: OpenVisit | None
    screen: Screen
    device: str
    at_s: float
    promised: Iterable[Place]
    """The places of readings that are not on disk yet."""
    usual_target: str

    def as_asked(self, role: Role) -> Aim:
        """Aim at the step on screen."""
        prompt = self.screen.prompt
        if role == "measure" and prompt.slot:
            return self._at(prompt.slot)
        return replace(self.nowhere(), role=role, under_lamp=prompt.under_lamp)

    def by_own_key(self, kind: str, walk_s: float, *, one_of_several: bool) -> Aim:
        """Aim an unasked scan at what the screen wanted, unless the walk had just moved on."""
        screen, prompt = self.screen, self.screen.prompt
        if screen.scan and screen.scan.device == self.device and screen.scan.role != "optimise":
            return self.as_asked(screen.scan.role)
        if screen.advanced_at_s is not None and self.at_s - screen.advanced_at_s < walk_s:
            return self.nowhere()
        if prompt.device == self.device and prompt.action in ("dark", "reference"):
            return self.as_asked("dark" if prompt.action == "dark" else "reference")
        if self.visit is None or self.visit.id != screen.visit_id or screen.plot is None:
            return self.nowhere()
        asked = prompt.slot if prompt.slot and fills(prompt.slot.task, self.device, kind) else None
        if asked and asked.plot in (None, screen.plot) and not one_of_several:
            return self._at(asked)
        if screen.untouched and not asked:  # the operator may still be in the plot before
            return self.nowhere()
        return self.on_plot(screen.plot, kind)

    def on_plot(self, plot: str, kind: str) -> Aim:
        """Aim at the plot's first step that it can serve, or else at an extra reading there."""
        assert self.visit
        visit, walk, device = self.visit, self.visit.walk, self.device
        if slot := walk.slot_for(None, device, kind) or walk.slot_for(plot, device, kind):
            return self._at(slot)
        alike = [each.target for each in walk.taken(plot) if each.device == device]
        target = alike[-1] if alike else self._likely_target()
        step = only_step(visit.protocol, kind, target, device)
        return self._aim(Place(target, visit.id, visit.trial, plot, step=step))

    def nowhere(self) -> Aim:
        """Aim at no plot. The operator can move the reading later."""
        visit = (self.visit.id, self.visit.trial) if self.visit else (None, None)
        return self._aim(Place(self._likely_target(), *visit))

    def _at(self, slot: Slot) -> Aim:
        """Aim at a slot, with the next free replicate if its own has been taken meanwhile."""
        assert self.visit
        wanted = place_of(self.visit, slot)
        used = {
            x.replicate for x in self.visit.walk.taken(slot.plot) if x.task_key == slot.task.key
        }
        used |= {x.replicate for x in self.promised if _step_of(x) == _step_of(wanted)}
        replicate = next(n for n in count(slot.replicate) if n not in used)
        place = place_of(self.visit, replace(slot, replicate=replicate))
        return replace(self._aim(place), height_m=slot.task.height_m)

    def _aim(self, place: Place) -> Aim:
        unit = self.screen.units.get(self.device)
        return Aim("measure", self.device, place, self.at_s, unit, place.target in LAMP_TARGETS)

    def _likely_target(self) -> str:
        """The target of a reading that no step asked for, by the light set up or the protocol."""
        unit = self.screen.units.get(self.device)
        if unit is None or unit.traits.measures == "spad":
            return "leaf"
        if unit.reference:
            return "leaf" if unit.under_lamp else "canopy"
        if planned := self.visit.walk.targets_of(self.device) if self.visit else []:
            return "leaf" if planned[0] in LAMP_TARGETS else "canopy"
        return self.usual_target


def place_of(visit: OpenVisit, slot: Slot) -> Place:
    task, step = slot.task, slot.task.step
    parts = (visit.label_prefix, slot.plot, task.station)
    label = "-".join([*filter(None, parts), str(slot.replicate)]) if step.label else None
    target = "leaf" if step.measure == "spad" else step.target
    return Place(
        target, visit.id, visit.trial, slot.plot, task.station, step.name, slot.replicate, label
    )


def _step_of(place: Place) -> tuple[str | None, ...]:
    return place.visit_id, place.plot, place.station, place.step
