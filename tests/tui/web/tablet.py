"""A real Chromium, as a tablet, against `fieldkit serve` on loopback."""

import json
import re
import subprocess
import sys
import time
from collections import defaultdict
from contextlib import contextmanager
from urllib.parse import parse_qs, urlsplit

TABLET = {"width": 1280, "height": 800}
PHONE = {"width": 360, "height": 740}
NOTE_TONES = """
window.tones = [];
const start = OscillatorNode.prototype.start;
OscillatorNode.prototype.start = function (at) {
  tones.push(this.frequency.value);
  start.call(this, at);
};
"""
_OUTPUT = re.compile(
    r"\x1b\[(\d+);(\d+)H|\x1b\[[0-?]*[ -/]*[@-~]|\x1b\].*?(?:\x07|\x1b\\)|(.)", re.S
)


@contextmanager
def serving(db, port=0):
    options = ["--db", str(db), "--no-logger", "--token", "--port", str(port)]
    command = [sys.executable, "-m", "fieldkit", "serve", *options]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            yield server.stdout.readline().strip()
        finally:
            server.terminate()
            assert server.wait(60) == 0


class Tablet:
    """The terminal is a canvas, so its words are followed in what the websocket brings."""

    def __init__(self, page):
        self.page, self.requests, self.drawn = page, [], b""
        self._cells, self._cursor, self._size = defaultdict(dict), (0, 0), None
        page.set_default_timeout(90_000)
        page.add_init_script(NOTE_TONES)
        page.on("request", lambda request: self.requests.append(request.url))
        page.on("websocket", self._follow)

    def _follow(self, socket):
        self._cells.clear()
        self._size = {key: int(x[0]) for key, x in parse_qs(urlsplit(socket.url).query).items()}
        socket.on("framereceived", self._receive)
        socket.on("framesent", self._note_size)

    def _note_size(self, frame):
        if (message := json.loads(frame))[0] == "resize":
            self._size = message[1]

    def _receive(self, frame):
        if not isinstance(frame, bytes):
            return
        self.drawn += frame
        y, x = self._cursor
        for row, column, character in _OUTPUT.findall(frame.decode(errors="replace")):
            if row:
                y, x = int(row) - 1, int(column) - 1
            elif character == "\n":
                y, x = y + 1, 0
            elif character >= " ":
                self._cells[y][x], x = character, x + 1
        self._cursor = y, x

    def rows(self):
        return [
            "".join(self._cells[y].get(x, " ") for x in range(self._size["width"]))
            for y in range(self._size["height"] if self._size else 0)
        ]

    def until(self, condition):
        deadline = time.monotonic() + 90
        while not condition():
            assert time.monotonic() < deadline, "\n".join(self.rows())
            self.page.wait_for_timeout(20)

    def sees(self, text):
        self.until(lambda: text.encode() in self.drawn)
        self.page.wait_for_selector("body.-first-byte:not(.lost)")
        self.drawn = b""

    def shows(self, pattern):
        return any(re.search(pattern, row) for row in self.rows())

    def tap(self, pattern):
        """On its lowest place, since buttons lie below the words about them."""
        self.until(lambda: self.shows(pattern))
        self.page.wait_for_selector("body.-first-byte:not(.lost)")
        self.page.wait_for_timeout(100)
        self.until(lambda: self.shows(pattern))
        places = ((y, re.search(pattern, row)) for y, row in enumerate(self.rows()))
        y, found = [(y, found) for y, found in places if found][-1]
        box = self.page.locator(".xterm-screen").bounding_box()
        self.page.touchscreen.tap(
            box["x"] + sum(found.span()) / 2 * box["width"] / self._size["width"],
            box["y"] + (y + 0.5) * box["height"] / self._size["height"],
        )

    def tap_the_big_button(self):
        self.page.touchscreen.tap(TABLET["width"] / 2, TABLET["height"] * 0.37)

    def tap_through(self, logger, plots):
        tapped = (None, 0.0)

        def are_done():
            nonlocal tapped
            state = logger.request("state")
            if state["progress"]["done"] >= plots:
                return True
            # A tap that beats the screen to a new step is refused, as it should be: tap again.
            if state["step"]["token"] != tapped[0] or time.monotonic() - tapped[1] > 1:
                self.page.wait_for_timeout(50)
                if logger.request("state")["progress"]["done"] < plots:
                    self.tap_the_big_button()
                tapped = (state["step"]["token"], time.monotonic())
            return False

        self.until(are_done)

    def send(self, button, name, data):
        with self.page.expect_file_chooser() as chooser:
            self.page.get_by_text(button).tap()
        chooser.value.set_files({"name": name, "mimeType": "text/plain", "buffer": data})
