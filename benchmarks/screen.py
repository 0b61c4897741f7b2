"""From a key to the frame that answers it, with the ASD streaming and 10,000 plots loaded.

The real `fieldkit tui` runs on a pseudo-terminal of 80x24, and is timed from outside. The peer is
a Textual app of one label, timed in the same way.
"""

import fcntl
import os
import pty
import select
import statistics
import struct
import subprocess
import sys
import tempfile
import termios
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from fieldkit.logger.client import Client

SLOW = True

_PLOTS = 10_000
_ROUNDS = 20
_TARGET_MS = 50
_PATIENCE_S = 120
_BARE_APP = """
from textual.app import App
from textual.widgets import Label

class Bare(App):
    def compose(self):
        yield Label("ready")

    def on_key(self, event):
        self.query_one(Label).update(f"pressed-{event.key}")

Bare().run()
"""
_DEMO_DAY = f"""
import pathlib, sys
from fieldkit.cli.demo_day import DemoDay

with DemoDay(pathlib.Path(sys.argv[1]), {_PLOTS}):
    print("ready", flush=True)
    sys.stdin.read()
"""
_TAB, _DOWN, _UP, _ESCAPE = "\t", "\x1b[B", "\x1b[A", "\x1b[27u"
"""Esc as terminals with the kitty protocol, and our browser page, send it."""
_PLAIN_ESCAPE = "\x1b"
_TOUR = (
    ("map", "m", "to do"),
    ("move", _DOWN, "▶"),
    ("move", _UP, "▶"),
    ("whole map", "z", "Closer"),
    ("close", _ESCAPE, "tap here"),
    ("review", "r", "Reflectance"),
    ("move", _DOWN, "▶"),
    ("close", _ESCAPE, "tap here"),
    ("keypad", "k", "Keypad"),
    ("digit", "4", "█"),
    ("close", _ESCAPE, "tap here"),
    ("menu", _TAB, "End of day"),
    ("plain Esc", _PLAIN_ESCAPE, "tap here"),
)
"""A kind of key, its bytes, and what is drawn only in answer to it."""


class _Terminal:
    """The user's end of a pseudo-terminal, with a stopwatch."""

    def __init__(self, master: int) -> None:
        self._master = master

    def answer_ms(self, keys: str, answer: str) -> float:
        start, seen = time.perf_counter(), b""
        os.write(self._master, keys.encode())
        while answer.encode() not in seen:
            if time.perf_counter() - start > _PATIENCE_S:
                raise TimeoutError(f"{answer!r} was not drawn after {keys!r}")
            seen += self._read(1)
        return 1000 * (time.perf_counter() - start)

    def rest(self, seconds: float = 0.25) -> None:
        """A person's pause, which also keeps the keys from passing for a barcode."""
        deadline = time.perf_counter() + seconds
        while (left_s := deadline - time.perf_counter()) > 0:
            self._read(left_s)

    def _read(self, timeout_s: float) -> bytes:
        readable = select.select([self._master], [], [], timeout_s)[0]
        return os.read(self._master, 1 << 16) if readable else b""


@contextmanager
def _terminal(*arguments: str) -> Iterator[_Terminal]:
    master, slave = pty.openpty()
    fcntl.ioctl(slave, termios.TIOCSWINSZ, struct.pack("4H", 24, 80, 0, 0))
    environment = os.environ | {"TERM": "xterm-256color", "COLUMNS": "80", "LINES": "24"}
    command = [sys.executable, *arguments]
    with subprocess.Popen(command, stdin=slave, stdout=slave, stderr=slave, env=environment) as app:
        try:
            yield _Terminal(master)
        finally:
            app.kill()
            os.close(master)
            os.close(slave)


@contextmanager
def _demo_day(db: Path) -> Iterator[None]:
    """In a process of its own, so that the stopwatch never waits for the simulators' threads."""
    command = [sys.executable, "-c", _DEMO_DAY, str(db)]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as day:
        assert day.stdout and day.stdout.readline()
        yield


def _walk_to_canopy(logger: Client, rest: Callable[[], None], replicate: int) -> None:
    while (step := logger.request("state")["step"])["title"] != f"CANOPY {replicate}/3" or step[
        "busy"
    ]:
        if not step["busy"] and step["action"] != "wait":
            logger.request("step")
        rest()
    rest()


def _times_ms(db: Path) -> dict[str, list[float]]:
    times: dict[str, list[float]] = defaultdict(list)
    tui = ("-m", "fieldkit", "tui", "--no-logger", "--db", str(db))
    with Client(db) as logger, _terminal(*tui) as ours, _terminal("-c", _BARE_APP) as bare:
        walk = partial(_walk_to_canopy, logger, ours.rest)
        bare.answer_ms("", "ready")
        walk(3)
        ours.answer_ms("", "LIVE")
        for turn in range(_ROUNDS):
            for kind, keys, answer in _TOUR:
                kind = "first map" if keys == "m" and not turn else kind
                times[kind].append(ours.answer_ms(keys, answer))
                ours.rest()
            times["undo lit"].append(lit_ms := ours.answer_ms("u", "Undo"))
            times["undo done"].append(lit_ms + ours.answer_ms("", "is void"))
            walk(2)
            times["space"].append(ours.answer_ms(" ", "Scanning"))
            walk(3)
            for key in "ab":
                times["bare"].append(bare.answer_ms(key, f"pressed-{key}"))
                ours.rest(0.1)
    return times


def ratios() -> dict[str, float]:
    with tempfile.TemporaryDirectory() as folder, _demo_day(db := Path(folder, "a.db")):
        times = _times_ms(db)
    for kind, each in times.items():
        slow = sorted(each)[len(each) * 95 // 100]
        print(f"{kind:10} median {statistics.median(each):6.1f} ms, 95 % within {slow:6.1f} ms")
    bare_ms = statistics.median(times.pop("bare"))
    del times["undo done"]  # the same key as "undo lit"
    del times["plain Esc"]  # a terminal's own wait, to tell it from the start of an arrow key
    every = [ms for each in times.values() for ms in each]
    return {
        "key_vs_bare_textual": bare_ms / statistics.median(every),
        "space_vs_bare_textual": bare_ms / statistics.median(times["space"]),
        "share_of_keys_within_50_ms": sum(ms <= _TARGET_MS for ms in every) / len(every),
    }
