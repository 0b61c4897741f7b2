"""Instruments, maths and clients that fail, and what the logger makes of it."""

import json
import socket
import sqlite3
import stat
import subprocess
import sys
import threading
from contextlib import ExitStack, closing, suppress
from dataclasses import replace

import pytest

from fieldkit.config.settings import Config
from fieldkit.field.protocol import Step
from fieldkit.logger.api import server
from fieldkit.logger.background.deriver import Deriver
from fieldkit.logger.capture import targets as capture
from fieldkit.logger.client import Client, NoLogger, Refused, socket_path
from fieldkit.logger.service import running
from fieldkit.results import calculator as results
from fieldkit.store.database import Store
from fieldkit.store.errors import StoreDamaged, StoreError, StoreLocked
from tests.logger.rig import listening, rigged, rows_of, until

CANOPY = Step("canopy", "spectrum", count=2, instrument="asd")
LEAVES = Step("leaf", "spad", count=2)


def broken(*arguments, **named):
    raise ZeroDivisionError("on purpose")


def test_a_reply_that_is_cut_stores_nothing_and_logging_resumes(db):
    with rigged(db, CANOPY) as rig:
        rig.press_until("CANOPY 1/2")
        with listening(db) as following:
            rig.simulators["asd"].inject("cut", command="A,1,10")
            rig.ask("step")
            assert following("notice")["message"].startswith("Nothing was measured")
            until(lambda: "is back" in following("notice")["message"])
        assert rig.rows("SELECT id FROM frames WHERE role IN ('target', 'unparsed')") == []
        assert rig.at == ("R1C1", "CANOPY 1/2")
        rig.press()
    assert [(row["replicate"], row["flags"]) for row in rig.rows()] == [(1, None)]


@pytest.mark.parametrize("device", ["asd", "ger", "cropscan", "spad", "gps"])
def test_unplugging_one_instrument_leaves_the_others_logging_and_heals(db, device):
    with rigged(db, plots=1) as rig:
        rig.simulators[device].unplug()
        until(lambda: rig.status(device) == "offline")
        assert any(device in warning for warning in rig.state["warnings"])
        while rig.state["step"]["action"] not in ("wait", "enter", "finished"):
            rig.press(with_gps=device != "gps")
        others = {"asd", "ger", "cropscan", "spad"} - {device}
        assert {row["device"] for row in rig.rows()} == others
        assert {row["latitude"] is None for row in rig.rows()} == {device == "gps"}
        rig.simulators[device].replug()
        until(lambda: rig.status(device) == "ready")
        rig.press_until("FINISHED")
        assert (len(rig.rows()), rig.state["warnings"]) == (8, [])


def test_failing_maths_costs_no_reading(db, monkeypatch):
    monkeypatch.setattr(results, "derive", broken)
    monkeypatch.setattr(capture.checks, "check_reading", broken)
    with rigged(db, CANOPY) as rig:
        rig.press_until("CANOPY 2/2")
        rig.settle()
    (row,) = rig.rows()
    assert (row["flags"], row["chl_ug_cm2"]) == ("unchecked", None)
    assert "on purpose" in row["reason"]


def test_damage_to_the_store_is_not_recorded_as_a_readings_result(db, monkeypatch):
    def damaged(*arguments):
        raise StoreDamaged("on purpose")

    with monkeypatch.context() as patch, rigged(db, LEAVES, units={}) as rig:
        patch.setattr(results.Calculator, "_reading", damaged)
        rig.ask("enter", text="40")
        rig.settle()
    with rigged(db, LEAVES, units={}) as rig:
        rig.settle()
    assert rig.rows()[0]["chl_ug_cm2"]


def test_results_catch_up_after_a_restart(db, monkeypatch):
    monkeypatch.setattr(Deriver, "compute", lambda *arguments: None)
    with rigged(db, LEAVES) as rig:
        rig.press()
        assert rig.state["last"]["pending"]
    monkeypatch.undo()
    with rigged(db, LEAVES) as rig:
        rig.settle()
        assert rig.state["last"]["chl_ug_cm2"] > 0


def test_a_hung_driver_is_started_afresh(db, monkeypatch):
    release = threading.Event()
    with rigged(db, LEAVES, units={"spad": {}}) as rig, listening(db) as following:
        stuck = rig.logger.book.instruments["spad"].driver

        def hang(timeout_s):
            stuck.close()
            rig.logger.book.instruments["spad"].worker.last_alive -= 1000
            release.wait()
            return []

        monkeypatch.setattr(stuck, "poll", hang)
        assert "stopped answering" in following("notice")["message"]
        until(lambda: rig.status("spad") == "ready")
        release.set()
        rig.press(with_gps=False)
        assert (len(rig.rows()), rig.status("spad")) == (1, "ready")


def test_a_scan_that_a_hung_driver_never_began_does_not_come_late(db, monkeypatch):
    hanging, release = threading.Event(), threading.Event()

    def hang(timeout_s):
        hanging.set()
        release.wait()
        return []

    with rigged(db, replace(CANOPY, instrument=None), units={"cropscan": {}}) as rig:
        rig.press_until("CANOPY 1/2")
        instrument = rig.logger.book.instruments["cropscan"]
        stuck = instrument.worker
        monkeypatch.setattr(instrument.driver, "poll", hang)
        hanging.wait()
        rig.ask("step")
        stuck.last_alive -= 1000
        until(lambda: not rig.state["step"]["busy"])
        release.set()
        stuck.join()
    assert rig.rows() == []


def test_removing_an_instrument_that_hangs_in_a_scan_frees_the_operator(db, monkeypatch):
    hanging, release = threading.Event(), threading.Event()

    def hang():
        hanging.set()
        release.wait()

    with rigged(db, CANOPY, LEAVES, units={"asd": {}}) as rig:
        rig.press_until("CANOPY 1/2")
        instrument = rig.logger.book.instruments["asd"]
        monkeypatch.setattr(instrument.driver, "acquire", hang)
        rig.ask("step")
        hanging.wait()
        rig.ask("remove_device", name="asd")
        step = rig.state["step"]
        release.set()
        instrument.worker.join()
    assert (step["title"], step["busy"]) == ("LEAF 1/2", False)


def test_a_result_that_was_to_be_computed_again_is_after_a_restart(db, monkeypatch):
    steps = (replace(CANOPY, count=1), Step("lai", "trait"))
    monkeypatch.setattr(Deriver, "recompute", lambda *arguments: None)
    with rigged(db, *steps, units={"asd": {}}) as rig:
        for _ in range(2):
            rig.press_until("LAI")
            rig.settle()
            rig.ask("enter", text="2.25")
        rig.ask("move", ids=[rig.rows()[2]["id"]], plot="R1C1")
    monkeypatch.undo()
    for _ in range(2):
        with rigged(db, *steps, units={}) as rig:
            rig.settle()
    assert [row["lai"] for row in rig.rows()[::2]] == pytest.approx([2.25, 2.25], abs=0.15)
    assert len(rig.rows("SELECT id FROM results")) == 4


def test_a_card_that_keeps_failing_is_not_filled_with_copies(db):
    for number in (1, 2, 3):
        db.with_name(f"{db.name}.damaged-{number}").touch()
    Store(db, write=True).close()
    spoil_table(db, "sqlite_autoindex_frames_1")
    with pytest.raises(StoreError, match="Replace the card"), running(Config(db)):
        pass
    assert len(list(db.parent.glob("*damaged*"))) == 3


def test_a_second_logger_is_refused_and_leaves_the_first_alone(db):
    with running(Config(db)):
        with pytest.raises(StoreLocked), running(Config(db)):
            pass
        with Client(db) as client:
            assert client.request("state")["step"]["action"] == "set_up"
        assert stat.S_IMODE(socket_path(db).stat().st_mode) == 0o660


def test_a_client_that_never_reads_is_dropped_and_stalls_nobody(db, monkeypatch):
    monkeypatch.setattr(server, "_DROP_AT", 10_000)
    with running(Config(db)), Client(db) as client, socket.socket(socket.AF_UNIX) as stuck:
        stuck.connect(str(socket_path(db)))
        stuck.sendall(b'{"op": "subscribe"}\n')
        for _ in range(200):
            client.request("spad", text="40")
        assert client.request("summary")["unassigned"] == 200
        stuck.settimeout(30)
        received = b"".join(iter(lambda: stuck.recv(1 << 20), b""))
        assert 0 < received.count(b'"saved"') < 200


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        (b"\xff\x00", "one line of JSON"),
        (b"[" * 5000, "one line of JSON"),
        (b'{"op": "launch"}', "no request 'launch'"),
        (b'{"op": "jump"}', "missing a required argument"),
        (b'{"op": "void", "ids": "abc"}', "ids must be a list"),
        (b'{"op": "void", "ids": ["abc"]}', "no reading 'abc'"),
        (b'{"op": "undo"}', "No visit"),
        (b" " * 30_000, "at most"),
    ],
    ids=range(8),
)
def test_a_bad_request_gets_its_cause(db, monkeypatch, line, cause):
    monkeypatch.setattr(server, "LONGEST_REQUEST", 10_000)
    with running(Config(db)), socket.socket(socket.AF_UNIX) as raw:
        raw.connect(str(socket_path(db)))
        raw.sendall(line + b"\n")
        reply = json.loads(raw.recv(10_000))
    assert not reply["ok"]
    assert cause in reply["error"]


def test_an_instrument_that_cannot_be_set_up_is_refused_and_not_remembered(db):
    with running(Config(db)), Client(db) as client, pytest.raises(Refused, match="scans"):
        client.request(
            "add_device", name="a", driver="asd", address="127.0.0.1:9", options={"scans": 0}
        )
    with running(Config(db)), Client(db) as client:
        state = client.request("state")
    assert (state["devices"], state["warnings"]) == ([], [])


def spoil_table(db, table):
    """Overwrite its root page, as a failing card would."""
    with closing(sqlite3.connect(db)) as connection:
        connection.execute("PRAGMA wal_checkpoint(TRUNCATE)")
        query = "SELECT rootpage FROM sqlite_master WHERE name = ?"
        (page,) = connection.execute(query, [table]).fetchone()
    # From another process: closing the file in this one would drop SQLite's locks.
    script = f"f = open({str(db)!r}, 'r+b'); f.seek({4096 * (page - 1)}); f.write(b'x' * 4096)"
    subprocess.run([sys.executable, "-c", script], check=True)


@pytest.mark.parametrize("while_logging", [False, True])
def test_a_damaged_store_is_kept_and_logging_goes_on_in_a_fresh_one(db, while_logging):
    def type_spad(text):
        with suppress(NoLogger), Client(db) as client:
            client.request("spad", text=text)
            return True

    def warnings():
        with suppress(NoLogger), Client(db) as client:
            return [each for each in client.request("state")["warnings"] if "NOT SAVED" not in each]

    with ExitStack() as logging:
        logging.enter_context(running(Config(db)))
        type_spad("41")
        if not while_logging:
            logging.close()
        spoil_table(db, "sqlite_autoindex_frames_1")
        if not while_logging:
            logging.enter_context(running(Config(db)))
        until(lambda: type_spad("42"))
        assert "damaged" in until(warnings)[0]
        type_spad("43")
    assert [row["value"] for row in rows_of(db)] == [41, 42, 43]
    assert list(db.parent.glob("*damaged*"))
