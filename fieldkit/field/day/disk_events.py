"""The day's events that come from the store."""

import math
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace

from fieldkit.field.checks import REFUSALS_MENDED_BY_OPTIMISING
from fieldkit.field.day.labels import source_of
from fieldkit.field.day.state import DayState, event
from fieldkit.field.day.values import Aim, Deed, OpenVisit
from fieldkit.field.flags import Effect, has_effect
from fieldkit.field.place import Place
from fieldkit.field.readiness import Dark, Reference
from fieldkit.field.walk import Taken


class DiskEvents(DayState):
    """Something is on disk and counts from now on, or has to wait."""

    @event
    def visit_opened(self, visit: OpenVisit | None, deeds: Sequence[Deed] = ()) -> None:
        """Take up a visit. Where it is the same one with a new plan or instrument, Undo is kept."""
        before, self._visit = self._visit, visit
        if not (before and visit and before.id == visit.id):
            self._advanced_at_s, self._deeds = None, tuple(deeds)
            self._seconds_per_plot.clear()

    @event
    def labels_given(self, given: Iterable[tuple[str, str, str, str, str]]) -> None:
        """Note labels in use, each with the id, kind, device and target of its reading."""
        for label, reading_id, *source in given:
            self._labels.note(label, reading_id, source_of(*source))

    @event
    def disk_refused(self, trouble: str, places: Iterable[tuple[str, Place]]) -> None:
        """Note scans that wait for the disk. A dark or panel has its role as its target."""
        self._disk_trouble = trouble
        self._unsaved += tuple(places)

    @event
    def disk_caught_up(self) -> None:
        self._disk_trouble, self._unsaved = "", ()

    @event
    def recorded(self, counting: Iterable[Taken], gone: Iterable[str] = ()) -> None:
        """Add saved readings to the walk and remove others. It moves on if its plot is complete."""
        was_open = self._is_open
        for reading_id in gone:
            self._walk.remove(reading_id)
        for taken in counting:
            self._walk.add(taken)
        if was_open and not self._is_open and self._walk_on():
            now_s = self._now_s()
            if self._advanced_at_s is not None:
                self._seconds_per_plot.append(now_s - self._advanced_at_s)
            self._advanced_at_s = now_s

    @event
    def measured_in_visit(self) -> None:
        """A new reading counts in the walk, so the operator is still at work in this visit."""
        self._worked_at_s = self._now_s()

    @event
    def found_new_day(self) -> None:
        """The clock was a day behind, so the work so far was no choice to go on with the visit."""
        self._worked_at_s = -math.inf

    @event
    def target_saved(
        self, device: str, reference_id: str | None, ids: Sequence[str], flags: Collection[str]
    ) -> None:
        unit = self._units[device].having_served(reference_id or "", tuple(ids))
        if has_effect(flags, Effect.OPTIMISE_NEXT):
            unit = replace(unit, optimised=False)
        is_panel_next = has_effect(flags, Effect.PANEL_NEXT)
        self._keep(device, unit.wanting_reference() if is_panel_next else unit)

    @event
    def dark_saved(self, device: str, dark: Dark) -> None:
        self._keep(device, replace(self._units[device], dark=dark))

    @event
    def panel_saved(self, aim: Aim, reference: Reference, deed: Deed) -> None:
        unit = self._units[aim.device]
        self._remember(replace(deed, unit=(aim.device, unit)))
        self._keep(aim.device, unit.in_light(aim.under_lamp).with_reference(reference))

    @event
    def panel_refused(self, aim: Aim, code: str | None, deed: Deed) -> None:
        unit = self._units[aim.device].in_light(aim.under_lamp)
        optimised = unit.optimised and code not in REFUSALS_MENDED_BY_OPTIMISING
        self._remember(deed)
        # At NEW DAY the screen asks for no panel, so scanning plots is no way of insisting on one.
        refusals = 0 if self.visit_may_be_over else unit.refusals + 1
        self._keep(aim.device, replace(unit, refusals=refusals, optimised=optimised))
