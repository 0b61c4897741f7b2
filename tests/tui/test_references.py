"""Choosing another panel, and taking an interpolation back, on the screen."""

from fieldkit.field.protocol import Step
from fieldkit.tui.screens import review
from tests.logger.rig import rigged
from tests.tui.operator import operating


async def test_an_interpolation_is_taken_back_and_the_later_panel_is_chosen_instead(db):
    with rigged(db, Step("canopy", "spectrum"), units={"ger": {}}) as rig:
        rig.press_until("CANOPY", "R1C2")
        rig.scene.set_cloud(0.8)
        rig.ask("reference")
        rig.press()
        rig.ask("interpolate")
        async with operating(db, (60, 40)) as operator:
            await operator.until(lambda: operator.state["interpolated"])
            await operator.press("l")
            await operator.sees("Undo the interpolation")
            await operator.press("enter")
            await operator.until(lambda: operator.state["redo"] == ["R1C1"])
            await operator.press("r")
            await operator.sees("FLAGGED R1C1")
            await operator.press("p")
            await operator.sees("In use now")
            (first,) = rig.ask("readings")
            in_use_is_first = rig.ask("references", reading=first["id"])[0]["in_use"]
            await operator.press(*["down"] * in_use_is_first, "enter")
            await operator.sees("Use it for")
            await operator.press("enter")
            await operator.until(lambda: operator.state["redo"] == [])
    later = rig.rows("SELECT id FROM frames WHERE role = 'reference' ORDER BY id")[1]
    assert (rig.rows()[0]["reference_id"], rig.rows()[0]["flags"]) == (later["id"], None)


async def test_a_panel_can_be_chosen_for_all_of_a_plot_that_is_older_than_the_list(db, monkeypatch):
    monkeypatch.setattr(review, "_MOST_FETCHED", 2)
    with rigged(db, Step("canopy", "spectrum", count=2), units={"ger": {}}) as rig:
        rig.press_until("CANOPY 1/2", "R1C3")
        async with operating(db, (60, 40)) as operator:
            await operator.press("r")
            await operator.tap("R1C1")
            await operator.press("p")
            await operator.tap("In use now")
            await operator.sees("Its plot's readings 2 readings")
            await operator.sees("Of the newest 2, all that have")
