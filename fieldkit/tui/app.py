"""The Textual app: passes the logger's events and the operator's keys to the screen on top."""

from functools import partial
from pathlib import Path
from typing import Any

from textual import events, on
from textual.app import App
from textual.message import Message
from textual.screen import Screen
from textual.theme import Theme

from fieldkit.tui.link import Link
from fieldkit.tui.scanner import KeySorter
from fieldkit.tui.screens.measure import Measure
from fieldkit.tui.screens.page import HEIGHTS, WIDTHS, Page
from fieldkit.tui.screens.questions import AskText
from fieldkit.tui.session import Session
from fieldkit.tui.sounds import Speaker

_SUNLIGHT = Theme("sunlight", "#002a8f", foreground="#000000", background="#ffffff", dark=False)


class LoggerEvent(Message):
    """Carries one of the logger's events from the link's thread into Textual's loop."""

    def __init__(self, event: str, data: Any) -> None:
        super().__init__()
        self.event, self.data = event, data


class FieldApp(App[None]):
    """One open screen. It is also the `Typist` to which `KeySorter` hands keys and barcodes."""

    TITLE = "fieldkit"
    CSS_PATH = "app.tcss"
    ALLOW_SELECT = False
    ENABLE_COMMAND_PALETTE = False
    HORIZONTAL_BREAKPOINTS, VERTICAL_BREAKPOINTS = WIDTHS, HEIGHTS

    def __init__(self, db: Path) -> None:
        super().__init__()
        self.register_theme(_SUNLIGHT)
        self.theme = _SUNLIGHT.name
        self.speaker = Speaker(self)
        self.session = Session(Link(db), lambda sound: self.speaker.play(sound))
        self.keys = KeySorter(self, self.call_later)

    @property
    def page(self) -> Page:
        assert isinstance(self.screen, Page)
        return self.screen

    def get_default_screen(self) -> Screen[None]:
        self.home = Measure(self.session)
        return self.home

    def on_mount(self) -> None:
        self.session.link.listen(lambda event, data: self.post_message(LoggerEvent(event, data)))

    def on_unmount(self) -> None:
        self.session.close()

    @on(LoggerEvent)
    def _hear(self, message: LoggerEvent) -> None:
        if not self.is_running:
            return
        self.session.hear(message.event, message.data)
        self.page.update()

    async def on_event(self, event: events.Event) -> None:
        """Handles keys at once, outside Textual's routing, so none overtakes a change of step."""
        if isinstance(event, events.Key):
            self._hear_key(event.character if event.is_printable else event.key, event.time)
        elif isinstance(event, events.Paste):
            if isinstance(page := self.page, AskText):
                page.perform(partial(page.add, event.text))
        else:
            await super().on_event(event)

    def _hear_key(self, key: str | None, at_s: float) -> None:
        if key in ("ctrl+c", "ctrl+q"):
            self.exit()
        elif key:
            self.keys.feed(key, at_s)

    def takes_text(self) -> bool:
        return isinstance(self.page, AskText)

    def begin_run(self, key: str) -> bool:
        self.session.note_press()
        button = self.page.button_for(key.lower())
        if guarded := bool(button and button.guarded):
            self.page.toolbar.light(key.lower())
        return guarded

    def type_key(self, key: str) -> None:
        page = self.page
        key = key if self.takes_text() else key.lower()  # Caps Lock must not disarm the keys
        if not page.press(key) and key == " " and not page.is_question:
            page.perform(self.home.do_step)

    def scan(self, code: str) -> None:
        if self.page.is_ended_by(code):
            for key in (*code[1:], "enter"):
                self.type_key(key)
        else:
            self.home.perform(partial(self.home.go_to_code, code))

    def end_run(self) -> None:
        self.page.toolbar.light(None)
