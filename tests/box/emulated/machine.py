"""One boot of the emulated computer, and the serial line to the agent in it.

The disks have the cache mode `writeback`. Killing the emulator loses the guest's page cache, which
is all that the guest had not yet handed to a disk. What it had handed over mostly survives, flushed
or not, and no block is torn. A real card may do worse in both respects.
"""

import json
import os
import select
import shutil
import signal
import socket
import subprocess
import time

from tests.box.emulated.tools import Failure, require, say

DISKS = ("card.qcow2", "stick.qcow2")
PATIENCE_S = 600
_BOOT_ATTEMPTS, _FIRST_WRITE_S = 3, 90
# The last two options only make emulation quicker.
_KERNEL_OPTIONS = "root=/dev/vda ro console=ttyS0 panic=-1 mitigations=off norandmaps"


class Machine:
    """Boots on entry. On exit the emulator is killed, unless it has ended."""

    def __init__(self, folder, debian, supplies, on_saved, masked=()):
        """`folder` holds the disks, and `debian` the kernel. Masked units do not start."""
        self._console = folder / "console.log"
        self._disks = [folder / name for name in DISKS]
        self._on_saved = on_saved
        self._unfinished = b""
        self._replies = []
        self.witnessed = {}
        """When the host heard that the watched activity "began", and that it "ended"."""
        options = " ".join([_KERNEL_OPTIONS, *(f"systemd.mask={unit}" for unit in masked)])
        drives = [f"file={disk},format=qcow2,cache=writeback" for disk in self._disks]
        drives.append(f"file={supplies},format=raw,readonly=on")
        self._command = [
            *("qemu-system-x86_64", "-nodefaults", "-display", "none", "-no-reboot"),
            # Nehalem is the oldest processor that numpy runs on.
            *("-accel", "tcg", "-cpu", "Nehalem", "-smp", "1", "-m", "2G", "-nic", "none"),
            *("-kernel", debian / "vmlinuz", "-initrd", debian / "initrd.img", "-append", options),
            *(word for drive in drives for word in ("-drive", f"{drive},if=virtio")),
            *("-serial", f"file:{self._console}", "-serial", "chardev:agent"),
        ]

    def __enter__(self):
        """A boot that hangs before it has written anything can be repeated with no harm."""
        for _ in range(_BOOT_ATTEMPTS):
            self._start_emulator()
            try:
                if self._gets_to_its_disks():
                    self.wait_for(lambda: self._replies, "the box to boot")
                    self._replies.clear()
                    return self
            except BaseException:
                self.__exit__()
                raise
            self.__exit__()
            kept = shutil.copy(self._console, self._console.with_name("hung-boot.log"))
            say(f"  The boot hung before it wrote to a disk, and is repeated. See {kept}.")
        raise Failure(f"The boot hung {_BOOT_ATTEMPTS} times.")

    def __exit__(self, *exception):
        self._emulator.kill()
        self._emulator.wait()
        self._line.close()

    def ask(self, do, within_s=PATIENCE_S, **arguments):
        """Calls a method of the agent, and returns its reply."""
        self._line.sendall(json.dumps({"do": do, **arguments}).encode() + b"\n")
        self.wait_for(lambda: self._replies, f"the reply to {do} {arguments}", within_s)
        return self._replies.pop()

    def shell(self, script, within_s=PATIENCE_S):
        """Runs a script as root, and returns what it printed."""
        reply = self.ask("shell", within_s, script=script)
        require(reply["status"] == 0, f"In the box, `{script}` failed:\n{reply['output']}")
        return reply["output"].strip()

    def watch(self, activity):
        self.ask("watch", activity=activity)
        self.witnessed.clear()

    def wait_for(self, condition, what, within_s=PATIENCE_S):
        """Listens to the agent until the condition holds."""
        deadline = time.monotonic() + within_s
        while not condition():
            left_s = deadline - time.monotonic()
            require(left_s > 0, f"Waited {within_s} s for {what}. See {self._console}.")
            if not self._listen(left_s):
                raise Failure(f"The emulator ended before {what}. See {self._console}.")

    def pause(self, seconds):
        deadline = time.monotonic() + seconds
        while (left_s := deadline - time.monotonic()) > 0 and self._listen(left_s):
            pass

    def cut_if(self, condition):
        """Kills the emulator if the condition holds at that very moment, and says whether it did.

        The emulator stands still while all that it has sent is read, so nothing can slip between.
        """
        self._emulator.send_signal(signal.SIGSTOP)
        os.waitid(os.P_PID, self._emulator.pid, os.WSTOPPED | os.WEXITED | os.WNOWAIT)
        require(self._emulator.poll() is None, f"The emulator ended. See {self._console}.")
        while select.select([self._line], [], [], 0)[0] and self._listen(0):
            pass
        is_cut = not self._unfinished and condition()
        self._emulator.send_signal(signal.SIGKILL if is_cut else signal.SIGCONT)
        return is_cut

    def last_words(self):
        """Waits for the box to go down by itself, and returns the kernel's last lines."""
        self.pause(PATIENCE_S)
        try:
            status = self._emulator.wait(10)
        except subprocess.TimeoutExpired:
            raise Failure(f"The box did not go down. See {self._console}.") from None
        require(status == 0, f"The emulator ended with status {status}.")
        return "".join(self._console.read_text(errors="replace").splitlines(True)[-3:])

    def _start_emulator(self):
        self._line, far_end = socket.socketpair()
        with far_end:
            self._emulator = subprocess.Popen(
                [*self._command, "-chardev", f"socket,id=agent,fd={far_end.fileno()}"],
                stdin=subprocess.DEVNULL,
                pass_fds=[far_end.fileno()],
            )

    def _gets_to_its_disks(self):
        def changed_ns():
            return [disk.stat().st_mtime_ns for disk in self._disks]

        before, deadline = changed_ns(), time.monotonic() + _FIRST_WRITE_S
        while changed_ns() == before and time.monotonic() < deadline:
            require(self._listen(1), f"The emulator ended as it booted. See {self._console}.")
        return changed_ns() != before

    def _listen(self, within_s):
        """Takes in what the agent sends. False once the emulator has gone."""
        if not select.select([self._line], [], [], within_s)[0]:
            return True
        try:
            data = self._line.recv(1 << 16)
        except ConnectionError:
            return False
        *lines, self._unfinished = (self._unfinished + data).split(b"\n")
        for line in lines:
            match json.loads(line):
                case {"reply": reply}:
                    self._replies.append(reply)
                case {"saved": reading}:
                    self._on_saved(reading)
                case {"witness": news}:
                    self.witnessed[news] = time.monotonic()
        return bool(data)
