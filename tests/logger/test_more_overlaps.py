"""Overlaps with a disk that refuses, a change of set-up, a restart or a clock that fell back."""

import os
import time
from contextlib import ExitStack
from dataclasses import replace

import pytest

from fieldkit.field.plot import Plot
from fieldkit.logger.api.writer import writer_for
from fieldkit.logger.background import waiting_rows
from fieldkit.logger.client import Client, Refused
from fieldkit.store import database, ids
from fieldkit.store.errors import StoreError
from fieldkit.store.plans import plan_rows
from tests.logger.rig import listening, locked, rigged, rows_of, until
from tests.logger.test_overlaps import CANOPY, LEAF, OWN_KEY, ger_scan, typed_day


def test_undo_takes_back_the_last_reading_after_a_reboot_with_the_clock_behind(db, monkeypatch):
    with typed_day(db, LEAF), Client(db) as client:
        client.request("skip_plot")
    an_hour_ago = time.time_ns() - 3600 * 10**9
    monkeypatch.setattr(ids, "_last_tick", 0)
    monkeypatch.setattr(ids, "time", type("Behind", (), {"time_ns": lambda: an_hour_ago}))
    with typed_day(db, LEAF), Client(db) as client:
        client.request("enter", text="40")
        client.request("undo")
    assert [(row["plot"], row["voided"]) for row in rows_of(db)] == [("P2", 1)]


def test_the_label_of_a_reading_that_was_put_aside_is_not_given_again(db):
    leaf = replace(LEAF, label=True)
    with ExitStack() as until_stopped, typed_day(db, leaf), Client(db) as client:
        until_stopped.enter_context(locked(db))
        client.request("enter", text="40")
    with typed_day(db, leaf), Client(db) as client:
        client.request("move", ids=[rows_of(db)[0]["id"]], plot="P3")
        client.request("jump", plot="P1")
        client.request("enter", text="41")
    assert [row["sample"][5:] for row in rows_of(db)] == ["P1-1", "P1-1b"]


def test_a_new_plan_leaves_the_operator_in_the_finished_plot_that_they_went_back_to(db):
    with typed_day(db, LEAF), Client(db) as client:
        client.request("enter", text="40")
        client.request("back")
        client.request("grid_plan", trial="other", rows=1, columns=2)
        client.request("spad", text="41")
    assert [row["plot"] for row in rows_of(db)] == ["P1", "P1"]


def test_jump_takes_a_short_number_as_a_barcode_and_says_so(db):
    plots = [Plot("101", attributes={"tag": "17"}), Plot("103", attributes={"tag": "18"})]
    with typed_day(db, LEAF), Client(db) as client:
        with writer_for(db) as (store, writer):
            writer.append(plan_rows(store, "trial", plots, "test"))
        with listening(db) as following:
            client.request("jump", plot="18")
            assert client.request("state")["plot"]["id"] == "103"
            assert (
                following("notice")["message"] == "No plot is called 18. It is the tag of plot 103."
            )
        with pytest.raises(Refused, match="No plot"):
            client.request("redo", plot="17")


def test_a_scan_put_aside_keeps_its_panel_when_the_disk_refuses_once_more(db, monkeypatch):
    append, refusals = database._append, [StoreError("The store is locked.")]

    def refuses_the_panel_once(connection, batch, state):
        if refusals and any(row.get("role") == "reference" for _, row in batch):
            raise refusals.pop()
        append(connection, batch, state)

    with rigged(other := db.with_name("other.db"), CANOPY, units=OWN_KEY) as rig:
        ger_scan(rig)
    settings, panel, target, reading = (
        (table, {name: x for name, x in row.items() if name not in ("seq", "visit_id")})
        for table in ("settings", "frames", "readings")
        for row in rows_of(other, f"SELECT * FROM {table} ORDER BY rowid")
    )
    waiting_rows._put_aside(db, [[settings, panel], [target, reading]])
    monkeypatch.setattr(database, "_append", refuses_the_panel_once)
    with typed_day(db, LEAF):
        (row,) = until(lambda: rows_of(db))
    assert (row["reference_id"], refusals) == (panel[1]["id"], [])


def test_the_name_of_a_waiting_file_is_on_disk_before_the_logger_ends(db, monkeypatch):
    synced = []
    monkeypatch.setattr(os, "fsync", lambda descriptor: synced.append(os.fstat(descriptor).st_ino))
    path = waiting_rows._put_aside(db, [])
    assert synced == [path.stat().st_ino, path.parent.stat().st_ino]
