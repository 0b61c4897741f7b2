"""What the operator is told and hears, and for how long."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from fieldkit.logger.messages import Notice, ReadingView, State

Level = Literal["trouble", "refusal", "warning", "info"]
Sound = Literal["saved", "trouble", "ready"]

_PASSING_S = 6.0
_SAME_STEP_S = 1.0
_MOST_KEPT = 20
_WALK_ON = "That plot is closed. Go on to plot"


@dataclass(frozen=True)
class Note:
    """One message for the operator."""

    level: Level
    text: str
    at_s: float = 0.0
    reading: str | None = None


class News:
    """Turns the logger's events into messages and sounds, and drops messages that are over.

    Trouble stays until the next step. Refusals and good news go by themselves after a few seconds.
    """

    def __init__(
        self, play: Callable[[Sound], None], now_s: Callable[[], float] = time.monotonic
    ) -> None:
        self.notes: list[Note] = []
        self._play, self._now_s = play, now_s
        self._before: State | None = None
        self._sounded = False
        self._awaited: dict[str, set[str]] = {}
        """The flags already told, of readings whose results are still to come."""

    def say(self, level: Level, text: str, reading: str | None = None) -> None:
        if level != "trouble":
            self.forget(level)  # only the latest is still true
        others = [note for note in self.notes if note.text != text]
        self.notes = [Note(level, text, self._now_s(), reading), *others][:_MOST_KEPT]

    def refuse(self, why: str) -> None:
        self.say("refusal", why)
        self._play("trouble")

    def forget(self, *levels: Level) -> None:
        self.notes = [note for note in self.notes if note.level not in levels]

    def hear_notice(self, notice: Notice) -> None:
        self.say(notice["level"], notice["message"])
        if notice["level"] == "trouble":
            self._sound("trouble")

    def hear_saved(self, reading: ReadingView) -> None:
        self.forget("info", "refusal")
        if not (self._before and self._before["step"]["busy"]):
            # A value typed, or sent by a meter, is a step too.
            self.notes = [x for x in self.notes if self._now_s() - x.at_s < _SAME_STEP_S]
        if reading["pending"]:
            self._awaited[reading["id"]] = {flag["code"] for flag in reading["flags"]}
        self._sound("trouble" if self._tell_flags(reading, set()) else "saved")

    def hear_result(self, reading: ReadingView) -> None:
        told = self._awaited.pop(reading["id"], None)
        if told is not None and self._tell_flags(reading, told):
            self._sound("trouble")

    def hear_state(self, state: State) -> None:
        before, last, self._before = self._before, state["last"], state
        if before:
            self._follow_step(before, state)
        elif last:
            self._tell_flags(last, set())
        void = last["id"] if last and last["voided"] else ""
        self.notes = [
            note
            for note in self.notes
            if note.reading != void
            and note.text not in state["warnings"]  # those are shown for as long as they hold
            and (note.level == "trouble" or self._now_s() - note.at_s < _PASSING_S)
        ]

    def _follow_step(self, before: State, state: State) -> None:
        """Reacts to a change of plot, and to the start or the end of a scan."""
        was, now = before["step"], state["step"]
        left, plot = before["plot"], state["plot"]
        if left and plot and left["id"] != plot["id"]:
            self.notes = [note for note in self.notes if not note.text.startswith(_WALK_ON)]
            if state["progress"]["done"] > before["progress"]["done"]:
                self.say("info", f"{_WALK_ON} {plot['id']}.")
        if now["busy"] and not was["busy"]:
            self.notes, self._sounded = [], False
        elif was["busy"] and not now["busy"]:
            self.forget("refusal")
            # Whoever holds the probe over the panel is not looking at the screen.
            if not self._sounded and was["action"] != "measure":
                self._play("ready")

    def _tell_flags(self, reading: ReadingView, told: set[str]) -> bool:
        """Shows the reading's flags that are not among `told`. True if there were any."""
        new = [flag for flag in reading["flags"] if flag["code"] not in told]
        where = f"Plot {reading['plot']}: " if reading["plot"] else ""
        for flag in reversed(new):
            self.say("trouble", where + flag["message"], reading["id"])
        return bool(new)

    def _sound(self, sound: Sound) -> None:
        self._sounded = True
        self._play(sound)
