import socket
import threading

import pytest

from fieldkit.config.settings import Config
from fieldkit.logger.background import timekeeping
from fieldkit.logger.client import Client
from fieldkit.logger.service import running


@pytest.fixture(params=["file", "abstract"])
def manager(request, folder, monkeypatch):
    """In the place of systemd."""
    path, is_abstract = str(folder / "notify"), request.param == "abstract"
    monkeypatch.setenv("NOTIFY_SOCKET", "@" * is_abstract + path)
    monkeypatch.setenv("WATCHDOG_USEC", "60000")
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as listener:
        listener.bind("\0" * is_abstract + path)
        listener.settimeout(60)
        yield listener


def heard_until_silence(manager, silence_s):
    manager.settimeout(silence_s)
    try:
        while True:
            yield manager.recv(100)
    except (TimeoutError, BlockingIOError):
        manager.settimeout(60)


def test_the_watchdog_is_fed_only_while_the_loop_turns(manager, folder, monkeypatch):
    hanging, released = threading.Event(), threading.Event()
    with running(Config(folder / "day.db")):
        assert [manager.recv(100) for _ in range(3)] == [b"READY=1", *[b"WATCHDOG=1"] * 2]
        with Client(folder / "day.db") as client:
            assert client.request("state")
        monkeypatch.setattr(timekeeping, "follow_ntp", lambda _: (hanging.set(), released.wait()))
        try:
            assert hanging.wait(60)
            list(heard_until_silence(manager, 0))
            assert next(heard_until_silence(manager, 0.4), None) is None
        finally:
            released.set()
        assert manager.recv(100) == b"WATCHDOG=1"
