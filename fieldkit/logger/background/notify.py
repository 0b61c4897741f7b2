"""systemd's notify socket: readiness, and the watchdog that only the logging loop feeds."""

import os
import socket
from contextlib import suppress


def notify(message: str) -> None:
    """Does nothing outside systemd."""
    if address := os.environ.get("NOTIFY_SOCKET"):
        abstract = address.startswith("@")
        with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager:
            manager.setblocking(False)
            manager.sendto(message.encode(), "\0" + address[1:] if abstract else address)


def tick_interval_s() -> float:
    """A second, or less where the watchdog needs it."""
    return min(1.0, int(os.environ.get("WATCHDOG_USEC") or 10**9) / 2e6)
