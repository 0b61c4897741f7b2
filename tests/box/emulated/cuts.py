"""Pulls the plug inside an activity. guest/witness.py says when each one begins and ends."""

import time
from dataclasses import dataclass

from tests.box.emulated.box import DATA, OLD_BACKUP
from tests.box.emulated.tools import Failure, require

_ATTEMPTS = 20


@dataclass(frozen=True)
class Cut:
    activity: str
    share: float
    """How much of the activity's usual time passes before the cut."""
    readings_before: int


def draw_cuts(draw, each):
    """So many cuts of each activity, spread over its length: one in each fifth, if there are five.

    Migrations come first, because each goes back to the old release's store.
    """

    def of(activity):
        shares = ((part + draw.random()) / each for part in range(each))
        return [Cut(activity, share, draw.randint(1, 4)) for share in shares]

    others = [*of("saving"), *of("syncing"), *of("backing up")]
    draw.shuffle(others)
    return of("migrating") + others


def cut_inside(box, cut):
    """Kills the emulator inside the activity, and says when.

    The activity first runs to its end once, which tells how long it takes in this boot. If it then
    ends before the cut, it is started again.
    """
    machine, (start, finish) = box.machine, _ACTIVITIES[cut.activity]
    seen, usual_s = machine.witnessed, None
    for _ in range(_ATTEMPTS):
        start(box, cut)
        machine.wait_for(lambda: "began" in seen, f"{cut.activity} to begin")
        if usual_s is not None:
            machine.pause(seen["began"] + cut.share * usual_s - time.monotonic())
            after_s = time.monotonic() - seen["began"]
            if machine.cut_if(lambda: "ended" not in seen):
                usual = f"which had just taken {1000 * usual_s:.0f} ms"
                return f"{1000 * after_s:.0f} ms into {cut.activity}, {usual}"
        machine.wait_for(lambda: "ended" in seen, f"{cut.activity} to end")
        usual_s = seen["ended"] - seen["began"]
        finish(box)
    raise Failure(f"{cut.activity.capitalize()} ended before the cut, {_ATTEMPTS} times.")


def cut_on_acknowledgement(box):
    """The worst moment for a logger that announces a reading before it is on the disk."""
    box.aim()
    box.shell("sync")  # so that only these readings are at stake
    box.take_readings(2)
    require(box.machine.cut_if(lambda: True), "The agent was in the middle of a line.")


def break_fsync(box):
    """Until the next boot, the logger's flushes do nothing. This is the control."""
    box.shell(
        "mkdir -p /run/systemd/system/fieldkit.service.d; cd $_; "
        "printf '[Service]\\nEnvironment=LD_PRELOAD=libeatmydata.so\\n' >control.conf; "
        "systemctl daemon-reload"
    )


def _start_saving(box, cut):
    box.take_readings(cut.readings_before)
    state = box.aim()
    box.machine.watch(cut.activity)
    box.trigger(state)


def _start_syncing(box, cut):
    box.take_readings(cut.readings_before)
    box.machine.watch(cut.activity)
    box.request("sync")


def _start_backing_up(box, cut):
    box.take_readings(cut.readings_before)
    box.machine.watch(cut.activity)
    box.shell("systemctl start --no-block fieldkit-backup")


def _finish_backing_up(box):
    box.until(lambda: box.service("ActiveState", "fieldkit-backup") != "activating", "the backup")
    require(box.service("Result", "fieldkit-backup") == "success", "The backup failed.")
    box.ledger.backed_up = len(box.ledger.readings)


def _start_migrating(box, cut):
    """Restores the old release's backup by the manual's steps, and starts the logger on it."""
    box.as_owner(
        f"sudo systemctl stop fieldkit; cd {DATA}; shopt -s nullglob; "
        "away=$(mktemp -d before-restore-XXXX); "
        f"mv fieldkit.db fieldkit.db-* $away; install -m 660 {OLD_BACKUP} fieldkit.db; sync"
    )
    box.machine.watch(cut.activity)
    box.shell("systemctl start --no-block fieldkit")


_ACTIVITIES = {
    "saving": (_start_saving, lambda box: None),
    "syncing": (_start_syncing, lambda box: box.await_sync()),
    "backing up": (_start_backing_up, _finish_backing_up),
    "migrating": (_start_migrating, lambda box: box.await_logger()),
}
