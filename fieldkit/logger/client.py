"""The logger's client: JSON lines over its Unix socket."""

import contextlib
import hashlib
import json
import os
import socket
import tempfile
import threading
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, Self

from fieldkit.errors import FieldkitError

LONGEST_REQUEST = 64 << 20
_LONGEST_SOCKET_PATH = 100


class NoLogger(FieldkitError):
    """No logger answers, or it went away."""


class Refused(FieldkitError):
    """The logger did not do it, and says why."""

    def __init__(
        self, message: str, question: str = "", choices: Mapping[str, str] | None = None
    ) -> None:
        super().__init__(message)
        self.question, self.choices = question, dict(choices or {})
        """Where the user must decide: what to ask, and what each answer would do."""


def socket_path(db: Path) -> Path:
    """The socket lies beside the store, unless that path is too long for a socket."""
    beside = Path(f"{db.resolve()}.sock")
    if len(os.fsencode(beside)) <= _LONGEST_SOCKET_PATH:
        return beside
    digest = hashlib.sha256(os.fsencode(beside)).hexdigest()[:16]
    return Path(tempfile.gettempdir(), f"fieldkit-{digest}.sock")


class Client:
    """A connection to the logger of a store. Threads may share it for requests."""

    def __init__(self, db: Path | str, timeout_s: float = 30.0) -> None:
        self._db = Path(db)
        path = socket_path(self._db)
        absent = NoLogger(f"No logger is running on {db}. Start one with `fieldkit run`.")
        if not path.exists():
            raise absent
        self._socket = socket.socket(socket.AF_UNIX)
        self._socket.settimeout(timeout_s)
        try:
            self._socket.connect(str(path))
        except PermissionError as error:
            self._socket.close()
            raise FieldkitError(f"Only the logger's user and group may open {path}.") from error
        except OSError as error:
            self._socket.close()
            raise absent from error
        self._lines = self._socket.makefile("rb")
        self._lock = threading.Lock()

    def request(self, op: str, **arguments: Any) -> Any:
        line = json.dumps({"op": op, **arguments}).encode() + b"\n"
        if len(line) > LONGEST_REQUEST:
            raise Refused("This is too much to hand to a running logger. Stop it, and try again.")
        with self._lock:
            try:
                self._socket.sendall(line)
            except OSError as error:
                raise self._gone() from error
            reply = self._receive()
        if not reply["ok"]:
            raise Refused(reply["error"], reply.get("question", ""), reply.get("choices"))
        return reply["result"]

    def events(self, live: bool = True) -> Iterator[tuple[str, Any]]:
        """Turns this connection into a stream of names and data, the present state first."""
        yield "state", self.request("subscribe", live=live)
        while True:
            message = self._receive()
            yield message["event"], message["data"]

    def close(self) -> None:
        """Close the connection. This also ends a stream that another thread is reading."""
        with contextlib.suppress(OSError):
            self._socket.shutdown(socket.SHUT_RDWR)
        self._lines.close()
        self._socket.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _receive(self) -> Any:
        try:
            return json.loads(self._lines.readline())
        except (OSError, ValueError) as error:
            self.close()  # a late reply must not answer the next request
            raise self._gone() from error

    def _gone(self) -> NoLogger:
        return NoLogger(f"The logger on {self._db} stopped answering.")
