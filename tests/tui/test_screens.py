"""The screens beside the walk, worked by touch where that is possible."""

import pytest

from fieldkit.config.settings import Config
from fieldkit.errors import FieldkitError
from fieldkit.logger.client import Client
from fieldkit.logger.service import running
from fieldkit.tui.screens.adding import parse_options
from tests.tui.operator import SIZES, operating

PAGES = {
    "m": "Map",
    "r": "Review",
    "i": "Instruments",
    "e": "EndOfDay",
    "t": "SetUp",
    "k": "Keypad",
    "g": "AskText",
    "x": "Confirm",
    "?": "Help",
    "w": "Messages",
    "tab": "Menu",
}


async def check_buttons(operator):
    await operator.until(lambda: all(at.area for _, at in operator.buttons()))
    buttons, rows = operator.buttons(), operator.rows()
    assert len({button.key for button, _ in buttons}) == len(buttons) > 1
    for button, at in buttons:
        assert at.height >= 3 and at.width >= 6, button
        assert operator.app.screen.region.contains_region(at), button
        face = "".join(row[at.x : at.right] for row in rows[at.y : at.bottom])
        assert button.label in face or button.label == button.key, button


@pytest.mark.parametrize("size", SIZES)
async def test_every_screen_has_whole_large_buttons(db, logger, size):
    async with operating(db, size) as operator:
        await check_buttons(operator)
        for key, page in PAGES.items():
            await operator.press(key)
            await operator.on(page)
            await check_buttons(operator)
            await operator.press("escape")


async def test_a_very_small_terminal_breaks_nothing(db, logger):
    logger.request("spad", text="40")
    async with operating(db, (9, 5)) as operator:
        for key, page in PAGES.items():
            await operator.press(key)
            await operator.on(page)
            assert len(operator.rows()) == 5
            await operator.press("escape")


async def test_the_map_shows_progress_and_results_and_a_tap_jumps(db, logger):
    for text in ("40", "44", "87"):
        logger.request("enter", text=text)
    async with operating(db) as operator:
        await operator.tap_button("Map")
        await operator.until(lambda: operator.text().count("✓ done") == 2)  # a tile, the legend
        await operator.tap_button("Colour")
        await operator.tap("height (typed)")
        await operator.sees("87 @ here")
        await operator.tap("[b]x[/]")
        await operator.at_plot("[b]x[/]")
        await operator.on("Measure")


async def test_any_of_ten_thousand_plots_is_two_taps_away(db, logger):
    logger.request("grid_plan", trial="big", rows=100, columns=100)
    logger.request("start_visit", trial="big", protocol="quick")
    last = logger.request("plots")[-1]
    assert (last["row"], last["column"]) == (100, 1)
    async with operating(db) as operator:
        await operator.press("m")
        await operator.sees("(part)")
        await operator.press("z", *["down"] * 20, "enter")
        await operator.tap(last["id"])
        await operator.at_plot(last["id"])


async def test_review_voids_restores_and_moves(db, logger):
    for text in ("40", "44"):
        logger.request("enter", text=text)
    async with operating(db, (60, 40)) as operator:
        await operator.tap_button("Review")
        await operator.tap("leaf 1")
        await operator.tap_button("Void")
        await operator.sees("VOID")
        assert [x["voided"] for x in logger.request("readings")] == [False, True]
        await operator.tap_button("Unvoid")
        await operator.until(lambda: "VOID" not in operator.text())
        await operator.tap_button("Move")
        await operator.tap("All 2 readings")
        for label in ("a", "9", "OK"):
            await operator.tap_button(label)
        await operator.sees("No plot of this trial is called 'a9'")
        for label in ("Delete", "2", "OK"):
            await operator.tap_button(label)
        await operator.sees("Moved 2 readings")
    assert [(x["plot"], x["voided"]) for x in logger.request("readings")] == [("A2", False)] * 2


async def test_the_end_of_the_day_leads_to_what_is_missing(db, logger):
    async with operating(db) as operator:
        await operator.press("e")
        await operator.sees("on this box only")
        await operator.tap("4 plots missing")
        await operator.on("Choose")
        await operator.tap("A2")
        await operator.at_plot("A2")
        await operator.on("Measure")


async def test_instruments_show_settings_and_traffic(db, demo):
    async with operating(db) as operator:
        await operator.walk_to("CANOPY 1/3")
        await operator.press("i")
        for shown in ("ASD: ready", "scans 10", "→ 5 B A,1,1"):
            await operator.sees(shown)
        await operator.tap_button("Optimise")
        await operator.at_step("OPTIMISE")


async def test_a_newcomer_sets_up_without_a_file(db, tmp_path):
    async def answer(heading, text):
        await operator.sees(heading)
        await operator.press(*text, "enter")

    (tmp_path / "incoming").mkdir()
    with running(Config(db)), Client(db) as logger:
        async with operating(db) as operator:
            await operator.press(" ")
            await operator.tap_button("Instrument")
            await operator.tap("folder")
            await answer("Address of the folder", "")
            await answer("cannot be left empty", "incoming")
            await answer("Options of the folder", "")
            await operator.sees("folder (ready)")
            await operator.press(" ")
            await operator.tap("Make a grid")
            await answer("The trial's name", "North")
            await answer("How many rows", "two")
            await answer("'two' is not a whole number", "2")
            await answer("How many columns", "3")
            await operator.tap_button("Protocol")
            await operator.tap("quick")
            await operator.tap_button("Start")
            await operator.sees("0/6 done")

            await operator.press("t")
            await operator.tap_button("Route")
            for choice in ("straight", "bottom-right", "columns"):
                await operator.tap(choice)
            await operator.sees("The route is straight")
            order = [(x["row"], x["column"]) for x in logger.request("plots")]
            assert order[:3] == [(2, 3), (1, 3), (2, 2)]

            await operator.tap("Instruments")
            await operator.tap_button("Remove")
            await operator.tap_button("Yes")
            await operator.sees("No instrument yet")


def test_options_are_typed_as_names_and_values():
    assert parse_options('scans=10, shutter=False profile="my ger.toml" settle_s=.5e') == {
        "scans": 10,
        "shutter": False,
        "profile": "my ger.toml",
        "settle_s": ".5e",
    }
    assert parse_options("a=" + "[" * 1990) == {"a": "[" * 1990}
    for text in ("scans", "scans = 10", 'profile="a'):
        with pytest.raises(FieldkitError):
            parse_options(text)


async def test_a_plan_that_would_rewrite_measured_plots_asks_for_its_trial(db, typed_config):
    for name, treatment in (("north", "N0"), ("south", "dry")):
        (db.parent / f"{name}.csv").write_text(
            f"plot,treatment\n101,{treatment}\n102,{treatment}\n"
        )
    with running(typed_config), Client(db) as logger:
        logger.request(
            "start_visit", trial=logger.request("import_plan", path="north.csv"), protocol="quick"
        )
        logger.request("enter", text="40")
        async with operating(db) as operator:
            await operator.press("t")
            await operator.tap("Plan")
            await operator.tap("Import south.csv")
            await operator.sees("Correct this trial, which changes 1 measured plot.")
            await operator.tap("Start a new trial")
            await operator.sees("New trial 'south'")
            assert logger.request("choices")["trials"] == ["south", "north"]
            assert logger.request("state")["plot"]["attributes"] == {"treatment": "N0"}

            await operator.tap("Plan")
            await operator.on("Choose")
            await operator.press("pagedown")
            await operator.tap("Undo the last change")
            await operator.tap_button("Yes")
            await operator.sees("withdrawn")
        assert logger.request("choices")["trials"] == ["north"]
