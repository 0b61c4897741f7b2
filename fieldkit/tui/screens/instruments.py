"""The instruments: their state, settings and raw traffic, and adding or removing one."""

import shlex
import time
import tomllib
from functools import partial
from typing import Any

from textual.app import ComposeResult
from textual.containers import Container

from fieldkit.errors import FieldkitError
from fieldkit.logger.messages import Choices, DeviceView, Traffic
from fieldkit.tui import words
from fieldkit.tui.lines import Line, Paragraph, line
from fieldkit.tui.palette import PLAIN, QUIET, STRONG, TRACE, TROUBLE
from fieldkit.tui.screens import dialogs
from fieldkit.tui.screens.page import Page
from fieldkit.tui.screens.teach import teach
from fieldkit.tui.session import Session
from fieldkit.tui.widgets.buttons import Button
from fieldkit.tui.widgets.drawn import Drawn, Prose
from fieldkit.tui.widgets.rows import Item, Rows
from fieldkit.words import counted

_SIGNS = {"ready": "✓", "busy": "◐", "connecting": "…", "offline": "✗"}
_SERIAL = "The serial port, such as /dev/ttyUSB0."
_DRIVERS = {
    "asd": ("ASD FieldSpec, over the network", "HOST:PORT, as in the instrument's manual."),
    "ger": ("GER 1500, 2600 or 3700, on a serial port", _SERIAL),
    "cropscan": ("Cropscan MSR, on a serial port", _SERIAL),
    "spad": ("SPAD-502, on a serial port. Typed values need none.", _SERIAL),
    "gps": ("NMEA receiver or gpsd", "A serial port, HOST:PORT or gpsd://HOST."),
    "folder": ("Files that a vendor's program saves", "The folder to watch."),
}
"""What each is, and what its address looks like."""
_WITHOUT_PORT = ("asd", "folder")


class TrafficLog(Drawn[list[Traffic]]):
    def draw(self, width: int, height: int) -> list[Line]:
        lines = [line(" Traffic: → sent, ← received", width, STRONG)]
        for each in self.shown[max(len(self.shown) - height + 1, 0) :]:
            arrow, style = ("→", TRACE) if each["direction"] == "sent" else ("←", PLAIN)
            text = f" {words.clock(each['time_utc'])} {arrow} {each['size']} B {each['text']}"
            lines.append(line(text, width, style))
        return lines if self.shown else [*lines, line(" Nothing yet.", width, QUIET)]


class Instruments(Page):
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
        await dialogs.confirm(self, f"Remove the {name}", "Its readings are kept.")
        await self.session.do("remove_device", name=name)


async def add_instrument(page: Page) -> None:
    session = page.session
    choices: Choices = await session.ask("choices")
    rows = [Item(x, x, _DRIVERS[x][0] if x in _DRIVERS else "") for x in choices["drivers"]]
    name = driver = await dialogs.choose(page, "Add which instrument?", rows)
    if name in (device["name"] for device in session.devices):
        advice = f"Keep the name to replace the present {name}, or change it to add another."
        name = await dialogs.ask_text(page, "Name", advice, name)
    address = await _ask_address(page, driver, [] if driver in _WITHOUT_PORT else choices["ports"])
    text, advice = "", "Most need none: just press OK. Else, such as: scans=10 profile=msr87"
    while True:
        text = await dialogs.ask_text(page, f"Options of the {name}", advice, text)
        try:
            options = parse_options(text)
            await session.do(
                "add_device", name=name, driver=driver, address=address, options=options
            )
        except FieldkitError as refusal:
            session.news.refuse(str(refusal))
            if not text:  # the fault is not in the options, so asking for them again is no help
                return
        else:
            session.news.say("info", f"The {name} is added.")
            return


def parse_options(text: str) -> dict[str, Any]:
    """Such as `scans=10 shutter=false profile=msr87`."""
    try:
        pairs = [word.rstrip(",").partition("=") for word in shlex.split(text)]
    except ValueError:
        raise FieldkitError("A quotation mark in the options is not closed.") from None
    if not all(key and value for key, _, value in pairs):
        raise FieldkitError("Write each option as name=value, with no space around the =.")
    return {key: _option_value(value) for key, _, value in pairs}


def _option_value(text: str) -> object:
    try:
        value = tomllib.loads(f"value = {text.lower()}")["value"]
    except tomllib.TOMLDecodeError:
        return text
    return value if isinstance(value, int | float) else text


async def _ask_address(page: Page, driver: str, ports: list[str]) -> str:
    heading = f"Address of the {driver}"
    rows = [
        *(Item(x, x.rpartition("/")[2], x) for x in ports),
        Item(dialogs.OTHER, "Type another…"),
    ]
    if ports and (port := await dialogs.choose(page, heading, rows)) != dialogs.OTHER:
        return port
    return await dialogs.ask_text(page, heading, _DRIVERS[driver][1] if driver in _DRIVERS else "")


def _row(device: DeviceView) -> Item:
    status = device["status"]
    return Item(
        device["name"],
        f"{_SIGNS[status]} {device['name']}: {status}",
        device["message"] or words.reference_age(device) or device["address"],
        TROUBLE if status == "offline" else STRONG,
    )


def _details(device: DeviceView) -> list[Paragraph]:
    unparsed = f"{counted(device['unparsed'], 'record')} kept but not understood"
    settings = (f"{key}\xa0{value}" for key, value in device["settings"].items())
    paragraphs = [
        (f"{device['driver']} at {device['address']}", STRONG),
        (device["message"], TROUBLE if device["status"] == "offline" else PLAIN),
        (unparsed if device["unparsed"] else "", TROUBLE),
        (words.joined(*settings), PLAIN),
    ]
    return [paragraph for paragraph in paragraphs if paragraph[0]]
