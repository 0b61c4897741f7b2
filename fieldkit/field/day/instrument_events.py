"""The day's events that come from instruments."""

from dataclasses import replace

from fieldkit.field.day.state import DayState, event
from fieldkit.field.day.values import Aim
from fieldkit.field.place import Place
from fieldkit.field.readiness import Readiness
from fieldkit_drivers.driver import Traits


class InstrumentEvents(DayState):
    """An instrument comes or goes, ends a scan, or sends one unasked."""

    @event
    def added(self, device: str, traits: Traits, on_since_s: float | None) -> None:
        self.removed(device)
        self._keep(device, Readiness(traits, self._limits, on_since_s))

    @event
    def removed(self, device: str) -> None:
        self._units = {name: each for name, each in self._units.items() if name != device}
        self._deeds = tuple(
            replace(x, unit=None) if x.unit and x.unit[0] == device else x for x in self._deeds
        )
        self._give_up_on(device)

    @event
    def connected(self, device: str, serial: object) -> None:
        self._keep(device, self._units[device].reconnected(serial, self._now_s()))

    @event
    def lost(self, device: str, reason: str, *, with_exposure: bool = False) -> None:
        unit = self._units[device].lost(reason, self._now_s())
        self._keep(device, replace(unit, optimised=False) if with_exposure else unit)
        self._give_up_on(device)

    @event
    def found_traits(self, device: str, traits: Traits) -> None:
        if traits != self._units[device].traits:
            self._keep(device, replace(self._units[device], traits=traits))

    @event
    def scan_ended(self, aim: Aim) -> Aim:
        if self._scan and self._scan[0] is aim:
            self._scan = None
        return replace(aim, undone=True) if self._dropped is aim else aim

    @event
    def last_byte(self, device: str, kind: str, first_byte_at: float, *, file: bool) -> Aim:
        """Aim a frame that came unasked. A file may hold readings for several steps."""
        aim = self._unasked(device, kind, first_byte_at, file=file)
        if aim.role == "measure" and self.visit_may_be_over:
            # The screen asks which visit this is, so yesterday's plot would be a guess.
            return replace(aim, place=Place(aim.place.target), height_m=None)
        return aim

    @event
    def parsed(self, device: str) -> None:
        if not self._units[device].has_parsed:
            self._keep(device, self._units[device].proven())

    @event
    def exposure_set(self, aim: Aim, *, worked: bool) -> None:
        unit = self._units[aim.device]
        self._keep(aim.device, unit.with_exposure(aim.under_lamp, optimised=worked))

    def _give_up_on(self, device: str) -> None:
        if self._scan and self._scan[0].device == device:
            self._scan = None
