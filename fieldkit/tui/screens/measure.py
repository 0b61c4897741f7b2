"""The screen of the walk: one plot, one step, and what came of the last."""

from collections.abc import Awaitable
from functools import partial

from textual.app import ComposeResult
from textual.containers import Container

from fieldkit.errors import FieldkitError
from fieldkit.logger.messages import Curve, DeviceView, ReadingView
from fieldkit.tui import words
from fieldkit.tui.lines import Paragraph
from fieldkit.tui.news import Note
from fieldkit.tui.palette import BAR, CAUTION, STRONG, TROUBLE
from fieldkit.tui.scanner import NUMBER_KEYS
from fieldkit.tui.screens.browser import take_photo
from fieldkit.tui.screens.commands import COMMANDS, Menu, buttons_for
from fieldkit.tui.screens.dialogs import mend_light
from fieldkit.tui.screens.keypad import Keypad
from fieldkit.tui.screens.page import Page
from fieldkit.tui.screens.set_up import SetUp
from fieldkit.tui.screens.summary import EndOfDay
from fieldkit.tui.session import Session
from fieldkit.tui.widgets.buttons import Button, Buttons
from fieldkit.tui.widgets.guidance import PlotBanner, StepButton, face_of
from fieldkit.tui.widgets.results import Results
from fieldkit.tui.widgets.spectrum import Chart, Spectrum
from fieldkit.words import listed

_IN_TOOLBAR = "bsugnpkmr"
_MOST_REPLICATES = 8


class Measure(Page):
    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._banner, self._step = PlotBanner(), StepButton(self.do_step)
        self._spectrum, self._results = Spectrum(), Results()
        self._offer = Buttons(id="offer")
        self._commands = {button.key: button for button in buttons_for(self, COMMANDS)}
        self._replicates: tuple[object, list[Curve]] = (None, [])

    def compose(self) -> ComposeResult:
        yield from (self.bar, self._banner, self._step, self.alerts)
        with Container(classes="panes"):
            yield self._spectrum
            yield Container(self._offer, self._results, id="outcome")
        yield self.toolbar

    def buttons(self) -> list[Button]:
        more = Button("tab", "More", lambda: self.open(Menu(self)))
        return [*(self._commands[key] for key in _IN_TOOLBAR), more]

    def other_keys(self) -> list[Button]:
        step = self.session.step
        digits = NUMBER_KEYS if step and step["keypad"] else ""
        return [
            *self._commands.values(),
            *(Button(key, key, partial(self._open_keypad, key)) for key in digits),
        ]

    def do_step(self) -> Awaitable[object] | None:
        step = self.session.seen()["step"]
        if step["busy"]:
            self.session.news.say("refusal", "Hold still: the scan is not finished.")
            return None
        if step["action"] == "photo":
            return take_photo(self)
        pages = {"set_up": SetUp, "finished": EndOfDay, "enter": Keypad}
        if step["action"] not in pages:
            return self.session.do("step", token=step["token"])
        if not isinstance(self.app.screen, page := pages[step["action"]]):
            self.go_home()
            self.open(page(self.session))
        return None

    def _open_keypad(self, text: str) -> None:
        self.open(Keypad(self.session, text))

    async def go_to_code(self, code: str) -> None:
        """A barcode names a plot. A number that names none may be a value, typed very fast."""
        step = self.session.seen()["step"]
        self.go_home()
        try:
            await self.jump(code)
        except FieldkitError:
            if not (step["keypad"] and set(code) <= set(NUMBER_KEYS)):
                raise
            self.open(keypad := Keypad(self.session, code))
            if not code.isdigit():  # a whole number could be another trial's label: ask first
                await keypad.save()
        else:
            self.session.news.say("info", f"Scanned {code}.")

    def facts(self) -> list[Paragraph]:
        if (state := self.session.state) is None or state["visit"] is None:
            return [("fieldkit", BAR), ("", BAR)]
        progress, device = state["progress"], self._spectrometer()
        left_s = progress["seconds_left"]
        facts = [
            (f"{progress['done']}/{progress['total']} done", BAR),
            (f"{words.duration(left_s)} left" if left_s else "", BAR),
            (
                words.reference_age(device) if device else "",
                CAUTION if device and device["reference_due"] else BAR,
            ),
            (words.backlog(state["sync"]), BAR),
        ]
        return [*(fact for fact in facts if fact[0]), (state["visit"]["trial"], BAR)]

    def notes(self) -> list[Note]:
        return self.session.notes()

    def show(self) -> None:
        state, plot = self.session.state, self.session.plot
        self._banner.show(plot)
        self._step.show(face_of(self.session.step, self.session.away))
        self._results.show((state["last"], plot["means"] if plot else []) if state else None)
        self._spectrum.show(self._chart())
        redo = state["redo"] if state else []
        label = f"Redo or interpolate {listed(redo, 1 if len(redo) > 2 else 2)}"
        offer = Button("l", label, partial(mend_light, self), style=CAUTION)
        self._offer.show([offer] if redo else [])

    def subject(self) -> object:
        return self.session.revision(), self._replicates_wanted()

    async def load(self) -> None:
        plot, device = wanted = self._replicates_wanted()
        if plot is None or device is None:
            return
        readings: list[ReadingView] = await self.session.ask("readings", plot=plot, limit=100)
        own = [x for x in readings if x["device"] == device and not x["voided"]]
        ids = [x["id"] for x in own if x["target"] == own[0]["target"]][:_MOST_REPLICATES]
        curves = await self.session.ask("curves", ids=ids) if ids else []
        self._replicates = (wanted, [curve for curve in curves if curve])

    def _replicates_wanted(self) -> tuple[str | None, str | None]:
        plot, device = self.session.plot, self._spectrometer()
        return plot["id"] if plot else None, device["name"] if device else None

    def _spectrometer(self) -> DeviceView | None:
        """The one that the step is for, or else the first."""
        step = self.session.step
        devices = [x for x in self.session.devices if x["measures"] == "spectrum"]
        named = (x for x in devices if step and x["name"] == step["device"])
        return next(named, devices[0] if devices else None)

    def _chart(self) -> Chart:
        if (device := self._spectrometer()) is None:
            return Chart()
        name, live = device["name"], self.session.live(device["name"])
        subject, saved = self._replicates
        saved = saved if subject == self._replicates_wanted() else []
        dotted = f"dots: {len(saved)} saved" if saved else ""
        if live is None and saved:
            return Chart(f"{name}: {len(saved)} saved in this plot", saved[0], saved[1:])
        if live is None and device["status"] in ("connecting", "offline"):
            return Chart(f"{name}: {device['status']}")
        if live is None:
            waits = device["needs_reference"] and device["reference_age_s"] is None
            return Chart(f"{name}: " + ("take the panel first" if waits else "no scan here yet"))
        if live["saturated"]:
            return Chart(f"LIVE {name}: SATURATED. Optimise.", live["curve"], saved, TROUBLE)
        if live["quantity"] == "signal":
            return Chart(f"LIVE {name}: raw signal, until the panel is taken", live["curve"])
        caption = words.joined(f"LIVE {name}: {words.chlorophyll(live)}", dotted)
        return Chart(caption, live["curve"], saved, STRONG)
