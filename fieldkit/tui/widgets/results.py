"""A reading's chlorophyll and indices, and the means of the plot."""

from collections.abc import Sequence
from dataclasses import dataclass

from rich.cells import cell_len
from rich.style import Style
from textual import events

from fieldkit.logger.messages import Mean, ReadingView
from fieldkit.tui import words
from fieldkit.tui.lettering import large
from fieldkit.tui.lines import Line, Paragraph, beside, fit, flow, line, middle
from fieldkit.tui.palette import CAUTION, GOOD, PLAIN, QUIET, STRONG, TROUBLE
from fieldkit.tui.widgets.buttons import Action, Tapped
from fieldkit.tui.widgets.drawn import Drawn

_HINT: Paragraph = ("tap: method", QUIET)
_FEWEST_LISTED = 2


def verdict(reading: ReadingView) -> tuple[str, Style]:
    """The word and the colour that say whether a reading is saved, flagged or void."""
    if reading["voided"]:
        return "✗ VOID", CAUTION
    return ("! FLAGGED", TROUBLE) if reading["flags"] else ("✓ Saved", GOOD)


@dataclass(frozen=True)
class Outcome:
    """What `Results` shows: the last reading, and the present plot's means and readings."""

    last: ReadingView | None
    means: list[Mean]
    of_plot: Sequence[ReadingView] = ()
    """Newest first. They are listed where there is room."""


class Results(Drawn[Outcome | None]):
    """Shows the last result in large type, and below it as much else as there is room for."""

    def __init__(self, tapped: Action) -> None:
        super().__init__(None)
        self._tapped = tapped

    def on_mouse_down(self, event: events.MouseDown) -> None:
        self.post_message(Tapped(self._tapped))

    def draw(self, width: int, height: int) -> list[Line]:
        if self.shown is None:
            return []
        reading, means = self.shown.last, self.shown.means
        # The mean that the last reading went into comes first, in case room is short.
        own = reading and (reading["device"], reading["step"], reading["day"])
        means = sorted(means, key=lambda x: (x["device"], x["step"], x["day"]) != own)
        of_plot: list[Paragraph] = [(words.mean(each, means), STRONG) for each in means]
        if reading is None:
            nothing = flow(of_plot or [("No reading yet", QUIET)], width, centre=True)
            return middle(nothing, width, height)
        word, style = verdict(reading)
        heading = [line(f" {word} {words.subject(reading)}", width, style)]
        if reading["voided"]:
            return heading + flow(of_plot, width)
        indices: list[Paragraph] = [(text, PLAIN) for text in [words.indices(reading)] if text]
        room = height - 1 - len(flow(indices + of_plot[:1], width))
        value = _large_number(reading, width, room) or flow(
            [(words.outcome(reading), STRONG)], width
        )
        lines = heading + value + flow(indices, width)
        for mean in of_plot:  # whole, or not at all
            if len(more := lines + flow([mean], width)) <= height:
                lines = more
        return lines + _table(self.shown.of_plot, width, height - len(lines))


def _table(readings: Sequence[ReadingView], width: int, room: int) -> list[Line]:
    if not readings or room - 2 < _FEWEST_LISTED:
        return []
    listed = readings[: room - 2]
    cut = f", the newest {len(listed)}" if len(listed) < len(readings) else ""
    column = max(cell_len(words.what(x)) for x in listed)
    lines = [line("", width), line(f" In this plot{cut}", width, STRONG)]
    for each in listed:
        word, style = verdict(each)
        text = f" {word[0]} {fit(words.what(each), column)}  {words.outcome(each)}"
        lines.append(line(text, width, style if each["flags"] else PLAIN))
    return lines


def _large_number(reading: ReadingView, width: int, room: int) -> list[Line]:
    """The reading's main number in large type, or no lines if it has none or no room."""
    chl, lai = reading["chl_ug_cm2"], reading["lai"]
    rough = "no chlorophyll"
    if chl is not None:
        rough = f"chl {chl:.0f} {words.uncertainty(reading)} {words.UNIT}"
    if reading["kind"] == "spad" and reading["value"] is not None and chl is not None:
        # The number on the meter, or the operator would think it mistyped.
        value, labels = reading["value"], [("SPAD", STRONG), (rough, PLAIN), _HINT]
    elif lai is not None and words.leads_with_lai(reading):
        value, labels = lai, [("LAI", STRONG), (rough, PLAIN), _HINT]
    elif chl is not None:
        unit = f"{words.uncertainty(reading)} {words.UNIT}"
        value, labels = chl, [(unit, STRONG), ("chlorophyll", PLAIN), _HINT]
    else:
        return []
    left_over = width - max(cell_len(text) for text, _ in labels) - 3
    rows = large(f"{value:.1f}", left_over, min(room, 7 if width > 70 else 4))
    if not rows:
        return []
    taken, height = len(rows[0]) + 2, min(room, len(rows) + 2 * (len(rows) > 4))
    right = [line(f" {text}", width - taken, style) for text, style in labels]
    left = [line(f" {row}", taken, STRONG) for row in rows]
    return beside(middle(left, taken, height), taken, middle(right, width - taken, height))
