"""What a start costs, counted in the steps of SQLite's virtual machine, and what it must find."""

import sqlite3
from contextlib import closing
from dataclasses import replace

import pytest

from fieldkit.config.settings import Config
from fieldkit.core.types import Analysis, Estimate
from fieldkit.field.plot import Plot
from fieldkit.lab.sync import backlog
from fieldkit.logger.client import Client
from fieldkit.logger.service import running
from fieldkit.store import database, frames
from fieldkit.store.database import Store
from fieldkit.store.ids import new_id
from fieldkit.store.plans import plan_rows
from fieldkit.store.results import COMPUTED_UP_TO, lacking_results, mark_computed, result_rows
from fieldkit.store.salvage import salvage
from fieldkit.store.schema import statements
from fieldkit.store.values import shared_row
from fieldkit.store.visits import StoredVisit, visit_row
from fieldkit_drivers.reading import Reading
from fieldkit_drivers.spad.typed import typed_frame
from tests.logger.rig import rows_of, until
from tests.store.stores import NOW


def add_earlier_visit(store, count, simulated=False, computed=True):
    """Returns the ids of its readings."""
    visit = StoredVisit(new_id(), "other", "May", "", {"name": "spad"}, NOW.time_utc, simulated)
    stamp, batch = replace(NOW, simulated=simulated), [("visits", visit_row(visit))]
    reading, analysis = Reading("SPAD-502", "spad", value=40), Analysis("leaf", Estimate(40.0))
    for n in range(count):
        frame_id, place = new_id(), frames.Place("leaf", visit.id, "other", sample=f"0501-{n}")
        row = frames.reading_row(frame_id, 0, reading, "keypad", place, stamp)
        batch += frames.frame_rows(frame_id, typed_frame("40"), "keypad", "target", stamp)
        batch += [("readings", row)]
        batch += result_rows(row["id"], shared_row({}), analysis) if computed else []
    store.append(batch)
    return [row["id"] for table, row in batch if table == "readings"]


def start_and_catch_up(db):
    with running(Config(db)), Client(db) as client:
        until(lambda: not client.request("state")["computing"])


def steps_of_a_start(db, monkeypatch):
    """Each query of any thread counts once, since some are repeated every second."""
    heard, connect, steps = set(), database._connect, []

    def traced(path, write):
        connection = connect(path, write)
        connection.set_trace_callback(heard.add)
        return connection

    with monkeypatch.context() as patch:
        patch.setattr(database, "_connect", traced)
        start_and_catch_up(db)
    with closing(connect(db, False)) as connection:
        connection.set_progress_handler(lambda: steps.append(1), 1)
        for query in (x for x in heard if x.startswith("SELECT")):
            connection.execute(query).fetchall()
    return len(steps)


@pytest.mark.parametrize("simulated", [False, True])
def test_a_start_does_not_go_through_the_readings_of_earlier_visits(db, monkeypatch, simulated):
    steps = []
    for count in (200, 1000):
        with Store(db, write=True) as store:
            if not steps:
                store.append(plan_rows(store, "t", [Plot("A")], "plan.csv"))
            add_earlier_visit(store, count, simulated)
            mark_computed(store)
        steps.append(steps_of_a_start(db, monkeypatch))
    assert steps[1] - steps[0] < 1000  # one pass would take several steps for each reading


def test_a_start_finds_a_missing_result_however_many_came_after_it(db):
    with Store(db, write=True) as store:
        add_earlier_visit(store, 30)
        (waiting,) = add_earlier_visit(store, 1, computed=False)
        add_earlier_visit(store, 100)
        mark_computed(store)
        assert (store.state(COMPUTED_UP_TO), lacking_results(store, 131)) == (30, [waiting])
    with running(Config(db)):
        until(lambda: rows_of(db, "SELECT count(*) AS n FROM results") == [{"n": 131}])
    start_and_catch_up(db)
    with Store(db) as store:
        assert store.state(COMPUTED_UP_TO) == 131
    salvage(db)
    with Store(db) as store:
        assert store.state(COMPUTED_UP_TO) is None


def test_a_store_without_the_indexes_gives_the_same_answers(db):
    with Store(db, write=True) as store:
        store.append(plan_rows(store, "t", [Plot("A")], "plan.csv"))
        for count, simulated in ((2, True), (3, False), (4, True), (1, False)):
            add_earlier_visit(store, count, simulated)
        assert backlog(store, None) == 4
    with closing(sqlite3.connect(db)) as connection:
        for statement in statements("fieldkit.store", "indexes_2.sql"):
            connection.execute(f"DROP INDEX {statement.split()[2]}")
    with running(Config(db)), Client(db) as client:
        client.request("spad", text="40")
        until(lambda: client.request("state")["sync"]["backlog"] == 5)
