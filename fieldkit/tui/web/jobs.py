"""Work that is too heavy for the web server: each job is a child process of low priority."""

import asyncio
import os
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

from fieldkit.errors import FieldkitError

_LONGEST_S = 1800
_NICENESS = 10


class Output(NamedTuple):
    """What a job printed: `data` on standard output, and `notes` on standard error."""

    data: str
    notes: list[str]


class Jobs:
    """Runs modules of ours, and lends them folders on the store's disk."""

    def __init__(self, db: Path, config_path: Path | None) -> None:
        self.db = db.resolve()
        self.config_options = [f"--config={config_path.resolve()}"] if config_path else []
        # Not in /tmp, which may be memory, and which the logger's service cannot see.
        self._scratch = Path(f"{self.db}.scratch")

    def clear_leftovers(self) -> None:
        shutil.rmtree(self._scratch, ignore_errors=True)

    @contextmanager
    def folder(self) -> Iterator[Path]:
        self._scratch.mkdir(exist_ok=True)
        with tempfile.TemporaryDirectory(dir=self._scratch, ignore_cleanup_errors=True) as name:
            yield Path(name)

    async def run(self, module: str, *arguments: str) -> Output:
        """Runs `python -m module`. If that fails, its message is raised as a `FieldkitError`."""
        # -P: a file in the current folder must never stand in for a module.
        command = [sys.executable, "-P", "-m", module, *arguments]
        pipe, nothing = asyncio.subprocess.PIPE, asyncio.subprocess.DEVNULL
        child = await asyncio.create_subprocess_exec(
            *command, stdin=nothing, stdout=pipe, stderr=pipe
        )
        try:
            with suppress(OSError):
                os.setpriority(os.PRIO_PROCESS, child.pid, _NICENESS)
            data, messages = await asyncio.wait_for(child.communicate(), _LONGEST_S)
        except TimeoutError:
            raise FieldkitError(f"It was stopped after {_LONGEST_S // 60} minutes.") from None
        finally:
            if child.returncode is None:
                child.kill()
                await child.wait()
        notes = messages.decode(errors="replace").splitlines()
        if child.returncode:
            _, found, cause = "\n".join(["", *notes]).rpartition("\nError: ")
            last_words = notes[-1] if notes else "The box may have run out of memory."
            raise FieldkitError(cause if found else f"It failed. {last_words}")
        return Output(data.decode(errors="replace"), notes)
