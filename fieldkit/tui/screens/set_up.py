"""Setting a day up without a config file. Space leads through what is still lacking."""

from textual.app import ComposeResult

from fieldkit.errors import FieldkitError
from fieldkit.logger.messages import Choices
from fieldkit.tui import names, words
from fieldkit.tui.lines import Paragraph
from fieldkit.tui.palette import ACTION, BAR
from fieldkit.tui.screens import dialogs
from fieldkit.tui.screens.adding import add_instrument
from fieldkit.tui.screens.instruments import Instruments
from fieldkit.tui.screens.page import Page
from fieldkit.tui.screens.plan_choice import choose_plan
from fieldkit.tui.session import Session
from fieldkit.tui.widgets.buttons import Button
from fieldkit.tui.widgets.rows import Item, Rows

_TYPED_SPAD = "spad"
"""The protocol that needs no instrument."""


class SetUp(Page):
    """Gathers instruments, plan, protocol and operator, and starts a visit with them."""

    def __init__(self, session: Session) -> None:
        super().__init__(session, "Set up")
        visit = session.state["visit"] if session.state else None
        self._trial = visit["trial"] if visit else ""
        self._protocol = visit["protocol"] if visit else ""
        self._operator = visit["operator"] if visit else ""
        self._offered_instruments = False
        self._rows = Rows(self._change)

    def body(self) -> ComposeResult:
        yield self._rows

    def facts(self) -> list[Paragraph]:
        return [(self.heading, BAR), ("Tap a row to change it", BAR)]

    def buttons(self) -> list[Button]:
        without = Button("n", "No instrument", self._without_instrument)
        return [
            self.closer(),
            *([] if self.session.devices else [without]),
            Button("r", "Route", self._choose_route),
            Button("v", "Visits", self._choose_visit),
            self._next(),
        ]

    def other_keys(self) -> list[Button]:
        return [*self._rows.arrows(), Button("enter", "Change", self._change)]

    def show(self) -> None:
        devices = ", ".join(
            f"{names.device(x['name'])} ({x['status']})" for x in self.session.devices
        )
        self._rows.show(
            [
                _row("instruments", devices, "None yet. Typed SPAD values and traits need none."),
                _row("plan", self._trial, "A file of plots, or a grid made here."),
                _row("protocol", self._protocol, "What to measure in each plot."),
                _row("operator", self._operator, "Your name, if you like."),
            ]
        )

    def _next(self) -> Button:
        """The button for Space: the first thing that is still lacking, or else Start."""
        state = self.session.state
        visit = state["visit"] if state else None
        if not (self.session.devices or self._offered_instruments):
            return Button(" ", "Instrument", self._offer_instrument, style=ACTION)
        if not self._trial:
            return Button(" ", "Plan", self._choose_plan, style=ACTION)
        if not self._protocol:
            return Button(" ", "Protocol", self._choose_protocol, style=ACTION)
        chosen = (self._trial, self._protocol, self._operator)
        if visit and chosen == (visit["trial"], visit["protocol"], visit["operator"]):
            if state and state["step"]["action"] == "set_up":  # there is nothing to measure with
                return Button(" ", "Instrument", self._offer_instrument, style=ACTION)
            return Button(" ", "Walk on", self.go_home, style=ACTION)
        return Button(" ", "Start", self._start, style=ACTION)

    async def _choices(self) -> Choices:
        choices: Choices = await self.session.ask("choices")
        return choices

    async def _change(self) -> None:
        match self._rows.chosen:
            case "instruments" if self.session.devices:
                self.open(Instruments(self.session))
            case "instruments":
                await self._offer_instrument()
            case "plan":
                await self._choose_plan()
            case "protocol":
                await self._choose_protocol()
            case "operator":
                self._operator = await dialogs.ask_text(
                    self, "Operator", "Your name.", self._operator
                )

    async def _offer_instrument(self) -> None:
        self._offered_instruments = True
        self._rows.choose("plan")
        await add_instrument(self)

    async def _without_instrument(self) -> None:
        self._offered_instruments = True
        if self._protocol in ("", "quick") and _TYPED_SPAD in (await self._choices())["protocols"]:
            self._protocol = _TYPED_SPAD
        self._rows.choose("plan")
        self.session.news.say("info", "SPAD values and traits will be typed.")

    async def _choose_plan(self) -> None:
        self._trial = await choose_plan(self, self._trial)
        self._rows.choose("protocol")

    async def _choose_protocol(self) -> None:
        protocols = (await self._choices())["protocols"]
        rows = [Item(name, name, description) for name, description in protocols.items()]
        self._protocol = await dialogs.choose(self, "Protocol", rows)

    async def _start(self) -> None:
        if self._protocol == "quick" and not await self._can_do_quick():
            return
        if self.session.seen()["step"]["action"] != "set_up":
            kept = "It starts at the first plot. The present visit is kept, under Visits."
            await dialogs.confirm(self, f"Start a new visit of {self._trial}", kept)
        await self.session.do(
            "start_visit", trial=self._trial, protocol=self._protocol, operator=self._operator
        )
        self.go_home()

    async def _can_do_quick(self) -> bool:
        """Whether the visit can start. `quick` measures nothing without an instrument.

        In that case this offers typed SPAD values instead, or to add an instrument.
        """
        has_one = any(x["measures"] != "position" for x in self.session.devices)
        if has_one or _TYPED_SPAD not in (await self._choices())["protocols"]:
            return True
        rows = [
            Item(_TYPED_SPAD, "Type SPAD values", "Five leaves a plot"),
            Item(dialogs.OTHER, "Add an instrument"),
        ]
        if await dialogs.choose(self, "There is no instrument", rows) == dialogs.OTHER:
            await add_instrument(self)
            return False
        self._protocol = _TYPED_SPAD
        return True

    async def _choose_visit(self) -> None:
        rows = [
            Item(
                x["id"],
                f"Return to {x['trial']}, {x['name']}",
                words.joined(x["protocol"], x["operator"]),
            )
            for x in (await self._choices())["visits"]
        ]
        if self._trial and self._protocol:
            rows.insert(
                0, Item(dialogs.OTHER, f"Start a new visit of {self._trial}", self._protocol)
            )
        if (visit := await dialogs.choose(self, "Visits", rows)) == dialogs.OTHER:
            await self._start()
        else:
            await self.session.do("resume_visit", id=visit)
            self.go_home()

    async def _choose_route(self) -> None:
        if self.session.seen()["visit"] is None:
            raise FieldkitError("Start first. Then choose the route.")
        choices = await self._choices()
        pattern = await dialogs.choose_name(self, "Route", choices["patterns"])
        corner = await dialogs.choose_name(self, "Start at which corner?", choices["corners"])
        along = await dialogs.choose_name(self, "Walk along", ("rows", "columns"))
        await self.session.do("route", pattern=pattern, corner=corner, along=along)
        self.session.news.say("info", f"The route is {pattern}, from {corner}, along {along}.")


def _row(name: str, value: str, advice: str) -> Item:
    return Item(name, f"{'✓' if value else '·'} {name.capitalize()}", value or advice)
