"""Visits: the walks of a trial."""

import json
from dataclasses import dataclass
from typing import Any

from fieldkit.store.database import Reader, Row
from fieldkit.store.values import json_text


@dataclass(frozen=True)
class StoredVisit:
    """A row of `visits`."""

    id: str
    trial: str
    name: str
    operator: str
    protocol: dict[str, Any]
    """As its TOML table, with its name."""
    time_utc: str
    simulated: bool


def visit_row(visit: StoredVisit) -> Row:
    return vars(visit) | {"protocol": json_text(visit.protocol), "simulated": int(visit.simulated)}


def stored_visit(reader: Reader, visit_id: str | None) -> StoredVisit | None:
    return next(iter(_visits(reader, "WHERE id = ?", [visit_id])), None)


def recent_visits(reader: Reader, limit: int) -> list[StoredVisit]:
    return _visits(reader, "ORDER BY id DESC LIMIT ?", [limit])


def visits_of(reader: Reader, trial: str) -> list[StoredVisit]:
    """A trial's visits, oldest first."""
    return _visits(reader, "WHERE trial = ? ORDER BY id", [trial])


def _visits(reader: Reader, clause: str, parameters: list[Any]) -> list[StoredVisit]:
    return [
        StoredVisit(
            row["id"],
            row["trial"],
            row["name"],
            row["operator"],
            protocol=json.loads(row["protocol"]),
            time_utc=row["time_utc"],
            simulated=bool(row["simulated"]),
        )
        for row in reader.query(f"SELECT * FROM visits {clause}", parameters)
    ]
