"""One suite for both kinds of lab."""

import shutil
import tracemalloc
from pathlib import Path

import pytest

from fieldkit.field.plot import Plot
from fieldkit.lab.sync import backlog, batches, sync
from fieldkit.store.database import Store
from tests.lab.boxes import assert_holds_exactly, count, sql
from tests.lab.servers import database_of


def test_everything_arrives_once(box, target):
    first = box.busy_day().sync(target)
    assert (first.readings, first.notes, first.complete) == (7, (), True)
    assert box.sync(target).rows == 0
    box.correct("void", box.read())
    assert box.sync(target).rows == 4
    assert_holds_exactly(target, box)


def test_simulated_rows_wait_for_the_flag(new_box, target):
    box = new_box().begin("demo", simulated=True, source="demo")
    box.correct("void", box.read(simulated=True, flag="cloud"))
    box.correct("note", reason="rehearsal", plot="01")
    result = box.sync(target)
    assert (result.readings, result.withheld) == (0, 1)
    tables = ("plans", "plots", "visits", "frames", "readings", "flags", "corrections", "results")
    assert [count(target, table) for table in tables] == [0] * 8
    box.begin().walk(2).sync(target)
    assert sql(target, "SELECT trial, simulated FROM readings") == [("wheat", 0)] * 2
    assert box.disagreements(target) == []
    result = box.sync(target, include_simulated=True)
    assert (result.readings, result.withheld) == (1, 0)
    assert_holds_exactly(target, box)


def test_a_real_reading_brings_its_simulated_visit_along(new_box, target):
    box = new_box().begin("demo", simulated=True, source="demo").walk(2, simulated=True)
    box.correct("note", reason="lodged", plot="01")
    box.sync(target)
    box.read("01")
    box.sync(target)
    assert sql(target, "SELECT visit, plot_notes, attributes FROM readings_flat") == [
        ("June", "lodged", '{"nitrogen":"N60"}')
    ]
    assert box.disagreements(target) == []


def test_backlog(box, target, tmp_path):
    other = str(tmp_path / "other.db")

    def backlogs():
        return [backlog(box, lab, flag) for lab in (target, other, None) for flag in (False, True)]

    box.walk(3).walk(2, simulated=True)
    assert backlogs() == [3, 5, 3, 5, 3, 5]
    box.sync(target)
    box.walk(1)
    assert backlogs() == [1, 3, 4, 6, 1, 3]
    box.sync(other, include_simulated=True)
    assert backlogs() == [1, 3, 0, 0, 0, 0]


def steps_of(store, work):
    """How many instructions SQLite ran."""
    steps = []
    store.connection.set_progress_handler(lambda: steps.append(1), 1)
    work()
    store.connection.set_progress_handler(None, 1)
    return len(steps)


def test_with_nothing_new_no_work_grows_with_the_store(box, target):
    def idle():
        box.sync(target)
        backlog(box, target)
        backlog(box, None, True)

    steps = []
    for readings in (2, 200):
        box.walk(readings, raw_bytes=1).walk(readings, raw_bytes=1, simulated=True)
        idle()
        changes, deliveries = box.connection.total_changes, count(target, "deliveries")
        steps.append(steps_of(box, idle))
        assert (box.connection.total_changes, count(target, "deliveries")) == (changes, deliveries)
    assert steps[0] == steps[1]


def test_asking_for_the_backlog_again_does_not_count_it_again(box):
    steps = []
    for readings in (2, 200):
        backlog(box.walk(readings, raw_bytes=1), None)
        steps.append(steps_of(box, lambda: backlog(box, None)))
    assert steps[0] == steps[1]
    assert backlog(box, None) == 202


def test_memory_is_bounded_by_the_batch(box, target, monkeypatch):
    monkeypatch.setattr(batches, "LARGEST_BATCH_BYTES", 300_000)
    box.sync(target)
    box.walk(60, raw_bytes=100_000)
    tracemalloc.start()
    box.sync(target)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 2_000_000
    assert count(target) == 60


def test_batches_shrink_on_a_slow_line_and_grow_on_a_fast_one():
    assert batches.next_batch_bytes(1 << 20, took_s=12) == 1 << 18
    assert batches.next_batch_bytes(1 << 20, took_s=0) == 1 << 22
    assert batches.next_batch_bytes(1 << 24, took_s=0) == 1 << 25


@pytest.mark.usefixtures("small_batches")
def test_a_stopped_sync_never_shows_a_reading_without_its_void(box, target):
    for _ in range(40):
        box.correct("void", box.read())
    seen = []
    while True:
        goal = len(seen) + 1
        result = box.sync(
            target, progress=lambda *x: seen.append(x), should_stop=lambda g=goal: len(seen) >= g
        )
        assert count(target, "readings_flat WHERE voided = 0 OR result_id IS NULL") == 0
        if result.complete:
            break
    assert len(seen) > 5
    assert seen[-1][0] == seen[-1][1]
    assert_holds_exactly(target, box)


@pytest.mark.usefixtures("small_batches")
def test_logging_goes_on_during_a_sync(box, target):
    box.walk(20)
    with Store(box.path) as reader:
        assert sync(reader, box, target, progress=lambda *_: box.read()).readings == 20
        assert backlog(reader, target) > 0
        sync(reader, box, target)
    assert_holds_exactly(target, box)


@pytest.fixture
def backup(target, request):
    """Takes a backup, and gives the function that restores it."""

    def take():
        if "://" not in target:
            shutil.copy(target, f"{target}.bak")
            return lambda: shutil.copy(f"{target}.bak", target)
        server, name = request.getfixturevalue("postgres"), database_of(target)
        server.execute(f"CREATE DATABASE {name}_bak TEMPLATE {name}")

        def restore():
            server.execute(f"DROP DATABASE {name} WITH (FORCE)")
            server.execute(f"ALTER DATABASE {name}_bak RENAME TO {name}")

        return restore

    return take


def test_a_lab_restored_from_backup_gets_what_it_lost(box, new_box, target, backup):
    box.walk(3).sync(target)
    restore = backup()
    box.walk(2).sync(target)
    restore()
    other = new_box().begin("maize").walk(9)
    other.sync(target)
    result = box.sync(target)
    assert result.readings == 2
    assert "restore from backup" in result.notes[0]
    assert box.sync(target).notes == ()
    assert_holds_exactly(target, box, other)


def test_a_replaced_lab_gets_everything(box, target):
    box.walk(3).sync(target)
    if "://" in target:
        sql(target, "DROP SCHEMA public CASCADE; CREATE SCHEMA public")
    else:
        Path(target).unlink()
    assert "replaced" in box.sync(target).notes[0]
    assert_holds_exactly(target, box)


def test_an_emptied_table_is_noticed(box, target):
    box.walk(3).sync(target)
    sql(target, "DELETE FROM readings")
    assert box.sync(target).readings == 3


def test_a_stick_is_known_wherever_it_is_mounted(box, tmp_path):
    here, there = tmp_path / "here.db", tmp_path / "there.db"
    box.walk(3).sync(str(here))
    here.rename(there)
    seen = []
    assert box.sync(str(there), progress=lambda *x: seen.append(x)).notes == ()
    assert (seen, backlog(box, str(there))) == ([], 0)


def test_cloned_cards_are_noticed_and_lose_nothing(box, new_box, target):
    box.walk(2).sync(target)
    twin = new_box(clone_of=box.walk(2))
    assert box.walk(3).sync(target).notes == ()
    result = twin.walk(5).sync(target)
    assert result.readings == 5
    assert "clone" in result.notes[0]
    assert box.walk(1).sync(target).notes == twin.walk(1).sync(target).notes == ()
    assert sql(target, "SELECT count(DISTINCT box_id) FROM deliveries") == [(2,)]
    assert_holds_exactly(target, box, twin)


def test_a_store_rebuilt_without_some_rows_does_not_trust_its_old_marks(box, new_box, target):
    box.walk(3).sync(target)
    rebuilt = new_box()
    marks = {row["key"]: box.state(row["key"]) for row in box.query("SELECT key FROM state")}
    rebuilt.append([], marks)
    assert backlog(rebuilt.walk(2), target) == 2
    rebuilt.sync(target)
    assert_holds_exactly(target, box, rebuilt)


def test_one_file_imported_on_two_boxes_blocks_neither(new_box, target):
    boxes = [new_box().walk(1, identity="sha256:same") for _ in range(2)]
    for box in boxes:
        box.sync(target)
    assert_holds_exactly(target, *boxes)


def test_no_text_or_number_blocks_the_sync(new_box, target):
    long_name = "".join(chr(0x4E00 + n * n % 20_000) for n in range(3000))
    box = new_box().begin(long_name, [Plot("a\0b")])
    box.correct("note", box.read("a\0b", raw_bytes=0, monotonic_s=5e-324), "\\N\t\0\r\n\\.")
    box.visit_id = None
    box.read(long_name, monotonic_s=float("inf"))
    box.sync(target)
    assert count(target) == 2
    assert box.disagreements(target) == []


@pytest.mark.parametrize(
    ("table", "column", "value"),
    [
        ("readings", "plot", "'02'"),
        ("results", "chl_ug_cm2", "chl_ug_cm2 + 1e-13"),
        ("results", "chl_method", "NULL"),
        ("frames", "raw", "(SELECT raw FROM frames WHERE seq = 1)"),
    ],
)
def test_verify_finds_one_changed_value(box, target, table, column, value):
    box.walk(6, raw_bytes=10).sync(target)
    ((row_id,),) = sql(target, f"UPDATE {table} SET {column} = {value} WHERE seq = 3 RETURNING id")
    assert box.disagreements(target) == [f"{table}: {row_id} differs in {column}"]


def test_verify_finds_a_deleted_row_and_resend_mends_it(box, target):
    box.walk(5).sync(target)
    ((row_id,),) = sql(target, "DELETE FROM frames WHERE seq = 2 RETURNING id")
    assert box.disagreements(target) == [f"frames: {row_id} is missing"]
    assert box.sync(target, resend=True).rows == 1
    assert_holds_exactly(target, box)
