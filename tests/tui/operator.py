"""Works the app as a person would, knowing only what is on the screen."""

import asyncio
import time
from contextlib import asynccontextmanager

from textual import events

from fieldkit.tui.app import FieldApp
from fieldkit.tui.widgets.buttons import Buttons

SIZES = [(80, 24), (60, 40), (160, 48)]
_PATIENCE_S = 90


class Operator:
    def __init__(self, app):
        self.app = app
        self.sounds = []
        self._clock_s = 0.0

    @property
    def state(self):
        """The one on the screen."""
        return self.app.session.shown

    @property
    def step(self):
        return self.state["step"]

    @property
    def page(self):
        return type(self.app.screen).__name__

    def rows(self):
        return [strip.text for strip in self.app.screen._compositor.render_strips()]

    def text(self):
        return " ".join(" ".join(self.rows()).split())

    async def until(self, condition):
        deadline = time.monotonic() + _PATIENCE_S
        while not condition():
            assert self.app.is_running
            assert time.monotonic() < deadline, "\n".join(self.rows())
            await asyncio.sleep(0.005)

    async def sees(self, text):
        await self.until(lambda: text in self.text())

    async def at_step(self, title):
        await self.until(lambda: self.state and self.step["title"] == title)

    async def at_plot(self, plot):
        await self.until(lambda: self.state and (self.state["plot"] or {}).get("id") == plot)

    async def on(self, page):
        await self.until(lambda: self.page == page and self.app.page.bar.size.height)

    def send(self, *keys, gap_s=1.0):
        """The keys carry their own times, so that a loaded machine cannot blur the gaps."""
        self._clock_s += 10
        for key in keys:
            event = events.Key(key, key if len(key) == 1 else None)
            event.time = self._clock_s = self._clock_s + gap_s
            self.app.post_message(event)

    async def press(self, *keys):
        await self._look()
        self.send(*keys)
        await self._handled_by(self.app)

    async def _look(self):
        await self.until(lambda: self.state is self.app.session.state)

    async def _handled_by(self, pump):
        handled = asyncio.Event()
        if pump.call_later(handled.set):
            await self.until(lambda: handled.is_set() or not pump.is_running)

    async def at_rest(self):
        """No key waits, nothing loads, and all that has changed is drawn."""
        app, before = self.app, None
        await self.until(lambda: not app.keys._first_waits or not app.keys._run)
        while before != (before := (app.screen, self.rows())) or app.page._loading:
            await self._handled_by(app)
            await self.until(lambda: app.page.bar.size.height)
            drawn = asyncio.Event()
            page = app.page
            page.call_after_refresh(drawn.set)
            await self.until(lambda drawn=drawn, page=page: drawn.is_set() or app.page is not page)

    def scan(self, code):
        self.send(*code, "enter", gap_s=0.01)

    async def do_step(self):
        token = self.step["token"]
        await self.press(" ")
        await self.until(lambda: self.step["token"] != token and not self.step["busy"])

    async def walk_to(self, title):
        await self.until(lambda: self.state and self.step["action"] != "wait")
        while self.step["title"] != title:
            await self.do_step()

    def buttons(self):
        """With their regions on the screen."""
        return [
            (button, region.translate(widget.region.offset))
            for widget in self.app.screen.query(Buttons)
            for button, region in widget.regions()
        ]

    async def tap_button(self, label):
        await self.until(lambda: any(x.label == label and at.area for x, at in self.buttons()))
        await self.tap_at(*next(at for x, at in self.buttons() if x.label == label).center)

    async def tap(self, text):
        await self.until(lambda: any(text in row for row in self.rows()))
        y, row = next((y, row) for y, row in enumerate(self.rows()) if text in row)
        await self.tap_at(row.index(text), y)

    async def tap_at(self, x, y):
        await self._look()
        x, y = int(x), int(y)
        await self.until(lambda: self.app.page.bar.size.height)
        widget, _ = self.app.screen.get_widget_at(x, y)
        for kind in (events.MouseDown, events.MouseUp):
            self.app.post_message(kind(None, x, y, 0, 0, 1, False, False, False))
        for pump in (self.app, widget, *widget.ancestors):
            await self._handled_by(pump)


@asynccontextmanager
async def operating(db, size=(80, 24)):
    app = FieldApp(db)
    operator = Operator(app)
    app.speaker.play = operator.sounds.append
    async with app.run_test(size=size):
        await operator.until(lambda: operator.state or app.session.away)
        yield operator
