"""The box itself: what is unsent, its clock, disk, supply and heat, and switching it off."""

from datetime import datetime
from functools import partial

from textual.app import ComposeResult

from fieldkit.logger.client import Refused
from fieldkit.logger.messages import BoxView, SyncView
from fieldkit.tui.lines import Paragraph
from fieldkit.tui.palette import ACTION, CAUTION, PLAIN, STRONG, TROUBLE
from fieldkit.tui.screens import dialogs
from fieldkit.tui.screens.page import Page
from fieldkit.tui.session import Session
from fieldkit.tui.widgets.buttons import Button
from fieldkit.tui.widgets.drawn import Prose
from fieldkit.words import counted

_SOURCES = {"gps": "from GPS", "ntp": "from the network", "tablet": "from the tablet"}
_UNITS_S = (("day", 86_400), ("hour", 3600), ("minute", 60))


class Box(Page):
    """Shows the health of the box, sets its time from the tablet, and switches it off."""

    def __init__(self, session: Session) -> None:
        super().__init__(session, "Box")
        self._prose = Prose()

    def body(self) -> ComposeResult:
        yield self._prose

    def buttons(self) -> list[Button]:
        buttons = [self.closer()]
        if self.session.state is None:
            return buttons
        box = self.session.state["box"]
        if box["can_switch_off"]:
            buttons += [
                Button("r", "Restart", partial(self._power, "restart", "Restart the box")),
                Button("o", "Switch off", partial(self._power, "switch_off", "Switch the box off")),
            ]
        if _difference(box):
            buttons.append(Button("t", "Take its time", self._take_time, style=ACTION))
        return buttons

    def show(self) -> None:
        if (state := self.session.state) is None:
            self._prose.show([("The logger does not answer.", TROUBLE)])
            return
        box = state["box"]
        groups = (_unsent(state["sync"]), _clock(box), _health(box))
        self._prose.show([x for group in groups for x in (("", PLAIN), *group)])

    async def _take_time(self) -> None:
        effect = "Readings since the box was switched on are corrected too."
        await dialogs.confirm(self, "Take the tablet's time", effect)
        await self.session.do("take_time")

    async def _power(self, op: str, action: str) -> None:
        """Switches off or restarts after a yes. It asks again if more became unsent meanwhile."""
        state = self.session.seen()
        concerns = [text for text, _ in _unsent(state["sync"])[:1]]
        if _difference(state["box"]):
            concerns.append("Take the tablet's time first, or the readings keep the box's.")
        await dialogs.confirm(self, action, " ".join(concerns))
        try:
            await self.session.do(op, anyway=bool(state["sync"]["backlog"] or concerns[1:]))
        except Refused as refusal:
            if not refusal.choices:
                raise
            await dialogs.confirm(self, action, refusal.question)
            await self.session.do(op, anyway=True)


def _unsent(sync: SyncView) -> list[Paragraph]:
    if not sync["backlog"]:
        return [("Nothing waits to be sent.", STRONG)]
    unsent = f"Saved on the box, but not sent to a lab: {counted(sync['backlog'], 'reading')}."
    return [(unsent, CAUTION), (sync["message"], PLAIN)]


def _clock(box: BoxView) -> list[Paragraph]:
    source = _SOURCES.get(box["time_source"], "by the box's own clock, which may be wrong")
    time = datetime.fromisoformat(box["time_utc"]).astimezone()
    lines = [(f"Time: {time:%Y-%m-%d %H:%M %Z}, {source}.", STRONG)]
    return [*lines, (words, CAUTION)] if (words := _difference(box)) else lines


def _difference(box: BoxView) -> str:
    """A sentence on how far the tablet's clock is from the box's, or "" if they agree."""
    ahead_s = box["tablet_ahead_s"] or 0
    for unit, length_s in _UNITS_S:
        if abs(ahead_s) > length_s:
            amount = counted(round(abs(ahead_s) / length_s), unit)
            return f"The tablet is {amount} {'ahead' if ahead_s > 0 else 'behind'}."
    return ""


def _health(box: BoxView) -> list[Paragraph]:
    lines = [(f"Disk: {box['free_mb'] / 1000:.1f} GB free.", STRONG)]
    if box["temperature_c"] is not None:
        lines.append((f"Temperature: {box['temperature_c']:.0f} °C.", STRONG))
    if box["under_voltage"]:
        lines.append(("Supply: too weak. Change the battery or the cable.", TROUBLE))
    elif box["had_under_voltage"]:
        lines.append(("Supply: good now, but it was too weak earlier.", CAUTION))
    elif box["under_voltage"] is not None:
        lines.append(("Supply: good.", STRONG))
    return lines
