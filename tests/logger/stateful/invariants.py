"""What the store and the lab must hold, by the operator's notebook."""

import json
import sqlite3
from collections import Counter
from contextlib import closing

_NEWEST = "SELECT id FROM readings ORDER BY seq DESC LIMIT ?"
_READINGS = (
    "SELECT readings_flat.id, raw, plot, step, voided, sample, visit_id, reference_id "
    "FROM readings_flat JOIN frames ON frames.id = frame_id"
)


def check_readings(operator, newest=10**6):
    rows = operator.rows(f"{_READINGS} WHERE readings_flat.id IN ({_NEWEST})", newest)
    by_id = {row[0]: row for row in rows}
    assert len(rows) == len(by_id) == len(operator.saved()[-newest:])
    panels = dict(operator.rows("SELECT id, raw FROM frames WHERE role != 'target'"))
    assert len(panels) == sum(x.of == "panel" and x not in operator.unsaved for x in operator.scans)
    for meant in operator.saved()[-newest:]:
        _, raw, plot, step, voided, _, visit, reference = by_id[meant.id]
        assert (raw, plot, visit) == (meant.raw, meant.plot, meant.visit), meant
        assert (bool(voided), meant.step in (None, step)) == (meant.void, True), meant
        if meant.step and meant.panel:
            assert json.loads(panels[reference])[0] == meant.panel, meant
    labels = [row[5] for row in rows if row[5]]
    assert len(labels) == len(set(labels)), Counter(labels).most_common(1)


def check_sync(operator):
    operator.screen = operator.world.ask("state")
    if not operator.screen["sync"]["backlog"]:
        with closing(sqlite3.connect(operator.world.lab)) as lab:
            for table in ("frames", "readings", "corrections", "flags", "results"):
                sql = f"SELECT count(*) FROM {table}"
                assert lab.execute(sql).fetchall() == operator.rows(sql), table
