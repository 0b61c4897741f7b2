"""What this screen last heard from the logger. None of it needs saving."""

import asyncio
import math
import time
from collections.abc import Awaitable, Callable
from typing import Any

from fieldkit.logger.client import NoLogger
from fieldkit.logger.messages import Curve, DeviceView, LiveView, PlotView, State, StepView
from fieldkit.tui.field_layout import FieldLayout
from fieldkit.tui.link import Link
from fieldkit.tui.news import News, Note, Sound

_LIVE_FOR_S = 4.0
_URGENCY = ("refusal", "trouble", "warning", "info")


class Session:
    """What all pages share: the logger's state, the messages, a few caches, and the link.

    There are three states. `state` is the newest, `shown` has been painted, and `pressed` was the
    painted one at the last press. Requests use `pressed`, so that they mean what the operator saw.
    """

    def __init__(self, link: Link, play: Callable[[Sound], None]) -> None:
        self.link = link
        self.news = News(play)
        self.state: State | None = None
        self.away = ""
        """Why there is no state, once that is known."""
        self.connections = 0
        """Counts the connections, since the logger's revisions start again when it restarts."""
        self.shown: State | None = None
        """The state that was last painted."""
        self.pressed: State | None = None
        """The state that was shown when the last key went down. Requests are about this one."""
        self.whole_spectrum = False
        self.map_metric: str | None = None
        self.curves: tuple[object, dict[str, Curve]] = (None, {})
        """The present plot's, by reading, with the revision at which they were fetched."""
        self._layout: tuple[object, FieldLayout] | None = None
        self._laying_out = asyncio.Lock()
        self.tasks: set[asyncio.Future[object]] = set()
        """Background work that waits for the logger, or for the operator's answer."""
        self._live: dict[str, tuple[float, LiveView]] = {}
        self._play = play

    @property
    def step(self) -> StepView | None:
        return self.state["step"] if self.state else None

    @property
    def plot(self) -> PlotView | None:
        return self.state["plot"] if self.state else None

    @property
    def devices(self) -> list[DeviceView]:
        return self.state["devices"] if self.state else []

    def revision(self) -> tuple[int, ...] | None:
        """A value that changes whenever the plan or the readings do."""
        state = self.state
        return (self.connections, state["plan_revision"], state["revision"]) if state else None

    def live(self, device: str | None) -> LiveView | None:
        """The instrument's live scan, unless that is too old to be called live."""
        at_s, view = self._live.get(device or "", (0.0, None))
        return view if self.state and time.monotonic() - at_s < _LIVE_FOR_S else None

    def notes(self) -> list[Note]:
        """All messages that hold now, the most urgent first."""
        notes = list(self.news.notes)
        if self.away:
            away = f"{self.away} This screen reconnects by itself."
            notes.insert(0, Note("trouble", away, math.inf))
        if self.state:
            notes += [Note("warning", text) for text in self.state["warnings"]]
        return sorted(notes, key=lambda note: _URGENCY.index(note.level))

    def hear(self, event: str, data: Any) -> None:
        match event:
            case "state":
                self.connections += self.state is None
                self.state, self.away = data, ""
                self.news.hear_state(data)
            case "away":
                if self.state:
                    self._play("trouble")
                self.state, self.away = None, data
            case "live":
                self._live[data["device"]] = (time.monotonic(), data)
            case "saved":
                self.news.hear_saved(data)
            case "result":
                self.news.hear_result(data)
            case "notice":
                self.news.hear_notice(data)

    def close(self) -> None:
        for task in self.tasks:
            task.cancel()
        self.link.close()

    async def field_layout(self) -> FieldLayout:
        """The map's layout. It is kept until the plan changes, as a large one takes a while."""
        async with self._laying_out:
            plan = (self.revision() or ())[:2]
            if self._layout is None or self._layout[0] != plan:
                plots = await self.ask("plots")
                self._layout = (plan, await asyncio.to_thread(FieldLayout, plots))
            return self._layout[1]

    def switch_spectrum(self) -> None:
        self.whole_spectrum = not self.whole_spectrum

    def note_painted(self, state: State | None) -> None:
        self.shown = state

    def note_press(self) -> None:
        self.pressed = self.shown

    def seen(self) -> State:
        """The state that the operator was looking at when they pressed."""
        if self.pressed is None or self.state is None:
            raise NoLogger("Nothing was done: the logger is away.")
        return self.pressed

    async def do(self, op: str, **arguments: Any) -> Any:
        """Asks the logger to change something."""
        self.seen()  # refuse now, or a logger that comes back later would still do it
        self.news.forget("refusal")
        return await self.link.do(op, arguments)

    def do_at_step(self, op: str) -> Awaitable[Any]:
        """Like `do`, but the logger refuses if the step is no longer the one that was seen."""
        return self.do(op, token=self.seen()["step"]["token"])

    def undo(self) -> Awaitable[Any]:
        """Undoes at the step that was seen. A scan seen under way is meant even if it has ended."""
        return self.do("undo") if self.seen()["step"]["busy"] else self.do_at_step("undo")

    async def ask(self, op: str, **arguments: Any) -> Any:
        """Asks the logger a question that changes nothing."""
        return await self.link.ask(op, arguments)
