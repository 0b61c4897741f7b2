"""A FieldSpec's TCP server on loopback, with the faults of a real link on demand.

The protocol does not document the following, so these are our choices: the greeting's wording,
that `Trigger` has no terminator, that a newer client takes over, that each connection needs its
own `RESTORE`, and that an aborted scan answers before `ABORT` does. `firmware` lists its own.
"""

import re
import select
import socket
import threading
import time
from collections import deque
from contextlib import suppress
from dataclasses import dataclass
from typing import Literal, get_args

from fieldkit.errors import FieldkitError
from fieldkit_simulators.asd.firmware import Firmware
from fieldkit_simulators.scene import Scene
from fieldkit_simulators.simulator import Simulator

Fault = Literal["split", "cut", "stall", "silence", "disconnect", "error", "short_error"]

_HOST = "127.0.0.1"
_BETWEEN_COMMANDS = re.compile(rb"[\r\n\0]+|(?=ABORT)")
_TICK_S = 0.02


@dataclass(frozen=True)
class _Injected:
    fault: Fault
    command: str
    error: int


class AsdSimulator(Simulator):
    """A FieldSpec that serves one client at a time. Port 0 picks a free port."""

    def __init__(
        self,
        scene: Scene,
        *,
        speed: float = 1.0,
        port: int = 0,
        vnir_only: bool = False,
        shutter: bool = True,
        second_join_nm: int = 1800,
    ) -> None:
        super().__init__(scene, speed=speed)
        if type(second_join_nm) is not int or not 1700 <= second_join_nm <= 1900:
            raise FieldkitError(f"second_join_nm must be 1700 to 1900, not {second_join_nm!r}.")
        if type(port) is not int or not 0 <= port <= 65535:
            raise FieldkitError(f"port must be 0 to 65535, not {port!r}.")
        ends_nm = (1050,) if vnir_only else (1000, second_join_nm, 2500)
        self.firmware = Firmware(scene, ends_nm, shutter)
        if not speed:
            self.firmware.most_looks = 1
        self.commands: deque[str] = deque(maxlen=100_000)
        """The latest commands received, oldest first."""
        self._port = port
        self._injected: list[_Injected] = []
        self._plugged = True
        self._stopping = threading.Event()
        self._thread: threading.Thread | None = None
        self._client: socket.socket | None = None
        self._unread = b""
        self._sending = threading.Lock()

    def start(self) -> None:
        self._listener = socket.create_server((_HOST, self._port))
        self._port = self._listener.getsockname()[1]
        self.address = f"{_HOST}:{self._port}"
        self._stopping.clear()
        self._thread = threading.Thread(target=self._serve, name="simulated ASD", daemon=True)
        self._thread.start()

    def stop(self) -> None:
        self._stopping.set()
        self._hang_up()
        if self._thread:
            self._thread.join()

    def unplug(self) -> None:
        # The port stays ours, so that nobody else can take it before the replug.
        self._plugged = False
        self._hang_up()

    def replug(self) -> None:
        self._plugged = True

    def press(self) -> None:
        with self._sending, suppress(OSError):
            if self._client and self.firmware.trigger_armed:
                self.firmware.trigger_armed = False
                self._client.sendall(b"Trigger")

    def inject(self, fault: Fault, command: str = "A", *, error: int = -10) -> None:
        """Spoil the reply to the next command that starts with these fields, once."""
        if fault not in get_args(Fault):
            raise FieldkitError(f"There is no fault {fault!r}: {', '.join(get_args(Fault))}.")
        self._injected.append(_Injected(fault, command, error))

    def set_cooler_alarm(self, raised: bool) -> None:
        self.firmware.cooler_alarm = raised

    def _serve(self) -> None:
        with self._listener:
            while not self._stopping.is_set():
                if select.select([self._listener], [], [], _TICK_S)[0]:
                    with suppress(OSError), self._listener.accept()[0] as client:
                        self._attend(client)

    def _attend(self, client: socket.socket) -> None:
        """Greets one client and answers its commands. It ends only by raising OSError."""
        client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        client.settimeout(5)
        self._unread = b""
        self.firmware.restored = False
        try:
            with self._sending:
                self._client = client
                self._check_link()
                # Clients count on 47 bytes beside the address. The real wording is not known.
                greeting = f"Simulated ASD FieldSpec\nListening at {_HOST} on port {self._port}\n"
                client.sendall(greeting.encode())
            while True:
                self._reply(client, self._next_command(client))
        finally:
            with self._sending:
                self._client = None

    def _next_command(self, client: socket.socket) -> str:
        """Reads a command. It has no terminator, so a packet or a line is one."""
        while not (unread := self._unread.lstrip(b"\r\n\0 ")) or unread.endswith(b","):
            self._read(client, _TICK_S)
        end = _BETWEEN_COMMANDS.search(unread, 1)
        length = end.start() if end else len(unread)
        self._unread = unread[length:]
        return unread[:length].decode("latin-1").strip()

    def _reply(self, client: socket.socket, command: str) -> None:
        self.commands.append(command)
        due = next((i for i in self._injected if f"{command},".startswith(f"{i.command},")), None)
        if due:
            self._injected.remove(due)
        if due and due.fault in ("error", "short_error"):
            reply = self.firmware.refusal(command, due.error)
        else:
            reply = self.firmware.answer(command, lambda seconds: self._work(client, seconds))
        with self._sending:
            _send(client, reply, due.fault if due else None)

    def _work(self, client: socket.socket, instrument_s: float) -> bool:
        """Waits for the instrument's seconds. False if the client aborted meanwhile."""
        deadline = time.monotonic() + self.wall_seconds(instrument_s)
        while b"ABORT" not in self._unread and (left_s := deadline - time.monotonic()) > 0:
            self._read(client, min(left_s, _TICK_S))
        return b"ABORT" not in self._unread

    def _read(self, client: socket.socket, timeout_s: float) -> None:
        ready = select.select([client, self._listener], [], [], timeout_s)[0]
        self._check_link()
        if client in ready:
            data = client.recv(4096)
            self._unread += data
            if not data or len(self._unread) > 65536:
                raise ConnectionAbortedError
        elif ready:
            raise ConnectionAbortedError  # a newer client is waiting

    def _check_link(self) -> None:
        if self._stopping.is_set() or not self._plugged:
            raise ConnectionAbortedError

    def _hang_up(self) -> None:
        if client := self._client:
            with suppress(OSError):
                client.shutdown(socket.SHUT_RDWR)


def _send(client: socket.socket, reply: bytes, fault: Fault | None) -> None:
    if fault == "split":
        for piece in (reply[:3], reply[3:11], reply[11:-1], reply[-1:]):
            client.sendall(piece)
            time.sleep(0.01)
        return
    half = len(reply) // 2
    lengths = {"cut": half, "stall": half, "silence": 0, "disconnect": 0, "short_error": 8}
    client.sendall(reply[: lengths.get(fault or "")])
    if fault in ("cut", "disconnect"):
        raise ConnectionAbortedError
