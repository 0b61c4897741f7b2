"""The box's life before the cuts: the last release is installed, logs a day, and is upgraded."""

from tests.box.emulated import audit
from tests.box.emulated.box import CONFIG, DATA, OLD_BACKUP, STORE
from tests.box.emulated.tools import require, say

_INSTALL_S = 3600


def install_release(box):
    box.let_services_start()
    _install(box, "old")
    _shut_down(box)


def log_with_release(box):
    box.shell(f"cat >{DATA}/fieldkit.toml <<'END'\n{CONFIG}END")
    box.shell("install -d -o fieldkit -g fieldkit -m 2770 /mnt/stick/lab")
    box.start_instruments()
    box.let_services_start()
    box.await_logger()
    box.request("grid_plan", trial="Wheat", rows=10, columns=10)
    box.request("start_visit", trial="Wheat", protocol="quick")
    box.take_readings(24)
    box.request("sync")
    box.await_sync()
    box.back_up()
    box.take_readings(6)  # the new release has to send these
    box.state_when(lambda state: not state["computing"], "the results")
    box.as_owner(f"fieldkit backup {OLD_BACKUP}")
    audit.audit_store(box)
    _shut_down(box)


def upgrade(box):
    """The old logger runs until the script restarts it."""
    box.let_services_start()
    box.await_logger()
    require(_store_format(box) == 1, "The last release did not write format 1.")
    config = box.shell(f"cat {DATA}/fieldkit.toml")
    _install(box, "new")
    require(_store_format(box) > 1, "The upgrade did not migrate the store.")
    require(box.shell(f"cat {DATA}/fieldkit.toml") == config, "The upgrade changed the config.")
    audit.audit_store(box)
    say(f"The upgrade kept the config and all {len(box.ledger.readings)} readings.")
    box.try_request("restart", anyway=True)
    last_words = box.machine.last_words()
    require("Restarting system" in last_words, f"The kernel's last words were: {last_words}")
    say("The logger restarted the box when it was asked to.")


def _store_format(box):
    return audit.contents(box, STORE)[STORE]["format"]


def _install(box, name):
    box.as_owner(f"mkdir ~/{name}; cd ~/{name}; tar -xf /supplies/{name}.tar")
    say(box.as_owner(f"cd ~/{name}; sudo systemd/install.sh", _INSTALL_S))
    # The simulators need the same models, and need not compile them again.
    box.shell("cp -rT /var/cache/fieldkit /var/cache/instruments")


def _shut_down(box):
    box.shell("systemd-run --on-active 1 --timer-property AccuracySec=1ms systemctl poweroff")
    box.machine.last_words()
