"""The scripted operator: presses Space until the day is done."""

import queue
import threading
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from fieldkit.errors import FieldkitError
from fieldkit.logger.client import Client, NoLogger, Refused
from fieldkit.logger.messages import ReadingView, State

_PATIENCE_S = 5.0
"""How long to wait for a position, or for a press to take, before going on or pressing again."""
_GIVE_UP_S = 120.0


def walk(db: Path) -> Iterator[ReadingView]:
    """Walks the day, and yields each reading once it is on disk. Ends when all have results."""
    with Client(db) as logger, Client(db) as listener:
        stream = listener.events(live=False)
        next(stream)
        events: queue.SimpleQueue[tuple[str, Any]] = queue.SimpleQueue()
        threading.Thread(target=_forward, args=(stream, events), daemon=True).start()
        operator = _Operator(logger)
        # The stream's own "finished" comes after its last "saved", so none is missed.
        finished = False
        while operator.act() or not finished:
            for name, data in _arrived(events):
                if name == "saved":
                    yield data
                elif name == "state":
                    finished = data["step"]["action"] == "finished" and not data["computing"]
                elif name == "gone":
                    raise data


class _Operator:
    """Presses for each step, as soon as GPS puts it in the plot."""

    def __init__(self, logger: Client) -> None:
        self._logger = logger
        self._token = ""
        self._shown_at = 0.0
        self._pressed_at: float | None = None

    def act(self) -> bool:
        """Presses if a press is due. False once nothing is left to do."""
        state: State = self._logger.request("state")
        step, now = state["step"], time.monotonic()
        if step["token"] != self._token:
            self._token, self._shown_at, self._pressed_at = step["token"], now, None
        if step["action"] == "finished":
            return False
        if now - self._shown_at > _GIVE_UP_S:
            raise FieldkitError(f"The walk is stuck at {step['title']}: {step['instruction']}")
        may_press = self._pressed_at is None or now - self._pressed_at > _PATIENCE_S
        if (
            may_press
            and not step["busy"]
            and (_in_place(state) or now - self._shown_at > _PATIENCE_S)
        ):
            with suppress(Refused):
                self._logger.request("step", token=step["token"])
                self._pressed_at = now
        return True


def _in_place(state: State) -> bool:
    distance_m = state["plot"] and state["plot"]["distance_m"]
    has_gps = any(
        x["measures"] == "position" and x["status"] != "offline" for x in state["devices"]
    )
    return not has_gps or (isinstance(distance_m, float) and distance_m < 2)


def _forward(
    stream: Iterator[tuple[str, Any]], events: "queue.SimpleQueue[tuple[str, Any]]"
) -> None:
    try:
        for event in stream:
            events.put(event)
    except NoLogger as error:
        events.put(("gone", error))


def _arrived(events: "queue.SimpleQueue[tuple[str, Any]]") -> Iterator[tuple[str, Any]]:
    with suppress(queue.Empty):
        yield events.get(timeout=0.02)
        while True:
            yield events.get_nowait()
