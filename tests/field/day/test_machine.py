"""The day by itself: events in, decisions out."""

import ast
from dataclasses import FrozenInstanceError
from pathlib import Path

import pytest

import fieldkit
from fieldkit.errors import FieldkitError
from fieldkit.field.checks import Thresholds
from fieldkit.field.day.machine import Day
from fieldkit.field.day.values import OpenVisit
from fieldkit.field.plot import Plot
from fieldkit.field.protocol import Equipment, Protocol, Step, tasks_for
from fieldkit.field.walk import Walk
from fieldkit_drivers.driver import Traits


@pytest.fixture
def now():
    return [100.0]


@pytest.fixture
def day(now):
    protocol = Protocol("own", (Step("canopy", "spectrum"),))
    tasks = tasks_for(protocol, [Equipment("gun", "asd", "spectrum")])
    day = Day(Thresholds(), "canopy", lambda: now[0], lambda: now[0], lambda: False)
    day.added("gun", Traits("spectrum", can_acquire=True), None)
    day.connected("gun", None)
    walk = Walk([Plot("A"), Plot("B")], tasks)
    day.visit_opened(OpenVisit("visit", "trial", "2026-06-01", protocol, walk))
    return day


def test_a_trigger_that_waited_for_the_loop_starts_no_scan(day, now):
    now[0] += 12
    with pytest.raises(FieldkitError, match="too late"):
        day.trigger("gun", 100)
    assert day.trigger("gun", 111.5).place.plot == "A"


def test_a_trigger_that_was_meant_for_another_plot_starts_no_scan(day, now):
    now[0] += 1
    day.go_to("B")
    with pytest.raises(FieldkitError, match="too late"):
        day.trigger("gun", 100.5)


def test_a_scan_of_an_instrument_that_was_replaced_does_not_set_up_the_new_one(day):
    aim = day.press(None)
    assert day.has(aim)
    day.added("gun", aim.unit.traits, None)
    assert (day.has(aim), day.screen.scan) == (False, None)


def test_nothing_else_changes_its_state(day):
    with pytest.raises(FrozenInstanceError):
        day.units["gun"].optimised = True
    root, changing = Path(fieldkit.__file__).parent, ("add", "remove", "go_to", "set_skips")
    found = [
        f"{path.name}:{node.lineno}"
        for path in (*root.glob("logger/**/*.py"), *root.glob("cli/demo*.py"))
        for node in ast.walk(ast.parse(path.read_text()))
        if isinstance(node, ast.Attribute)
        and (owner := ast.unparse(node.value).rpartition(".")[2]) in ("walk", "day")
        and (
            isinstance(node.ctx, ast.Store)
            or node.attr.startswith("_")
            or (owner == "walk" and node.attr in changing)
        )
    ]
    assert found == []
