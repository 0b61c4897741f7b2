"""Tells a barcode scanner from fingers. A scanner is a keyboard that types fast, then Enter."""

import asyncio
import math
from collections.abc import Callable
from typing import Protocol

NUMBER_KEYS = "0123456789.,-"
_GAP_S = 0.06
"""Keys that are closer together than this belong to one run."""
_QUIET_S = 0.12
"""A run is over once no key has come for this long."""
_LONGEST_CODE = 1000


class Typist(Protocol):
    """The screen that the keys are for."""

    def takes_text(self) -> bool:
        """Whether every key is text just now, so that a scanner may simply type."""

    def begin_run(self, key: str) -> bool:
        """The first key of a run has come. True if it must wait to see what follows."""

    def type_key(self, key: str) -> None: ...

    def scan(self, code: str) -> None: ...

    def end_run(self) -> None: ...


class KeySorter:
    """Gathers keys that follow each other quickly into a run, and decides what the run was.

    A run that ends in Enter is a barcode. Its first key cannot be told from a press. So a harmless
    key acts at once, and one that changes the record acts only if no other key follows it.
    """

    def __init__(self, typist: Typist, in_turn: Callable[[Callable[[], None]], object]) -> None:
        """`in_turn` calls back once the keys that are already queued have been fed."""
        self._typist, self._in_turn = typist, in_turn
        self._run: list[str] = []
        self._first_waits = False
        self._last_s = -math.inf

    def feed(self, key: str, at_s: float) -> None:
        """Takes the next key: one character, or a name such as "enter"."""
        gap_s, self._last_s = at_s - self._last_s, at_s
        # A wireless scanner may pause, so a run that is already under way gets a longer gap.
        proved = len(self._run) > 1 or self._first_waits
        if gap_s > (_QUIET_S if proved else _GAP_S) or (len(key) > 1 and key != "enter"):
            self._finish()
        if key == "enter" and self._run:
            code, self._run = "".join(self._run), []
            self._typist.end_run()
            self._typist.scan(code)
        elif self._run:
            self._run += key[: _LONGEST_CODE - len(self._run)]
        elif key != " " or gap_s > _GAP_S or self._typist.takes_text():  # Space may be stuck down
            self._begin(key)
        if self._run:
            loop = asyncio.get_running_loop()
            loop.call_later(_QUIET_S, self._in_turn, lambda: self._finish_if_last(at_s))

    def _begin(self, key: str) -> None:
        self._first_waits = self._typist.begin_run(key) and len(key) == 1
        # No barcode starts with a space, and a step must not hold up the next key.
        if len(key) == 1 and key != " " and not self._typist.takes_text():
            self._run = [key]
        if not self._first_waits:
            self._typist.type_key(key)

    def _finish_if_last(self, at_s: float) -> None:
        if at_s == self._last_s:
            self._finish()

    def _finish(self) -> None:
        """Ends a run that had no Enter: a lone key, a quick number, or a glove on several keys."""
        run, self._run = self._run, []
        if not run:
            return
        self._typist.end_run()
        if len(run) == 1 or set(run) <= set(NUMBER_KEYS):
            for key in run if self._first_waits else run[1:]:
                self._typist.type_key(key)
