"""The keypad, and barcode scanners."""

import pytest

from tests.tui.operator import operating


def values(logger):
    return [
        (x["plot"], x["value"]) for x in reversed(logger.request("readings")) if not x["voided"]
    ]


async def test_digits_just_work_and_the_keypad_closes_at_the_next_plot(db, logger):
    async with operating(db) as operator:
        await operator.press(*"42,1", "enter")
        await operator.at_step("LEAF 2/2")
        for label in ("3", "8", "Delete", "9", "Save"):
            await operator.tap_button(label)
        await operator.sees("height in cm")
        await operator.press(*"999", "enter")
        await operator.sees("999 is not saved. 999 is outside")
        await operator.press("backspace", " ")
        await operator.at_plot("A2")
        await operator.sees("Go on to plot A2")
        assert operator.page == "Measure"
        assert operator.sounds == ["saved", "saved", "trouble", "saved"]
    assert values(logger) == [("A1", 42.1), ("A1", 39), ("A1", 99)]


async def test_a_digit_after_a_refusal_begins_a_new_number(db, logger):
    async with operating(db) as operator:
        await operator.press(*"415", "enter")
        await operator.sees("415 is not saved")
        await operator.press(*"41.5", "enter")
        await operator.at_step("LEAF 2/2")
    assert values(logger) == [("A1", 41.5)]


async def test_a_number_begun_in_one_plot_is_never_filed_under_another(db, logger):
    async with operating(db) as operator:
        await operator.press("4")
        logger.request("jump", plot="A2")
        await operator.at_plot("A2")
        await operator.press("2", "enter")
        await operator.sees("The step has changed")
        await operator.on("Measure")
    assert values(logger) == []


async def test_a_barcode_jumps_from_any_screen_and_presses_no_key(db, logger):
    logger.request("spad", text="40")
    async with operating(db) as operator:
        for code, plot in [("0042", "A2"), ("us-001", "A1"), ("m-4", "区画4"), ("q77", "[b]x[/]")]:
            operator.scan(code)
            await operator.at_plot(plot)
            await operator.on("Measure")
        await operator.press("r")
        await operator.sees("A1 · typed")
        operator.scan("vvv")
        await operator.sees("No plot of this trial is called 'vvv'")
    assert values(logger) == [("A1", 40)]
    assert logger.request("marks")["status"] == {"A1": "started"}


async def test_a_glove_on_several_keys_does_nothing(db, logger):
    logger.request("spad", text="40")
    async with operating(db) as operator:
        operator.send("u", "s", "f", gap_s=0.02)
        await operator.press("?")
        await operator.on("Help")
    assert values(logger) == [("A1", 40)]
    assert logger.request("state")["step"]["title"] == "LEAF 2/2"


@pytest.mark.parametrize(("slowly", "quickly"), [("", "42.5"), ("42.", "5")])
async def test_a_value_typed_as_fast_as_a_scanner_is_still_a_value(db, logger, slowly, quickly):
    async with operating(db) as operator:
        await operator.press(*slowly)
        operator.scan(quickly)
        await operator.at_step("LEAF 2/2")
    assert values(logger) == [("A1", 42.5)]


async def test_an_unknown_numeric_barcode_is_not_saved_as_a_value(db, logger):
    async with operating(db) as operator:
        operator.scan("37")
        await operator.on("Keypad")
    assert values(logger) == []
