"""What a lab lacks besides new readings. `sent` has the last `seq` of each table there."""

from fieldkit.store.database import Store, first
from fieldkit.store.streams import Stream, belongs_to

_WORTH_SENDING = ("plans", "visits", "calibrations", "frames", "corrections", "clock_fixes")
"""Rows of the other tables come only with one of these, or belong to a reading."""


def count_changed(store: Store, stream: Stream, sent: dict[str, int]) -> int:
    """Readings that were sent, and have had a correction, a flag or a new result since."""
    if not sent.get("readings"):
        return 0
    tables = ("corrections", "flags", "results")
    later = " UNION ".join(f"SELECT reading_id FROM {table} WHERE seq > ?" for table in tables)
    (row,) = store.query(
        f"SELECT count(*) AS n FROM readings WHERE id IN ({later}) "
        f"AND +seq <= ? AND {belongs_to(stream, 'readings')}",
        [sent.get(table, 0) for table in (*tables, "readings")],
    )
    return int(row["n"])


def lacks_rows(store: Store, stream: Stream, sent: dict[str, int], ends: dict[str, int]) -> bool:
    return any(
        first(
            store,
            f"SELECT 1 FROM {table} WHERE seq > ? AND {belongs_to(stream, table)} LIMIT 1",
            [sent.get(table, 0)],
        )
        for table in _WORTH_SENDING
        # A clock fix matters only to readings that the lab has.
        if ends[table] > sent.get(table, 0) and (table != "clock_fixes" or sent.get("readings"))
    )
