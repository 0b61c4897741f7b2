import json
import sqlite3
import statistics
import time
import uuid
from contextlib import closing

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from fieldkit.core.types import Analysis, Estimate, Spectrum
from fieldkit.field.plot import Plot
from fieldkit.store import frames, ids, integrity
from fieldkit.store.corrections import correction_row
from fieldkit.store.database import Store
from fieldkit.store.errors import StoreDamaged, StoreError, StoreLocked
from fieldkit.store.frames import Place, Stamp
from fieldkit.store.plans import current_plan, plan_rows
from fieldkit.store.readings import readings_by_id
from fieldkit.store.results import load_spectrum, result_rows
from fieldkit.store.schema import TABLES
from fieldkit.store.values import shared_row
from fieldkit_drivers.reading import Frame, Reading

NOW = Stamp("2026-06-01T10:00:00.000Z")


@pytest.fixture
def store(tmp_path):
    with Store(tmp_path / "day.db", write=True) as opened:
        yield opened


@pytest.fixture(scope="module")
def shared_store(tmp_path_factory):
    with Store(tmp_path_factory.mktemp("store") / "day.db", write=True) as opened:
        yield opened


def spad_rows(value=40.0, plot="A", raw=b"40", stamp=NOW):
    frame_id, reading = ids.new_id(), Reading("SPAD-502", "spad", value=value)
    row = frames.reading_row(frame_id, 0, reading, "spad", Place(trial="t", plot=plot), stamp)
    return [
        *frames.frame_rows(frame_id, Frame("spad", raw), "spad", "target", stamp),
        ("readings", row),
    ]


def save(store, **details):
    batch = spad_rows(**details)
    store.append(batch)
    return batch[-1][1]["id"]


def tamper(path, *statements):
    with closing(sqlite3.connect(path, isolation_level=None)) as connection:
        for statement in statements:
            connection.execute(statement)


def test_commits_are_durable_and_linked(store):
    pragmas = ("journal_mode", "synchronous", "foreign_keys")
    assert [store.connection.execute(f"PRAGMA {x}").fetchone()[0] for x in pragmas] == ["wal", 2, 1]


@given(st.binary(max_size=20_000), st.text(min_size=1))
def test_any_bytes_and_any_plot_name_come_back_unchanged(shared_store, raw, plot):
    (row,) = readings_by_id(shared_store, [save(shared_store, raw=raw, plot=plot)])
    assert (row.plot, frames.load_frame(shared_store, row.frame_id)[0].raw) == (plot, raw)


@given(st.lists(st.sampled_from(["void", "restore", "A", "B", "C"])))
def test_the_last_correction_of_each_kind_holds(shared_store, actions):
    reading_id, plot, voided = save(shared_store), "A", False
    for action in actions:
        if action in ("void", "restore"):
            row, voided = correction_row(action, "", "", reading_id=reading_id), action == "void"
        else:
            row, plot = correction_row("move", "", "", reading_id=reading_id, plot=action), action
        shared_store.append([("corrections", row)])
    (row,) = readings_by_id(shared_store, [reading_id])
    assert (row.plot, row.voided) == (plot, voided)


@given(arrays(np.float32, st.integers(1, 300)))
def test_reflectance_is_kept_to_the_bit(shared_store, values):
    with np.errstate(invalid="ignore"):
        spectrum = Spectrum(np.arange(values.size) + 400.5, values.astype(float))
    analysis = Analysis("leaf", Estimate(), {"ndvi": float("nan"), "sr": 2.5})
    batch = result_rows(save(shared_store), shared_row({}), analysis, spectrum)
    shared_store.append(batch)
    loaded = load_spectrum(shared_store, batch[-1][1]["id"])
    np.testing.assert_array_equal(loaded.values, spectrum.values)
    np.testing.assert_array_equal(loaded.wavelength_nm, spectrum.wavelength_nm)
    assert json.loads(batch[-1][1]["indices"]) == {"sr": 2.5}


@pytest.mark.parametrize("statement", ["UPDATE {} SET id = 'x'", "DELETE FROM {}"])
@pytest.mark.parametrize("table", ["frames", "readings", "settings"])
def test_nothing_can_be_changed_or_deleted(store, table, statement):
    save(store)
    with pytest.raises(sqlite3.IntegrityError, match="append-only"):
        tamper(store.path, statement.format(table))


def test_a_batch_is_stored_whole_or_not_at_all(store):
    with pytest.raises(StoreError, match="FOREIGN KEY"):
        store.append([*spad_rows(), ("flags", frames.flag_row("nobody", "x", "x"))])
    assert list(store.query("SELECT id FROM frames")) == []


def test_there_is_one_writer(store):
    with pytest.raises(StoreLocked):
        Store(store.path, write=True)
    with Store(store.path) as reader, pytest.raises(StoreError):
        save(reader)


def test_ids_are_version_7_and_rise_after_a_boot_with_a_stale_clock(store, monkeypatch):
    before = save(store)
    monkeypatch.setattr(ids, "_last_tick", 0)
    monkeypatch.setattr(time, "time_ns", lambda: 10**15)
    Store(store.path).close()
    after = ids.new_id()
    assert after > before
    assert (uuid.UUID(after).version, str(uuid.UUID(after))) == (7, after)


def test_the_plot_summary_agrees_with_the_statistics_module(store):
    values = [38.5, 41.0, 47.2]
    for value in values:
        save(store, value=value)
    store.append([("corrections", correction_row("void", "", "", reading_id=save(store, value=9)))])
    (row,) = store.query("SELECT * FROM plot_summary")
    expected = [3, statistics.mean(values), statistics.stdev(values)]
    assert [row["n"], row["value"], row["value_sd"]] == pytest.approx(expected)


def test_a_morning_in_australia_is_one_day(store):
    times = ("2026-01-09T23:00:00.000Z", "2026-01-10T02:00:00.000Z")
    saved = [save(store, stamp=Stamp(each, utc_offset_min=600)) for each in times]
    assert {row.day for row in readings_by_id(store, saved)} == {"2026-01-10"}


def test_a_new_plan_keeps_the_measured_plots_that_it_drops(store):
    store.append(plan_rows(store, "t", [Plot("A", 1, 1), Plot("B", 1, 2), Plot("C", 1, 3)], "one"))
    save(store, plot="A")
    store.append(plan_rows(store, "t", [Plot("C", 2, 2)], "two"))
    assert current_plan(store, "t") == [Plot("C", 2, 2), Plot("A", 1, 1)]
    assert current_plan(store, "t", retired=False) == [Plot("C", 2, 2)]
    assert plan_rows(store, "t", [Plot("C", 2, 2)], "again") == []


@pytest.mark.parametrize(
    ("statements", "complaint"),
    [
        (["DROP TRIGGER frames_no_update", "UPDATE frames SET raw = x'00'"], "raw bytes"),
        (["DROP TRIGGER frames_no_delete", "DELETE FROM frames"], "missing row of frames"),
        (["DROP TRIGGER readings_no_delete", "DELETE FROM readings WHERE seq = 1"], "are gone"),
        (["DROP TRIGGER results_no_update"], "results_no_update is missing"),
    ],
)
def test_the_check_notices_tampering(store, statements, complaint):
    save(store), save(store)
    assert list(integrity.problems(store)) == []
    tamper(store.path, *statements)
    assert complaint in " ".join(integrity.problems(store))


def test_every_table_but_the_state_is_listed_for_sync(store):
    rows = store.query("SELECT name FROM sqlite_master WHERE type = 'table'")
    assert {row["name"] for row in rows} == {*TABLES, "state", "_sqlite_migrations"}


@pytest.mark.parametrize("write", [False, True])
def test_newer_and_foreign_files_are_refused_untouched(tmp_path, write):
    newer, foreign, text = (tmp_path / name for name in ("newer.db", "foreign.db", "text.db"))
    Store(newer, write=True).close()
    tamper(newer, "PRAGMA user_version = 99")
    tamper(foreign, "CREATE TABLE recipes (cake)")
    text.write_text("plot,row\n" * 100)
    for path, cause in ((newer, "Upgrade"), (foreign, "no fieldkit"), (text, "no fieldkit")):
        before = path.read_bytes()
        with pytest.raises(StoreError, match=cause) as refusal:
            Store(path, write=write)
        assert isinstance(refusal.value, StoreDamaged) == (path is text)
        assert path.read_bytes() == before
