"""What a newcomer gets by pressing on, and what the next morning brings."""

import inspect

import pytest

from fieldkit.config.settings import Config
from fieldkit.logger.client import Client
from fieldkit.logger.devices.clock import Clock
from fieldkit.logger.service import running
from fieldkit.tui.screens.adding import KINDS
from fieldkit_drivers.registry import driver_kinds, make_driver
from fieldkit_drivers.serial.profile import shipped_profiles
from fieldkit_simulators.registry import make_simulator
from fieldkit_simulators.scene import Scene
from tests.logger.rig import rows_of
from tests.tui.operator import operating


@pytest.fixture
def newcomer(db):
    """A client of a logger that has a plan and nothing else."""
    with running(Config(db)), Client(db) as logger:
        logger.request("grid_plan", trial="north", rows=1, columns=2)
        yield logger


@pytest.fixture
def days(monkeypatch):
    """Each item that is appended moves the box's clock on by so many days."""
    passed, unix_at = [], Clock.unix_at
    monkeypatch.setattr(Clock, "unix_at", lambda *x: unix_at(*x) + 86_400 * sum(passed))
    return passed


async def test_pressing_on_without_an_instrument_leads_to_typed_spad(db, newcomer):
    async with operating(db) as operator:
        for key in (" ", " ", "escape", " ", " ", " "):
            await operator.press(key)
            await operator.at_rest()
            await operator.until(lambda: operator.page != "SetUp" or not operator.app.session.tasks)
        await operator.sees("▶ quick")
        await operator.press(" ")
        await operator.tap_button("Start")
        await operator.sees("▶ Type SPAD values")
        await operator.press(" ")
        await operator.at_step("LEAF 1/5")
        await operator.on("Measure")
        await operator.press("4", "1", "enter")
        await operator.sees("Saved R1C1 · typed leaf 1")


async def test_an_asd_gets_its_own_options_and_may_be_warm_already(db, newcomer):
    newcomer.request("start_visit", trial="north", protocol="quick")
    with make_simulator("asd", Scene(), speed=0) as asd:
        async with operating(db) as operator:
            await operator.press("t")
            await operator.tap_button("Instrument")
            await operator.tap("ASD FieldSpec")
            await operator.sees("Address of the ASD")
            await operator.press(*asd.address, "enter")
            await operator.tap("Scans in one reading")
            await operator.on("AskText")
            await operator.press("0", "enter")
            await operator.on("Options")
            await operator.tap_button("OK")
            await operator.sees("scans must be a whole number from 1")
            await operator.tap_button("Change")
            await operator.on("AskText")
            await operator.press("backspace", "7", "enter")
            await operator.on("Options")
            await operator.tap_button("OK")
            await operator.tap_button("Walk on")
            await operator.tap_button("It is already warm")
            await operator.at_step("OPTIMISE")
            assert operator.state["devices"][0]["settings"]["scans"] == 7
            await operator.press("u")
            await operator.at_step("WARM UP")
    said, retracted = rows_of(db, "SELECT * FROM corrections ORDER BY id")
    assert "already warm, with 30 min" in said["reason"] and said["plot"] == "R1C1"
    assert "not warm after all" in retracted["reason"]


def test_the_options_on_offer_are_the_drivers_own(tmp_path):
    assert list(KINDS) == driver_kinds()
    for driver, kind in KINDS.items():
        address = "127.0.0.1:9" if driver == "asd" else str(tmp_path)
        known = inspect.signature(type(make_driver(driver, address))).parameters
        assert {x.key for x in kind.options} <= set(known)
    models = [x for kind in KINDS.values() for x in kind.options if x.key == "profile"]
    assert {name for x in models for name in x.choices} == set(shipped_profiles())


async def test_a_reading_that_goes_into_an_earlier_days_visit_says_so(db, days, logger):
    async with operating(db) as operator:
        days.append(1)
        await operator.sees("Start today's visit, or go on")
        logger.request("spad", text="40")
        await operator.sees("That reading went into the visit of")


@pytest.mark.parametrize("left_typed", ["", "5"])
async def test_a_keypad_that_was_left_open_saves_nothing_on_a_new_day(db, days, logger, left_typed):
    async with operating(db) as operator:
        await operator.press("k")
        await operator.on("Keypad")
        await operator.press(*left_typed)
        await operator.at_rest()
        days.append(1)
        if left_typed:
            await operator.until(lambda: operator.state["visit_is_old"])
            await operator.press("enter")
            await operator.sees("5 is not saved. It is a new day. Press Space")
        await operator.sees("Start today's visit, or go on")
    assert rows_of(db) == []


async def test_typing_goes_on_through_midnight(db, days, logger):
    logger.request("spad", text="40")
    async with operating(db) as operator:
        await operator.press("k")
        await operator.on("Keypad")
        days.append(1)
        await operator.until(lambda: operator.state["visit_is_old"])
        await operator.press("4", "1", "enter")
        await operator.until(lambda: len(rows_of(db)) == 2)
    assert [row["value"] for row in rows_of(db)] == [40, 41]


async def test_a_new_day_offers_a_visit_that_shows_the_last(db, days, logger):
    logger.request("route", pattern="straight", corner="bottom-right")
    first = logger.request("state")["plot"]["id"]
    for text in ("40", "44", "87"):
        logger.request("enter", text=text)
    day = logger.request("state")["last"]["day"]
    assert not logger.request("state")["visit_is_old"]
    days.append(1)
    async with operating(db, (160, 48)) as operator:
        await operator.sees("Start today's visit, or go on")
        await operator.press("4")
        await operator.tap("Go on with the visit")
        await operator.sees("Type the number")
        assert len(logger.request("choices")["visits"]) == 1

        days.append(6)
        await operator.sees("Start today's visit, or go on")
        await operator.press(" ")
        await operator.on("Choose")
        await operator.press(" ")
        await operator.at_plot(first)
        await operator.sees(": SPAD 42 ")
        await operator.sees(": height 87")
        assert {x["day"] for x in operator.state["plot"]["last_visit"]} == {day}
        assert operator.state["progress"]["done"] == 0
