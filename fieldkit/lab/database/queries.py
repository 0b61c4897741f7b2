"""What sync asks of a lab, beyond what it can ask of any store."""

import json
from collections.abc import Sequence

from fieldkit.lab.database.base import Lab, Values
from fieldkit.lab.database.schema import columns_of
from fieldkit.store.database import AMONG_IDS, Batch
from fieldkit.store.values import json_text


def last_delivered(lab: Lab, box_id: str) -> Values | None:
    """The table and id of the last row that came from a box."""
    sql = "SELECT last_table, last_id FROM deliveries WHERE box_id = ? ORDER BY seq DESC LIMIT 1"
    return next(iter(lab.fetch(sql, [box_id])), None)


def files_held_twice(lab: Lab, frame_ids: Sequence[str]) -> list[str]:
    """The names of those of these frames' files that another store has sent too."""
    found = lab.fetch(
        "SELECT json FROM frames AS ours JOIN settings ON settings.id = ours.settings_id "
        f"WHERE ours.{AMONG_IDS} AND EXISTS "
        "(SELECT 1 FROM frames WHERE identity = ours.identity AND id != ours.id) ORDER BY ours.id",
        [json_text(frame_ids)],
    )
    return [json.loads(settings).get("name", "") for (settings,) in found]


def published(lab: Lab) -> list[Values]:
    """The id, kind, name and version of each published plan and calibration, oldest first."""
    return lab.fetch(
        "SELECT id, 'plan', trial, version FROM published JOIN plans USING (id) UNION ALL "
        "SELECT id, 'calibration', name, version FROM published JOIN calibrations USING (id) "
        "ORDER BY 1"
    )


def rows_with(lab: Lab, table: str, column: str, value: str) -> Batch:
    names = ", ".join(columns_of(table))
    rows = lab.query(f"SELECT {names} FROM {table} WHERE {column} = ? ORDER BY id", [value])
    return [(table, row) for row in rows]


def digested_rows(lab: Lab, table: str, ids: Sequence[str]) -> dict[str, Values]:
    """These rows by id, with the SHA-256 in place of each column of bytes."""
    columns = columns_of(table).items()
    names = ", ".join(f"sha256({name})" if kind == "BLOB" else name for name, kind in columns)
    found = lab.fetch(f"SELECT {names} FROM {table} WHERE {AMONG_IDS}", [json_text(ids)])
    return {values[0]: values for values in found}
