import sqlite3
from contextlib import closing

import pytest

from fieldkit.config.settings import Config
from fieldkit.files import importing, incoming, revisions
from fieldkit.logger import client
from fieldkit.logger.service import running
from fieldkit.results import reprocess
from fieldkit.store import decoding, frames
from fieldkit.store.database import Store
from fieldkit.store.results import load_spectrum
from fieldkit_drivers.tables import limits
from tests.commands import fieldkit, table_of, written
from tests.drivers.file_samples import workbook
from tests.lab.boxes import sql

BANDS = range(400, 1000, 20)


def spectra(name, count, day=1):
    """Leaf n reflects 0.5 + n / 1000 beyond 700 nm, and 0.1 below. The dates run backwards."""
    rows = [
        [f"{name}{n}", f"2026-06-{day:02}T10:{59 - n}:00"]
        + [0.1 if nm < 700 else 0.5 + n / 1000 for nm in BANDS]
        for n in range(count)
    ]
    return "".join(",".join(map(str, row)) + "\n" for row in [["id", "date", *BANDS], *rows])


def assert_each_has_its_own_spectrum(db, count):
    with Store(db) as store:
        rows = list(store.query("SELECT sample, result_id FROM readings_flat"))
        found = [load_spectrum(store, row["result_id"]).values[-1] for row in rows]
    assert len(rows) == count
    assert found == pytest.approx([0.5 + int(row["sample"][1:]) / 1000 for row in rows])


@pytest.fixture
def db(tmp_path, monkeypatch):
    """A store to which a table of a few rows is a large one."""
    monkeypatch.setattr(incoming, "PIECE_BYTES", 500)
    monkeypatch.setattr(incoming, "_VALUES_HELD", 100)
    monkeypatch.setattr(decoding, "_VALUES_KEPT", 200)
    return tmp_path / "field.db"


def test_a_large_table_goes_in_pieces_to_store_and_lab(db, tmp_path):
    table, lab = written(tmp_path / "a.csv", spectra("a", 12)), tmp_path / "lab.db"
    fieldkit("import", table, "--db", db)
    assert_each_has_its_own_spectrum(db, 12)
    assert "0 added, 12 there already" in fieldkit("import", table, "--db", db).stderr
    fieldkit("sync", lab, "--db", db, "--verify")
    assert sql(str(lab), "SELECT max(length(raw)) FROM frames") == [(500,)]
    with Store(db) as store:
        (row,) = store.query("SELECT id FROM frames WHERE role = 'file'")
        assert frames.load_frame(store, row["id"])[0].raw == table.read_bytes()


def test_reprocess_parses_each_table_once_however_their_dates_interleave(db, tmp_path, monkeypatch):
    tables = [written(tmp_path / f"{name}.csv", spectra(name, 4)) for name in "abcdefghij"]
    fieldkit("import", *tables, "--db", db, "--add")
    parsed, real = [], decoding.iter_stored
    monkeypatch.setattr(decoding, "iter_stored", lambda *of: parsed.append(of[1]) or real(*of))
    fieldkit("reprocess", "--db", db)
    assert len(parsed) == 10
    assert_each_has_its_own_spectrum(db, 40)


def test_a_cursor_goes_back_by_starting_again(db, tmp_path):
    fieldkit("import", written(tmp_path / "a.csv", spectra("a", 8)), "--db", db)
    with Store(db) as store:
        (row,) = store.query("SELECT id FROM frames WHERE role = 'file'")
        cursor = decoding.stored_cursors(store)(row["id"])
        assert [cursor[part].name for part in (7, 0, 5, 4, 3)] == ["a7", "a0", "a5", "a4", "a3"]


def test_a_lost_piece_is_found_and_importing_again_mends_it(db, tmp_path):
    table = written(tmp_path / "a.csv", spectra("a", 6))
    fieldkit("import", table, "--db", db)
    with closing(sqlite3.connect(db, isolation_level=None)) as raw:
        ((guard,),) = raw.execute("SELECT sql FROM sqlite_master WHERE name = 'frames_no_update'")
        raw.execute("DROP TRIGGER frames_no_update")
        raw.execute("UPDATE frames SET id = '00' || substr(id, 3) WHERE seq = 1")
        raw.execute(guard)
    assert "Import that file again" in fieldkit("check", "--db", db, code=1).stderr
    fieldkit("import", table, "--db", db)
    fieldkit("check", "--db", db)
    fieldkit("reprocess", "--db", db)
    assert_each_has_its_own_spectrum(db, 6)


def test_too_many_lines_are_refused_before_any_is_parsed(db, tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_LINES", 3)
    monkeypatch.setattr(incoming, "iter_frame", None)
    table = written(tmp_path / "a.csv", "plot,SPAD\n" + "1,40\n" * 3)
    assert "limit of 3 lines" in fieldkit("import", table, "--db", db, code=1).stderr


def test_other_options_replace_what_the_same_bytes_gave(db, tmp_path):
    table = written(tmp_path / "a.csv", "plot,date,SPAD\n1,03/04/2026,40\n2,03/04/2026,50\n")
    fieldkit("import", table, "--db", db, "--date-order", "mdy")
    assert (
        "--replace" in fieldkit("import", table, "--db", db, "--date-order", "dmy", code=1).stderr
    )
    for order, day in (("dmy", "2026-04-03"), ("mdy", "2026-03-04")):
        fieldkit("import", table, "--db", db, "--date-order", order, "--replace")
        rows = table_of("readings", "list", "--db", db, "--format", "csv")
        assert [row["day"] for row in rows] == [day] * 2


def test_each_sheet_can_be_imported_in_its_turn(db, tmp_path):
    book = tmp_path / "a.xlsx"
    book.write_bytes(workbook(*([["plot", "SPAD"], [n, 40 + n], [n, 50 + n]] for n in (1, 2))))
    for sheet, added in ((1, 2), (2, 2), (1, 0)):
        assert f"{added} added" in fieldkit("import", book, "--db", db, "--sheet", sheet).stderr


def test_what_was_skipped_is_said_and_kept(db, tmp_path):
    table = written(tmp_path / "a.csv", "plot,SPAD\n1,40\n2,50\nTotal,90\n")
    assert "a.csv, line 4: " in fieldkit("import", table, "--db", db).stderr
    kept = sql(str(db), "SELECT value FROM frames, json_each(context, '$.account')")
    assert any(note.startswith("a.csv, line 4: ") for (note,) in kept)
    listed = table_of("readings", "files", "--db", db, "--format", "csv")
    assert [(x["readings"], x["note"]) for x in listed] == [("2", note) for (note,) in kept]


def test_sync_says_when_two_stores_sent_one_file(tmp_path):
    table, said = written(tmp_path / "a.csv", "plot,SPAD\n1,40\n"), []
    for box in (tmp_path / "one.db", tmp_path / "two.db"):
        fieldkit("import", table, "--db", box)
        said.append(fieldkit("sync", tmp_path / "lab.db", "--db", box).stderr)
    assert ["also has a.csv from another store" in each for each in said] == [False, True]


def test_what_was_exported_as_simulated_comes_back_so(db, tmp_path):
    table = written(tmp_path / "a.csv", "plot,simulated,SPAD\n1,1,40\n2,0,50\n")
    fieldkit("import", table, "--db", db)
    assert sql(str(db), "SELECT simulated FROM readings ORDER BY part") == [(1,), (0,)]


def test_a_running_logger_gets_a_large_table_in_small_requests(db, tmp_path, monkeypatch):
    table = written(tmp_path / "a.csv", "plot,SPAD,note\n" + f"1,40,{'x' * 20_000}\n" * 8)
    monkeypatch.setattr(incoming, "PIECE_BYTES", 30_000)
    monkeypatch.setattr(reprocess, "_READINGS_PER_COMMIT", 2)
    monkeypatch.setattr(client, "LONGEST_REQUEST", 60_000)
    with running(Config(db)):
        assert "8 added" in fieldkit("import", table, "--db", db).stderr
    fieldkit("check", "--db", db)


def test_a_table_is_found_among_many_with_its_plots_by_a_few_comparisons(db, tmp_path, monkeypatch):
    def walk(name, number, changed=0):
        rows = (f"{plot},{20 + number + plot / 10 + changed * (plot == 1)}\n" for plot in range(4))
        return written(tmp_path / name, "plot,SPAD\n" + "".join(rows))

    fieldkit("import", *(walk(f"walk{n}.csv", n) for n in range(20)), "--db", db)
    compared, real = [], revisions.Match
    monkeypatch.setattr(revisions, "Match", lambda *rows: compared.append(1) or real(*rows))
    said = fieldkit("import", walk("other.csv", 2, changed=30), "--db", db, code=1).stderr
    assert "Changed since walk2.csv" in said
    assert len(compared) < 10


def test_a_file_of_the_first_release_keeps_its_readings_until_replace(db, tmp_path, monkeypatch):
    table = written(tmp_path / "a.csv", "Date: 2026-06-14\n\nplot,SPAD\n1,40\n2,50\n")
    with monkeypatch.context() as earlier:
        earlier.setattr(importing, "file_settings", lambda *_: {"name": "a.csv", "options": {}})
        fieldkit("import", table, "--db", db)
    assert "--replace stores them as" in fieldkit("import", table, "--db", db).stderr
    days = "SELECT day FROM readings_flat WHERE NOT voided"
    assert sql(str(db), days) == [(None,)] * 2
    for _ in range(2):
        fieldkit("import", table, "--db", db, "--replace")
        assert sql(str(db), days) == [("2026-06-14",)] * 2
