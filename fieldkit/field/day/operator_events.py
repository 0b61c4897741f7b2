"""The day's events that come from the operator."""

from collections.abc import Collection, Mapping
from dataclasses import replace

from fieldkit.errors import FieldkitError
from fieldkit.field.day.state import DayState, event
from fieldkit.field.day.values import Aim, Deed, DropScan, Screen, Skips, VoidLast
from fieldkit.field.guide import Prompt
from fieldkit.field.protocol import KEYPAD
from fieldkit.field.readiness import Readiness

_LATEST_TRIGGER_S = 2.0


class OperatorEvents(DayState):
    """Presses, skips, moves about the field, Undo and stop."""

    @event
    def press(self, token: str | None) -> Aim | None:
        """Do the step on screen, and return the aim of the scan to start, if there is one."""
        aim = self._press(self._accepted(token))
        self._worked_at_s = self._now_s()  # on a new day, a press chooses to go on with the visit
        return aim

    @event
    def trigger(self, device: str, pressed_at: float) -> Aim | None:
        """An instrument's trigger does the step that was showing, or nothing."""
        if self.visit_may_be_over and not self.screen.scan:  # the screen shows no step
            raise FieldkitError("Nothing was measured. Choose today's visit first.")
        then, screen = self._screens.at(pressed_at), self._accepted(None, fresh=False)
        is_late = self._driver_s() - pressed_at > _LATEST_TRIGGER_S
        if is_late or then is None or then.scan or then.token != screen.token:
            raise FieldkitError("The trigger came too late. Look at the screen, and press again.")
        if (prompt := screen.prompt).device not in (None, device):
            raise FieldkitError(f"The next step is for the {prompt.device}: {prompt.title}.")
        return self._press(screen)

    @event
    def enter(self, token: str | None) -> Aim:
        screen = self._accepted(token)
        if screen.prompt.keypad is None or screen.prompt.slot is None:
            raise FieldkitError("This step takes no typed value.")
        self._refuse_while_unsaved()
        return self._aiming(screen, KEYPAD, self._now_s()).as_asked("measure")

    @event
    def type_spad(self) -> Aim:
        """Aim a SPAD value that is typed out of turn at the plot that the keypad shows."""
        self._refuse_while_unsaved()
        return self.aim_at(self.screen.plot, KEYPAD, "spad")

    @event
    def skip(self, token: str | None, deed_id: str) -> Skips | None:
        """Pass over the step on screen. Returns any skips, which count once they are on disk."""
        prompt, walk = self._accepted(token).prompt, self._walk
        self._refuse_while_unsaved()
        device = prompt.device or ""
        if (unit := self._units.get(device)) and (passed := _passing(unit, prompt, walk.plot.id)):
            self.done(Deed(deed_id, "The skip", unit=(device, unit)))
            self._keep(device, passed)
        elif prompt.slot is None:
            self._walk_on()
        elif prompt.action in ("measure", "enter"):
            return Skips(prompt.slot.plot, (prompt.slot.task.key,))
        else:  # an instrument that cannot measure is skipped at all of the plot's stations
            tasks = (each.task for each in walk.open_slots(prompt.slot.plot))
            return Skips(prompt.slot.plot, tuple(x.key for x in tasks if x.device == device))
        return None

    @event
    def set_skips(self, plot: str | None, keys: Collection[str]) -> None:
        was_open = self._is_open
        self._walk.set_skips(plot, keys)
        if was_open and not self._is_open:
            self._walk_on()

    @event
    def go_to(self, plot: str | None) -> None:
        """Go to a plot, or with None to the next plot that lacks something."""
        if plot is None:
            self._walk_on()
        else:
            self._walk.go_to(plot)
            self._advanced_at_s = None

    @event
    def ask_for_panel(self, device: str, *, optimise: bool) -> None:
        unit = self._units[device]
        self._keep(device, unit.asked_to_optimise() if optimise else unit.asked_for_reference())

    @event
    def said_warm(self, device: str, deed: Deed) -> None:
        """End an instrument's warm-up, once the operator's word for it is on disk."""
        unit = self._units[device]
        self._remember(replace(deed, unit=(device, unit)))
        self._keep(device, unit.already_warm(self._now_s()))

    @event
    def undo(self, last_id: str | None, sending: Mapping[str, float]) -> DropScan | Deed | VoidLast:
        """Decide what Undo takes back.

        `last_id` is the newest reading that counts. `sending` has the time of the first byte of
        each scan that is now arriving, by instrument.
        """
        if self._scan and self._dropped is not self._scan[0]:
            self._dropped = self._scan[0]
            return DropScan(self._dropped.device)
        for device, first_byte_at in sending.items():
            if first_byte_at > self._undone_at.get(device, -1):
                self._undone_at[device] = self._driver_s()
                return DropScan(device)
        self._refuse_while_unsaved()
        if self._deeds and self._deeds[-1].id > (last_id or ""):
            return self._deeds[-1]
        if last_id is None:
            raise FieldkitError("There is nothing to undo.")
        return VoidLast()

    @event
    def redo(self, plot: str) -> DropScan | None:
        """Drop the scan under way, if it is of the plot that is to be done again."""
        self._refuse_while_unsaved()
        if self._scan and self._scan[0].place.plot == plot:
            self._dropped = self._scan[0]
            return DropScan(self._dropped.device)
        return None

    @event
    def drop_arriving(self, plot: str, sending: Mapping[str, float]) -> list[DropScan]:
        """For a redo, drop the plot's scans that are arriving from an instrument's own key."""
        aims = (self._unasked(name, "spectrum", first_at) for name, first_at in sending.items())
        devices = [aim.device for aim in aims if aim.place.plot == plot]
        self._undone_at |= dict.fromkeys(devices, self._driver_s())
        return [DropScan(name) for name in devices]

    @event
    def done(self, deed: Deed) -> None:
        """Put a deed on the list that Undo goes back through."""
        self._remember(deed)

    @event
    def undone(self, deed: Deed) -> None:
        """Take a deed off that list, and put its instrument and the walk back as they were."""
        self._deeds = tuple(each for each in self._deeds if each is not deed)
        if deed.unit and (unit := self._units.get(deed.unit[0])):
            self._keep(deed.unit[0], unit.back_to(deed.unit[1]))
        if deed.plot:
            self.go_to(deed.plot)

    @event
    def stop(self, *, at_any_cost: bool) -> None:
        if self._unsaved and not at_any_cost:
            raise FieldkitError(f"The logger goes on, since readings wait. {self._disk_trouble}")
        self._stopping = True

    def require_step(self, token: str | None) -> None:
        """Refuse a request that was meant for another step than the one on screen."""
        _require_token(self.look(), token)

    def _accepted(self, token: str | None, *, fresh: bool = True) -> Screen:
        """The screen on which a press acts. Refuses during a scan, or where the token is old."""
        if self._scan:
            raise FieldkitError("Hold still: the scan is not finished.")
        screen = self.look() if fresh else self.screen
        _require_token(screen, token)
        return screen

    def _press(self, screen: Screen) -> Aim | None:
        prompt, device = screen.prompt, screen.prompt.device or ""
        self._refuse_while_unsaved()
        if self._stopping:
            raise FieldkitError("The logger is stopping.")
        match prompt.action:
            case "next":
                self._walk_on()
            case "warm_up":
                self._keep(device, replace(self._units[device], accepted_cold=True))
            case "optimise" | "dark" | "reference" | "measure" as role:
                since = self._advanced_at_s
                is_early = since is not None and self._now_s() - since < self._limits.walk_s
                if role == "measure" and is_early:
                    raise FieldkitError(f"That plot is done. Go to plot {screen.plot} first.")
                if self._units[device].traits.can_acquire:
                    aim = self._aiming(screen, device, self._now_s()).as_asked(role)
                    self._scan = aim, prompt
                    return aim
            case _:
                raise FieldkitError(prompt.instruction)
        return None

    def _refuse_while_unsaved(self) -> None:
        """Refuse while scans wait for the disk, since the screen then shows a step that is done."""
        if self._disk_trouble:
            raise FieldkitError(self._disk_trouble)


def _require_token(screen: Screen, token: str | None) -> None:
    if token not in (None, screen.token):
        raise FieldkitError("The step has changed. Look at the screen, and press again.")


def _passing(unit: Readiness, prompt: Prompt, plot: str) -> Readiness | None:
    """The instrument after a skip of its warm-up, or of a panel that it can do without.

    None where the step cannot be passed over in this way.
    """
    if prompt.action == "warm_up":
        return replace(unit, accepted_cold=True)
    is_merely_due = prompt.action in ("dark", "reference") and unit.has_reference(prompt.under_lamp)
    if prompt.slot is None or is_merely_due:
        return replace(unit, postponed_in=plot, asked=False)
    return None
