import os
import random
import shutil
import sqlite3
import struct
import sys
from contextlib import closing
from itertools import count
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sqlite_utils import Database

from fieldkit.lab.sync import backlog, sync
from fieldkit.store.database import Store
from fieldkit.store.errors import StoreDamaged, StoreError, StoreLocked
from fieldkit.store.integrity import problems
from fieldkit.store.salvage import salvage
from fieldkit.store.schema import migrations
from tests.store.stores import add_readings, begin_day, content, select

PAGE = 4096


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    path = tmp_path_factory.mktemp("whole") / "day.db"
    with Store(path, write=True) as store:
        begin_day(store)
        add_readings(store, 40)
    return path


@pytest.fixture
def db(whole, tmp_path):
    return Path(shutil.copy(whole, tmp_path))


def overwrite(path, offset, data=bytes(PAGE)):
    with path.open("r+b") as file:
        file.seek(offset)
        file.write(data)


def root_of(path, table):
    return (
        select(path, "SELECT rootpage FROM sqlite_master WHERE name = ?", table)[0][0] - 1
    ) * PAGE


def leaves_of(path, table):
    """Offsets in key order, from the table's one branch page."""
    page = path.read_bytes()[root_of(path, table) :][:PAGE]
    assert page[0] == 5
    cells = struct.unpack_from(f">{int.from_bytes(page[3:5])}H", page, 12)
    return [(int.from_bytes(page[at : at + 4]) - 1) * PAGE for at in (*cells, 8)]


def salvaged_whole(path):
    before = path.read_bytes()
    outcome = salvage(path)
    assert outcome.kept.read_bytes() == before
    with Store(path) as store:
        assert list(problems(store)) == []
    return outcome


def with_rows_in_its_log(db, folder):
    """As a power cut leaves it, with a transaction that was never committed."""
    folder.mkdir()
    with Store(db, write=True) as store:
        add_readings(store, 5)
        store.connection.executescript(
            "PRAGMA cache_size = 1; BEGIN; INSERT INTO flags (id, reading_id, code, message) "
            "SELECT id, id, 'never', hex(zeroblob(900)) FROM readings"
        )
        for name in (db.name, f"{db.name}-wal"):
            shutil.copy(db.with_name(name), folder)
    return folder / db.name


@pytest.mark.parametrize("size", [16, 100, PAGE])
def test_a_lost_header_costs_nothing(db, whole, size):
    db.chmod(0o660)
    overwrite(db, 0, bytes(size))
    with pytest.raises(StoreDamaged):
        Store(db, write=True)
    outcome = salvaged_whole(db)
    assert content(db) == content(whole)
    assert select(db, "SELECT * FROM state") == select(whole, "SELECT * FROM state")
    assert "40 readings were rescued" in outcome.message
    assert db.stat().st_mode & 0o777 == 0o660


def test_the_leaves_of_a_lost_root_are_found(db, whole):
    for table in ("frames", "readings", "results", "sqlite_autoindex_readings_1"):
        overwrite(db, root_of(whole, table))
    salvaged_whole(db)
    assert content(db) == content(whole)


@pytest.mark.parametrize("which", [0, -1])
def test_a_lost_page_of_readings_is_counted(db, whole, which):
    leaf = leaves_of(db, "readings")[which]
    lost = int.from_bytes(db.read_bytes()[leaf + 3 : leaf + 5])
    overwrite(db, leaf)
    assert f"{lost} of 40 readings" in salvaged_whole(db).message
    before, after = content(whole), content(db)
    assert after["readings"] == (before["readings"][:-lost] if which else before["readings"][lost:])
    assert after["frames"] == before["frames"]


@pytest.mark.parametrize("table", ["settings", "recipes", "bands", "plans", "visits"])
def test_no_reading_is_lost_with_what_it_refers_to(db, whole, table):
    overwrite(db, root_of(db, table))
    salvaged_whole(db)
    assert all(content(db)[x] == content(whole)[x] for x in ("readings", "plots", "corrections"))
    with Store(db, write=True) as store:
        assert (store.state("visit") is None) == (table == "visits")
        add_readings(store, 1)
    newest = "SELECT json FROM frames JOIN settings AS s ON s.id = settings_id ORDER BY frames.seq"
    assert select(db, newest)[-1] == ('{"gain":0}',)


def test_changed_raw_bytes_are_not_passed_on_and_their_reading_is_flagged(db):
    ((frame_id, raw),) = select(db, "SELECT id, raw FROM frames WHERE length(raw) = 9000 LIMIT 1")
    overwrite(db, db.read_bytes().index(raw[-20:]), b"changed")
    assert "1 of 40 frames" in salvaged_whole(db).message
    assert select(db, "SELECT raw FROM frames WHERE id = ?", frame_id) == [(b"",)]
    flagged = "SELECT frame_id, chl_ug_cm2 > 0 FROM readings_flat WHERE flags LIKE '%raw_lost%'"
    assert select(db, flagged) == [(frame_id, 1)]


def test_a_plan_with_no_plots_left_is_not_walked(db):
    for leaf in leaves_of(db, "plots"):
        overwrite(db, leaf)
    assert "Import the plan again" in salvaged_whole(db).message
    assert select(db, "SELECT id FROM plans UNION SELECT key FROM state WHERE key = 'visit'") == []


def test_a_file_cut_short_keeps_its_older_rows_and_owns_up_to_the_rest(db, whole):
    os.truncate(db, db.stat().st_size * 2 // 3 + 7)
    assert "of 40 readings" in salvaged_whole(db).message
    readings = content(db)["readings"]
    assert readings
    assert readings == content(whole)["readings"][: len(readings)]


def test_the_log_is_kept_and_its_commits_are_rescued(db, tmp_path):
    cut = with_rows_in_its_log(db, tmp_path / "cut")
    log = Path(f"{cut}-wal").read_bytes()
    assert b"never" in log
    overwrite(cut, 0)
    assert Path(f"{salvaged_whole(cut).kept}-wal").read_bytes() == log
    assert content(cut) == content(db)


@pytest.mark.filterwarnings("ignore:.*multi-threaded.*fork")
def test_a_kill_before_any_change_of_a_name_loses_nothing(db, tmp_path):
    cut = with_rows_in_its_log(db, tmp_path / "cut")
    overwrite(cut, leaves_of(db, "readings")[0] + 8, b"\xff\xff")
    expected = content(db)["readings"][1:]
    for step in count():
        path = shutil.copytree(cut.parent, tmp_path / str(step)) / cut.name
        was_killed = salvage_killed_at(path, step)
        salvaged_whole(path)
        assert content(path)["readings"] == expected
        kept = [each.read_bytes() for each in path.parent.glob("*.damaged-*")]
        assert cut.read_bytes() in kept
        assert Path(f"{cut}-wal").read_bytes() in kept
        if not was_killed:
            break
    assert step > 5


def salvage_killed_at(path, step):
    steps = count()

    def die(event, arguments):
        changes = event in ("os.link", "os.rename", "os.remove") and Path(arguments[0]).exists()
        if changes and next(steps) == step:
            os._exit(9)

    if not (child := os.fork()):
        try:
            sys.addaudithook(die)
            salvage(path)
        finally:
            os._exit(0)
    return os.waitpid(child, 0)[1] != 0


def test_without_hard_links_the_file_is_copied(db, monkeypatch):
    def refuse(*_):
        raise PermissionError

    monkeypatch.setattr(os, "link", refuse)
    overwrite(db, 0)
    first = salvaged_whole(db).kept
    assert salvaged_whole(db).kept != first


def test_sync_still_sends_what_is_logged_afterwards(db, tmp_path):
    lab = str(tmp_path / "lab.db")
    with Store(db, write=True) as store:
        sync(store, store, lab)
    overwrite(db, leaves_of(db, "readings")[0])
    salvaged_whole(db)
    with Store(db, write=True) as store:
        add_readings(store, 2)
        assert sync(store, store, lab).readings == 2
        assert backlog(store, lab) == 0


@pytest.mark.parametrize("filling", [b"\0", b"\xff"])
def test_a_blank_file_gives_an_empty_store(db, filling):
    db.write_bytes(filling * 3 * PAGE)
    assert "0 readings" in salvaged_whole(db).message


def other_database(path):
    with closing(sqlite3.connect(path)) as connection:
        connection.executescript("CREATE TABLE t (a, b); INSERT INTO t VALUES ('a', '1')")


@pytest.mark.parametrize(
    "write",
    [
        lambda path: path.write_text("plot,spad\nA1,40\n"),
        lambda path: path.write_bytes(random.Random(1).randbytes(50 * PAGE)),
        other_database,
        lambda path: (other_database(path), overwrite(path, 0, bytes(100))),
    ],
)
def test_other_files_are_left_alone(tmp_path, write):
    path = tmp_path / "plan.csv"
    write(path)
    before = path.read_bytes()
    with pytest.raises(StoreError, match="nothing of a fieldkit store"):
        salvage(path)
    assert path.read_bytes() == before
    assert {each.name for each in tmp_path.iterdir()} == {"plan.csv", "plan.csv.lock"}


def test_a_newer_format_and_a_store_in_use_are_refused(db):
    with Store(db, write=True), pytest.raises(StoreLocked):
        salvage(db)
    select(db, "PRAGMA user_version = 99")
    with pytest.raises(StoreError, match="format 99"):
        salvage(db)


@settings(max_examples=8)
@given(st.integers(), st.sampled_from([1, 64, 512, 3 * PAGE]))
def test_any_damage_ends_in_a_whole_store(whole, tmp_path_factory, seed, size):
    db, draw = Path(shutil.copy(whole, tmp_path_factory.mktemp("any"))), random.Random(seed)
    for _ in range(12):
        overwrite(db, draw.randrange(100, db.stat().st_size), draw.randbytes(size))
    salvaged_whole(db)
    assert {row[-1] for row in content(db)["frames"]} <= {
        b"",
        *(row[-1] for row in content(whole)["frames"]),
    }


def test_rows_from_before_a_migration_are_rescued_too(db, monkeypatch):
    def format_next(database):
        for table in ("readings", "frames", "settings"):
            database.execute(f"ALTER TABLE {table} ADD COLUMN later TEXT NOT NULL DEFAULT 'x'")

    monkeypatch.setattr(migrations, "_migrations", list(migrations._migrations))
    migrations()(format_next)
    with closing(sqlite3.connect(db, isolation_level=None)) as connection:
        migrations.apply(Database(connection))
    with Store(db, write=True) as store:
        add_readings(store, 3)
    before = content(db)
    overwrite(db, 0)
    salvage(db)
    assert len(before["readings"]) == 43
    assert content(db) == before
