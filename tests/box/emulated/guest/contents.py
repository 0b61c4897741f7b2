"""Runs in the box: prints what SQLite alone, without fieldkit, finds in each file that is named."""

import json
import sqlite3
import sys
from contextlib import closing

READINGS = """
SELECT readings.id, plot, replicate, readings.device, value, crc32
FROM readings LEFT JOIN frames ON frames.id = frame_id
"""
CORRECTIONS = "SELECT count(*) FROM corrections WHERE action IN ('void', 'move')"


def contents(path):
    with closing(sqlite3.connect(f"file:{path}?mode=rw", uri=True, timeout=60)) as connection:
        return {
            "integrity": connection.execute("PRAGMA integrity_check").fetchone()[0],
            "format": connection.execute("PRAGMA user_version").fetchone()[0],
            "corrections": connection.execute(CORRECTIONS).fetchone()[0],
            "readings": connection.execute(READINGS).fetchall(),
        }


if __name__ == "__main__":
    print(json.dumps({path: contents(path) for path in sys.argv[1:]}))
