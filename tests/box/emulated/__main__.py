"""`make box`: fieldkit under a real systemd in an emulator, with the plug pulled at random moments.

It tests a commit, not the working tree. Each boot audits what the last cut left, and then sets the
scene for the next one. The box's console and, after a failure, its journal are in build/box.
"""

import argparse
import random
import sys

from tests.box.emulated import audit, cuts, services, upgrade
from tests.box.emulated.ledger import Loss
from tests.box.emulated.stages import Stages
from tests.box.emulated.tools import Failure, require, require_tools, run, say

_INSTALLED = ("fieldkit", "drivers", "simulators", "systemd", "pyproject.toml", "constraints.txt")
_NO_WEB = ["fieldkit-web.service"]
"""It never writes to the store, and its start would slow every boot."""


def main():
    options = _options()
    require_tools()
    commit = run("git", "rev-parse", "--short", f"{options.commit}^{{commit}}").strip()
    say(f"Testing commit {commit} with seed {options.seed}.")
    stages = Stages(commit)
    stages.add("installed", upgrade.install_release)
    stages.add("logged", upgrade.log_with_release)
    stages.add("upgraded", upgrade.upgrade, run("git", "ls-tree", commit, *_INSTALLED))
    stages.begin_run()
    planned = cuts.draw_cuts(random.Random(options.seed), options.cuts_each)
    _cut_inside_activities(stages, planned)
    _try_services(stages)
    ledger = stages.ledger
    summary = (
        f"{len(planned)} cuts inside activities and one on an acknowledgement lost and doubled "
        f"none of {len(ledger.readings) - ledger.unannounced} acknowledged readings. "
        f"{ledger.unannounced} more had reached the disk just before a cut."
    )
    _run_control(stages)
    say(f"Commit {commit} passes. {summary}")


def _options():
    parser = argparse.ArgumentParser(prog="python -m tests.box.emulated", description=__doc__)
    parser.add_argument("--commit", default="HEAD")
    parser.add_argument("--seed", type=int, default=0, help="chooses the cuts' order and moments")
    parser.add_argument("--cuts-each", type=int, default=5, help="of each of the four activities")
    return parser.parse_args()


def _cut_inside_activities(stages, planned):
    in_flight = 0
    for number, cut in enumerate(planned, 1):
        with stages.boot(masked=_NO_WEB) as box:
            _start(box, in_flight, with_instruments=cut.activity != "migrating")
            say(f"Cut {number}: {cuts.cut_inside(box, cut)}.")
        in_flight = int(cut.activity == "saving")
    with stages.boot(masked=_NO_WEB) as box:
        _start(box, in_flight)
        cuts.cut_on_acknowledgement(box)
        say("Cut on an acknowledgement.")


def _try_services(stages):
    with stages.boot() as box:
        _start(box)
        services.lab_has_every_row(box)
        services.doctor_finds_no_fault(box)
        services.tablet_gets_its_page(box)
        services.watchdog_restarts_logger(box)
        services.stopped_logger_stays_stopped(box)
        services.box_stays_on_without_polkit_rule(box)
        audit.require_clean_log(box)
        services.screen_switches_off(box)


def _run_control(stages):
    """The same cut as on the acknowledgement, of a logger that does not flush, must lose data."""
    with stages.boot(masked=_NO_WEB) as box:
        cuts.break_fsync(box)
        _start(box)
        cuts.cut_on_acknowledgement(box)
    noticed = None
    with stages.boot(masked=_NO_WEB) as box:
        try:
            audit.start_and_audit(box)
        except Loss as loss:
            noticed = loss
    require(noticed, "The control failed: with fsync broken, the audit noticed no loss.")
    say(f"Control, with fsync broken on purpose: {noticed}")


def _start(box, in_flight=0, *, with_instruments=True):
    if with_instruments:
        box.start_instruments()
    audit.start_and_audit(box, in_flight)
    say(f"  Booted. `check` passes, and all {len(box.ledger.readings)} readings are there once.")


if __name__ == "__main__":
    try:
        main()
    except Failure as failure:
        sys.exit(f"FAILED: {failure}")
