"""Every screen at each size, as text. `SNAPSHOTS=write pytest` on this file draws them anew."""

import os
import time
from pathlib import Path

import pytest

from fieldkit.tui import app as app_module
from fieldkit.tui import session
from fieldkit.tui.app import LoggerEvent
from fieldkit.tui.screens.page import Page
from tests.tui.fixed_day import ASD, COLD, LIVE, STATE, FixedLink, reading, step
from tests.tui.operator import SIZES, operating

_WARMING = {
    "step": step("warm_up", "WARM UP", "The asd needs 30 min more to be warm."),
    "devices": [ASD | {"warm_up_left_s": 1800.0, "reference_age_s": None}],
    "last": None,
}
_TROUBLE = {
    "last": reading(2, 43.9, flags=[COLD]),
    "devices": [ASD | {"warm_up_left_s": 1400.0, "reference_due": True}],
    "warnings": ["GPS puts you in plot B06, not B07."],
}
_EMPTY = {
    "step": step("set_up", "SET UP", "Choose a plan and a protocol."),
    **dict.fromkeys(("visit", "plot", "last")),
    "devices": [],
}
_TYPING = {"step": step("enter", "LEAF 1/5", "Type the value: SPAD.", "SPAD")}
_TYPED = reading(1, 42.3) | {
    "device": "keypad",
    "kind": "spad",
    "target": "leaf",
    "value": 41.5,
    "lai": None,
    "indices": {},
}
SCENES = {
    "measuring": ({}, []),
    "all bands": ({}, ["v"]),
    "method": ({}, ["v", "j"]),
    "warm-up": (_WARMING, []),
    "trouble": (_TROUBLE, []),
    "messages": (_TROUBLE, ["w"]),
    "new day": ({"visit_is_old": True}, []),
    "new visit": ({"visit_is_old": True}, [" "]),
    "typed day": (_TYPING | {"devices": [], "last": _TYPED}, []),
    "keypad": (_TYPING, ["4", "1", ".", "5"]),
    "menu": ({}, ["tab"]),
    "map": ({}, ["m"]),
    "map colours": ({}, ["m", "c"]),
    "map of chlorophyll": ({}, ["m", "c", "down", "enter"]),
    "review": ({}, ["r"]),
    "redo": ({}, ["x"]),
    "instruments": ({}, ["i"]),
    "teaching": ({"devices": [ASD | {"name": "spad", "needs_teaching": True}]}, ["h"]),
    "end of day": ({}, ["e"]),
    "box": ({}, ["c"]),
    "help": ({}, ["?"]),
    "set-up": (_EMPTY, [" "]),
    "empty address": (_EMPTY, [" ", " ", "enter", "enter"]),
    "options": (_EMPTY, [" ", " ", "enter", "x", "enter"]),
    "protocols": (_EMPTY, ["t", "down", "down", "enter"]),
}
"""What differs from the fixed state, and the keys that lead from the measuring screen."""


@pytest.fixture(autouse=True)
def fixed_logger(monkeypatch):
    monkeypatch.setattr(app_module, "Link", lambda db: FixedLink())
    monkeypatch.setattr(session, "_LIVE_FOR_S", float("inf"))
    with monkeypatch.context() as patch:
        patch.setenv("TZ", "UTC")
        time.tzset()
        yield
    time.tzset()


async def tour(operator):
    """Gives each scene's name while it is on the screen."""
    app = operator.app
    app.post_message(LoggerEvent("live", LIVE))
    for name, (changes, keys) in SCENES.items():
        app.home.go_home()
        app.session.news.notes.clear()
        app.post_message(LoggerEvent("state", state := STATE | changes))
        await operator.until(lambda state=state: operator.state is state)
        await operator.at_rest()
        for key in keys:
            await operator.press(key)
            await operator.at_rest()
        yield name


def kinds_of(page):
    return {kind for each in page.__subclasses__() for kind in (each, *kinds_of(each))}


@pytest.mark.parametrize("size", SIZES, ids="{0[0]}x{0[1]}".format)
async def test_every_screen_looks_as_it_did(db, size):
    lines, seen = [], set()
    async with operating(db, size) as operator:
        async for name in tour(operator):
            seen.update(type(operator.app.screen).__mro__)
            lines += [f"==== {name}", *(row.rstrip() for row in operator.rows())]
    assert not kinds_of(Page) - seen
    file, text = Path(__file__).with_name("snapshots") / "{}x{}.txt".format(*size), "\n".join(lines)
    if os.environ.get("SNAPSHOTS") == "write":
        file.write_text(text + "\n", "utf-8")
    assert lines == file.read_text("utf-8").split("\n")[:-1]
