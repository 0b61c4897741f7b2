"""Sync of 10,000 ASD readings against a bare binary COPY of the same rows into the same tables.

The COPY starts with its rows in memory and commits once. The sync starts with the store on disk,
and its time includes connecting, a commit per batch and the marks. Both databases flush to disk.
"""

import sys
import tempfile
from collections.abc import Callable
from contextlib import closing
from functools import partial
from pathlib import Path
from time import perf_counter

import numpy as np
import psycopg

from benchmarks.commands import cost_of
from benchmarks.timing import ratio
from fieldkit.core.indices.table import INDICES
from fieldkit.core.types import Spectrum
from fieldkit.lab.database import open_lab
from fieldkit.lab.database.postgres import TYPES
from fieldkit.lab.database.schema import columns_of
from fieldkit.store.schema import TABLES
from tests.lab.boxes import Box, count
from tests.lab.servers import Postgres, database_of

SLOW = True
_READINGS = 10_000
_ASD_REPLY_BYTES = 8860
_ROUNDS = 5


def ratios() -> dict[str, float]:
    with (
        tempfile.TemporaryDirectory() as folder,
        closing(Postgres(fsync=True)) as server,
        _filled(Path(folder, "large.db"), _READINGS) as large,
        _filled(Path(folder, "small.db"), _READINGS // 5) as small,
    ):
        rows = {table: _rows(large, table) for table in TABLES}
        works = partial(_copy, rows), large.sync
        turns = [[_seconds(server, work) for work in works] for _ in range(_ROUNDS)]
        copy_s, sync_s = np.min(turns, axis=0)
        labs = {box: server.new_database() for box in (large, small)}
        idle = ratio(*(partial(box.sync, lab) for box, lab in labs.items()))
        large_mb, small_mb = (_peak_mb(box, server.new_database()) for box in labs)
        print(f"COPY {copy_s:.2f} s, sync {sync_s:.2f} s in {large_mb:.0f} MB", file=sys.stderr)
    return {
        "sync_vs_copy": float(copy_s / sync_s),
        "sync_memory_10000_over_2000": large_mb / small_mb,
        "sync_idle_time_10000_over_2000": idle,
    }


def _filled(path: Path, readings: int) -> Box:
    """Rows of the sizes that the ASD driver and the default method give."""
    random, wavelength_nm = np.random.default_rng(0), np.arange(350.0, 2501)
    box = Box(path).begin()
    for _ in range(readings // 100):
        box.walk(
            100,
            raw_bytes=_ASD_REPLY_BYTES,
            spectrum=Spectrum(wavelength_nm, random.normal(0.3, 0.002, wavelength_nm.size)),
            indices={key: random.random() for key in INDICES},
        )
    box.connection.execute("PRAGMA synchronous = FULL")
    return box


def _rows(box: Box, table: str) -> list[tuple[object, ...]]:
    return box.connection.execute(f"SELECT {', '.join(columns_of(table))} FROM {table}").fetchall()


def _copy(rows: dict[str, list[tuple[object, ...]]], url: str) -> None:
    with psycopg.connect(url) as connection, connection.cursor() as cursor:
        for table in TABLES:
            columns = columns_of(table)
            with cursor.copy(f"COPY {table} ({', '.join(columns)}) FROM STDIN BINARY") as copy:
                copy.set_types([TYPES[kind] for kind in columns.values()])
                for row in rows[table]:
                    copy.write_row(row)


def _seconds(server: Postgres, work: Callable[[str], object]) -> float:
    url = server.new_database()
    open_lab(url).close()
    server.execute("CHECKPOINT")
    start = perf_counter()
    work(url)
    took_s = perf_counter() - start
    assert count(url) == _READINGS
    server.execute(f"DROP DATABASE {database_of(url)} WITH (FORCE)")
    return took_s


def _peak_mb(box: Box, url: str) -> float:
    box.close()
    cost = cost_of("sync", url, "--db", box.path)
    assert count(url) == count(str(box.path))
    return cost.peak_mb
