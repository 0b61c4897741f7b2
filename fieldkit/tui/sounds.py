"""Sounds. A terminal has one bell, so rhythm tells them apart. A browser plays tones."""

import math
import time

from textual.app import App

from fieldkit.tui.news import Sound

_BELLS_AT_S = {"saved": (), "ready": (0.25,), "trouble": (0.15, 0.3, 0.45)}
"""When the further bells ring, counted from the first."""
_TROUBLE_LASTS_S = 0.7


class Speaker:
    """Plays the sounds, and lets no other sound interrupt that of trouble."""

    def __init__(self, app: App[None]) -> None:
        self._app = app
        self._trouble_at_s = -math.inf

    def play(self, sound: Sound) -> None:
        if not self._app.is_running or time.monotonic() - self._trouble_at_s < _TROUBLE_LASTS_S:
            return
        if sound == "trouble":
            self._trouble_at_s = time.monotonic()
        if self._app.is_web:
            # Opening a URL is all that Textual can ask of a browser. page.js plays this one.
            self._app.open_url(f"sound:{sound}")
            return
        self._app.bell()
        for delay_s in _BELLS_AT_S[sound]:
            self._app.set_timer(delay_s, self._app.bell)
