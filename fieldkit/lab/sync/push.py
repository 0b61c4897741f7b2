"""Sends a box's rows to the lab.

Each batch is one transaction, and leaves a receipt in the lab's table `deliveries`. The box moves
its marks only after that commit. A box that misses its last receipt knows that the lab was
restored, and offers everything again.
"""

import socket
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from time import monotonic

from fieldkit.lab.database import Lab, queries
from fieldkit.lab.database.base import TableRows, Values
from fieldkit.lab.database.schema import columns_of
from fieldkit.lab.sync import batches
from fieldkit.lab.sync.marks import BOX_KEY, Marks, lab_id_at, marks_state, stored_marks
from fieldkit.store import outbox
from fieldkit.store.database import Row, Store, Writer
from fieldkit.store.ids import new_id
from fieldkit.store.outbox import Span
from fieldkit.store.streams import CAN_TURN_REAL, ORDER, Stream, table_ends, turned_real
from fieldkit.store.values import time_text
from fieldkit.words import listed

Progress = Callable[[int, int], object]
_SLOWEST_BYTES_PER_S = 20_000


@dataclass(frozen=True)
class _StoredRows:
    """Rows that are read as they are sent, so that the box's disk and the lab work at once."""

    store: Store
    table: str
    ids: list[str]

    def __iter__(self) -> Iterator[Values]:
        return (tuple(row.values()) for row in self.select(*columns_of(self.table)))

    def select(self, *columns: str) -> Iterator[Row]:
        return outbox.rows_by_id(self.store, self.table, columns, self.ids)


class Push:
    """The sending half of one sync, with its counts and its notes for the operator."""

    def __init__(self, store: Store, writer: Writer, lab: Lab, *, resend: bool) -> None:
        self._store, self._writer, self._lab = store, writer, lab
        self.notes: list[str] = []
        self.sent: Counter[str] = Counter()
        self.trials: set[str] = set()
        """Those of which a plan was sent."""
        self._file_frames: list[str] = []
        with lab.deadline():
            self.marks = Marks() if resend else self._trusted_marks()
            self._box_id = self._own_box_id()
        # After the marks: another sync of this store may be moving them.
        self.ends = table_ends(store)
        self._rewind_where_rows_turned_real()
        self._save()

    def run(
        self,
        include_simulated: bool,
        progress: Progress | None,
        should_stop: Callable[[], bool] | None,
    ) -> bool:
        """Sends batch after batch, and says whether all was sent."""
        streams: list[Stream] = ["real", "simulated"] if include_simulated else ["real"]
        total, room = self._remaining(streams), batches.FIRST_BATCH_BYTES
        for stream in streams:
            marks = self.marks.of(stream)
            while spans := batches.next_batch(self._store, stream, marks, self.ends, room):
                if should_stop and should_stop():
                    return False
                began = monotonic()
                self._deliver(spans)
                room = batches.next_batch_bytes(room, monotonic() - began)
                self._advance(stream, spans)
                if progress:
                    progress(total - self._remaining(streams), total)
        return True

    def notes_on_doubled_files(self) -> list[str]:
        """A note on the files just sent that the lab already had from another store."""
        if not self._file_frames:
            return []
        with self._lab.deadline():
            names = queries.files_held_twice(self._lab, self._file_frames)
        note = (
            f"The lab also has {listed(names)} from another store, so those readings count twice. "
            "Void them in one store with `fieldkit readings void --file NAME`, and sync it."
        )
        return [note] if names else []

    def _trusted_marks(self) -> Marks:
        """The stored marks, or empty ones if the lab has lost rows that they count as sent."""
        lab = self._lab
        marks = stored_marks(self._store, lab.id)
        if lab_id_at(self._store, lab.name) not in (None, lab.id) and not marks.real:
            self.notes.append(
                f"{lab.name} is not the database that was there before: it was replaced, or its "
                "stick or share is not mounted. Everything is sent again."
            )
        if not all(lab.holds(table, [row_id]) for table, row_id in marks.witnesses.items()):
            self.notes.append(
                f"{lab.name} lacks rows that it had, as after a restore from backup. "
                "What it lacks is sent again."
            )
            return Marks()
        return marks

    def _own_box_id(self) -> str:
        """This box's id. It takes a new one if another store has last synced under the old one."""
        box_id: str = self._store.state(BOX_KEY) or new_id()
        last = queries.last_delivered(self._lab, box_id)
        if last and last[0] in ORDER and not outbox.holds(self._store, *last):
            self.notes.append(
                "Another box has synced as this one: one card is a clone of the other, or this "
                "store came from a backup. This box now has its own identity. The lab keeps "
                "the readings of both."
            )
            return new_id()
        return box_id

    def _rewind_where_rows_turned_real(self) -> None:
        """Offers a simulated visit or plan again once a real reading depends on it."""
        if (
            self._remaining(["real"])
            and (now := turned_real(self._store)) != self.marks.turned_real
        ):
            self.marks.turned_real = now
            self.marks.real |= dict.fromkeys(CAN_TURN_REAL, 0)

    def _remaining(self, streams: Sequence[Stream]) -> int:
        return sum(
            self.ends[table] - self.marks.of(stream).get(table, 0)
            for stream in streams
            for table in ORDER
        )

    def _deliver(self, spans: Sequence[Span]) -> None:
        filled = [span for span in spans if span.sizes]
        if not filled:
            return
        largest = max(max(span.sizes.values()) for span in filled)
        last_ids = {span.table: next(reversed(span.sizes)) for span in filled}
        with self._lab.deadline(largest / _SLOWEST_BYTES_PER_S):
            lacking = [self._lacking(span) for span in filled]
            receipt = self._receipt(lacking, *next(reversed(last_ids.items())))
            pieces = [TableRows(rows.table, rows) for rows in lacking if rows.ids]
            self._lab.insert([*pieces, TableRows("deliveries", [receipt])])
        self.marks.witnesses |= last_ids | {"deliveries": receipt[0]}
        for rows in lacking:
            self.sent[rows.table] += len(rows.ids)
            if rows.table == "plans":
                self.trials |= {row["trial"] for row in rows.select("trial")}
            elif rows.table == "frames":
                self._file_frames += (
                    x["id"] for x in rows.select("id", "role") if x["role"] == "file"
                )

    def _lacking(self, span: Span) -> _StoredRows:
        held = self._lab.holds(span.table, list(span.sizes))
        return _StoredRows(self._store, span.table, [x for x in span.sizes if x not in held])

    def _receipt(self, sent: Sequence[_StoredRows], last_table: str, last_id: str) -> Values:
        count = sum(len(rows.ids) for rows in sent)
        return new_id(), self._box_id, socket.gethostname(), time_text(), count, last_table, last_id

    def _advance(self, stream: Stream, spans: Sequence[Span]) -> None:
        for span in spans:
            self.marks.of(stream)[span.table] = span.last
            if span.table == "readings":
                passed = span.last - span.after if stream == "real" else 0
                self.marks.withheld += passed - len(span.sizes)
        self._save()

    def _save(self) -> None:
        state = marks_state(self._store, self._lab, self.marks) | {BOX_KEY: self._box_id}
        if any(self._store.state(key) != value for key, value in state.items()):
            self._writer.append([], state)
