"""A booted box as its owner uses it: the logger, the instruments, and a walk through the plots."""

import shlex
import time

from tests.box.emulated.machine import PATIENCE_S
from tests.box.emulated.tools import Failure, require

DATA = "/var/lib/fieldkit"
STORE = f"{DATA}/fieldkit.db"
OLD_BACKUP = f"{DATA}/old-release.db"
LAB = "/mnt/stick/lab/lab.db"
CONFIG = f"""\
[logger]
db = "fieldkit.db"

[devices.asd]
address = "127.0.0.1:8080"
simulated = true
scans = 5

[devices.spad]
address = "/run/instruments/spad"
simulated = true

[sync]
target = "{LAB}"
every_s = 3600  # so at each start, and then only when the host asks
include_simulated = true

[checks]
warm_up_s = 0
walk_s = 0
"""
_FIRST_PAUSE_S, _LONGEST_PAUSE_S = 0.2, 2.0
"""Between looks. Each look takes the box's one processor from the work that is waited for."""


class Box:
    def __init__(self, machine, ledger):
        self.machine, self.ledger, self.shell = machine, ledger, machine.shell

    def as_owner(self, script, within_s=PATIENCE_S):
        """Runs a script as the ordinary user who installed the box."""
        return self.shell(f"runuser -u owner -- bash -ec {shlex.quote(script)}", within_s)

    def service(self, name, unit="fieldkit"):
        """One of systemd's properties of a unit."""
        return self.shell(f"systemctl show --value --property {name} {unit}")

    def let_services_start(self):
        self.shell("systemd-notify --ready")

    def start_instruments(self):
        # A new seed, or the noise of an earlier boot would repeat and pass for a doubled reading.
        self.shell(
            "systemd-run --unit instruments --setenv NUMBA_CACHE_DIR=/var/cache/instruments "
            "$(realpath /opt/fieldkit/current)/bin/python -B /supplies/guest/instruments.py "
            f"{len(self.ledger.readings)}"
        )

    def await_logger(self):
        """From its return on, the ledger gets every acknowledgement."""
        self.until(lambda: self.machine.ask("listen")["ok"], "the logger to start")

    def until(self, look, what):
        """Returns the first true thing that `look` returns."""
        deadline, pause_s = time.monotonic() + PATIENCE_S, _FIRST_PAUSE_S
        while not (seen := look()):
            require(time.monotonic() < deadline, f"Waited {PATIENCE_S} s for {what}.")
            self.machine.pause(pause_s)
            pause_s = min(1.5 * pause_s, _LONGEST_PAUSE_S)
        return seen

    def try_request(self, op, **arguments):
        return self.machine.ask("request", path=f"{STORE}.sock", message={"op": op, **arguments})

    def request(self, op, **arguments):
        reply = self.try_request(op, **arguments)
        require(reply["ok"], f"The logger did not do `{op}`: {reply}")
        return reply["result"]

    def state_when(self, condition, what):
        return self.until(lambda: condition(state := self.request("state")) and state, what)

    def take_readings(self, count):
        for _ in range(count):
            self.take_reading(self.aim())

    def take_reading(self, state):
        readings = self.ledger.readings
        before = len(readings)
        self.trigger(state)
        self.machine.wait_for(lambda: len(readings) > before, "a reading to be saved")

    def aim(self):
        """Does what the screen says until a reading is next, and returns the state then."""
        for _ in range(10):
            state = self.state_when(_is_at_rest, "the instruments and results")
            step = state["step"]
            if step["action"] == "measure":
                target = "leaf" if step["device"] == "spad" else "canopy"
                self._steer("asd", f"point {target} {state['plot']['id']} {state['revision']}")
                return state
            self._steer("asd", "point panel")
            self.request("step", token=step["token"])
        raise Failure(f"The walk is stuck at {step}.")

    def trigger(self, state):
        self.ledger.aimed_at = state["plot"]["id"]
        if state["step"]["device"] == "spad":
            self._steer("spad", "press")
        else:
            self.request("step", token=state["step"]["token"])

    def await_sync(self):
        """The logger's word that nothing is left to send is an acknowledgement too."""
        self.until(self._has_synced, "the sync")
        self.ledger.synced = len(self.ledger.readings)

    def _has_synced(self):
        state = self.request("state")
        if state["sync"]["message"].startswith("Last synced") and not state["computing"]:
            self.request("sync")  # a result that came after the sync would wait for an hour
        return _is_synced(state)

    def back_up(self):
        self.shell("systemctl start fieldkit-backup")
        self.ledger.backed_up = len(self.ledger.readings)

    def _steer(self, device, line):
        order = {"device": device, "line": line}
        reply = self.machine.ask("request", path="/run/instruments/steering", message=order)
        require(reply["ok"], f"The simulator did not do `{line}`: {reply}")


def _is_at_rest(state):
    are_ready = all(device["status"] == "ready" for device in state["devices"])
    return are_ready and not state["step"]["busy"] and not state["computing"]


def _is_synced(state):
    return not state["sync"]["backlog"] and state["sync"]["message"].startswith("Synced")
