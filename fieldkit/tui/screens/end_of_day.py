"""The end of the day: what to mend before leaving the field."""

from textual.app import ComposeResult

from fieldkit.logger.messages import Summary
from fieldkit.tui import names
from fieldkit.tui.palette import ACTION, CAUTION, GOOD
from fieldkit.tui.screens import dialogs
from fieldkit.tui.screens.instruments import Instruments
from fieldkit.tui.screens.page import Page
from fieldkit.tui.screens.review import Review
from fieldkit.tui.session import Session
from fieldkit.tui.widgets.buttons import Button
from fieldkit.tui.widgets.rows import Item, Rows
from fieldkit.words import counted, listed


class EndOfDay(Page):
    """Lists what is missing, flagged or unsent. Each row leads to where it can be mended."""

    def __init__(self, session: Session) -> None:
        super().__init__(session, "End of day")
        self._rows = Rows(self._mend, "Counting…")
        self._missing: list[str] = []

    def body(self) -> ComposeResult:
        yield self._rows

    def buttons(self) -> list[Button]:
        return [
            self.closer(),
            *self._rows.pagers(),
            Button("y", "Sync now", self._sync),
            Button("enter", "Open", self._mend, style=ACTION),
        ]

    def other_keys(self) -> list[Button]:
        return self._rows.arrows()

    def subject(self) -> object:
        state = self.session.state
        return self.session.revision(), state and state["sync"]

    async def load(self) -> None:
        summary: Summary = await self.session.ask("summary")
        self.heading = f"End of day: {counted(summary['readings'], 'reading')}"
        self._missing = summary["missing"]
        self._rows.show(_rows(summary))

    async def _sync(self) -> None:
        await self.session.do("sync")
        self.session.news.say("info", "Trying the lab now.")

    async def _mend(self) -> None:
        match self._rows.chosen:
            case "missing":
                await self.jump(await dialogs.choose_name(self, "Go to plot", self._missing))
            case "flagged" | "unassigned" as which:
                self.open(Review(self.session, which))
            case "redo":
                await dialogs.mend_light(self)
            case "unparsed":
                self.open(Instruments(self.session))
            case "sync":
                await self._sync()


def _rows(summary: Summary) -> list[Item]:
    missing, redo, sync = summary["missing"], summary["redo"], summary["sync"]
    flagged = [
        f"{plot} ({', '.join(map(names.trouble, codes))})"
        for plot, codes in summary["flagged"].items()
    ]
    rows = [
        _row("missing", len(missing), "plot", "missing or incomplete", listed(missing, 6)),
        _row("flagged", len(flagged), "plot", "flagged", listed(flagged, 3)),
        _row("redo", len(redo), "plot", "measured in changing light", listed(redo, 6)),
        _row("unassigned", summary["unassigned"], "reading", "without a plot"),
        _row("unparsed", summary["unparsed"], "record", "that could not be read"),
    ]
    if not sync["configured"]:
        alone = "The readings are on this box only. Back it up."
        return [*rows, Item("sync", "! No lab is set for sync", alone, CAUTION)]
    return [*rows, _row("sync", sync["backlog"], "reading", "waiting for sync", sync["message"])]


def _row(id: str, count: int, noun: str, state: str, detail: str = "") -> Item:
    if count:
        return Item(id, f"! {counted(count, noun)} {state}", detail, CAUTION)
    return Item(id, f"✓ No {noun} {state}", detail, GOOD)
