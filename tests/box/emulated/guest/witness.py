"""Tells when an activity of fieldkit begins and ends, from what it does to its files.

Activity     It has begun when                     It has ended when
saving       a scan's row is written to the WAL    the logger announces the reading
syncing      the lab's rollback journal is made    the lab is closed
backing up   the draft of the copy is made         the copy gets its name
migrating    the draft of the safety copy is made  the new format's number is written to the WAL

Each span lies inside the activity, so a cut inside the span is a cut inside the activity. The
span of a migration holds its safety copy and its statements, and ends where its commit begins.
"""

import ctypes
import os
import re
import struct
from fnmatch import fnmatch
from pathlib import Path

STORE = Path("/var/lib/fieldkit")
FOLDERS = {
    "saving": STORE,
    "syncing": Path("/mnt/stick/lab"),
    "backing up": STORE / "backups",
    "migrating": STORE,
}
# From <sys/inotify.h>.
MODIFIED, CLOSED_AFTER_WRITING, RENAMED_TO, CREATED = 0x2, 0x8, 0x80, 0x100
_EVENT = struct.Struct("iIII")
_ROW_OF_A_SCAN = re.compile(rb"(asd|spad)target")
"""The columns `kind` and `role` of the table `frames`, which SQLite stores side by side."""
_libc = ctypes.CDLL(None)


class Witness:
    """Watches one activity at a time, and reports "began" and then "ended", once each."""

    def __init__(self, report):
        self._report = report
        self._inotify = _libc.inotify_init1(os.O_CLOEXEC)
        self._activity = self._watch = None
        self._has_begun = False

    def fileno(self):
        return self._inotify

    def watch(self, activity):
        self._activity, self._has_begun, self._wal = activity, False, _Wal()
        self._wal.new_pages()
        events = CLOSED_AFTER_WRITING | RENAMED_TO | CREATED
        events |= MODIFIED if FOLDERS[activity] == STORE else 0
        self._watch = _libc.inotify_add_watch(self._inotify, bytes(FOLDERS[activity]), events)

    def look(self):
        events = os.read(self._inotify, 1 << 16)
        while events:
            _, event, _, length = _EVENT.unpack_from(events)
            name, events = events[_EVENT.size :][:length], events[_EVENT.size + length :]
            self._see(event, name.rstrip(b"\0").decode())

    def hear_saved(self):
        if self._activity == "saving":
            self._end()

    def _see(self, event, name):
        wrote_wal = (event, name) == (MODIFIED, "fieldkit.db-wal")
        match self._activity:
            case "saving" if wrote_wal and not self._has_begun:
                if any(_ROW_OF_A_SCAN.search(page) for _, page in self._wal.new_pages()):
                    self._begin()
            case "syncing" if (event, name) == (CREATED, "lab.db-journal"):
                self._begin()
            case "syncing" if (event, name) == (CLOSED_AFTER_WRITING, "lab.db"):
                self._end()
            case "backing up" | "migrating" if event == CREATED and fnmatch(name, "*partial"):
                self._begin()
            case "backing up" if event == RENAMED_TO:
                self._end()
            case "migrating" if wrote_wal:
                if any(n == 1 and _format(page) > 1 for n, page in self._wal.new_pages()):
                    self._end()

    def _begin(self):
        if not self._has_begun:
            self._has_begun = True
            self._report("began")

    def _end(self):
        if self._has_begun:
            self._report("ended")
            self._activity = None
            _libc.inotify_rm_watch(self._inotify, self._watch)


def _format(first_page):
    return int.from_bytes(first_page[60:64])


class _Wal:
    """Reads the store's write-ahead log as SQLite's file format describes it, and takes no lock."""

    _HEADER, _FRAME_HEADER = 32, 24

    def __init__(self):
        self._path = STORE / "fieldkit.db-wal"
        self._at_first = self._path.read_bytes() if self._path.exists() else b""
        self._salt, self._offset = None, self._HEADER

    def new_pages(self):
        """The number and content of pages that were written lately. The last may come again.

        Once the log has started over, a frame's new header stands for a moment before an old page.
        So an unchanged page does not count, and the last frame is read again at the next call.
        """
        pages = []
        if not self._path.exists():
            return pages
        with self._path.open("rb") as file:
            header = file.read(self._HEADER)
            size, salt = self._FRAME_HEADER + int.from_bytes(header[8:12]), header[16:24]
            if salt != self._salt:  # the log has started over
                self._salt, self._offset = salt, self._HEADER
            file.seek(self._offset)
            while len(frame := file.read(size)) == size and frame[8:16] == salt:
                self._offset, page = file.tell() - size, frame[self._FRAME_HEADER :]
                if not self._at_first.startswith(page, self._offset + self._FRAME_HEADER):
                    pages.append((int.from_bytes(frame[:4]), page))
        return pages
