"""Adding an instrument: which one, where it is, and the options that it has."""

import shlex
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from textual.app import ComposeResult

from fieldkit.errors import FieldkitError
from fieldkit.logger.messages import Choices
from fieldkit.tui import names
from fieldkit.tui.palette import ACTION
from fieldkit.tui.screens import dialogs
from fieldkit.tui.screens.page import Page, Question
from fieldkit.tui.widgets.buttons import Button
from fieldkit.tui.widgets.rows import Item, Rows


@dataclass(frozen=True)
class Option:
    """One of a driver's options, as the screen offers it."""

    key: str
    label: str
    usual: str
    """Words for the default."""
    choices: Mapping[str, str] = field(default_factory=dict)
    """The words for each value that can be chosen. Without any, the value is typed."""
    is_text: bool = False


@dataclass(frozen=True)
class Kind:
    """What the screen says about a driver. `address` is its advice on typing the address."""

    title: str
    detail: str
    address: str
    options: tuple[Option, ...] = ()
    on_a_port: bool = True


def _model(**profiles: str) -> Option:
    """The option that chooses a profile. The first one given must be the driver's default."""
    choices = {key.replace("_", "-"): words for key, words in profiles.items()}
    return Option("profile", "Model", next(iter(choices.values())), choices, is_text=True)


_SERIAL = "The serial port, such as /dev/ttyUSB0."
KINDS = {
    "asd": Kind(
        "ASD FieldSpec",
        "Over the network",
        "HOST:PORT, as in the instrument's manual.",
        (
            Option("scans", "Scans in one reading", "25"),
            Option("field_of_view_deg", "Field of view, in degrees", "25"),
            Option(
                "shutter",
                "Shutter",
                "Found by itself",
                {"true": "It has one", "false": "It has none: I cap the fibre"},
            ),
        ),
        on_a_port=False,
    ),
    "ger": Kind(
        "GER 1500, 2600 or 3700",
        "On a serial port",
        _SERIAL,
        (
            _model(
                ger1500="GER 1500",
                ger2600="GER 2600",
                ger3700="GER 3700",
                ger_binary="Any that sends binary scans",
            ),
            Option("wavelength_file", "A signature file, for binary scans", "None", is_text=True),
        ),
    ),
    "cropscan": Kind(
        "Cropscan MSR",
        "On a serial port",
        _SERIAL,
        (_model(msr5="MSR-5", msr87="MSR87", msr5_millivolts="MSR-5 that sends millivolts"),),
    ),
    "spad": Kind(
        "SPAD meter",
        "On a serial port. Typed values need none.",
        _SERIAL,
        (_model(spad502="SPAD-502"),),
    ),
    "gps": Kind(
        "GPS",
        "An NMEA receiver, or gpsd",
        "A serial port, HOST:PORT or gpsd://HOST.",
        (Option("baud", "Baud rate", "Found by itself"),),
    ),
    "folder": Kind(
        "A folder",
        "Files that a vendor's program saves",
        "The folder to watch.",
        (
            Option(
                "measures", "The files hold", "Spectra", {"spectrum": "Spectra", "spad": "SPAD"}
            ),
            Option("pattern", "Names to take, such as *.sig", "All", is_text=True),
        ),
        on_a_port=False,
    ),
}
_ADDRESS = "\1"


class Options(Question[bool]):
    """Edits a new instrument's options, and stays open until the logger accepts them."""

    def __init__(self, page: Page, name: str, driver: str, address: str, ports: list[str]) -> None:
        super().__init__(page.session, f"Options of the {names.device(name)}")
        self._device, self._driver, self._address, self._ports = name, driver, address, ports
        self._options = {x.key: x for x in _kind(driver).options}
        self._texts: dict[str, str] = {}
        self._others = ""
        self._rows = Rows(self._change)

    def body(self) -> ComposeResult:
        yield self._rows

    def buttons(self) -> list[Button]:
        return [
            self.closer("Cancel"),
            Button("c", "Change", self._change),
            Button("enter", "OK", self._add, style=ACTION),
        ]

    def other_keys(self) -> list[Button]:
        return [*self._rows.arrows(), Button(" ", "OK", self._add)]

    def show(self) -> None:
        own = [
            Item(key, x.label, x.choices.get(text := self._texts.get(key, ""), text) or x.usual)
            for key, x in self._options.items()
        ]
        others = Item(dialogs.OTHER, "Other options…", self._others or "Most need none. Press OK.")
        self._rows.show([*own, Item(_ADDRESS, "Address", self._address), others])

    async def _change(self) -> None:
        if (key := self._rows.chosen or "") == _ADDRESS:
            self._address = await _ask_address(self, self._driver, self._ports, self._address)
        elif key == dialogs.OTHER:
            advice = "Each as name=value, from the manual's page for this instrument."
            self._others = await dialogs.ask_text(self, "Other options", advice, self._others)
        else:
            self._texts[key] = await self._ask(self._options[key])

    async def _ask(self, option: Option) -> str:
        rows = [Item(value, words) for value, words in option.choices.items()]
        if option.is_text and rows:
            rows.append(Item(dialogs.OTHER, "A profile of your own…", "Its path on the box"))
        if rows and (value := await dialogs.choose(self, option.label, rows)) != dialogs.OTHER:
            return value
        advice = f"{option.label}. If left empty: {option.usual}."
        text = "" if rows else self._texts.get(option.key, "")
        return await dialogs.ask_text(self, option.label, advice, text)

    async def _add(self) -> None:
        options = parse_options(self._others) | {
            key: text if self._options[key].is_text else _value(text.replace(",", "."))
            for key, text in self._texts.items()
            if text
        }
        place = {"name": self._device, "driver": self._driver, "address": self._address}
        await self.session.do("add_device", **place, options=options)
        self.close_with(True)


async def add_instrument(page: Page) -> None:
    """Asks for the driver, the address and the options, and adds the instrument."""
    session = page.session
    choices: Choices = await session.ask("choices")
    rows = [Item(x, _kind(x).title, _kind(x).detail) for x in choices["drivers"]]
    name = driver = await dialogs.choose(page, "Add which instrument?", rows)
    if name in (device["name"] for device in session.devices):
        advice = f"Keep the name to replace the {name}, or change it to add another."
        name = await dialogs.ask_required(page, "Name", names.spoken(advice), name)
    address = await _ask_address(page, driver, choices["ports"])
    await page.answer_of(Options(page, name, driver, address, choices["ports"]))
    session.news.say("info", f"The {name} is added.")


def parse_options(text: str) -> dict[str, Any]:
    """Reads typed options, such as `scans=10 shutter=false profile=msr87`."""
    try:
        pairs = [word.rstrip(",").partition("=") for word in shlex.split(text)]
    except ValueError:
        raise FieldkitError("A quotation mark in the options is not closed.") from None
    if not all(key and value for key, _, value in pairs):
        raise FieldkitError("Write each option as name=value, with no space around the =.")
    return {key: _value(value) for key, _, value in pairs}


def _kind(driver: str) -> Kind:
    return KINDS.get(driver) or Kind(driver, "From another package", "As its manual says.")


def _value(text: str) -> object:
    """A number, true or false where the text spells one, or else the text itself."""
    try:
        value = tomllib.loads(f"value = {text.lower()}")["value"]
    except (tomllib.TOMLDecodeError, RecursionError):
        return text
    return value if isinstance(value, int | float) else text


async def _ask_address(page: Page, driver: str, ports: list[str], text: str = "") -> str:
    heading, kind = f"Address of the {names.device(driver)}", _kind(driver)
    rows = [Item(x, x.rpartition("/")[2], x) for x in ports if kind.on_a_port]
    other = Item(dialogs.OTHER, "Type another…")
    if rows and (port := await dialogs.choose(page, heading, [*rows, other])) != other.id:
        return port
    ask = dialogs.ask_required if driver in KINDS else dialogs.ask_text
    return await ask(page, heading, kind.address, text)
