"""A simulated serial instrument: a pseudo-terminal behind a link that survives a replug."""

import fcntl
import os
import random
import select
import shutil
import tempfile
import termios
import threading
import time
import tty
from collections import deque
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from fieldkit_simulators.simulator import Simulator

if TYPE_CHECKING:
    from fieldkit_simulators.scene import Scene

_IDLE_S = 0.25
_TIOCGEXCL = 0x80045440  # Linux
_PATIENCE_S = 10.0  # after which bytes that nobody reads are lost, as on a real line


class TerminalSimulator(Simulator):
    """Subclasses `send`, and override `receive` to answer or `tick` to speak unasked."""

    tick_s: float | None = None
    """Wall seconds between calls of `tick`."""

    def __init__(self, scene: "Scene", *, speed: float = 1.0) -> None:
        super().__init__(scene, speed=speed)
        self.heard = bytearray()
        """Every byte that a driver has sent."""
        self._folder: Path | None = None
        self._cable: _Cable | None = None
        self._plugging = threading.Lock()
        self._static = random.Random(0)

    def receive(self, data: bytes) -> None:
        """Called on the line's thread with what the driver sent."""

    def tick(self) -> None:
        """Called on the line's thread every `tick_s`, unless the line is still busy."""

    def send(self, data: bytes, after_s: float = 0.0) -> None:
        """Put bytes on the line, in order, after so many of the instrument's seconds."""
        if cable := self._cable:
            cable.queue(data, time.monotonic() + self.wall_seconds(after_s))

    def inject_noise(self, size: int = 16) -> bytes:
        """Send, and return, a burst such as a loose plug makes."""
        noise = bytes(self._static.randrange(0x80, 0x100) for _ in range(size))
        self.send(noise)
        return noise

    def use_profile(self, text: str) -> None:
        """Give the driver a profile of this unit's own, as an owner would. Call after `start`."""
        path = Path(self.address).with_name("profile.toml")
        path.write_text(text, encoding="utf-8")
        self.driver_options["profile"] = str(path)

    def start(self) -> None:
        if self._folder is None:
            # The logger knows simulated readings by this name in their address.
            self._folder = Path(tempfile.mkdtemp(prefix="fieldkit-simulated-"))
            self.address = str(self._folder / "port")
        self.replug()

    def stop(self) -> None:
        self.unplug()
        folder, self._folder = self._folder, None
        if folder is not None:
            shutil.rmtree(folder, ignore_errors=True)

    def unplug(self) -> None:
        with self._plugging:
            cable, self._cable = self._cable, None
            if cable is not None:
                # First, because the next pseudo-terminal that anyone opens reuses the name.
                Path(self.address).unlink(missing_ok=True)
                cable.cut()

    def replug(self) -> None:
        with self._plugging:
            if self._cable is None and self._folder is not None:
                self._cable = _Cable(self)
                self._cable.start()
                Path(self.address).symlink_to(self._cable.device)


class _Cable(threading.Thread):
    """One pseudo-terminal, from plugging in to pulling out."""

    def __init__(self, instrument: TerminalSimulator) -> None:
        super().__init__(name=type(instrument).__name__, daemon=True)
        self._instrument = instrument
        # The far end stays open here too, or this end would fail whenever no driver has it.
        self._near, self._far = os.openpty()
        tty.setraw(self._far)
        os.set_blocking(self._near, False)
        self.device = os.ttyname(self._far)
        self._alarm, self._ring = os.pipe()
        self._outbox: deque[tuple[float, bytes]] = deque()
        self._lock = threading.Lock()
        self._is_cut = False

    def queue(self, data: bytes, due: float) -> None:
        with self._lock:
            if not self._is_cut:
                self._outbox.append((due, data))
                os.write(self._ring, b".")

    def cut(self) -> None:
        with self._lock:
            self._is_cut = True
            os.write(self._ring, b".")
        self.join()
        for descriptor in (self._near, self._far, self._alarm, self._ring):
            os.close(descriptor)

    def run(self) -> None:
        tick_due = time.monotonic()
        while not self._is_cut:
            now = time.monotonic()
            wake_at = now + _IDLE_S
            if (tick_s := self._instrument.tick_s) is not None:
                if now >= tick_due:
                    tick_due = now + tick_s
                    if not self._outbox:
                        self._instrument.tick()
                wake_at = min(wake_at, tick_due)
            self._exchange(now, wake_at)
            self._free_if_abandoned()

    def _free_if_abandoned(self) -> None:
        """A real port stops being exclusive when its holder dies. Ours is held open here too."""
        with suppress(OSError):
            if any(fcntl.ioctl(self._far, _TIOCGEXCL, bytes(4))):
                fcntl.flock(self._far, fcntl.LOCK_EX | fcntl.LOCK_NB)
                fcntl.ioctl(self._far, termios.TIOCNXCL)
                fcntl.flock(self._far, fcntl.LOCK_UN)

    def _exchange(self, now: float, wake_at: float) -> None:
        due = self._outbox[0][0] if self._outbox else wake_at
        sending = bool(self._outbox) and due <= now
        wait_s = max((wake_at if sending else min(wake_at, due)) - now, 0)
        readable, writable, _ = select.select(
            [self._near, self._alarm], [self._near] if sending else [], [], wait_s
        )
        if self._alarm in readable:
            os.read(self._alarm, 4096)
        if self._near in readable:
            data = os.read(self._near, 4096)
            self._instrument.heard += data
            self._instrument.receive(data)
        if writable:
            _, data = self._outbox.popleft()
            if rest := data[os.write(self._near, data) :]:
                self._outbox.appendleft((now, rest))
        elif sending and now - due > _PATIENCE_S:
            self._outbox.popleft()
