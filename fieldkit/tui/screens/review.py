"""The readings of the visit, and corrections to them."""

from textual.app import ComposeResult

from fieldkit.errors import FieldkitError
from fieldkit.logger.messages import Curve, ReadingView, ScanView
from fieldkit.tui import words
from fieldkit.tui.lines import Paragraph
from fieldkit.tui.palette import PLAIN, STRONG, TROUBLE
from fieldkit.tui.screens import dialogs
from fieldkit.tui.screens.page import Page
from fieldkit.tui.session import Session
from fieldkit.tui.widgets.buttons import Button
from fieldkit.tui.widgets.drawn import Panes, Prose
from fieldkit.tui.widgets.results import verdict
from fieldkit.tui.widgets.rows import Item, Rows
from fieldkit.tui.widgets.spectrum import Chart, Spectrum
from fieldkit.words import counted

_MOST_LISTED = 300
_MOST_FETCHED = 2000
"""The logger sends no more than this at once."""
_KINDS = {
    "all": "All readings",
    "flagged": "Flagged",
    "unassigned": "Without a plot",
    "imported": "Imported",
}


class Review(Page):
    """Lists readings, shows the chosen one, and voids, moves or annotates it."""

    def __init__(self, session: Session, which: str = "all") -> None:
        super().__init__(session)
        self._which = which
        self._plot: str | None = None
        self._listed: object = None
        self._readings: dict[str, ReadingView] = {}
        self._curve: tuple[str | None, Curve | None] = (None, None)
        self._rows = Rows(lambda: None, "No such readings.")
        self._details, self._spectrum = Prose(id="details"), Spectrum(session.switch_spectrum)
        if which == "all" and session.state and (last := session.state["last"]):
            self._begin_with(last)

    def _begin_with(self, newest: ReadingView) -> None:
        """Shows the newest reading at once, while the list is still being fetched."""
        self._readings = {newest["id"]: newest}
        self._rows.show([_row(newest)])
        revision, curves = self.session.curves
        if revision == self.session.revision():
            self._curve = (newest["id"], curves.get(newest["id"]))

    def body(self) -> ComposeResult:
        with Panes(classes="panes"):
            yield self._rows
            yield Panes(self._details, self._spectrum)

    def buttons(self) -> list[Button]:
        reading = self._readings.get(self._rows.chosen or "")
        return [
            self.closer(),
            *self._rows.pagers(),
            Button("f", "Filter", self._filter),
            Button("v", "Unvoid" if reading and reading["voided"] else "Void", self._void, True),
            Button("m", "Move", self._move),
            Button("n", "Note", self._note),
            Button("x", "Redo", self._redo),
            Button("p", "Panel", self._choose_reference),
        ]

    def other_keys(self) -> list[Button]:
        return self._rows.arrows()

    def show(self) -> None:
        cut = f", newest {_MOST_LISTED}" if len(self._readings) == _MOST_LISTED else ""
        shown = f"plot {self._plot}" if self._plot else _KINDS[self._which].lower()
        self.heading = f"Review: {shown}{cut}"
        reading = self._readings.get(self._rows.chosen or "")
        self._details.show(_details(reading) if reading else [])
        curve = self._curve[1] if self._curve[0] == self._rows.chosen else None
        whole = self.session.whole_spectrum
        self._spectrum.show(Chart("Reflectance", curve, whole=whole) if curve else Chart())

    def subject(self) -> object:
        return self._list_wanted(), self._rows.chosen

    async def load(self) -> None:
        if self._listed != (wanted := self._list_wanted()):
            readings: list[ReadingView] = await self.session.ask(
                "readings", which=self._which, plot=self._plot, limit=_MOST_LISTED
            )
            self._listed, self._readings = wanted, {x["id"]: x for x in readings}
            self._rows.show([_row(reading) for reading in readings])
        if chosen := self._rows.chosen:
            self._curve = (chosen, (await self.session.ask("curves", ids=[chosen]))[0])

    def _list_wanted(self) -> object:
        return self.session.revision(), self._which, self._plot

    def _chosen(self) -> ReadingView:
        if self._rows.chosen is None:
            raise FieldkitError("There is no reading to work on.")
        return self._readings[self._rows.chosen]

    async def _filter(self) -> None:
        rows = [*(Item(*kind) for kind in _KINDS.items()), Item(dialogs.OTHER, "One plot…")]
        which, plot = await dialogs.choose(self, "Show", rows), None
        if which == dialogs.OTHER:
            here = self.session.plot["id"] if self.session.plot else ""
            which, plot = "all", await dialogs.ask_text(self, "Show", "The plot's id.", here)
        self._which, self._plot = which, plot or None

    async def _void(self) -> None:
        reading = self._chosen()
        await self.session.do("restore" if reading["voided"] else "void", ids=[reading["id"]])

    async def _move(self) -> None:
        reading = self._chosen()
        ids = await self._with_its_plot(reading)
        advice = f"Move {counted(len(ids), 'reading')} to which plot? Type its id, or scan it."
        plot, _ = await dialogs.ask_and_do(self, "Move", advice, "move", "plot", ids=ids)
        self.session.news.say("info", f"Moved {counted(len(ids), 'reading')} to {plot}.")

    async def _with_its_plot(self, reading: ReadingView) -> list[str]:
        """Asks whether to move one reading or its whole plot's, and gives their ids."""
        plot = None if self._which == "imported" else reading["plot"]
        others = await self._newest(plot) if plot else []
        ids = [each["id"] for each in others if not each["voided"]]
        rows = [
            Item("one", "This reading", words.subject(reading)),
            Item("all", f"All {len(ids)} readings of plot {plot}"),
        ]
        if len(ids) > 1 and await dialogs.choose(self, "Move", rows) == "all":
            return ids
        return [reading["id"]]

    async def _newest(self, plot: str | None = None) -> list[ReadingView]:
        """The readings of the visit or of one of its plots, as many as the logger will send."""
        return list(await self.session.ask("readings", plot=plot, limit=_MOST_FETCHED))

    async def _choose_reference(self) -> None:
        """Asks which scan is the panel and for which readings, and applies that."""
        reading = self._chosen()
        if reading["kind"] != "spectrum" or reading["device"] == "file":
            raise FieldkitError("Only a spectrum that was logged here has a panel to choose.")
        scans: list[ScanView] = await self.session.ask("references", reading=reading["id"])
        known = await self._newest()
        if is_cut := len(known) == _MOST_FETCHED:  # its own plot may be older than those
            known = list({x["id"]: x for x in known + await self._newest(reading["plot"])}.values())
        alike = [x for x in known if _is_alike(x, reading) and x["id"] != reading["id"]]
        rows = [
            *(Item(x["id"], words.scan(x), "In use now." if x["in_use"] else "") for x in scans),
            *(Item(x["id"], f"{words.clock(x['time_utc'])} {words.subject(x)}") for x in alike),
        ]
        if not rows:
            raise FieldkitError(f"There is no other scan of the {reading['device']}.")
        scan = await dialogs.choose(self, "Which scan is the panel?", rows[:_MOST_LISTED])
        others = [x for x in alike if scan not in (x["id"], x["frame_id"]) and not x["voided"]]
        among = f"Of the newest {_MOST_FETCHED}, all" if is_cut else "All"
        groups = {
            "This reading": [],
            "Its plot's readings": [x for x in others if x["plot"] == reading["plot"]],
            f"{among} that have its panel, or lack one as it does": [
                x for x in others if x["reference_id"] == reading["reference_id"]
            ],
        }
        rows = [Item(name, name, counted(len(x) + 1, "reading")) for name, x in groups.items()]
        ids = [x["id"] for x in (reading, *groups[await dialogs.choose(self, "Use it for", rows)])]
        await self.session.do("use_reference", ids=ids, scan=scan)
        self.session.news.say("info", f"Computing {counted(len(ids), 'reading')} again.")

    async def _note(self) -> None:
        reading = self._chosen()
        await dialogs.write_note(self, words.subject(reading), reading=reading["id"])

    async def _redo(self) -> None:
        if (plot := self._chosen()["plot"]) is None:
            raise FieldkitError("This reading has no plot. Move it to one.")
        if self._which == "imported":
            raise FieldkitError(
                "This reading came from a file. Void it, or import a corrected one."
            )
        await dialogs.redo(self, plot)


def _is_alike(one: ReadingView, other: ReadingView) -> bool:
    """Whether two readings are from the same instrument, both in sun or both under a lamp."""
    lamp = [x["target"] in ("leaf", "transmittance") for x in (one, other)]
    return (one["device"], one["kind"], lamp[0]) == (other["device"], other["kind"], lamp[1])


def _row(reading: ReadingView) -> Item:
    word, style = verdict(reading)
    is_fine = not (reading["voided"] or reading["flags"])
    title = words.subject(reading) if is_fine else f"{word} {words.subject(reading)}"
    return Item(reading["id"], title, words.outcome(reading), STRONG if is_fine else style)


def _details(reading: ReadingView) -> list[Paragraph]:
    word, style = verdict(reading)
    sample = reading["sample"] and f"sample {reading['sample']}"
    paragraphs = [
        (f"{word} {words.subject(reading)}", style),
        *((flag["message"], TROUBLE) for flag in reading["flags"]),
        (words.outcome(reading), STRONG),
        (words.method(reading), PLAIN),
        (words.indices(reading), PLAIN),
        (
            words.joined(
                *((reading["trial"], reading["day"]) if reading["device"] == "file" else ()),
                words.clock(reading["time_utc"]),
                sample,
                reading["simulated"] and "simulated",
            ),
            PLAIN,
        ),
        (f"Note: {reading['notes']}" if reading["notes"] else "", PLAIN),
    ]
    return [paragraph for paragraph in paragraphs if paragraph[0]]
