"""The slow steps from nothing to an upgraded box. Each is kept in build/box, and made only once.

A stage is a folder with the ledger and two disks, which are overlays on those of the stage before.
Its name holds a hash of the stage before, of the function that makes it, and of the source that it
installs. After a change to a helper of that function, delete the stage's folder yourself.
"""

import hashlib
import inspect
from contextlib import contextmanager, suppress

from tests.box.emulated import debian, supplies
from tests.box.emulated.box import Box
from tests.box.emulated.ledger import Ledger
from tests.box.emulated.machine import DISKS, Machine
from tests.box.emulated.tools import BUILD, Failure, run, say

_LEDGER = "ledger.json"


class Stages:
    """Builds one stage on the other, and boots the newest."""

    def __init__(self, commit):
        self.folder = BUILD
        self.ledger = Ledger()
        self._reach("debian", [inspect.getsource(debian)], lambda _: debian.build(self.folder))
        self._debian = self.folder
        python_version = (self._debian / "python-version").read_text().split()[1]
        self._supplies = supplies.build(commit, python_version)

    def add(self, name, work, *sources):
        """The next stage is what `work` does to the box in one boot. It must shut the box down."""

        def make(before):
            self._overlay(before)
            with self.boot() as box:
                work(box)

        self._reach(name, [inspect.getsource(work), *sources], make)

    def begin_run(self):
        """Later boots use disks that the next run throws away."""
        before, self.folder = self.folder, BUILD / "run"
        _empty(self.folder)
        self._overlay(before)

    @contextmanager
    def boot(self, masked=()):
        machine = Machine(self.folder, self._debian, self._supplies, self._acknowledge, masked)
        with machine:
            try:
                yield Box(machine, self.ledger)
            except Failure:
                with suppress(Failure, OSError):
                    log = machine.shell("journalctl --boot --lines 300", within_s=60)
                    (self.folder / "journal.log").write_text(log)
                raise

    def _acknowledge(self, reading):
        self.ledger.acknowledge(reading)

    def _reach(self, name, sources, make):
        before = self.folder
        digest = hashlib.sha256("\0".join([before.name, *sources]).encode()).hexdigest()
        self.folder = BUILD / f"{name}-{digest[:12]}"
        # The ledger is written last, and so marks a stage as complete.
        if (self.folder / _LEDGER).exists():
            say(f"Stage {name}: kept from an earlier run.")
        else:
            for outdated in BUILD.glob(f"{name}-*"):
                _remove(outdated)
            _empty(self.folder)
            say(f"Stage {name}: building.")
            make(before)
            self.ledger.save(self.folder / _LEDGER)
        self.ledger = Ledger.load(self.folder / _LEDGER)

    def _overlay(self, before):
        for disk in DISKS:
            backing = ("-F", "qcow2", "-b", f"../{before.name}/{disk}")
            run("qemu-img", "create", "-f", "qcow2", *backing, self.folder / disk)


def _empty(folder):
    _remove(folder)
    folder.mkdir(parents=True)


def _remove(folder):
    # An interrupted mmdebstrap may have left parts of the host's /dev and /sys mounted there.
    run("rm", "-rf", "--one-file-system", folder)
