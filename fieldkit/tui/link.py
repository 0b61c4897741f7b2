"""The screen's connection to the logger. Threads do the waiting, so that the screen never does."""

import asyncio
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from fieldkit.errors import FieldkitError
from fieldkit.logger.client import Client, NoLogger

_SILENCE_S = 5.0
"""The logger sends its state once a second, so this much silence means that it hangs."""
_REPLY_S = 60.0
_RETRY_S = 0.3


class Link:
    """Listens to the logger's events, reconnects by itself, and sends requests."""

    def __init__(self, db: Path) -> None:
        self._db = db
        self._closed = threading.Event()
        self._clients: set[Client] = set()
        # Changes keep their order, and never queue behind a long question.
        self._changes = ThreadPoolExecutor(1, "change")
        self._questions = ThreadPoolExecutor(1, "question")

    def listen(self, hear: Callable[[str, Any], object]) -> None:
        """Hands over the logger's events, and "away" with a reason whenever there is no logger."""
        threading.Thread(target=self._listen, args=(hear,), name="events", daemon=True).start()

    async def do(self, op: str, arguments: dict[str, Any]) -> Any:
        """Sends a request that changes something."""
        return await asyncio.wrap_future(self._changes.submit(self._request, op, arguments))

    async def ask(self, op: str, arguments: dict[str, Any]) -> Any:
        """Sends a request that only reads."""
        return await asyncio.wrap_future(self._questions.submit(self._request, op, arguments))

    def close(self) -> None:
        self._closed.set()
        for client in self._clients.copy():
            client.close()
        self._changes.shutdown(wait=False)
        self._questions.shutdown(wait=False)

    def _listen(self, hear: Callable[[str, Any], object]) -> None:
        while not self._closed.is_set():
            try:
                with self._connected(_SILENCE_S) as client:
                    for name, data in client.events():
                        hear(name, data)
            except FieldkitError as error:
                if not self._closed.is_set():
                    hear("away", str(error))
            self._closed.wait(_RETRY_S)

    def _request(self, op: str, arguments: dict[str, Any]) -> Any:
        """Connects anew for each request, since the logger may have restarted since the last."""
        with self._connected(_REPLY_S) as client:
            return client.request(op, **arguments)

    @contextmanager
    def _connected(self, timeout_s: float) -> Iterator[Client]:
        with Client(self._db, timeout_s) as client:
            self._clients.add(client)
            try:
                if self._closed.is_set():
                    raise NoLogger("The screen is closing.")
                yield client
            finally:
                self._clients.discard(client)
