"""The instruments: their state, settings and raw traffic, and adding or removing one."""

import time
from functools import partial

from textual.app import ComposeResult
from textual.containers import Container

from fieldkit.errors import FieldkitError
from fieldkit.logger.messages import DeviceView, Traffic
from fieldkit.tui import names, words
from fieldkit.tui.lines import Line, Paragraph, line
from fieldkit.tui.palette import PLAIN, QUIET, STRONG, TRACE, TROUBLE
from fieldkit.tui.screens import dialogs
from fieldkit.tui.screens.adding import add_instrument
from fieldkit.tui.screens.page import Page
from fieldkit.tui.screens.teach import teach
from fieldkit.tui.session import Session
from fieldkit.tui.widgets.buttons import Button
from fieldkit.tui.widgets.drawn import Drawn, Prose
from fieldkit.tui.widgets.rows import Item, Rows
from fieldkit.words import counted

_SIGNS = {"ready": "✓", "busy": "◐", "connecting": "…", "offline": "✗"}


class TrafficLog(Drawn[list[Traffic]]):
    """The last bytes that were sent to an instrument and received from it."""

    def draw(self, width: int, height: int) -> list[Line]:
        lines = [line(" Traffic: → sent, ← received", width, STRONG)]
        for each in self.shown[max(len(self.shown) - height + 1, 0) :]:
            arrow, style = ("→", TRACE) if each["direction"] == "sent" else ("←", PLAIN)
            text = f" {words.clock(each['time_utc'])} {arrow} {each['size']} B {each['text']}"
            lines.append(line(text, width, style))
        return lines if self.shown else [*lines, line(" Nothing yet.", width, QUIET)]


class Instruments(Page):
    """Lists the instruments, with the settings and the traffic of the chosen one."""

    def __init__(self, session: Session) -> None:
        super().__init__(session, "Instruments")
        self._rows = Rows(lambda: None, "No instrument yet. Press Add.")
        self._details, self._log = Prose(id="details"), TrafficLog([])
        self._traffic: tuple[str | None, list[Traffic]] = (None, [])

    def body(self) -> ComposeResult:
        with Container(classes="panes"):
            yield self._rows
            yield Container(self._details, self._log)

    def buttons(self) -> list[Button]:
        return [
            self.closer(),
            *self._rows.pagers(),
            Button("a", "Add", partial(add_instrument, self)),
            Button("d", "Remove", self._remove),
            Button("h", "Teach", lambda: teach(self, self._chosen())),
            Button("p", "Panel", partial(self._make_next, "reference"), guarded=True),
            Button("o", "Optimise", partial(self._make_next, "optimise"), guarded=True),
        ]

    def other_keys(self) -> list[Button]:
        return self._rows.arrows()

    def show(self) -> None:
        devices = {device["name"]: device for device in self.session.devices}
        self._rows.show([_row(device) for device in devices.values()])
        chosen = self._rows.chosen
        self._details.show(_details(devices[chosen]) if chosen else [])
        self._log.show(self._traffic[1] if self._traffic[0] == chosen else [])

    def subject(self) -> object:
        return self._rows.chosen, int(time.monotonic())

    async def load(self) -> None:
        if name := self._rows.chosen:
            self._traffic = (name, await self.session.ask("traffic", device=name))

    def _chosen(self) -> str:
        if self._rows.chosen is None:
            raise FieldkitError("There is no instrument yet. Add one.")
        return self._rows.chosen

    async def _make_next(self, op: str) -> None:
        await self.session.do(op, device=self._chosen())
        self.go_home()

    async def _remove(self) -> None:
        name = self._chosen()
        await dialogs.confirm(self, f"Remove the {names.device(name)}", "Its readings are kept.")
        await self.session.do("remove_device", name=name)


def _row(device: DeviceView) -> Item:
    status = device["status"]
    return Item(
        device["name"],
        f"{_SIGNS[status]} {names.device(device['name'])}: {status}",
        device["message"] or words.reference_age(device) or device["address"],
        TROUBLE if status == "offline" else STRONG,
    )


def _details(device: DeviceView) -> list[Paragraph]:
    unparsed = f"{counted(device['unparsed'], 'record')} kept but not understood"
    settings = (f"{key.replace('_', ' ')}\xa0{value}" for key, value in device["settings"].items())
    paragraphs = [
        (f"{names.device(device['driver'])} at {device['address']}", STRONG),
        (device["message"], TROUBLE if device["status"] == "offline" else PLAIN),
        (unparsed if device["unparsed"] else "", TROUBLE),
        (words.joined(*settings), PLAIN),
    ]
    return [paragraph for paragraph in paragraphs if paragraph[0]]
