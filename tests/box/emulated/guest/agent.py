"""Runs in the box, and does what the host asks over the second serial port, in lines of JSON.

It never blocks, and it has real-time priority on the box's only processor. So fieldkit cannot
run on between an event and the agent's report of it.
"""

import json
import os
import selectors
import socket
import subprocess
import tempfile
import tty
from functools import partial

from witness import Witness

LOGGER = "/var/lib/fieldkit/fieldkit.db.sock"


class Agent:
    def __init__(self):
        self._port = os.open("/dev/ttyS1", os.O_RDWR | os.O_NOCTTY)
        tty.setraw(self._port)
        self._selector = selectors.DefaultSelector()
        self._witness = Witness(lambda news: self._tell(witness=news))
        self._selector.register(self._witness, selectors.EVENT_READ, self._witness.look)
        self._on_lines(self._port, self._obey)

    def serve(self):
        self._tell(reply="The agent has started.")
        while True:
            for key, _ in self._selector.select():
                key.data()

    def shell(self, script):
        output = tempfile.TemporaryFile(dir="/run")  # noqa: SIM115
        child = subprocess.Popen(["bash", "-ec", script], stdout=output, stderr=output)
        ended = os.pidfd_open(child.pid)

        def reply():
            self._close(ended)
            with output:
                output.seek(0)
                text = output.read().decode(errors="replace")
            self._tell(reply={"status": child.wait(), "output": text})

        self._selector.register(ended, selectors.EVENT_READ, reply)

    def request(self, path, message):
        """Passes one message to the logger or the instruments, and their answer back."""

        def reply(answer):
            self._close(connection)
            self._tell(reply=answer)

        connection = _send(path, message)
        self._on_lines(connection, reply, at_end=partial(self._tell, reply={"ok": None}))

    def listen(self):
        """Passes on each reading that the logger announces as saved, as a screen would show it."""

        def hear(message):
            if "ok" in message:
                self._tell(reply={"ok": message["ok"]})
            elif message["event"] == "saved":
                self._tell(saved=message["data"])
                self._witness.hear_saved()

        self._on_lines(_send(LOGGER, {"op": "subscribe", "live": False}), hear)

    def watch(self, activity):
        self._witness.watch(activity)
        self._tell(reply={"ok": True})

    def _obey(self, order):
        try:
            getattr(self, order.pop("do"))(**order)
        except OSError as error:
            self._tell(reply={"ok": None, "error": str(error)})

    def _tell(self, **message):
        line = json.dumps(message).encode() + b"\n"
        while line:
            line = line[os.write(self._port, line) :]

    def _on_lines(self, descriptor, handle, at_end=lambda: None):
        unfinished = b""

        def read():
            nonlocal unfinished
            try:
                data = os.read(descriptor, 1 << 16)
            except ConnectionError:
                data = b""
            if not data:
                self._close(descriptor)
                at_end()
            *lines, unfinished = (unfinished + data).split(b"\n")
            for line in lines:
                handle(json.loads(line))

        self._selector.register(descriptor, selectors.EVENT_READ, read)

    def _close(self, descriptor):
        self._selector.unregister(descriptor)
        os.close(descriptor)


def _send(path, message):
    with socket.socket(socket.AF_UNIX) as connection:
        connection.connect(path)
        connection.sendall(json.dumps(message).encode() + b"\n")
        return connection.detach()


if __name__ == "__main__":
    os.sched_setscheduler(0, os.SCHED_FIFO | os.SCHED_RESET_ON_FORK, os.sched_param(1))
    Agent().serve()
