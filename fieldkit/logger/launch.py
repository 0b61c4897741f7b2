"""Starting a logger that outlives the screen that wanted it, and stopping it."""

import os
import sys
import time
from contextlib import suppress
from pathlib import Path

from fieldkit.config.settings import Config
from fieldkit.errors import FieldkitError
from fieldkit.logger.client import Client, NoLogger
from fieldkit.store.errors import StoreLocked
from fieldkit.store.lock import take_lock

_START_UP_S = 60


def ensure_logger(config: Config) -> None:
    if _answers(config.db):
        return
    log = Path(f"{config.db}.log")
    command = [sys.executable, "-m", "fieldkit", "run", "--db", str(config.db)]
    command += ["--config", str(config.path)] if config.path else []
    with log.open("ab") as output:
        streams = [
            (os.POSIX_SPAWN_OPEN, 0, os.devnull, os.O_RDONLY, 0),
            (os.POSIX_SPAWN_DUP2, output.fileno(), 1),
            (os.POSIX_SPAWN_DUP2, output.fileno(), 2),
        ]
        child = os.posix_spawn(command[0], command, os.environ, file_actions=streams, setsid=True)
    deadline = time.monotonic() + _START_UP_S
    while not _answers(config.db):
        if os.waitpid(child, os.WNOHANG)[0] or time.monotonic() > deadline:
            time.sleep(1)  # it may have lost the lock to a logger that another screen started
            if _answers(config.db):
                return
            last_words = log.read_text(errors="replace").strip().rpartition("\n")[2]
            raise FieldkitError(f"The logger did not start. {log} says: {last_words}")
        time.sleep(0.05)


def stop_logger(db: Path, *, force: bool = False) -> None:
    """Stop the logger, and return once a scan under way is saved and the store is free."""
    with Client(db) as logger:
        logger.request("stop", **({"force": True} if force else {}))
    deadline = time.monotonic() + _START_UP_S
    while time.monotonic() < deadline:
        with suppress(StoreLocked):
            return take_lock(db).close()
        time.sleep(0.05)
    raise FieldkitError(f"The logger on {db} has not stopped. See its log.")


def _answers(db: Path) -> bool:
    with suppress(NoLogger), Client(db):
        return True
    return False
