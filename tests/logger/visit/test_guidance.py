"""The walk, through the socket, with real drivers on simulated instruments."""

from dataclasses import replace

import pytest

from fieldkit.field.protocol import Step
from fieldkit.logger.client import Refused
from tests.logger.rig import listening, rigged, until

CANOPY = Step("canopy", "spectrum", count=2, instrument="asd")
LEAVES = Step("leaf", "spad", count=2, label=True)
LAI = Step("lai", "trait", maximum=15)


def test_space_alone_does_a_plot_with_every_instrument(db):
    with rigged(db, plots=1) as rig:
        titles = []
        while (title := rig.at[1]) != "FINISHED":
            titles.append(title)
            rig.press()
        rig.settle()
        truth = rig.scene.truth("R1C1").chl_ug_cm2
    assert titles[:6] == ["WARM UP", "OPTIMISE", "PANEL", "CANOPY 1/3", "CANOPY 2/3", "CANOPY 3/3"]
    rows = rig.rows()
    assert [row["device"] for row in rows] == ["asd"] * 3 + ["ger", "cropscan"] + ["spad"] * 3
    for row in rows:
        assert (row["plot"], row["simulated"], row["time_source"]) == ("R1C1", 1, "gps")
        assert row["latitude"] == pytest.approx(39.0931, abs=1e-4)
        assert abs(row["chl_ug_cm2"] - truth) < 2.5 * row["chl_sd_ug_cm2"]


def test_the_live_view_shows_chlorophyll_and_stores_nothing(db):
    with rigged(db, CANOPY) as rig, listening(db, live=True) as following:
        rig.press_until("CANOPY 1/2")
        live = until(lambda: (view := following("live"))["chl_ug_cm2"] and view)
    assert live["quantity"] == "reflectance"
    assert rig.rows() == []


def test_keys_during_a_scan_never_move_it_to_another_plot(db):
    with rigged(db, replace(CANOPY, count=1)) as rig:
        rig.press_until("CANOPY")
        rig.simulators["asd"].speed = 0.7
        token = rig.state["step"]["token"]
        rig.ask("step", token=token)
        with pytest.raises(Refused, match="Hold still"):
            rig.ask("step", token=token)
        rig.simulators["asd"].press()
        rig.ask("jump", plot="R1C3")
        until(rig.rows)
        with pytest.raises(Refused, match="step has changed"):
            rig.ask("step", token=token)
        assert rig.at == ("R1C3", "CANOPY")
    assert [row["plot"] for row in rig.rows()] == ["R1C1"]


def test_a_double_tap_at_the_end_of_a_plot_is_refused(db):
    def slow_walker(config):
        return replace(config, checks=replace(config.checks, walk_s=100))

    with rigged(db, CANOPY, adjust=slow_walker) as rig:
        rig.press_until("CANOPY 1/2", "R1C2")
        with pytest.raises(Refused, match="Go to plot R1C2 first"):
            rig.ask("step")


def test_the_hand_trigger_does_the_step(db):
    with rigged(db, CANOPY) as rig:
        rig.press_until("CANOPY 1/2")
        rig.simulators["asd"].press()
        assert [row["replicate"] for row in until(rig.rows)] == [1]


def test_a_late_leaf_is_not_filed_under_the_next_plot(db):
    with rigged(db, CANOPY, LEAVES) as rig:
        rig.press_until("CANOPY 1/2", "R1C2")
        rig.simulators["spad"].press()
        (late,) = until(lambda: rig.ask("readings", which="unassigned"))
        assert rig.ask("summary")["unassigned"] == 1
        rig.ask("move", ids=[late["id"]], plot="r1c1")
        assert rig.ask("summary")["unassigned"] == 0
        assert len(rig.ask("readings", plot="R1C1")) == 5


def test_undo_redo_and_skip_lose_nothing(db):
    with rigged(db, CANOPY) as rig:
        rig.press_until("CANOPY 1/2", "R1C2")
        rig.ask("undo")
        assert rig.at == ("R1C1", "CANOPY 2/2")
        rig.press()
        rig.ask("skip_plot")
        assert rig.ask("marks")["status"] == {"R1C1": "done", "R1C2": "skipped"}
        rig.ask("undo")
        assert rig.at == ("R1C2", "CANOPY 1/2")
        rig.ask("back")
        assert rig.at == ("R1C1", "DONE")
        rig.ask("note", text="[b]hail'); --")
        rig.ask("redo")
        assert rig.at == ("R1C1", "CANOPY 1/2")
        rig.ask("restore", ids=[rig.rows()[0]["id"]])
        assert rig.at == ("R1C1", "CANOPY 2/2")
    assert [row["voided"] for row in rig.rows()] == [0, 1, 1]
    assert {row["plot_notes"] for row in rig.rows()} == {"[b]hail'); --"}


def test_a_restart_lands_on_the_same_plot_and_reading(db):
    with rigged(db, LEAVES) as rig:
        rig.ask("route", pattern="straight", corner="top-right")
        rig.ask("skip_plot")
        rig.press()
        before = rig.at
    with rigged(db, LEAVES) as rig:
        assert rig.at == before == ("R1C3", "LEAF 2/2")
        rig.press()
        assert rig.at == ("R1C2", "LEAF 1/2")


def test_typed_values_are_range_checked_and_lai_enters_the_canopy_fit(db):
    with rigged(db, replace(CANOPY, count=1), LEAVES, LAI) as rig:
        rig.press_until("LEAF 1/2")
        assert rig.state["step"]["sample"] == "0708-R1C1-1"
        with pytest.raises(Refused):
            rig.ask("enter", text="421")
        rig.ask("enter", text="42,1")
        rig.ask("spad", text="40")
        for bad in ("16", "nan", "tall"):
            with pytest.raises(Refused, match=bad):
                rig.ask("enter", text=bad)
        rig.ask("enter", text="2,25")
        rig.settle()
        marks = rig.ask("marks", metric="lai (typed)")
        by_index = rig.ask("marks", metric="spad (keypad, leaf)")
    assert [row["value"] for row in rig.rows()] == [None, 42.1, 40, 2.25]
    assert rig.rows()[0]["lai"] == pytest.approx(2.25, abs=0.1)
    assert (marks["values"], by_index["values"]) == ({"R1C1": 2.25}, {"R1C1": pytest.approx(41.05)})


def test_a_leaf_clip_gets_its_own_exposure_and_reference(db):
    clip = Step("clip", "spectrum", "leaf", instrument="asd")
    with rigged(db, replace(CANOPY, count=1), clip) as rig:
        rig.press_until("CANOPY")
        rig.press()
        assert rig.at[1] == "OPTIMISE"
        rig.press_until("CLIP")
        rig.press()
        rig.settle()
    canopy, leaf = rig.rows()
    assert (canopy["scale"], leaf["scale"], leaf["flags"]) == ("canopy", "leaf", None)
    assert canopy["reference_id"] != leaf["reference_id"]


def test_a_change_of_light_lists_the_plots_and_interpolation_mends_them(db):
    with rigged(db, replace(CANOPY, count=1)) as rig:
        rig.press_until("CANOPY")
        rig.scene.advance(100)
        rig.scene.set_cloud(0.9)
        truth = float(rig.scene.reflectance([800])[0])
        rig.press()
        rig.scene.advance(100)
        rig.scene.set_cloud(0.8)
        rig.ask("reference", device="asd")
        rig.press()
        rig.settle()
        assert rig.state["redo"] == ["R1C1"]

        def at_800_nm():
            (curve,) = rig.ask("curves", ids=[rig.rows()[0]["id"]])
            return curve["values"][curve["wavelength_nm"].index(800)]

        assert at_800_nm() == pytest.approx(0.9 * truth, rel=0.02)
        assert rig.ask("interpolate") == 1
        until(lambda: rig.state["redo"] == [])
        assert at_800_nm() == pytest.approx(truth, rel=0.02)
    assert len(rig.rows("SELECT id FROM results")) == 2


def test_a_spad_dump_counts_once_and_on_no_plot(db):
    with rigged(db, LEAVES) as rig:
        rig.press()
        rig.simulators["spad"].dump()
        rig.simulators["spad"].dump()
        rig.press()
    assert [row["plot"] for row in rig.rows()] == ["R1C1", "R1C1"]


def test_an_operator_who_insists_on_a_doubtful_reference_gets_flagged_readings(db):
    with rigged(db, CANOPY) as rig:
        rig.press_until("PANEL")
        rig.mishap = lambda prompt: rig.scene.pass_cloud(0.5, 2)
        for _ in range(3):
            assert rig.at[1] == "PANEL"
            rig.press()
        rig.mishap = None
        rig.press()
        rig.settle()
        (mean,) = rig.state["plot"]["means"]
    assert (mean["n"], mean["n_flagged"]) == (1, 1)
    assert "doubtful_reference" in rig.rows()[0]["flags"]
    assert len(rig.rows("SELECT id FROM frames WHERE role = 'refused_reference'")) == 2


def test_an_instrument_said_to_be_warm_raises_no_cold_flag(db):
    with rigged(db, Step("canopy", "spectrum", instrument="asd", count=2)) as rig:
        rig.ask("skip")
        rig.press_until("CANOPY 2/2")
        rig.ask("already_warm", device="asd")
        with pytest.raises(Refused, match="not warming up"):
            rig.ask("already_warm", device="asd")
        rig.press()
        before, after = rig.rows()
    assert "cold" in before["flags"] and "cold" not in (after["flags"] or "")
    assert "already warm" in after["plot_notes"]
