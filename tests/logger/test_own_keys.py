"""Scans by an instrument's own key, which no refusal can stop, and Undo of a preparation."""

from dataclasses import replace

from fieldkit.logger.client import Client
from fieldkit.store.ids import new_id
from tests.logger.capture.test_filing import save, watching
from tests.logger.rig import listening, locked, rigged, until
from tests.logger.test_overlaps import CANOPY, LEAF, OWN_KEY, half_a_scan, typed_day


def test_redo_drops_a_scan_by_its_own_key_that_is_arriving(db, monkeypatch):
    with rigged(db, CANOPY, units=OWN_KEY) as rig:
        rest = half_a_scan(rig, monkeypatch)
        rig.ask("redo")
        rig.simulators["ger"].send(rest)
        until(lambda: len(rig.rows()) == 2)
        assert rig.at == ("R1C2", "CANOPY")
    assert [(row["plot"], row["voided"]) for row in rig.rows()] == [("R1C1", 0), ("R1C2", 1)]


def press_while_held(rig, device, times):
    held = rig.logger.book.held
    for _ in range(times):
        before = sum(table == "frames" for x in list(held) for table, _ in x.batch)
        rig.simulators[device].press()
        until(lambda: sum(t == "frames" for x in list(held) for t, _ in x.batch) > before)  # noqa: B023


def test_clips_past_the_step_on_a_screen_that_stands_still_have_no_plot(db):
    with rigged(db, replace(LEAF, count=2), units={"spad": {}}) as rig:
        with locked(db):
            press_while_held(rig, "spad", 4)
        until(lambda: len(rig.rows()) == 4)
    assert [row["plot"] for row in rig.rows()] == ["R1C1", "R1C1", None, None]


def test_the_scan_after_a_panel_that_waits_for_the_disk_is_no_second_panel(db):
    with rigged(db, CANOPY, units=OWN_KEY) as rig:
        with locked(db):
            press_while_held(rig, "ger", 2)
        until(lambda: not rig.logger.book.held)
    assert [x["role"] for x in rig.rows("SELECT role FROM frames ORDER BY id")] == [
        "reference",
        "target",
    ]
    assert [row["plot"] for row in rig.rows()] == [None]


def test_stop_is_not_refused_for_rows_that_hold_no_measurement(db):
    row = {"id": new_id(), "boot_id": "boot", "boot_unix_s": 1.8e9, "source": "gps"}
    with typed_day(db, LEAF) as logger, Client(db) as client, locked(db):
        logger._post(logger.book.save, [("clock_fixes", row)])
        until(lambda: logger.book.held)
        client.request("stop")


def test_undo_asks_again_for_a_dark_or_an_optimise_and_voids_no_reading(db):
    with rigged(db, CANOPY, units={"asd": {"shutter": False}}) as rig:
        rig.press_until("CANOPY", "R1C2")
        rig.ask("optimise")
        rig.press_until("PANEL")
        for again in ("DARK", "OPTIMISE"):
            rig.ask("undo")
            assert rig.at == ("R1C2", again)
        rig.press()
        rig.ask("remove_device", name="asd")
        rig.ask("undo")
    assert [row["voided"] for row in rig.rows()] == [0]


def clip(rig):
    before = len(rig.rows())
    rig.simulators["spad"].press()
    until(lambda: len(rig.rows()) > before)
    rig.settle()  # the row is on disk a moment before the logger has followed it


def change_the_date(rig, monkeypatch):
    clock = rig.logger.book.clock
    unix_at = clock.unix_at
    monkeypatch.setattr(clock, "unix_at", lambda at_s: unix_at(at_s) + 24 * 3600)
    assert rig.state["visit_is_old"]


def test_a_clip_on_a_new_day_waits_for_its_visit_and_plot(db, monkeypatch):
    with rigged(db, LEAF, units={"spad": {}}) as rig:
        clip(rig)
        rig.scene.advance(3700)
        change_the_date(rig, monkeypatch)
        clip(rig), clip(rig)
        rig.ask("undo")
        assert rig.state["visit_is_old"]
        assert [(x["plot"], x["voided"]) for x in rig.rows()] == [("R1C1", 0), (None, 0), (None, 1)]
        rig.ask("start_visit", trial=rig.state["visit"]["trial"], protocol="demo")
        kept = rig.ask("readings", which="unassigned")[-1]
        rig.ask("move", ids=[kept["id"]], plot="R1C1")
        assert rig.rows()[1]["visit_id"] == rig.state["visit"]["id"]
        assert rig.at == ("R1C2", "LEAF")


def test_on_a_new_day_a_file_that_names_its_plot_and_a_trigger_wait_too(db, tmp_path, monkeypatch):
    folder = tmp_path / "in"
    adjust = watching(folder, measures="spad")
    with rigged(db, CANOPY, LEAF, adjust=adjust) as rig, listening(db) as following:
        rig.press_until("CANOPY")
        rig.scene.advance(3700)
        change_the_date(rig, monkeypatch)
        rig.simulators["asd"].press()
        while "Choose today's visit first" not in following("notice")["message"]:
            pass
        save(rig, folder / "a.csv", "plot,spad\nR1C3,41.5\n")
        assert rig.state["visit_is_old"]
        rig.ask("resume_visit", id=rig.state["visit"]["id"])
        save(rig, folder / "b.csv", "plot,spad\nR1C3,42.5\n")
    assert [(x["value"], x["plot"]) for x in rig.rows()] == [(41.5, None), (42.5, "R1C3")]


def test_a_program_that_presses_on_a_new_day_goes_on_with_the_old_visit(db, monkeypatch):
    with rigged(db, LEAF, units={"spad": {}}) as rig:
        clip(rig)
        rig.scene.advance(3700)
        change_the_date(rig, monkeypatch)
        rig.press()
        rig.settle()
    assert [row["plot"] for row in rig.rows()] == ["R1C1", "R1C2"]


def test_clips_keep_their_plots_when_the_date_changes_during_the_work(db, monkeypatch):
    with rigged(db, LEAF, units={"spad": {}}) as rig:
        clip(rig)
        change_the_date(rig, monkeypatch)
        clip(rig)
    assert [row["plot"] for row in rig.rows()] == ["R1C1", "R1C2"]
