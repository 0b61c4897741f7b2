"""The witness of `make box` must follow a write-ahead log that SQLite is writing over."""

import sqlite3
from contextlib import closing

from tests.box.emulated.guest import witness

HEADERS = 32 + 24  # of the log and of its first frame


def test_a_page_counts_when_it_is_written_and_not_when_its_header_is(tmp_path, monkeypatch):
    with closing(sqlite3.connect(tmp_path / "real.db", isolation_level=None)) as db:
        db.executescript("PRAGMA journal_mode = WAL; CREATE TABLE t (x); INSERT INTO t VALUES (1)")
        before = (tmp_path / "real.db-wal").read_bytes()
        db.executescript("PRAGMA wal_checkpoint(RESTART); INSERT INTO t VALUES ('asdtarget')")
        after = (tmp_path / "real.db-wal").read_bytes()
    monkeypatch.setattr(witness, "STORE", tmp_path)
    log = tmp_path / "fieldkit.db-wal"
    log.write_bytes(before)
    wal = witness._Wal()
    log.write_bytes(after[:HEADERS] + before[HEADERS:])
    assert wal.new_pages() == []
    log.write_bytes(after)
    assert [b"asdtarget" in page for _, page in wal.new_pages()] == [True]
