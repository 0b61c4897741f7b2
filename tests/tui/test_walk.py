"""The measuring screen, against the real logger and the simulators."""

import threading

import pytest

from fieldkit.logger.client import Client
from fieldkit.logger.service import running
from fieldkit.tui.app import LoggerEvent
from tests.tui.operator import operating


async def test_space_alone_walks_the_demo_and_a_cloud_is_caught(db, demo):
    async with operating(db) as operator:
        await operator.walk_to("CANOPY 2/3")
        for shown in ("SIMULATED", "LIVE ASD", "with 1 saved", "Plot mean", "NDVI", "Panel "):
            await operator.sees(shown)
        last = operator.state["last"]
        await operator.sees(f"± {last['chl_sd_ug_cm2']:.1f} µg/cm²")
        assert last["chl_method"] not in operator.text()
        await operator.tap("tap: method")
        await operator.sees(f"Method: {last['chl_method']} · canopy scale")
        await operator.press("escape")
        assert "saved" in operator.sounds

        await operator.walk_to("FINISHED")
        await operator.press(" ")
        await operator.sees("No plot missing")
        await operator.sees("R1C3 (light")
        assert "trouble" in operator.sounds


async def test_a_flag_stays_until_the_next_step_and_after_reopening(db, demo):
    async with operating(db) as operator:
        await operator.walk_to("CANOPY 1/3")
        demo.scene.point_at = lambda *_, **__: None
        type(demo.scene).point_at(demo.scene, "panel")
        await operator.do_step()
        await operator.sees("!! Plot R1C1: This looks like the panel")
        assert operator.sounds[-1] == "trouble"
    del demo.scene.point_at
    async with operating(db) as operator:
        await operator.sees("!! Plot R1C1: This looks like the panel")
        assert operator.step["title"] == "CANOPY 2/3"
        await operator.do_step()
        await operator.until(lambda: "looks like the panel" not in operator.text())


async def test_changed_light_offers_redo_and_interpolation(db, demo):
    async with operating(db) as operator:
        await operator.walk_to("CANOPY 2/3")
        demo.scene.pass_cloud(0.8, 10_000)
        await operator.tap_button("Panel")
        await operator.at_step("PANEL")
        await operator.do_step()
        await operator.tap_button("Redo or interpolate R1C1")
        await operator.sees("Redo plot R1C1")
        await operator.tap("Interpolate 1 plot")
        await operator.sees("Interpolating 1 reading")
        await operator.until(lambda: not operator.state["redo"])


@pytest.mark.parametrize("key", ["s", "f", "u"])
async def test_a_key_is_for_the_step_on_the_screen_not_one_that_has_just_arrived(db, logger, key):
    async with operating(db) as operator:
        logger.request("jump", plot="A2")
        await operator.at_plot("A2")
        on_screen = operator.state
        logger.request("jump", plot="A1")
        await operator.at_plot("A1")
        # As if the news of A1 were still on its way when the key is pressed.
        operator.app.session.note_painted = lambda state: None
        operator.app.session.shown = on_screen
        operator.send(key)
        await operator.sees("The step has changed")
        assert logger.request("state")["step"]["title"] == "LEAF 1/2"


async def test_space_during_a_scan_does_nothing(db, demo):
    async with operating(db) as operator:
        await operator.walk_to("CANOPY 3/3")
        driver = demo.logger.book.instruments.named("asd").driver
        acquire, release = driver.acquire, threading.Event()
        driver.acquire = lambda *args, **named: release.wait(60) and acquire(*args, **named)
        try:
            await operator.press(" ")
            await operator.sees("Scanning: CANOPY 3/3")
            await operator.press(" ", " ")
            await operator.sees("Hold still")
        finally:
            release.set()
        await operator.until(lambda: operator.step["device"] == "ger")
    with Client(db) as logger:
        assert [x["replicate"] for x in logger.request("readings")] == [3, 2, 1]
        assert not logger.request("state")["step"]["busy"]


async def test_two_screens_stay_in_step(db, logger):
    async with operating(db) as one, operating(db, (60, 40)) as other:
        await one.press("4", "1", "enter")
        await other.sees("Saved A1")
        await other.press("f")
        await one.sees("Plot A2")
        assert one.page == "Measure"
        assert other.sounds == ["saved"]


async def test_back_skip_undo_redo_and_note(db, logger):
    async with operating(db) as operator:
        await operator.tap_button("Skip")
        await operator.at_step("HEIGHT")
        await operator.press("U")
        await operator.at_step("LEAF 1/2")
        logger.request("spad", text="40")
        await operator.at_step("LEAF 2/2")
        await operator.press("f")
        await operator.at_plot("A2")
        await operator.tap_button("Back")
        await operator.at_plot("A1")
        await operator.tap_button("Note")
        await operator.on("AskText")
        operator.send(*"Lodged [b]us", "enter", gap_s=0.01)
        await operator.sees("The note on plot A1 is saved")
        await operator.tap_button("More")
        await operator.tap_button("Redo plot")
        await operator.on("Confirm")
        await operator.press(" ", "enter")
        assert operator.page == "Confirm"
        await operator.press("y")
        await operator.sees("VOID")
    (reading,) = logger.request("readings")
    assert (reading["voided"], reading["notes"]) == (True, "Lodged [b]us")


async def test_it_says_when_the_logger_is_away_and_reconnects(db, typed_config):
    async with operating(db) as operator:
        await operator.sees("This screen reconnects by itself")
        await operator.press(" ")
        await operator.sees("Nothing was done")
        with running(typed_config):
            await operator.sees("Choose a plan")
            operator.sounds.clear()
        await operator.sees("Nothing can be measured")
        assert operator.sounds == ["trouble"]
        for key in "mriet?wkgl":
            await operator.press(key, "escape")
        await operator.sees("Nothing can be measured")


async def test_undo_counts_twice_before_the_screen_follows_and_for_a_scan_just_ended(db, logger):
    def voided():
        return [each["voided"] for each in logger.request("readings")]

    async with operating(db) as operator:
        await operator.at_step("LEAF 1/2")
        scanning = operator.state | {"step": operator.step | {"busy": True}}
        logger.request("spad", text="40")
        logger.request("spad", text="41")
        await operator.until(
            lambda: operator.step["token"] == logger.request("state")["step"]["token"]
        )
        operator.app.session.note_painted = lambda state: None
        operator.send("u", "u")
        await operator.until(lambda: voided() == [True, True])
        logger.request("spad", text="42")
        operator.app.session.shown = scanning
        operator.send("u")
        await operator.until(lambda: voided() == [True, True, True])


async def test_users_text_is_shown_as_it_is(db, logger):
    async with operating(db) as operator:
        for plot in ("[b]x[/]", "区画4"):
            logger.request("jump", plot=plot)
            await operator.sees(f"Plot {plot}")
        notice = {"level": "trouble", "message": "a\x1b[2Jb [@click=app.quit]c"}
        operator.app.post_message(LoggerEvent("notice", notice))
        await operator.sees("a [2Jb [@click=app.quit]c")
