"""The one progress display. It shows only once the work has taken a while."""

import sys
from time import monotonic
from typing import Self

from fieldkit.words import counted

_QUIET_S = 2.0


class Progress:
    """Counts work on standard error: in one changing line, or in a log every ten seconds."""

    def __init__(self, unit: str, *, shares_screen: bool = False) -> None:
        """`unit` is a singular. Set `shares_screen` where data goes to the same terminal."""
        self._unit = unit
        self._in_place = sys.stderr.isatty() and not shares_screen
        self._start_s = monotonic()
        self._due_s = self._start_s + _QUIET_S
        self._done, self._shown = 0, ""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error: object, *details: object) -> None:
        if self._shown:
            self._show(self._line(None) + ("" if error else ": done"), "\n")

    def update(self, done: int, total: int | None = None) -> None:
        self._done = done
        if (now_s := monotonic()) > self._due_s:
            self._due_s = now_s + (0.25 if self._in_place else 10.0)
            self._show(self._line(total), "\r" if self._in_place else "\n")

    def advance(self, more: int = 1, total: int | None = None) -> None:
        self.update(self._done + more, total)

    def _line(self, total: int | None) -> str:
        share = f" ({self._done / total:.0%})" if total else ""
        return f"{counted(self._done, self._unit)}{share} in {monotonic() - self._start_s:.0f} s"

    def _show(self, line: str, end: str) -> None:
        print(line.ljust(len(self._shown) * self._in_place), end=end, file=sys.stderr, flush=True)
        self._shown = line
