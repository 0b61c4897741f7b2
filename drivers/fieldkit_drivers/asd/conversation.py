"""One command at a time with a FieldSpec, staying in step whatever comes back."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from fieldkit_drivers.asd import codec
from fieldkit_drivers.errors import Cancelled, ConnectionLost, DecodeError, DriverError
from fieldkit_drivers.tcp import TcpLink

_GREETING_WAIT_S = 2.0
_QUIET_S = 0.2
_HEARTBEAT_S = 5.0
_MOST_BYTES = 1_000_000
_CANCEL_CHECK_S = 0.05
_ABORT = b"ABORT"
_ABORTABLE = ("A,", "OPT,")


class Conversation:
    """Sends commands and collects their replies.

    A refusal raises `DriverError` and leaves it usable. A reply that is cut, late or out of step
    closes the link, so that it can never pass for a spectrum.
    """

    def __init__(self, link: TcpLink, timeout_s: float) -> None:
        self._link = link
        self._timeout_s = timeout_s
        self._inbox = codec.Inbox()
        self._version_start = b""
        self._heard_at = time.monotonic()
        self.cancelling = threading.Event()
        """While it is set, a scan or an optimisation is aborted."""

    def open(self) -> bytes:
        """Connect, pass over the greeting, and give the Version reply."""
        self._inbox = inbox = codec.Inbox()
        self._link.open(self._timeout_s)
        if self._receive(min(_GREETING_WAIT_S, self._timeout_s)):
            self._linger(lambda: inbox.data.count(b"\n") >= 2)
        self._link.send(b"V", self._timeout_s)
        self._wait(lambda: inbox.seek_reply(strict=False), self._timeout_s, "did not answer V")
        if problem := codec.failure(bytes(inbox.data)):
            raise self._link.lost(problem)
        reply = self._whole(codec.NAMED_VALUE.size)
        self._version_start = reply[: codec.CODES.size] + codec.named_value(reply)[0]
        inbox.presses = 0
        return reply

    def ask(self, command: str, reply_bytes: int, extra_s: float = 0.0) -> bytes:
        """The whole reply. `extra_s` is how long the command's own work may take."""
        with self._in_step():
            self._begin(command, reply_bytes, extra_s)
            reply = self._whole(reply_bytes)
            # Surplus binary bytes would mean that this reply was not what it seemed.
            self._inbox.skip(len(self._inbox.data))
        return reply

    def ask_if_able(self, command: str, reply_bytes: int) -> bytes | None:
        """The whole reply, or None if the instrument refuses."""
        try:
            return self.ask(command, reply_bytes)
        except ConnectionLost:
            raise
        except DriverError:
            return None

    def reply_length(self, command: str, extra_s: float) -> int:
        """How many bytes a command is answered with, where the instrument leaves that in doubt."""
        with self._in_step():
            self._begin(command, 0, extra_s)
        self._linger(lambda: False)
        self._link.send(b"V", self._timeout_s)
        data = self._inbox.data
        self._wait(lambda: self._version_start in data[1:], self._timeout_s, "did not answer V")
        length = len(self._inbox.take(data.index(self._version_start, 1)))
        self._whole(codec.NAMED_VALUE.size)
        return length

    def listen(self, timeout_s: float) -> int:
        """How often the trigger was pressed since the last call."""
        deadline = time.monotonic() + timeout_s
        # A pulled cable closes nothing, so only a question shows that nobody is there.
        if not self._inbox.presses and time.monotonic() - self._heard_at > _HEARTBEAT_S:
            self.ask("V", codec.NAMED_VALUE.size)
        with self._in_step():
            while not self._inbox.presses:
                self._receive(deadline - time.monotonic())
                self._inbox.skip(len(self._inbox.data))
                if time.monotonic() >= deadline:
                    break
        presses, self._inbox.presses = self._inbox.presses, 0
        return presses

    def _begin(self, command: str, reply_bytes: int, extra_s: float) -> None:
        """Send a command, and return once a reply that reports success has begun."""
        self._receive(0.0)
        self._inbox.skip(len(self._inbox.data))
        self._link.send(command.encode("ascii"), self._timeout_s)
        if command.startswith(_ABORTABLE):
            self._await_work(command, self._timeout_s + extra_s)
        else:
            self._wait(
                self._inbox.seek_reply, self._timeout_s + extra_s, f"did not answer {command}"
            )
        codes = bytes(self._inbox.data[: codec.CODES.size])
        if problem := codec.failure(codes, command):
            if codec.CODES.unpack(codes)[0] == codec.NOT_LOADED:
                raise self._link.lost(problem)  # connecting again loads it
            self._discard_refusal(reply_bytes)
            raise DriverError(f"The ASD {problem}.")

    def _await_work(self, command: str, timeout_s: float) -> None:
        deadline = time.monotonic() + timeout_s
        while not self._inbox.seek_reply():
            if self.cancelling.is_set():
                self._abort()
                raise Cancelled("The scan was cancelled.")
            left_s = deadline - time.monotonic()
            self._receive(min(left_s, _CANCEL_CHECK_S))
            if left_s <= 0 and not self._inbox.seek_reply():
                with suppress(ConnectionLost):  # or the next connection finds it still busy
                    self._link.send(_ABORT, self._timeout_s)
                raise self._link.lost(f"did not answer {command} within {timeout_s:.3g} s")

    def _abort(self) -> None:
        """Stops the work under way. Whether that answers too, and when, is not documented."""
        self._link.send(_ABORT, self._timeout_s)
        self._wait(lambda: self._inbox.seek(_ABORT), self._timeout_s, "did not answer ABORT")
        self._linger(lambda: False)
        self._skip_to_version()

    def _discard_refusal(self, reply_bytes: int) -> None:
        """Skips a refusal, which may be short or full. The answer to a `V` marks its end."""
        inbox = self._inbox
        self._linger(lambda: len(inbox.data) >= reply_bytes)
        inbox.take(codec.CODES.size)
        self._skip_to_version()

    def _skip_to_version(self) -> None:
        inbox = self._inbox
        self._link.send(b"V", self._timeout_s)
        self._wait(lambda: inbox.seek(self._version_start), self._timeout_s, "did not answer V")
        self._whole(codec.NAMED_VALUE.size)

    def _whole(self, size: int) -> bytes:
        self._wait(lambda: len(self._inbox.data) >= size, self._timeout_s, "did not finish a reply")
        return self._inbox.take(size)

    def _wait(self, done: Callable[[], bool], timeout_s: float, otherwise: str) -> None:
        deadline = time.monotonic() + timeout_s
        while not done():
            left_s = deadline - time.monotonic()
            self._receive(left_s)
            if left_s <= 0 and not done():
                raise self._link.lost(f"{otherwise} within {timeout_s:.3g} s")

    def _linger(self, done: Callable[[], bool]) -> None:
        """Wait for what may never come: only while bytes keep arriving."""
        deadline = time.monotonic() + self._timeout_s
        while not done() and time.monotonic() < deadline and self._receive(_QUIET_S):
            pass

    def _receive(self, timeout_s: float) -> bool:
        data = self._link.receive(timeout_s)
        if data:
            self._heard_at = time.monotonic()
            self._inbox.data += data
        if len(self._inbox.data) > _MOST_BYTES:
            raise self._link.lost("sent far more than any FieldSpec reply holds")
        return bool(data)

    @contextmanager
    def _in_step(self) -> Iterator[None]:
        try:
            yield
        except DecodeError as error:
            raise self._link.lost(str(error)) from error
