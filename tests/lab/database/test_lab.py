"""A lab answers as the field store does, and refuses what is no lab."""

import os
import sys
import traceback
from pathlib import Path

import pytest

from fieldkit.errors import FieldkitError
from fieldkit.lab.database import is_lab, open_lab, open_reader, schema, target_name
from fieldkit.lab.database.sqlite import SqliteLab
from fieldkit.store import calibrations, frames, plans, readings, results
from fieldkit.store.schema import TABLES
from tests.lab.boxes import CALIBRATION, PLOTS, count, sql


def fields(found):
    return [vars(each) for each in found]


def test_views_and_the_stores_own_queries_give_the_same_answers(box, target):
    box.busy_day().sync(target)
    rows = list(box.query("SELECT * FROM readings_flat ORDER BY id"))
    questions = [
        lambda db: [list(x.items()) for x in db.query("SELECT * FROM readings_flat ORDER BY id")],
        lambda db: fields(readings.readings_by_id(db, [row["id"] for row in rows[:2]])),
        lambda db: fields(readings.readings_of_visit(db, box.visit_id)),
        lambda db: fields(readings.readings_of_plot(db, box.visit_id, "04")),
        lambda db: fields(readings.readings_of_plot(db, box.visit_id, None)),
        lambda db: plans.current_plan(db, "wheat"),
        lambda db: plans.plan_rows(db, "wheat", PLOTS[:1], "x")[-1][1]["retired"],
        plans.trials,
        calibrations.all_calibrations,
        lambda db: frames.load_frame(db, rows[0]["frame_id"]),
        lambda db: results.load_spectrum(db, rows[0]["result_id"]).values.tolist(),
    ]
    summary = "SELECT * FROM plot_summary ORDER BY plot"
    with open_reader(target) as lab:
        for ask in questions:
            assert ask(lab) == ask(box)
            assert ask(lab)
        for ours, theirs in zip(box.query(summary), lab.query(summary), strict=True):
            assert list(theirs) == list(ours)
            assert theirs == pytest.approx(ours)
    assert (rows[1]["time_utc"], rows[2]["day"]) == ("2026-06-02T00:00:10.750Z", "2026-06-02")


def test_the_lab_has_every_column_of_the_store(box):
    for table in TABLES:
        names = [row["name"] for row in box.query(f"PRAGMA table_info({table})")]
        assert ["seq", *schema.columns_of(table)] == names


def test_indices_are_rows_of_a_view(box, target):
    for ndvi in (0.5, 0.7, 0.9):
        box.read("01", indices={"ndvi": ndvi})
    box.read("01", indices={"ndvi": 0.1}, device="ger")
    box.correct("void", box.read("01", indices={"ndvi": 0.0}))
    box.sync(target)
    assert count(target, "reading_indices") == 4
    assert sql(target, "SELECT device, name, n, mean, sd FROM plot_indices ORDER BY device") == [
        ("asd", "ndvi", 3, pytest.approx(0.7), pytest.approx(0.2)),
        ("ger", "ndvi", 1, 0.1, None),
    ]


def test_queries_nest_and_survive_appends(box, target):
    box.walk(520, raw_bytes=1).sync(target)
    with open_lab(target) as lab:
        for number, row in enumerate(lab.query("SELECT id, '? 50%' AS text FROM readings")):
            if number % 250 == 0:
                calibration = calibrations.calibration_row(lab, CALIBRATION)
                lab.append([("calibrations", calibration)] * 2)
                assert row["text"] == "? 50%"
        assert number == 519
        assert [each.version for each in calibrations.all_calibrations(lab)] == [1, 2, 3]


def test_an_append_is_all_or_nothing(box, target):
    good = calibrations.calibration_row(box, CALIBRATION)
    with open_lab(target) as lab:
        with pytest.raises(FieldkitError, match=r"(?i)not.null"):
            lab.append([("calibrations", good), ("plans", {"id": "x"})])
        with pytest.raises(FieldkitError, match="no column 'colour'"):
            lab.append([("calibrations", good | {"colour": 1})])
        assert calibrations.all_calibrations(lab) == []


def test_a_reader_creates_and_changes_nothing(box, target):
    with pytest.raises(FieldkitError, match=r"is empty|no store"):
        open_reader(target)
    box.sync(target)
    assert is_lab(target)
    assert not is_lab(str(box.path))
    with open_reader(target) as lab, pytest.raises(FieldkitError, match=r"read.?only"):
        lab.append([("calibrations", calibrations.calibration_row(box, CALIBRATION))])


def test_migrations_are_applied_once_and_whole(box, target, monkeypatch):
    box.walk(1).sync(target)
    steps = ["CREATE TABLE later (x integer)", "nonsense"]
    migrations = [*schema.MIGRATIONS, lambda dialect: steps]
    with monkeypatch.context() as patch:
        patch.setattr("fieldkit.lab.database.base.MIGRATIONS", migrations)
        with pytest.raises(FieldkitError, match="syntax"):
            open_lab(target)
        steps.pop()
        assert box.sync(target).notes == ()
        open_lab(target).close()
    assert (count(target), count(target, "later")) == (1, 0)
    with pytest.raises(FieldkitError, match=r"has format 3.*Upgrade fieldkit"):
        box.sync(target)


def test_a_database_with_a_strangers_tables_is_left_alone(box, target):
    sql(target, "CREATE TABLE plots (x integer)")
    with pytest.raises(FieldkitError, match=r"no fieldkit lab|of its own"):
        box.sync(target)
    with pytest.raises(Exception, match="settings"):
        count(target, "settings")


def test_a_file_is_one_file_and_never_in_wal_mode(box, tmp_path):
    (stick := tmp_path / "stick #1?").mkdir()
    target = str(stick / "lab.db")
    box.sync(target)
    sql(target, "PRAGMA journal_mode = WAL")
    box.walk(1).sync(target)
    assert sql(target, "PRAGMA journal_mode") == [("delete",)]
    assert [each.name for each in stick.iterdir()] == ["lab.db"]


def test_wrong_paths_are_refused_and_nothing_is_made(box, tmp_path):
    (text := tmp_path / "notes.txt").write_text("Not a database. " * 100)
    mistakes = {
        tmp_path / "stick" / "lab.db": "Is the stick or share mounted",
        tmp_path: "is a folder",
        box.path: "is a field store",
        text: "damaged or is no fieldkit",
    }
    for path, message in mistakes.items():
        with pytest.raises(FieldkitError, match=message):
            box.sync(str(path))
    assert not (tmp_path / "stick").exists()
    assert text.read_text() == "Not a database. " * 100


def test_a_locked_file_is_given_up_on(box, tmp_path, monkeypatch):
    monkeypatch.setattr("fieldkit.lab.database.sqlite.BUSY_TIMEOUT_S", 0.01)
    with open_lab(str(tmp_path / "lab.db")) as other:
        other.fetch("BEGIN EXCLUSIVE")
        with pytest.raises(FieldkitError, match="locked"):
            box.sync(other.name)


def test_an_encoding_that_would_refuse_some_notes_is_refused(postgres):
    with pytest.raises(FieldkitError, match="ENCODING 'UTF8'"):
        open_lab(postgres.new_database("ENCODING 'LATIN1' TEMPLATE template0"))


@pytest.mark.parametrize(
    ("url", "name"),
    [
        ("postgresql://ana:s3cret@lab:5433/db", "postgresql://ana@lab:5433/db"),
        ("postgres://ana:s3?cr:et@[::1]/db", "postgres://ana@[::1]/db"),
        ("postgresql://lab/db?password=s3@cret&port=1", "postgresql://lab/db?port=1"),
        ("postgresql:///db?user=a&sslpassword=s3cret", "postgresql:///db?user=a"),
    ],
)
def test_names_have_no_password(url, name):
    assert target_name(url) == name


@pytest.mark.parametrize(
    "given",
    [
        "postgresql://ana:x@s3cret@/db?host=FOLDER",
        "postgresql://ana:s3cret/x@/db?host=FOLDER",
        "postgresql://ana:s3cret%zz@/db?host=FOLDER",
        "postgresql://ana:s3cret@/db?host=FOLDER&colour=red",
        "postgresql://ana:s3cret@/db?host=FOLDER",
        "postgresql://:s3cret?host=FOLDER",
        "postgresql:/ana:s3cret@lab",
        "mysql://ana:s3cret@/db",
        "host=FOLDER password=s3cret",
    ],
)
def test_no_mistake_shows_the_password(given, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(FieldkitError) as raised:
        open_lab(given.replace("FOLDER", str(tmp_path)))
    assert "s3cret" not in "".join(traceback.format_exception(raised.value))
    assert not list(Path().iterdir())


def test_without_psycopg_it_says_what_to_install(monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "psycopg", None)
    monkeypatch.delitem(sys.modules, "fieldkit.lab.database.postgres", raising=False)
    with pytest.raises(FieldkitError, match=r"pip install 'fieldkit-logger\[lab\]'"):
        open_lab(f"postgresql:///db?host={tmp_path}")


def test_a_new_lab_file_is_as_open_to_its_group_as_the_umask_allows(tmp_path):
    earlier = os.umask(0o007)
    try:
        SqliteLab(str(tmp_path / "lab.db"), write=True).close()
    finally:
        os.umask(earlier)
    assert (tmp_path / "lab.db").stat().st_mode & 0o777 == 0o660
