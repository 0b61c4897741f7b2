"""Which rows are simulated, and the order in which tables are sent.

Real and simulated rows are two streams with marks of their own, so that what one sync leaves
out a later one can still send.
"""

from typing import Literal

from fieldkit.store.database import Store
from fieldkit.store.plans import DEMO
from fieldkit.store.schema import TABLES

Stream = Literal["real", "simulated"]

ORDER = (*(table for table in TABLES if table != "readings"), "readings")
"""Readings go last, so a lab never shows one without its void, its move or its flags."""

# A rehearsal is a visit that began with simulators and has no real reading.
_REHEARSALS = """
    SELECT id FROM visits AS v WHERE simulated
    AND NOT EXISTS (SELECT 1 FROM readings WHERE visit_id = v.id AND NOT simulated)
    AND NOT EXISTS (SELECT 1 FROM corrections AS c JOIN readings AS r ON r.id = c.reading_id
                    WHERE c.visit_id = v.id AND NOT r.simulated)
"""
_DEMO_PLANS = f"""
    SELECT id FROM plans WHERE source = '{DEMO}'
    AND trial NOT IN (SELECT trial FROM visits WHERE id NOT IN ({_REHEARSALS}))
"""
_OF_ITS_READING = "(SELECT simulated FROM readings WHERE readings.id = reading_id)"
_IS_SIMULATED = {
    "plans": f"id IN ({_DEMO_PLANS})",
    "plots": f"plan_id IN ({_DEMO_PLANS})",
    "visits": f"id IN ({_REHEARSALS})",
    "calibrations": "json_extract(json, '$.simulated')",
    "frames": "simulated",
    "readings": "simulated",
    "flags": _OF_ITS_READING,
    "corrections": f"coalesce({_OF_ITS_READING}, visit_id IN ({_REHEARSALS}))",
    "results": _OF_ITS_READING,
}

CAN_TURN_REAL = ("plans", "plots", "visits", "corrections")
"""A simulated visit, its notes and the demo's plan are needed once they have a real reading."""


def belongs_to(stream: Stream, table: str) -> str:
    """The SQL condition that picks a stream's rows from a table."""
    if _IS_SIMULATED.get(table) == "simulated":  # spelt as the partial indexes spell it
        return "simulated" if stream == "simulated" else "NOT simulated"
    return f"coalesce({_IS_SIMULATED.get(table, 'NULL')}, 0) = {int(stream == 'simulated')}"


def turned_real(store: Store) -> int:
    """A count that rises whenever rows that sync passed over as simulated have become real."""
    (row,) = store.query(
        f"SELECT (SELECT count(*) FROM visits WHERE simulated AND id NOT IN ({_REHEARSALS})) + "
        f"(SELECT count(*) FROM plans WHERE source = '{DEMO}' AND id NOT IN ({_DEMO_PLANS})) AS n"
    )
    return int(row["n"])


def table_ends(store: Store) -> dict[str, int]:
    """The last `seq` of every table at one instant, so that no row lacks what it refers to."""
    ends = (f"(SELECT coalesce(max(seq), 0) FROM {table}) AS {table}" for table in ORDER)
    (row,) = store.query(f"SELECT {', '.join(ends)}")
    return row
