"""Filling an empty store with the rows found in a damaged one, so that every link holds.

One bad page can take the visit or the settings of a whole day. So a row is not dropped for what
it refers to: that gets a placeholder. Only what is said about a lost reading goes with it.
"""

import json
import zlib
from collections import Counter
from typing import Any

from fieldkit.field.flags import sentence_for
from fieldkit.field.protocol import Protocol, Step
from fieldkit.store.database import Row, Store, first
from fieldkit.store.found_rows import SHARED, FoundRows
from fieldkit.store.frames import LOST_SETTINGS, flag_row
from fieldkit.store.outbox import holds
from fieldkit.store.plans import UNDO
from fieldkit.store.results import COMPUTED_UP_TO
from fieldkit.store.schema import TABLES
from fieldkit.store.values import json_text, shared_row, time_text

_LOST = "lost"
_STAND_IN_PROTOCOL = Protocol(
    _LOST, (Step("canopy", "spectrum", count=3), Step("leaf", "spad", count=3, optional=True))
)


class Rebuild:
    """Copies the found rows into the fresh store, and counts those that it rescued."""

    def __init__(self, found: FoundRows, store: Store) -> None:
        self.rescued: Counter[str] = Counter()
        self.flagged: list[str] = []
        """Readings that can no longer be computed again."""
        self._found, self._store = found, store
        self._links = {
            table: [
                (link["from"], link["table"])
                for link in store.query(f"PRAGMA foreign_key_list({table})")
            ]
            for table in TABLES
        }
        self._placeholders: set[str] = set()
        self._incomplete_frames: set[str] = set()

    def run(self) -> None:
        # A version that lost all its plots is dropped, or its trial would have an empty plan.
        plans = {plot["plan_id"] for plot in self._found.rows("plots") if not plot["retired"]}
        with self._store.connection as connection:
            connection.execute("BEGIN")
            for table in (table for table in TABLES if table not in SHARED):
                for row in self._found.rows(table):
                    is_whole = table != "plans" or row["id"] in plans or row["source"] == UNDO
                    if is_whole and self._link(table, row):
                        self.rescued[table] += self._insert(table, row)
            for reading_id in self.flagged:
                self._insert("flags", flag_row(reading_id, "raw_lost", sentence_for("raw_lost")))
            for key, value in self._state().items():
                connection.execute("INSERT INTO state VALUES (?, ?)", (key, json.dumps(value)))

    def _link(self, table: str, row: Row) -> bool:
        """Insert what the row refers to, or a placeholder. False where the row must be dropped."""
        for column, parent in self._links[table]:
            wanted = row.get(column)
            if wanted is None or holds(self._store, parent, wanted):
                continue
            if parent in SHARED and wanted in self._found.shared:
                self._insert(parent, self._found.shared[wanted])
            elif parent == "settings":
                # Under the true id, the placeholder would pass for the settings of new frames.
                row[column] = self._lost_settings()
                self._incomplete_frames.add(row["id"])
            elif parent in ("readings", *SHARED) or row.get("retired"):
                return False
            else:
                self._insert(parent, {"id": wanted, **self._placeholder(parent, row)})
                (self._incomplete_frames if parent == "frames" else self._placeholders).add(wanted)
        self._note_incomplete(table, row)
        return True

    def _note_incomplete(self, table: str, row: Row) -> None:
        """Pass the loss of a frame on to the frames and readings that depend on it."""
        if table == "frames" and row["dark_id"] in self._incomplete_frames:
            self._incomplete_frames.add(row["id"])
        if table == "readings" and {row["frame_id"], row["reference_id"]} & self._incomplete_frames:
            self.flagged.append(row["id"])

    def _placeholder(self, table: str, child: Row) -> Row:
        """The columns of a row that stands in for the lost one to which `child` refers."""
        when = {"time_utc": child.get("time_utc") or time_text()}
        if table == "plans":
            return when | {"trial": child["trial"], "version": child["version"], "source": _LOST}
        when["simulated"] = child.get("simulated", 0)
        if table == "visits":
            protocol = {"name": _LOST, **_STAND_IN_PROTOCOL.to_table()}
            name = f"{when['time_utc'][:10]} (salvaged, {len(self._placeholders) + 1})"
            said = {"trial": child["trial"] or "", "name": name, "operator": ""}
            return when | said | {"protocol": json_text(protocol)}
        empty = {"settings_id": self._lost_settings(), "crc32": zlib.crc32(b""), "raw": b""}
        return when | empty | dict.fromkeys(("box", "device", "kind", "role", "time_source"), _LOST)

    def _lost_settings(self) -> str:
        row = shared_row(LOST_SETTINGS)
        self._insert("settings", row)
        return str(row["id"])

    def _state(self) -> dict[str, Any]:
        """The part of the old state that still holds in the fresh store."""
        # Sync's marks count in `seq`, which is new. Without them it offers each row once more.
        state = {key: x for key, x in self._found.state.items() if not key.startswith("sync.")}
        state.pop(COMPUTED_UP_TO, None)  # any result may be among the lost rows
        walkable = "SELECT 1 FROM visits JOIN plans USING (trial) WHERE visits.id = ? LIMIT 1"
        visit_id = str(state.get("visit"))
        if visit_id in self._placeholders or not first(self._store, walkable, [visit_id]):
            state.pop("visit", None)
        return state

    def _insert(self, table: str, row: Row) -> int:
        marks = ", ".join("?" * len(row))
        sql = f"INSERT OR IGNORE INTO {table} ({', '.join(row)}) VALUES ({marks})"
        return self._store.connection.execute(sql, tuple(row.values())).rowcount
