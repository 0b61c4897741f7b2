"""The measuring screen: one plot, one step, and the result of the last reading."""

from collections.abc import Awaitable
from dataclasses import replace
from functools import partial

from textual.app import ComposeResult

from fieldkit.errors import FieldkitError
from fieldkit.logger.messages import Curve, DeviceView, PlotView, ReadingView
from fieldkit.tui import names, words
from fieldkit.tui.lines import Paragraph
from fieldkit.tui.news import Note
from fieldkit.tui.palette import BAR, CAUTION, STRONG, TROUBLE
from fieldkit.tui.scanner import NUMBER_KEYS
from fieldkit.tui.screens import teach
from fieldkit.tui.screens.browser import take_photo
from fieldkit.tui.screens.commands import COMMANDS, Menu, buttons_for
from fieldkit.tui.screens.dialogs import mend_light
from fieldkit.tui.screens.end_of_day import EndOfDay
from fieldkit.tui.screens.keypad import Keypad
from fieldkit.tui.screens.new_day import offer_visit
from fieldkit.tui.screens.page import Page
from fieldkit.tui.screens.reader import Method
from fieldkit.tui.screens.set_up import SetUp
from fieldkit.tui.session import Session
from fieldkit.tui.widgets.buttons import Button, Buttons
from fieldkit.tui.widgets.drawn import Panes
from fieldkit.tui.widgets.guidance import PlotBanner, StepButton, face_of, is_new_day
from fieldkit.tui.widgets.results import Outcome, Results
from fieldkit.tui.widgets.spectrum import Chart, Spectrum
from fieldkit.words import listed

_IN_TOOLBAR, _IN_A_WIDE_TOOLBAR = "bsugnpkmr", "bsfuxgnpkmre"
_WIDE_COLUMNS = 150
_MOST_LISTED = 100
_MOST_REPLICATES = 8


class Measure(Page):
    """The page at the bottom of the stack. Space and barcodes come here from the other pages."""

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._banner, self._step = PlotBanner(), StepButton(self.do_step)
        self._spectrum = Spectrum(session.switch_spectrum)
        self._results = Results(lambda: self.open(Method(session)))
        self._offer = Buttons(id="offer")
        self._commands = {button.key: button for button in buttons_for(self, COMMANDS)}
        self._replicates: tuple[object, list[Curve]] = (None, [])
        self._of_plot: tuple[str | None, list[ReadingView]] = (None, [])

    def compose(self) -> ComposeResult:
        yield from (self.bar, self._banner, self._step, self.alerts)
        with Panes(classes="panes"):
            yield self._spectrum
            yield Panes(self._offer, self._results, id="outcome")
        yield self.toolbar

    def buttons(self) -> list[Button]:
        more = Button("tab", "More", lambda: self.open(Menu(self)))
        keys = _IN_A_WIDE_TOOLBAR if self.app.size.width >= _WIDE_COLUMNS else _IN_TOOLBAR
        return [*(self._commands[key] for key in keys), more]

    def other_keys(self) -> list[Button]:
        step = self.session.step
        digits = NUMBER_KEYS if step and step["keypad"] else ""
        return [
            *self._offers(),
            *self._commands.values(),
            *(Button(key, key, partial(self._open_keypad, key)) for key in digits),
        ]

    def do_step(self) -> Awaitable[object] | None:
        """Does what the big button said when it was pressed."""
        if is_new_day(self.session.seen()):
            self.go_home()
            return offer_visit(self)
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

    def _open_keypad(self, text: str) -> Awaitable[object] | None:
        if is_new_day(self.session.seen()):
            return offer_visit(self)
        self.open(Keypad(self.session, text))
        return None

    async def go_to_code(self, code: str) -> None:
        """Goes to a barcode's plot. A number that names no plot may be a value typed fast."""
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
        self._banner.show((plot, self._last_visit(plot)) if plot else None)
        self._step.show(face_of(state, self.session.away))
        of_plot = self._of_plot[1] if plot and self._of_plot[0] == plot["id"] else []
        outcome = Outcome(state["last"], plot["means"] if plot else [], of_plot) if state else None
        self._results.show(outcome)
        self._spectrum.display = self._spectrometer() is not None
        self._spectrum.show(replace(self._chart(), whole=self.session.whole_spectrum))
        self._offer.show(self._offers())

    def _last_visit(self, plot: PlotView) -> list[str]:
        """The lines about the plot's last visit, with the step's instrument first."""
        step, means = self.session.step, plot["last_visit"]
        device = (step and step["device"]) or "keypad"
        ranked = sorted(means, key=lambda x: (x["device"] != device, x["trait"] is not None))
        return [words.last_visit(each, means) for each in ranked]

    def _offers(self) -> list[Button]:
        """The yellow buttons, which appear only while they can help."""
        if (state := self.session.state) is None or is_new_day(state):
            return []
        offers, step, last, redo = [], state["step"], state["last"], state["redo"]
        # Also after a cold start, for whoever learns of the warm-up from its first flag.
        is_flagged = last and any(flag["code"] == "cold" for flag in last["flags"])
        device = step["device"] if step["action"] == "warm_up" else None
        device = device or (last["device"] if last and is_flagged else None)
        if any(x["name"] == device and x["warm_up_left_s"] for x in state["devices"]):
            vouch = partial(self.session.do, "already_warm", device=device)
            offers.append(Button("a", "It is already warm", vouch, guarded=True, style=CAUTION))
        if redo:
            label = f"Redo or interpolate {listed(redo, 1 if len(redo) > 2 else 2)}"
            offers.append(Button("l", label, partial(mend_light, self), style=CAUTION))
        return offers + teach.offers(self)

    def subject(self) -> object:
        return self.session.revision(), self._replicates_wanted()

    async def load(self) -> None:
        plot, device = wanted = self._replicates_wanted()
        if plot is None:
            return
        revision = self.session.revision()
        readings = await self.session.ask("readings", plot=plot, limit=_MOST_LISTED)
        self._of_plot = (plot, [x for x in readings if not x["voided"]])
        own = [x for x in self._of_plot[1] if x["device"] == device]
        ids = [x["id"] for x in own if x["target"] == own[0]["target"]][:_MOST_REPLICATES]
        curves = await self.session.ask("curves", ids=ids) if ids else []
        by_id = {id: curve for id, curve in zip(ids, curves, strict=True) if curve}
        self._replicates, self.session.curves = (wanted, list(by_id.values())), (revision, by_id)
        await self.session.field_layout()  # so that the first map opens at once

    def _replicates_wanted(self) -> tuple[str | None, str | None]:
        plot, device = self.session.plot, self._spectrometer()
        return plot["id"] if plot else None, device["name"] if device else None

    def _spectrometer(self) -> DeviceView | None:
        """The spectrometer to draw: the one that the step is for, or else the first."""
        step = self.session.step
        devices = [x for x in self.session.devices if x["measures"] == "spectrum"]
        named = (x for x in devices if step and x["name"] == step["device"])
        return next(named, devices[0] if devices else None)

    def _chart(self) -> Chart:
        if (device := self._spectrometer()) is None:
            return Chart()
        name, live = names.device(device["name"]), self.session.live(device["name"])
        subject, saved = self._replicates
        saved = saved if subject == self._replicates_wanted() else []
        if live is None and saved:
            return Chart(f"{name}: the last scan in this plot", saved[0], saved[1:])
        if live is None and device["status"] in ("connecting", "offline"):
            return Chart(f"{name}: {device['status']}")
        if live is None:
            waits = device["needs_reference"] and device["reference_age_s"] is None
            return Chart(f"{name}: " + ("take the panel first" if waits else "no scan here yet"))
        if live["saturated"]:
            return Chart(f"LIVE {name}: SATURATED. Optimise.", live["curve"], saved, TROUBLE)
        if live["quantity"] == "signal":
            return Chart(f"LIVE {name}: raw signal, until the panel is taken", live["curve"])
        return Chart(f"LIVE {name}: {words.chlorophyll(live)}", live["curve"], saved, STRONG)
