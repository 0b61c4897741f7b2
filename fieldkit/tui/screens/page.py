"""What all screens share: a bar, alerts and buttons, and the way that keys reach those."""

import asyncio
import inspect
import time
from collections.abc import Awaitable
from typing import ClassVar, Generic, TypeVar

from textual import events, on
from textual.app import ComposeResult
from textual.geometry import Region
from textual.screen import Screen
from textual.strip import Strip

from fieldkit.errors import FieldkitError
from fieldkit.tui import words
from fieldkit.tui.lines import Paragraph
from fieldkit.tui.news import Note
from fieldkit.tui.palette import BAR, CAUTION, PLAIN
from fieldkit.tui.session import Session
from fieldkit.tui.widgets.bars import Alerts, Bar
from fieldkit.tui.widgets.buttons import Action, Button, Buttons, Tapped
from fieldkit.tui.widgets.guidance import face_of

WIDTHS = [(0, "-narrow"), (76, "-wide")]
HEIGHTS = [(0, "-low"), (34, "-tall"), (46, "-huge")]
_SIZE_CLASSES = {name for _, name in WIDTHS + HEIGHTS}
Answer = TypeVar("Answer")


class Cancelled(Exception):
    """The operator left a question unanswered, which ends what asked it."""


class Page(Screen[None]):
    """A full screen. Subclasses give its `body` and `buttons`, and fill them in `show`.

    `update` runs after each event and each action. What the logger's state does not hold is
    fetched by `load`, in the background. Keys are looked up among the buttons, so that every
    action can be reached both by key and by touch.
    """

    AUTO_FOCUS = ""
    is_question: ClassVar[bool] = False
    """Space does not do the step here."""
    places_alerts: ClassVar[bool] = False
    """Whether `body` places the alerts itself, so that they do not move its keys."""

    def __init__(self, session: Session, heading: str = "") -> None:
        super().__init__()
        self.session = session
        self.heading = heading
        self.bar, self.alerts, self.toolbar = Bar(), Alerts(), Buttons(id="toolbar")
        self.closed = asyncio.Event()
        self._loaded: object = None
        self._loading = False
        self._opened_s = time.monotonic()

    def body(self) -> ComposeResult:
        yield from ()

    def buttons(self) -> list[Button]:
        """The buttons of the toolbar."""
        return []

    def other_keys(self) -> list[Button]:
        """Keys whose touch target is not in the toolbar."""
        return []

    def show(self) -> None:
        """Hand the widgets what they should show now."""

    def subject(self) -> object:
        """A value that names what `load` fetches. `load` runs again whenever it changes."""
        return self.session.revision()

    async def load(self) -> None:
        """Fetch what the logger's state does not hold."""

    def facts(self) -> list[Paragraph]:
        """What the bar on top shows."""
        state, plot = self.session.state, self.session.plot
        hint = ""
        if state and plot and not self.is_question:
            step = "scanning" if state["step"]["busy"] else f"Space: {face_of(state, '').title}"
            hint = words.joined(plot["id"], step)
        return [(self.heading, BAR), (hint, BAR)]

    def compose(self) -> ComposeResult:
        """Lays out the page. Alerts come last, so they never push a row from under a finger."""
        yield self.bar
        yield from self.body()
        if not self.places_alerts:
            yield self.alerts
        yield self.toolbar

    def render_lines(self, crop: Region) -> list[Strip]:
        """Draws a blank. The widgets cover it, so Textual's styling would be wasted time."""
        return [Strip.blank(crop.width, PLAIN)] * crop.height

    def on_screen_resume(self, event: events.ScreenResume) -> None:
        event.refresh_styles = False  # they change only with the size, and take long to apply
        self.update()

    def on_resize(self) -> None:
        self.update()

    def update(self) -> None:
        """Brings every widget up to date, and starts `load` if its subject has changed."""
        state = self.session.state
        self.show()
        simulated = [("SIMULATED", CAUTION)] if state and state["simulated"] else []
        self.bar.show(simulated + self.facts())
        self.alerts.show(self.notes())
        self.toolbar.show(self.buttons())
        if self.session.shown is not state:
            self.call_after_refresh(self.session.note_painted, state)
        if state and not self._loading and self._loaded != self.subject():
            self._loading = True
            self._in_background(self._load())

    def notes(self) -> list[Note]:
        """The messages to show: those that came after this page opened, and refusals."""
        return [x for x in self.session.notes() if x.at_s >= self._opened_s or x.level == "refusal"]

    def is_ended_by(self, run: str) -> bool:
        """Whether these quick keys and their Enter end a number typed here, and are no barcode."""
        return False

    def button_for(self, key: str) -> Button | None:
        return next((x for x in (*self.buttons(), *self.other_keys()) if x.key == key), None)

    def press(self, key: str) -> bool:
        """Does what the key's button does. False if the key has no button."""
        if button := self.button_for(key):
            self.perform(button.action)
        return button is not None

    def perform(self, action: Action) -> None:
        """Runs an action and shows its refusal. Whatever has to wait goes on in the background."""
        try:
            if inspect.isawaitable(rest := action()):
                self._in_background(rest)
        except FieldkitError as refusal:
            self.session.news.refuse(str(refusal))
        self._update_top()

    def open(self, page: "Page") -> None:
        if not self.app.is_running:
            return
        # Textual would tell it its size only after a first layout, and the buttons would jump.
        page.set_classes(self.app.screen.classes & _SIZE_CLASSES)
        page.update()
        self.app.push_screen(page)

    async def answer_of(self, question: "Question[Answer]") -> Answer:
        """Opens a question and waits for its answer. Raises `Cancelled` if there is none."""
        self.open(question)
        await question.closed.wait()
        if question.answer is None:
            raise Cancelled
        return question.answer

    def close(self) -> None:
        """Closes this page, and whatever is open above it."""
        while self in self.app.screen_stack and isinstance(top := self.app.screen, Page):
            self.app.pop_screen()
            top.closed.set()

    def closer(self, label: str = "Close") -> Button:
        """The button that closes this page."""
        return Button("escape", label, self.close)

    def go_home(self) -> None:
        """Closes every page above the measuring screen."""
        pages = [screen for screen in self.app.screen_stack if isinstance(screen, Page)]
        if len(pages) > 1:
            pages[1].close()

    async def jump(self, plot: str) -> None:
        await self.session.do("jump", plot=plot)
        self.go_home()

    @on(Tapped)
    def _tapped(self, message: Tapped) -> None:
        message.stop()
        if self.app.screen is self:
            self.session.note_press()
            self.perform(message.action)

    def _in_background(self, work: Awaitable[object]) -> None:
        task = asyncio.ensure_future(work)
        self.session.tasks.add(task)
        task.add_done_callback(self._finished)

    def _finished(self, task: asyncio.Future[object]) -> None:
        self.session.tasks.discard(task)
        if task.cancelled():
            return
        if isinstance(error := task.exception(), FieldkitError):
            self.session.news.refuse(str(error))
        elif error and not isinstance(error, Cancelled):
            self.app.call_later(task.result)  # a fault of ours: let Textual report it
        self._update_top()

    async def _load(self) -> None:
        self._loaded = self.subject()
        try:
            await self.load()
        except FieldkitError as error:
            if self.session.state:
                self.session.news.say("refusal", str(error))
        finally:
            self._loading = False

    def _update_top(self) -> None:
        if self.app.is_running and isinstance(top := self.app.screen, Page):
            top.update()


class Question(Page, Generic[Answer]):
    """A page that closes with an answer, or without one where it is cancelled."""

    is_question = True
    answer: Answer | None = None

    def close_with(self, answer: Answer | None) -> None:
        if answer is not None:
            self.session.news.forget("refusal")
        self.answer = answer
        self.close()
