"""Typing SPAD values and traits."""

from collections.abc import Awaitable
from functools import partial

from textual.app import ComposeResult

from fieldkit.errors import FieldkitError
from fieldkit.logger.messages import State
from fieldkit.tui import words
from fieldkit.tui.lettering import large
from fieldkit.tui.lines import Line, Paragraph, flow, line, middle
from fieldkit.tui.news import Note
from fieldkit.tui.palette import ACTION, PLAIN, STRONG
from fieldkit.tui.scanner import NUMBER_KEYS
from fieldkit.tui.screens.page import Page
from fieldkit.tui.session import Session
from fieldkit.tui.widgets.buttons import Button, Buttons
from fieldkit.tui.widgets.drawn import Drawn, Panes
from fieldkit.tui.widgets.guidance import is_new_day
from fieldkit.tui.widgets.results import verdict

_LONGEST = 12
_NEW_DAY = "It is a new day. Press Space to choose its visit first."


class Readout(Drawn[tuple[list[Paragraph], str, list[Paragraph]]]):
    """Shows what is asked for, the number typed so far, and the result of the one before."""

    def draw(self, width: int, height: int) -> list[Line]:
        purpose, text, before = self.shown
        above, below = flow(purpose, width), flow(before, width)
        room = max(height - len(above) - max(len(below), 3), 1)
        rows = large(text, width - 2, min(room, 14 if width > 70 else 7)) or (
            text or "Type a number",
        )
        number = [line(row, width, STRONG, centre=True) for row in rows]
        return [*above, *middle(number, width, room), *below]


class Keypad(Page):
    """Takes typed numbers. It stays open from leaf to leaf, until the walk leads elsewhere."""

    is_question = places_alerts = True

    def __init__(self, session: Session, text: str = "") -> None:
        super().__init__(session, "Keypad")
        if is_new_day(session.seen()) or session.seen()["visit_may_be_over"]:
            raise FieldkitError(_NEW_DAY)
        self._text, self._was_refused = text, False
        self._meant_for = self._opened_at = session.seen()
        """The state in which the number was begun: it is filed under that step, or not at all."""
        self._readout = Readout(([], "", []))
        self._pad = Buttons(columns=4, large_type=True, id="pad")
        digits = {key: Button(key, key, partial(self._add, key)) for key in NUMBER_KEYS}
        self._comma = digits[","]
        self._pad.show(
            [
                *(digits[key] for key in "789"),
                self.closer(),
                *(digits[key] for key in "456"),
                Button("u", "Undo", session.undo, guarded=True),
                *(digits[key] for key in "123"),
                Button("backspace", "Delete", self._delete),
                *(digits[key] for key in "-0."),
                Button("enter", "Save", self.save, style=ACTION),
            ]
        )

    def body(self) -> ComposeResult:
        yield Panes(Panes(self._readout, self.alerts), self._pad, classes="panes")

    def other_keys(self) -> list[Button]:
        return [*self._pad.shown, self._comma, Button(" ", "Save", self.save)]

    def notes(self) -> list[Note]:
        return [note for note in self.session.notes() if note.level != "info"]

    def show(self) -> None:
        if (state := self.session.state) is None:
            return
        (plot, keypad), (first_plot, first_keypad) = _place(state), _place(self._opened_at)
        has_moved_on = plot != first_plot or (first_keypad and not keypad)
        if not self._text and (has_moved_on or state["visit_may_be_over"]):
            self.close()
        meant_for = self._meant_for if self._text else state
        before = _last_saved(state) + _last_visit(meant_for)
        self._readout.show((_purpose(meant_for), self._text, before))

    def is_ended_by(self, run: str) -> bool:
        """Whether the run is the end of a number, which quick fingers rolled into Enter."""
        return len(self._text) > 1 and len(run) <= 2 and set(run) <= set(NUMBER_KEYS)

    def save(self) -> Awaitable[None]:
        """Sends the number. It is cleared at once, as the next may come before the reply."""
        if not self._text:
            raise FieldkitError("Type a number first.")
        text, self._text = self._text, ""
        return self._send(text, self._meant_for)

    async def _send(self, text: str, meant_for: State) -> None:
        try:
            if (self.session.state or meant_for)["visit_may_be_over"]:
                raise FieldkitError(_NEW_DAY)
            if meant_for["step"]["keypad"]:
                await self.session.do("enter", text=text, token=meant_for["step"]["token"])
            elif _place(meant_for) == _place(self.session.state or meant_for):
                await self.session.do("spad", text=text)
            else:
                raise FieldkitError("The plot or the step has changed.")
        except FieldkitError as refusal:
            # It may be offered again, but never as another plot's or another trait.
            now = self.session.state or meant_for
            if not self._text and _place(now) == _place(meant_for):
                self._text, self._meant_for, self._was_refused = text, now, True
            raise FieldkitError(f"{text} is not saved. {refusal}") from refusal

    def _add(self, key: str) -> None:
        if self._was_refused:  # or 41.5 and then 39 would make 41.539
            self._text, self._was_refused = "", False
        if not self._text:
            self._meant_for = self.session.seen()
        self._text = (self._text + key)[:_LONGEST]

    def _delete(self) -> None:
        self._text, self._was_refused = self._text[:-1], False


def _place(state: State) -> tuple[str | None, str | None]:
    """Where a number would go: the plot's id, and what its step asks to be typed."""
    return state["plot"]["id"] if state["plot"] else None, state["step"]["keypad"]


def _purpose(state: State) -> list[Paragraph]:
    step, plot = state["step"], state["plot"]
    where = f"Plot {plot['id']}" if plot else "No plot"
    if step["keypad"] is None:
        return [(where, ACTION), ("SPAD", ACTION)]
    label: list[Paragraph] = [(f"Label the sample {step['sample']}.", STRONG)]
    return [
        (where, ACTION),
        (words.joined(step["title"], step["keypad"]), ACTION),
        (step["instruction"], PLAIN),
        *(label if step["sample"] else []),
    ]


def _last_visit(state: State) -> list[Paragraph]:
    """The last visit's mean of the same thing that is being typed now."""
    means, keypad = state["plot"]["last_visit"] if state["plot"] else [], state["step"]["keypad"]
    return [
        (words.last_visit(x, means), PLAIN)
        for x in means
        if x["value"] is not None and (x["trait"] or "SPAD") == (keypad or "SPAD").split(" in ")[0]
    ]


def _last_saved(state: State) -> list[Paragraph]:
    if (last := state["last"]) is None or last["kind"] == "spectrum":
        return []
    word, style = verdict(last)
    return [(f"{word} {words.subject(last)}", style), (words.outcome(last), PLAIN)]
