"""What a release stored opens whole in every later one. Never regenerate or remove a fixture.

Each folder of tests/fixtures has a short simulated day as a field store and as both kinds of lab,
and the readings that `sqlite3` showed when they were made. tests/fixtures/make.py makes the next.
"""

import gzip
import json
from pathlib import Path

import psycopg
import pytest

from fieldkit.config.settings import Config
from fieldkit.errors import FieldkitError
from fieldkit.lab.database import base, open_reader
from fieldkit.logger.client import Client
from fieldkit.logger.service import running
from fieldkit.store.calibrations import find_calibration
from fieldkit.store.database import Store
from fieldkit.store.results import load_spectrum
from fieldkit.store.salvage import salvage
from fieldkit.store.schema import FORMAT_VERSION, migrations
from tests.commands import fieldkit, table_of
from tests.lab.boxes import sql

LAST_OF_FORMAT_1 = 11
FIXTURES = Path(__file__).parent / "fixtures"


@pytest.fixture(params=range(1, FORMAT_VERSION + 1))
def released(request, tmp_path):
    folder = FIXTURES / f"format-{request.param}"
    for file in folder.iterdir():
        data = gzip.decompress(file.read_bytes()) if file.suffix == ".gz" else file.read_bytes()
        (tmp_path / file.name.removesuffix(".gz")).write_bytes(data)
    return tmp_path


def assert_whole(source, released):
    expected = json.loads((released / "readings.json").read_text("utf-8"))
    with open_reader(str(source)) as reader:
        rows = list(reader.query("SELECT * FROM readings_flat ORDER BY id"))
        assert [{name: row[name] for name in expected[0]} for row in rows] == expected
        assert load_spectrum(reader, rows[LAST_OF_FORMAT_1]["result_id"]).values[
            -1
        ] == pytest.approx(0.47)
        assert find_calibration(reader, "mine@1").predict(10) == 10


def test_a_released_store_opens_resumes_and_can_be_computed_again(released):
    db = released / "store.db"
    assert_whole(db, released)
    fieldkit("check", "--db", db)
    with running(Config(db)), Client(db) as client:
        assert client.request("state")["visit"]["protocol"] == "demo"
    with open_reader(str(db)) as reader:
        before = [row["chl_ug_cm2"] or 0 for row in reader.query("SELECT * FROM readings_flat")]
    fieldkit("reprocess", "--db", db)
    with open_reader(str(db)) as reader:
        after = [row["chl_ug_cm2"] or 0 for row in reader.query("SELECT * FROM readings_flat")]
    assert after == pytest.approx(before, rel=0.3)  # methods may improve


@pytest.fixture(params=["sqlite", "postgres"])
def lab(released, request):
    if request.param == "sqlite":
        return str(released / "lab.db")
    url = request.getfixturevalue("postgres").new_database()
    with psycopg.connect(url) as connection:
        connection.execute((released / "lab.postgres.sql").read_bytes())
    return url


def test_a_released_lab_opens_and_agrees_with_its_store(released, lab):
    formats = sql(lab, "SELECT format FROM fieldkit_lab")
    means = table_of("export", "--db", lab, "--table", "plots")
    assert_whole(lab, released)
    assert sql(lab, "SELECT format FROM fieldkit_lab") == formats  # older boxes can still sync
    sql(lab, "CREATE VIEW the_owners AS SELECT plot, n FROM plot_summary")

    fieldkit("sync", lab, "--db", released / "store.db", "--include-simulated", "--verify")
    assert_whole(lab, released)
    assert table_of("export", "--db", lab, "--table", "plots") == means
    assert len(sql(lab, "SELECT * FROM the_owners")) == len(means) > 0


def test_a_box_of_format_1_is_told_to_upgrade_and_leaves_the_lab_alone(box, target, monkeypatch):
    box.walk(1).sync(target)
    monkeypatch.setattr(base, "MIGRATIONS", base.MIGRATIONS[:1])
    with pytest.raises(FieldkitError, match="Upgrade fieldkit; the lab is untouched"):
        box.walk(1).sync(target)
    monkeypatch.undo()
    assert box.sync(target).readings == 1


def test_reading_a_store_changes_nothing_and_a_migration_takes_a_copy_first(released):
    db = released / "store.db"
    before, [(version,)] = db.read_bytes(), sql(str(db), "PRAGMA user_version")
    fieldkit("check", "--db", db), fieldkit("report", "--db", db, "--out", released / "day.html")
    assert db.read_bytes() == before
    Store(db, write=True).close()
    copies = list(released.glob("store.db.format-*"))
    assert len(copies) == (version < FORMAT_VERSION)
    for each in (db, *copies):
        assert_whole(each, released)


@pytest.mark.parametrize("released", [1], indirect=True)
def test_a_migration_that_keeps_failing_keeps_one_copy_of_each_state(released, monkeypatch):
    db = released / "store.db"

    def fail_three_times():
        with monkeypatch.context() as patch:
            patch.setattr(migrations, "apply", lambda store: store.execute("SELECT no_room()"))
            for _ in range(3):
                with pytest.raises(FieldkitError):
                    Store(db, write=True)
        return list(released.glob("store.db.format-*"))

    (first,) = fail_three_times()
    sql(str(db), "INSERT INTO state VALUES ('later', '1')")  # the older release went on
    assert len(fail_three_times()) == 2
    assert sql(str(first), "SELECT * FROM state WHERE key = 'later'") == []
    Store(db, write=True).close()
    copies = list(released.glob("store.db.format-*"))
    assert len(copies) == 2
    for each in (db, *copies):
        assert_whole(each, released)


@pytest.mark.parametrize("is_migrated", [False, True])
def test_a_released_store_can_be_salvaged(released, is_migrated):
    db = released / "store.db"
    if is_migrated:
        Store(db, write=True).close()
    with db.open("r+b") as file:
        file.seek(100)
        file.write(bytes(3000))
    salvage(db)
    assert_whole(db, released)
