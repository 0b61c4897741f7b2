"""Screens that ask one thing. Each can be answered by touch alone."""

from collections.abc import Sequence
from functools import partial

from textual.app import ComposeResult

from fieldkit.tui.lines import tail
from fieldkit.tui.palette import ACTION, CAUTION, EMPTY, PLAIN, TROUBLE
from fieldkit.tui.screens.page import Question
from fieldkit.tui.session import Session
from fieldkit.tui.widgets.buttons import Button, Buttons
from fieldkit.tui.widgets.drawn import Prose
from fieldkit.tui.widgets.rows import Item, Rows

_KEYBOARDS = (
    "1234567890qwertyuiopasdfghjkl-zxcvbnm.:/",
    "!?#%&()=+@QWERTYUIOPASDFGHJKL_ZXCVBNM,;'",
)
_LONGEST_TEXT = 2000


class Choose(Question[str]):
    """Asks for one row of a list, and answers with its id."""

    def __init__(self, session: Session, heading: str, rows: Sequence[Item]) -> None:
        super().__init__(session, heading)
        self._rows = Rows(self._take, "There is nothing to choose from.")
        self._rows.show(rows)

    def body(self) -> ComposeResult:
        yield self._rows

    def buttons(self) -> list[Button]:
        choose = Button("enter", "Choose", self._take, style=ACTION)
        return [self.closer("Cancel"), *self._rows.pagers(), choose]

    def other_keys(self) -> list[Button]:
        return [*self._rows.arrows(), Button(" ", "Choose", self._take)]

    def _take(self) -> None:
        self.close_with(self._rows.chosen)


class Confirm(Question[bool]):
    """Asks for a yes. Neither Space nor Enter gives it, since both are pressed by habit."""

    places_alerts = True

    def __init__(self, session: Session, action: str, consequence: str) -> None:
        super().__init__(session, "Are you sure?")
        self._prose, self._answers = Prose(), Buttons(columns=2, id="answers")
        self._prose.show([("", PLAIN), (f"{action}?", CAUTION), ("", PLAIN), (consequence, PLAIN)])
        self._answers.show(self.other_keys())

    def body(self) -> ComposeResult:
        yield from (self._prose, self.alerts, self._answers)

    def other_keys(self) -> list[Button]:
        yes = Button("y", "Yes", lambda: self.close_with(True), guarded=True, style=TROUBLE)
        return [self.closer("No"), yes]


class AskText(Question[str]):
    """Asks for text. It has its own keyboard, since a tablet's would cover half of the screen."""

    places_alerts = True

    def __init__(self, session: Session, heading: str, advice: str, text: str = "") -> None:
        super().__init__(session, heading)
        self._advice, self._text = advice, text
        self._shifted = False
        self._prose, self._keyboard = Prose(), Buttons(columns=10, id="keyboard")

    def body(self) -> ComposeResult:
        yield from (self._prose, self.alerts, self._keyboard)

    def buttons(self) -> list[Button]:
        return [
            self.closer("Cancel"),
            Button("tab", "abc" if self._shifted else "ABC", self._shift),
            Button(" ", "Space", partial(self.add, " ")),
            Button("backspace", "Delete", self._delete),
            Button("enter", "OK", lambda: self.close_with(self._text.strip()), style=ACTION),
        ]

    def press(self, key: str) -> bool:
        if len(key) > 1:
            return super().press(key)
        self.perform(partial(self.add, key))
        return True

    def add(self, text: str) -> None:
        self._text = (self._text + text)[:_LONGEST_TEXT]

    def show(self) -> None:
        typed = tail(self._text, 2 * self.app.size.width - 24)
        self._prose.show([(self._advice, PLAIN), ("", PLAIN), (f"> {typed}█", EMPTY)])
        self._keyboard.show([Button(x, x, partial(self.add, x)) for x in _KEYBOARDS[self._shifted]])

    def _shift(self) -> None:
        self._shifted = not self._shifted

    def _delete(self) -> None:
        self._text = self._text[:-1]
