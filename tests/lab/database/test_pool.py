from contextlib import closing

import psycopg
import pytest

from fieldkit.lab.database import LabError, open_lab
from fieldkit.store.values import shared_row
from tests.commands import table_of
from tests.lab.boxes import Box, assert_holds_exactly, count
from tests.lab.servers import PGBOUNCER, Pool

pytestmark = pytest.mark.skipif(not PGBOUNCER, reason="PgBouncer is not installed")
LEFT_BEHIND = (
    "SELECT name FROM pg_settings WHERE source = 'session' AND name != 'application_name' "
    "UNION SELECT name FROM pg_cursors WHERE name != '' "
    "UNION SELECT name FROM pg_prepared_statements"
)
MANY = "SELECT n FROM generate_series(1, 1200) AS n"


@pytest.fixture
def pool(postgres):
    with closing(Pool(postgres, postgres.new_database(), sessions=2)) as pool:
        yield pool


def test_sync_and_export_leave_the_pool_as_they_found_it(pool, tmp_path):
    with Box(tmp_path / "box.db").begin() as box:
        box.walk(3)
        box.sync(pool.url)
        assert len(table_of("export", "--db", pool.url, "--format", "csv")) == 3
        with psycopg.connect(pool.url) as one, psycopg.connect(pool.url) as other:
            assert [each.execute(LEFT_BEHIND).fetchall() for each in (one, other)] == [[], []]
        box.walk(2)
        box.sync(pool.url)
        assert_holds_exactly(pool.url, box)


def test_a_long_answer_outlasts_other_queries_and_a_write(pool):
    with open_lab(pool.url) as lab:
        first, second = lab.query(MANY), lab.query(MANY)
        seen = [next(first), next(second), *(next(first) for _ in range(600))]
        assert lab.fetch("SELECT 7") == [(7,)]
        lab.append([("settings", shared_row({}))])
        assert count(pool.url, "settings") == 1
        assert sorted(x["n"] for x in [*seen, *first, *second]) == sorted([*range(1, 1201)] * 2)


def test_a_reader_cannot_write_and_a_writer_can_in_a_pool_left_read_only(pool):
    open_lab(pool.url).close()
    with open_lab(pool.url, write=False) as lab, pytest.raises(LabError, match="read-only"):
        lab.append([("settings", shared_row({}))])
    with psycopg.connect(pool.url) as one, psycopg.connect(pool.url) as other:
        for each in (one, other):
            each.execute("SET default_transaction_read_only = on")
    with open_lab(pool.url) as lab:
        lab.append([("settings", shared_row({}))])
    assert count(pool.url, "settings") == 1
