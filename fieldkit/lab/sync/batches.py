"""Cuts what is still to be sent into batches of bounded size, without reading the rows."""

from collections.abc import Mapping

from fieldkit.lab.database.schema import columns_of
from fieldkit.store.database import Store
from fieldkit.store.outbox import Span, next_span
from fieldkit.store.streams import ORDER, Stream, belongs_to

FIRST_BATCH_BYTES = 256 << 10
LARGEST_BATCH_BYTES = 32 << 20
_SMALLEST_BATCH_BYTES = 16 << 10
_BATCH_S = 3.0


def next_batch(
    store: Store, stream: Stream, marks: Mapping[str, int], ends: Mapping[str, int], room: int
) -> list[Span]:
    """The rows to send next, in about `room` bytes. Empty when all is sent.

    A row larger than `room` still goes, as the last of its batch.
    """
    spans = []
    for table in ORDER:
        after = marks.get(table, 0)
        if after < ends[table] and room > 0:
            spans.append(
                next_span(
                    store,
                    table,
                    columns_of(table),
                    belongs_to(stream, table),
                    after,
                    ends[table],
                    room,
                )
            )
            room -= sum(spans[-1].sizes.values())
    return spans


def next_batch_bytes(batch_bytes: int, took_s: float) -> int:
    """The next size: large on a cable, and on weak Wi-Fi small enough to get through."""
    wanted = batch_bytes * min(4.0, _BATCH_S / max(took_s, 1e-3))
    return int(min(LARGEST_BATCH_BYTES, max(_SMALLEST_BATCH_BYTES, wanted)))
