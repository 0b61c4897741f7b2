"""Mending the record: another reference, no interpolation, another plot."""

from dataclasses import replace

import pytest

from fieldkit.core.tabulated import Tabulated
from fieldkit.field.protocol import Step
from fieldkit.logger.client import Refused
from tests.logger.rig import rigged

CANOPY, LEAF = Step("canopy", "spectrum"), Step("leaf", "spad")
ASD = {"asd": {}}


def infrared(rig, row):
    rig.settle()
    (curve,) = rig.ask("curves", ids=[row["id"]])
    return curve["values"][curve["wavelength_nm"].index(800)]


def press_at(rig, *target):
    rig.mishap = lambda prompt: rig.scene.point_at(*target)
    rig.press()
    rig.mishap = None


def test_a_panel_that_was_stored_as_a_canopy_can_be_the_reference_of_others(db):
    with rigged(db, replace(CANOPY, count=2), LEAF, units=ASD) as rig:
        rig.press_until("PANEL")
        press_at(rig, "soil", "R1C1")
        truth = float(rig.scene.reflectance([800])[0])
        rig.press()
        press_at(rig, "panel")
        rig.ask("enter", text="40")
        canopy, panel, leaf = rig.rows()
        wrong = infrared(rig, canopy)
        assert (canopy["flags"].split()[0], canopy["impossible"]) == ("too_bright", 1)
        assert [x["in_use"] for x in rig.ask("references", reading=canopy["id"])] == [True]
        for ids, scan, cause in (
            ([leaf["id"]], panel["id"], "only spectra"),
            ([canopy["id"]], leaf["id"], "single spectrum"),
            ([canopy["id"]], canopy["id"], "its own"),
            ([canopy["id"]], "none", "no scan"),
        ):
            with pytest.raises(Refused, match=cause):
                rig.ask("use_reference", ids=ids, scan=scan)
        rig.ask("use_reference", ids=[canopy["id"]], scan=panel["id"])
        assert infrared(rig, canopy) == pytest.approx(truth, rel=0.03)
        mended = rig.rows()[0]
        assert (mended["flags"], mended["impossible"]) == (None, 0)
        assert mended["reference_id"] == panel["frame_id"]
        rig.ask("undo")
        assert (infrared(rig, canopy), rig.rows()[0]["impossible"]) == (wrong, 1)


def test_an_interpolation_and_the_panel_that_led_to_it_can_be_taken_back(db):
    with rigged(db, CANOPY, units=ASD) as rig:
        rig.press_until("CANOPY")
        rig.scene.advance(100)
        rig.press()
        rig.scene.set_cloud(0.8)
        rig.ask("reference")
        rig.press()
        (row,) = rig.rows()
        plain = infrared(rig, row)
        for way_back in ("undo", "undo_interpolation"):
            rig.ask("interpolate")
            assert infrared(rig, row) > 1.1 * plain
            rig.ask(way_back)
            assert (infrared(rig, row), rig.state["redo"]) == (plain, ["R1C1"])
        for _ in range(3):
            rig.ask("undo")
        rig.settle()
        assert (rig.at, rig.state["redo"]) == (("R1C2", "PANEL"), [])
    assert (rig.rows()[0]["voided"], rig.rows()[0]["flags"]) == (0, None)


def test_a_move_ends_the_flag_of_the_wrong_plot_and_keeps_the_visit(db):
    with rigged(db, LEAF, units={}) as rig:
        rig.wait_for_gps(0)
        there = rig.ask("plots")[1]
        rig.scene.move_to(there["latitude"], there["longitude"])
        rig.wait_for_gps(5)
        rig.ask("enter", text="40")
        (row,) = rig.rows()
        rig.ask("start_visit", trial=row["trial"], protocol="demo")
        found = []
        for plot in ("R1C2", "R1C1"):
            rig.ask("move", ids=[row["id"]], plot=plot)
            found.append((rig.rows()[0]["flags"], rig.rows()[0]["visit_id"]))
        assert rig.ask("marks")["status"] == {}
    assert found == [(None, row["visit_id"]), ("wrong_plot", row["visit_id"])]


def test_a_green_canopy_at_the_soil_step_is_flagged_and_enters_no_fit(db):
    with rigged(db, Step("soil", "spectrum", "soil", per="visit"), CANOPY, units=ASD) as rig:
        rig.press_until("SOIL")
        press_at(rig, "canopy", "R1C1")
        rig.press()
        rig.settle()
        soil, canopy = rig.rows()
        rig.ask("void", ids=[soil["id"]])
        rig.settle()
    after = rig.rows()[1]
    assert (soil["flags"], after["chl_ug_cm2"]) == ("not_soil", canopy["chl_ug_cm2"])
    assert after["result_id"] != canopy["result_id"]


def test_a_panels_certificate_is_not_applied_to_a_clips_own_standard(db):
    def grey_panel(config):
        certificate = Tabulated((300.0, 2600.0), (0.5, 0.5))
        return replace(config, method=replace(config.method, panel=certificate))

    clip, shares = Step("clip", "spectrum", "leaf"), []
    with rigged(db, CANOPY, clip, units=ASD, adjust=grey_panel) as rig:
        for title in ("CANOPY", "CLIP"):
            rig.press_until(title)
            truth = float(rig.scene.reflectance([800])[0])
            rig.press()
            shares.append(infrared(rig, rig.rows()[-1]) / truth)
    assert shares == pytest.approx([0.5, 1], abs=0.02)
