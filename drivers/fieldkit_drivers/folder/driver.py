"""A folder as an instrument: each file that is saved there arrives once, when it is complete."""

import math
import os
import re
import stat
import time
from collections.abc import Iterator, Mapping
from dataclasses import replace
from fnmatch import fnmatch
from pathlib import Path
from typing import Any, Literal

from fieldkit_drivers.driver import Driver, Traits
from fieldkit_drivers.errors import ConnectionLost, DriverError
from fieldkit_drivers.files import ReadOptions, decode_file
from fieldkit_drivers.folder.watch import Watched
from fieldkit_drivers.from_table import check_number
from fieldkit_drivers.reading import Event, Frame, Reading

_MAX_FILES = 50_000
_BUSY_S = 0.2
"""How long one poll may spend on reading files, so that a full folder does not hold up the rest."""
_NO_READING = re.compile(
    r"^[.~$]|~$|^thumbs\.db$|\.(tmp|temp|part|partial|filepart|crdownload|download|swp|lock|lck"
    r"|bak|ini|hdr|jpe?g|png|bmp)$",
    re.I,
)


class FolderDriver(Driver):
    def __init__(
        self,
        address: str,
        measures: Literal["spectrum", "spad"] = "spectrum",
        pattern: str = "*",
        settle_s: float = 1.0,
        read_options: Mapping[str, Any] | None = None,
    ) -> None:
        """`read_options` holds fields of `ReadOptions`."""
        super().__init__(address)
        if measures not in ("spectrum", "spad"):
            raise DriverError(f'A folder measures "spectrum" or "spad", not {measures!r}.')
        check_number("settle_s", settle_s, 0, 600, above=True)
        if not isinstance(pattern, str) or not isinstance(read_options, Mapping | None):
            raise DriverError("A folder's pattern is text, and its read_options are a table.")
        self.traits = Traits(measures)
        self._options = ReadOptions.from_json(read_options or {})
        if measures == "spad":
            self._options = replace(self._options, quantity="spad")
        self._folder = Path(os.path.expanduser(address))  # noqa: PTH111 (that one can raise)
        self._pattern, self._settle_s = pattern.casefold(), settle_s
        self._device: int | None = None
        self._files: dict[Path, Watched] = {}
        self._first_seen: dict[int, tuple[float, bool]] = {}
        self._identities: set[str | None] = set()
        self._next_scan_at = 0.0

    def connect(self) -> None:
        self._device = self._present_device()
        self._scan(recalled=True)

    def close(self) -> None:
        self._device = None

    def poll(self, timeout_s: float) -> list[Event]:
        deadline = time.monotonic() + timeout_s
        while True:
            if self._device is None:
                raise ConnectionLost(f"The folder {self._folder} is not being watched.")
            if time.monotonic() >= self._next_scan_at:
                self._scan(recalled=False)
                if frames := self._collect():
                    return frames
            now = time.monotonic()
            if now >= deadline:
                return []
            time.sleep(max(min(deadline, self._next_scan_at) - now, 0))

    def describe(self) -> dict[str, Any]:
        waiting = sum(file.is_due(math.inf) for file in self._files.values())
        return {"folder": str(self._folder), "files": len(self._files), "waiting": waiting}

    @staticmethod
    def decode(frame: Frame, dark: Frame | None = None) -> list[Reading]:
        return decode_file(frame)

    def _present_device(self) -> int:
        try:
            with os.scandir(self._folder):
                return self._folder.stat().st_dev
        except (OSError, ValueError) as error:
            cause = error.strerror if isinstance(error, OSError) else error
            raise ConnectionLost(f"The folder {self._folder} cannot be read: {cause}.") from error

    def _scan(self, recalled: bool) -> None:
        started = time.monotonic()
        if self._present_device() != self._device:  # an empty mount point, or a share come back
            raise ConnectionLost(f"The drive that holds {self._folder} has changed.")
        present, first_seen = set(), {}
        for path, status in self._listing():
            # A file keeps its first sighting when its writer renames it from a temporary name.
            since, is_old = self._first_seen.get(status.st_ino, (started, recalled))
            if _NO_READING.search(path.name) or not fnmatch(path.name.casefold(), self._pattern):
                if status.st_ino:
                    first_seen[status.st_ino] = (since, is_old)
                continue
            present.add(path)
            stamp = (status.st_size, status.st_mtime_ns)
            if path in self._files:
                self._files[path].notice(stamp, started, self._settle_s, recalled)
            else:
                due_at = started + self._settle_s
                self._files[path] = Watched(path, stamp, since, started, is_old, due_at)
        self._first_seen = first_seen
        for path in self._files.keys() - present:
            self._files[path].vanish()
        took_s = time.monotonic() - started
        self._next_scan_at = started + max(min(self._settle_s / 4, 0.25), 5 * took_s)

    def _listing(self) -> Iterator[tuple[Path, os.stat_result]]:
        count = 0
        for parent, folders, names in os.walk(self._folder):
            folders[:] = [name for name in folders if not name.startswith((".", "$"))]
            count += len(names) + 1
            if count > _MAX_FILES:
                raise ConnectionLost(
                    f"{self._folder} holds more than the limit of {_MAX_FILES:,} files."
                )
            for name in names:
                path = Path(parent, name)
                try:
                    status = path.stat()
                except OSError:
                    continue  # gone since it was listed
                if stat.S_ISREG(status.st_mode):
                    yield path, status

    def _collect(self) -> list[Event]:
        now = time.monotonic()
        due = [file for file in self._files.values() if file.is_due(now)]
        due.sort(key=lambda file: (file.recalled, file.first_seen_at, file.stamp[1], file.path))
        frames: list[Event] = []
        for file in due:
            frame = file.collect(now, self._settle_s, self._options)
            if frame is not None and frame.identity not in self._identities:
                self._identities.add(frame.identity)
                frames.append(frame)
            if time.monotonic() > now + _BUSY_S:
                break
        return frames
