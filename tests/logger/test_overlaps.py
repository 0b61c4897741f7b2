"""Two things at once, such as Undo and a scan, through the socket and the real drivers."""

import json
import sqlite3
import threading
import time
from contextlib import closing
from dataclasses import replace

import pytest

from fieldkit.config.settings import Config, LoggerSettings, SyncSettings
from fieldkit.field.plot import Plot
from fieldkit.field.protocol import Protocol, Step
from fieldkit.logger.api.writer import writer_for
from fieldkit.logger.client import Client, Refused
from fieldkit.logger.devices import instruments
from fieldkit.logger.service import running
from fieldkit.logger.visit import set_up
from fieldkit.store import database
from fieldkit.store.errors import StoreError
from fieldkit.store.plans import plan_rows
from fieldkit_drivers.reading import Frame
from tests.commands import fieldkit
from tests.logger.capture.test_filing import hear, save, watching
from tests.logger.rig import listening, rigged, rows_of, until

CANOPY, LEAF = Step("canopy", "spectrum"), Step("leaf", "spad")
OWN_KEY = {"ger": {"listen_only": True}}


def typed_day(db, *steps, plots=("P1", "P2", "P3"), **settings):
    with writer_for(db) as (store, writer):
        writer.append(plan_rows(store, "trial", [Plot(name) for name in plots], "test"))
    protocols = {"own": Protocol("own", steps)}
    return running(
        Config(db, logger=LoggerSettings(protocol="own"), protocols=protocols, **settings)
    )


def ger_scan(rig):
    """After a panel and one canopy by its own key: the canopy's frame."""
    for expected in (("R1C1", "CANOPY"), ("R1C2", "CANOPY")):
        rig.simulators["ger"].press()
        until(lambda: rig.at == expected)  # noqa: B023
    sql = (
        "SELECT raw, json FROM frames JOIN settings ON settings.id = settings_id ORDER BY frames.id"
    )
    row = rig.rows(sql)[-1]
    return Frame("ger", row["raw"], json.loads(row["json"]))


def half_a_scan(rig, monkeypatch):
    """Returns the rest of a canopy's bytes, of which the first have come."""
    raw, ger = ger_scan(rig).raw, rig.logger.book.instruments["ger"]
    vars(ger.driver.profile.dialogue)["quiet_s"] = 60  # however slow the test is
    monkeypatch.setattr(instruments, "_LONGEST_PAUSE_S", 60)
    rig.simulators["ger"].send(raw[:1000])
    until(lambda: ger.sending_since)
    return raw[1000:]


@pytest.mark.parametrize("heeds_cancel", [True, False])
def test_undo_during_a_scan_drops_that_scan_and_nothing_else(db, heeds_cancel):
    with rigged(db, CANOPY, units={"asd": {}}) as rig:
        rig.press_until("CANOPY", "R1C2")
        driver = rig.logger.book.instruments["asd"].driver
        acquire, begun, release = driver.acquire, threading.Event(), threading.Event()
        if heeds_cancel:  # a scan that would take a minute
            rig.simulators["asd"].speed = 0.01
        else:
            driver.acquire = lambda: (begun.set(), release.wait(), acquire())[-1]
        sent = len(rig.ask("traffic", device="asd"))
        rig.ask("step")
        until(
            lambda: (
                begun.is_set() or (heeds_cancel and len(rig.ask("traffic", device="asd")) > sent)
            )
        )
        rig.ask("undo")
        release.set()
        until(lambda: not rig.state["step"]["busy"], 30)
        assert rig.at == ("R1C2", "CANOPY")
    kept_void = [] if heeds_cancel else [("R1C2", 1)]
    assert [(row["plot"], row["voided"]) for row in rig.rows()] == [("R1C1", 0), *kept_void]


def test_undo_while_a_scan_by_its_own_key_is_arriving_drops_that_scan(db, monkeypatch):
    with rigged(db, CANOPY, units=OWN_KEY) as rig:
        rest = half_a_scan(rig, monkeypatch)
        rig.ask("undo")
        rig.simulators["ger"].send(rest)
        until(lambda: len(rig.rows()) == 2)
        assert rig.at == ("R1C2", "CANOPY")
    assert [(row["plot"], row["voided"]) for row in rig.rows()] == [("R1C1", 0), ("R1C2", 1)]


def test_a_panel_that_falls_due_during_a_scan_does_not_make_it_a_reference(db):
    with rigged(db, CANOPY, units=OWN_KEY) as rig:
        frame, began = ger_scan(rig), time.monotonic()
        rig.scene.advance(303)
        assert rig.at == ("R1C2", "PANEL")
        hear(rig, "ger", replace(frame, started_at=began))
        until(lambda: rig.at == ("R1C3", "PANEL"))
    first, second = rig.rows()
    assert (second["plot"], second["reference_id"]) == ("R1C2", first["reference_id"])


def test_one_clip_too_many_is_not_the_next_plots_first(db):
    def slow_walker(config):
        return replace(config, checks=replace(config.checks, walk_s=500))

    with (
        rigged(db, LEAF, units={"spad": {}}, adjust=slow_walker) as rig,
        listening(db) as following,
    ):
        for walked_s in (0, 0, 500):
            rig.scene.advance(walked_s)
            rig.simulators["spad"].press()
            following("saved")
    assert [row["plot"] for row in rig.rows()] == ["R1C1", None, "R1C2"]


def test_a_tables_plot_matches_ids_alone(db, tmp_path):
    folder = tmp_path / "in"
    plots = [
        Plot("101", attributes={"entry": "3", "tag": "w-17"}),
        Plot("103", attributes={"entry": "1"}),
    ]
    with rigged(db, LEAF, units={}, adjust=watching(folder, measures="spad")) as rig:
        with writer_for(db) as (store, writer):
            writer.append(plan_rows(store, "Demo wheat", plots, "test"))
        for name in ("1", "w-17", "103"):
            save(rig, folder / f"{name}.csv", f"plot,spad\n{name},41.5\n")
        with pytest.raises(Refused, match="No plot"):
            rig.ask("move", ids=[rig.rows()[0]["id"]], plot="1")
    assert [row["plot"] for row in rig.rows()] == [None, None, "103"]


def test_a_label_is_given_once_across_moves_steps_visits_and_restarts(db):
    steps = (replace(LEAF, label=True), replace(LEAF, name="low", label=True))
    shown = []

    def leaf(client):
        shown.append(client.request("state")["step"]["sample"])
        client.request("enter", text="40")

    with typed_day(db, *steps), Client(db) as client:
        leaf(client)
        client.request("move", ids=[rows_of(db)[0]["id"]], plot="P3")
        leaf(client), leaf(client)
    with typed_day(db, *steps), Client(db) as client:
        client.request("start_visit", trial="trial", protocol="own")
        leaf(client)
    assert [label[5:] for label in shown] == ["P1-1", "P1-1b", "P1-1c", "P1-1d"]
    assert [row["sample"] for row in rows_of(db)] == shown


def test_stop_is_refused_while_readings_wait_and_a_forced_one_keeps_them(db, monkeypatch):
    def full(*arguments):
        raise StoreError("The disk is full.")

    with typed_day(db, LEAF) as logger, Client(db) as client:
        monkeypatch.setattr(logger.book.store, "append", full)
        client.request("enter", text="40")
        with pytest.raises(Refused, match=r"readings wait.*disk is full"):
            client.request("stop")
        fieldkit("stop", "--db", db, "--force")
    assert rows_of(db) == []
    with typed_day(db, LEAF), Client(db) as client:
        until(lambda: not client.request("state")["computing"])
        assert client.request("state")["plot"]["id"] == "P2"
    assert [(x["plot"], x["value"], x["chl_ug_cm2"] > 0) for x in rows_of(db)] == [("P1", 40, True)]
    assert not list(db.parent.glob("*.waiting*"))


def test_the_screen_stops_saying_synced_with_the_first_change(db, tmp_path):
    lab = SyncSettings(str(tmp_path / "lab.db"))
    with typed_day(db, LEAF, sync=lab), Client(db) as client:

        def unsent():
            return client.request("state")["sync"]["backlog"]

        client.request("enter", text="40")
        ids = [rows_of(db)[0]["id"]]
        for op, arguments in (("move", {"ids": ids, "plot": "P3"}), ("skip_plot", {})):
            until(lambda: not client.request("state")["computing"])
            until(lambda: client.request("sync") or not unsent())
            client.request(op, **arguments)
            assert unsent() == 1


def test_a_store_that_another_program_locks_does_not_stall_the_loop(db):
    with typed_day(db, LEAF) as logger, Client(db) as client, closing(sqlite3.connect(db)) as other:
        other.execute("BEGIN IMMEDIATE")
        client.request("enter", text="40")
        assert "locked by another program" in client.request("state")["warnings"][0]
        other.rollback()
        until(lambda: client.request("state")["plot"]["id"] == "P2")
        probe = []
        logger._post(lambda: probe.extend(logger.book.store.query("PRAGMA busy_timeout")))
        assert until(lambda: probe)[0]["timeout"] <= 50
    assert len(rows_of(db)) == 1


@pytest.mark.parametrize("slow", [(set_up, "plan_change"), (database, "_make_durable")])
def test_readings_are_taken_while_a_large_plan_is_worked_out_or_written(db, monkeypatch, slow):
    begun, release, inner = threading.Event(), threading.Event(), getattr(*slow)
    monkeypatch.setattr("fieldkit.logger.logbook._MOST_ROWS_IN_THE_LOOP", 50)
    with typed_day(db, LEAF), Client(db) as client, Client(db) as other:
        monkeypatch.setattr(*slow, lambda *x: (begun.set(), release.wait(60), inner(*x))[-1])
        plan = {"trial": "large", "rows": 10, "columns": 10}
        planning = threading.Thread(target=other.request, args=["grid_plan"], kwargs=plan)
        planning.start()
        assert begun.wait(60)
        client.request("enter", text="40")
        assert (len(rows_of(db)), planning.is_alive()) == (1, True)
        release.set()
        planning.join()
        assert client.request("choices")["trials"] == ["large", "trial"]


def test_undo_takes_back_a_redo_a_move_and_a_skip_also_after_a_restart(db):
    def record():
        return [(row["plot"], row["voided"]) for row in rows_of(db)]

    with typed_day(db, LEAF), Client(db) as client:
        client.request("enter", text="40"), client.request("enter", text="41")
        client.request("move", ids=[rows_of(db)[0]["id"]], plot="P2")
        client.request("redo", plot="P2")
        client.request("skip_plot")
    with typed_day(db, LEAF), Client(db) as client:
        client.request("undo")
        assert (client.request("state")["plot"]["id"], record()) == ("P2", [("P2", 1)] * 2)
        client.request("undo")
        assert record() == [("P2", 0)] * 2
        client.request("undo")
        assert record() == [("P1", 0), ("P2", 0)]


def test_stop_waits_for_a_scan_by_its_own_key(db, monkeypatch):
    with rigged(db, CANOPY, units=OWN_KEY) as rig:
        rest, book = half_a_scan(rig, monkeypatch), rig.logger.book
        rig.ask("stop")
        until(lambda: "stop" in book.warnings or not book.instruments["ger"].worker.is_alive())
        rig.simulators["ger"].send(rest)
        until(lambda: not book.instruments["ger"].worker.is_alive())
    assert [row["plot"] for row in rig.rows()] == ["R1C1", "R1C2"]
