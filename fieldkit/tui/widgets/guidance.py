"""Where to stand and what to do, in type that can be read at arm's length."""

from dataclasses import dataclass

from rich.style import Style
from textual import events

from fieldkit.logger.messages import PlotView, State, StepView
from fieldkit.tui import names, words
from fieldkit.tui.lettering import large, large_tail
from fieldkit.tui.lines import Line, beside, flow, line, middle, tail
from fieldkit.tui.palette import ACTION, CAUTION, FILLED, PLAIN, STRONG, TRACE, TROUBLE
from fieldkit.tui.widgets.buttons import Action, Tapped
from fieldkit.tui.widgets.drawn import Drawn

_PRESS = "Press SPACE or tap here"
_HINTS = {
    "wait": "Press s to skip it, or i for the instruments",
    "enter": "Type the number, or tap here for the keypad",
    "photo": "Tap here for the camera",
    "warm_up": "Wait, or press SPACE or tap here to start it cold",
}
_FACTS_WIDTH = 28
_SMALLEST_TYPE = 4


@dataclass(frozen=True)
class Face:
    """The words and the colour of the big button."""

    hint: str
    title: str
    instruction: str
    style: Style


def is_new_day(state: State) -> bool:
    """Whether a new visit is offered in place of the step."""
    step = state["step"]
    return state["visit_is_old"] and not step["busy"] and step["action"] != "set_up"


def face_of(state: State | None, away: str) -> Face:
    """What the big button says in this state. `away` is why there is no logger, if so."""
    if state and state["visit"] and is_new_day(state):
        offer = f"Start today's visit, or go on with that of {state['visit']['name']}."
        return Face(_PRESS, "NEW DAY", offer, FILLED)
    return _face_of_step(state["step"] if state else None, away)


def _face_of_step(step: StepView | None, away: str) -> Face:
    if step is None and away:
        return Face("", "NO LOGGER", "Nothing can be measured. What was saved is safe.", TROUBLE)
    if step is None:
        return Face("", "WAIT", "Looking for the logger.", CAUTION)
    instruction = names.spoken(step["instruction"])
    if step["busy"]:
        return Face(f"Scanning: {step['title']}", "HOLD STILL", instruction, CAUTION)
    label = f" Label the sample {step['sample']}." if step["sample"] else ""
    styles = {"wait": CAUTION, "finished": FILLED, "next": FILLED}
    return Face(
        _HINTS.get(step["action"], _PRESS),
        step["title"],
        instruction + label,
        styles.get(step["action"], ACTION),
    )


class StepButton(Drawn[Face]):
    """The big button, which shows the next step and does it when tapped."""

    def __init__(self, action: Action) -> None:
        super().__init__(face_of(None, ""))
        self._action = action

    def on_mouse_down(self, event: events.MouseDown) -> None:
        self.post_message(Tapped(self._action))

    def draw(self, width: int, height: int) -> list[Line]:
        face, style = self.shown, self.shown.style
        below = flow([(face.instruction, style)], width, centre=True)
        if len(below) + _SMALLEST_TYPE < height:
            below.append(line(face.hint and f"▶ {face.hint} ◀", width, style, centre=True))
        room = max(height - len(below), 1)
        # Where there is a choice of sizes, leave a margin around the letters.
        rows = large(face.title, width - 2, max(room - 1, min(room, _SMALLEST_TYPE)))
        title = [line(row, width, style, centre=True) for row in rows or (face.title,)]
        if len(title) == room - 1:  # white letters must not run into the white above
            title.insert(0, line("", width, style))
        return [*middle(title, width, room, style), *below]


class PlotBanner(Drawn[tuple[PlotView, list[str]] | None]):
    """Shows the plot, and its lines about the last visit for as far as there is room.

    The id is also given as plain text, since large type has only Latin capitals and digits.
    """

    def __init__(self) -> None:
        super().__init__(None)

    def draw(self, width: int, height: int) -> list[Line]:
        if self.shown is None:
            return []
        plot, last_visit = self.shown
        rows = large_tail(plot["id"], width - max(_FACTS_WIDTH, width // 3) - 2, height - 1)
        taken = len(rows[0]) + 3 if rows else 0
        place = (
            f"{name} {n}"
            for name, n in (("row", plot["row"]), ("column", plot["column"]))
            if n is not None
        )
        way = words.way_to(plot)
        facts = [
            (f"Plot {tail(plot['id'], 2 * (width - taken - 8))}", STRONG),
            (way, TRACE if way == words.ARRIVED else CAUTION),
            (words.joined(f"no. {plot['number']}", *place), PLAIN),
            (words.joined(*(f"{k} {x}" for k, x in plot["attributes"].items() if x)), PLAIN),
        ]
        right = flow([fact for fact in facts if fact[0]], width - taken)
        for n, text in enumerate(last_visit):  # whole, or not at all
            more = flow([(text, STRONG)], width - taken)
            if n == 0 and len(more) < height - 2:  # it goes before the last of many attributes
                right = right[: height - len(more)]
            if len(right) + len(more) <= height:
                right += more
        left = [line(f" {row}", taken, STRONG) for row in rows]
        return beside(middle(left, taken, height), taken, middle(right, width - taken, height))
