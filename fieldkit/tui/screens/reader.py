"""Screens of text."""

from functools import partial

from textual.app import ComposeResult

from fieldkit.tui import names, words
from fieldkit.tui.lines import Paragraph
from fieldkit.tui.news import Note
from fieldkit.tui.palette import PLAIN, STRONG
from fieldkit.tui.screens.page import Page
from fieldkit.tui.session import Session
from fieldkit.tui.widgets.buttons import Button
from fieldkit.tui.widgets.drawn import Prose
from fieldkit.tui.widgets.results import verdict

_GAP: Paragraph = ("", PLAIN)
_LEGEND = (
    "Chlorophyll is per area of leaf. ± is one standard deviation of the method, "
    "and more readings do not shrink it. SE says how well the readings agree."
)


class Reader(Page):
    """A screen of paragraphs, with buttons that turn its pages."""

    def __init__(self, session: Session, heading: str) -> None:
        super().__init__(session, heading)
        self.prose = Prose()

    def body(self) -> ComposeResult:
        yield self.prose

    def buttons(self) -> list[Button]:
        return [
            self.closer(),
            Button("pageup", "▲", partial(self.prose.turn, -1)),
            Button("pagedown", "▼", partial(self.prose.turn, 1)),
        ]


class Messages(Reader):
    """Every message in full, since other screens have room for only a few lines."""

    def __init__(self, session: Session) -> None:
        super().__init__(session, "Messages")

    def show(self) -> None:
        texts = [x for note in self.session.notes() for x in ("", names.spoken(note.text))]
        self.prose.show([(text, STRONG) for text in texts or ("", "Nothing is wrong.")])

    def notes(self) -> list[Note]:
        return []


class Method(Reader):
    """How the numbers on the measuring screen were found, by the names that exports use."""

    def __init__(self, session: Session) -> None:
        super().__init__(session, "Method")

    def show(self) -> None:
        groups = [x for x in (self._last(), self._means(), self._last_visit()) if x]
        groups.append([(_LEGEND if groups else "Nothing has been measured here yet.", PLAIN)])
        self.prose.show([x for group in groups for x in (_GAP, *group)])

    def _last(self) -> list[Paragraph]:
        if (last := self.session.state and self.session.state["last"]) is None:
            return []
        word, style = verdict(last)
        texts = (words.method(last), names.method(last["chl_method"] or ""), words.indices(last))
        return [
            (f"{word} {words.subject(last)}", style),
            (words.outcome(last), STRONG),
            *((text, PLAIN) for text in texts if text),
        ]

    def _means(self) -> list[Paragraph]:
        means = self.session.plot["means"] if self.session.plot else []
        return [(words.joined(words.mean(x, means), x["chl_method"]), PLAIN) for x in means]

    def _last_visit(self) -> list[Paragraph]:
        means = self.session.plot["last_visit"] if self.session.plot else []
        return [
            (words.joined(words.last_visit(x, means), f"n\xa0{x['n']}", x["chl_method"]), PLAIN)
            for x in means
        ]
