"""How a command writes: through the logger when one runs, and under the lock when none does."""

import base64
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from fieldkit.logger.client import Client, NoLogger
from fieldkit.store.database import Batch, Store, Writer
from fieldkit.store.errors import no_store


class _ThroughLogger:
    """A writer that hands its rows to the running logger."""

    def __init__(self, client: Client) -> None:
        self._client = client

    def append(self, batch: Batch, state: Mapping[str, Any] | None = None) -> None:
        self._client.request("_append", rows=pack_batch(batch), state=dict(state or {}))


def pack_batch(batch: Batch) -> list[Any]:
    return [(table, {name: _pack(x) for name, x in row.items()}) for table, row in batch]


def _pack(value: Any) -> Any:
    return [base64.b64encode(value).decode()] if isinstance(value, bytes) else value


def unpack_batch(rows: Sequence[Any]) -> Batch:
    return [
        (
            table,
            {name: base64.b64decode(x[0]) if isinstance(x, list) else x for name, x in row.items()},
        )
        for table, row in rows
    ]


@contextmanager
def writer_for(db: Path, *, create: bool = True) -> Iterator[tuple[Store, Writer]]:
    """A store to read, and the way to write to it."""
    if not (create or db.exists()):
        raise no_store(db)
    try:
        client = Client(db, timeout_s=120)
    except NoLogger:
        client = None
    if client is None:
        with Store(db, write=True) as store:
            yield store, store
    else:
        with client, Store(db) as store:
            yield store, _ThroughLogger(client)
