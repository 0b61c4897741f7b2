"""What only a live systemd and polkit can show of the units: each function checks one promise."""

from tests.box.emulated import audit
from tests.box.emulated.box import STORE
from tests.box.emulated.tools import require, say

_RULE = "/usr/share/polkit-1/rules.d/50-fieldkit.rules"
_KEYS_TO_SWITCH_OFF = (
    ("SIMULATED", "Tab"),
    ("Box", "c"),
    ("Switch off", "o"),
    ("Switch the box off?", "y"),
)
"""Each key is pressed once the screen shows its words."""
_FETCH_PAGE = f"""python3 -IS - <<'END'
import urllib.request as web
try:
    token = open("{STORE}.token").read().strip()
    browser = web.build_opener(web.HTTPCookieProcessor())
    print(browser.open("http://127.0.0.1:8000/?token=" + token, timeout=300).read(16))
except OSError as error:
    print(error)
END"""


def doctor_finds_no_fault(box):
    box.aim()
    box.as_owner("fieldkit doctor; sudo -u fieldkit -g fieldkit fieldkit doctor")
    say("The doctor finds no fault, for the owner and for the service's user.")


def lab_has_every_row(box):
    box.as_owner("cd /; sudo -u fieldkit fieldkit sync --include-simulated --verify")
    say("`fieldkit sync --verify` finds every row of the store in the lab.")


def tablet_gets_its_page(box):
    box.until(lambda: "<!doctype html" in box.shell(_FETCH_PAGE).lower(), "the page")
    say("The web service serves the tablet's page.")


def watchdog_restarts_logger(box):
    frozen = box.service("MainPID")
    box.shell(f"kill -STOP {frozen}")
    box.until(lambda: box.service("MainPID") not in (frozen, "0"), "the watchdog")
    log = box.shell("journalctl --boot --output cat --unit fieldkit")
    require("Failed with result 'watchdog'" in log, f"It was not the watchdog:\n{log}")
    box.await_logger()
    box.take_readings(2)
    audit.audit_store(box)
    say("The watchdog restarted a frozen logger, and logging went on.")


def stopped_logger_stays_stopped(box):
    box.as_owner("fieldkit stop")
    box.until(lambda: box.service("SubState") not in ("running", "stop-sigterm"), "the stop")
    box.machine.pause(5)  # longer than RestartSec
    require(box.service("ActiveState") == "inactive", "The logger did not stay stopped.")
    box.shell("systemctl start fieldkit")
    box.await_logger()
    say("After `fieldkit stop`, the logger stayed stopped.")


def box_stays_on_without_polkit_rule(box):
    """So it is the rule, and no other right of the service, that lets the screen switch off."""
    box.shell(f"mv {_RULE} /run; systemctl restart polkit")
    reply = box.try_request("switch_off", anyway=True)
    require("The box stays on" in reply.get("error", ""), f"The logger answered {reply}.")
    box.shell(f"mv /run/50-fieldkit.rules {_RULE}; systemctl restart polkit")
    say(f"Without the polkit rule: {reply['error']}")


def screen_switches_off(box):
    """The owner is logged in meanwhile, which makes logind ask polkit for a further right."""
    box.shell(
        "systemd-run --uid owner --property PAMName=login --property Type=forking "
        "--setenv LANG=C.UTF-8 tmux new-session -d -x 80 -y 40 'fieldkit tui --no-logger'"
    )
    require("owner" in box.shell("loginctl list-sessions"), "The owner is not logged in.")
    for awaited, key in _KEYS_TO_SWITCH_OFF:
        _await_on_screen(box, awaited)
        box.as_owner(f"tmux send-keys {key}")
    last_words = box.machine.last_words()
    require("Power down" in last_words, f"The kernel's last words were: {last_words}")
    say("The keys Tab, C, O and Y on the screen switched the box off.")


def _await_on_screen(box, words):
    box.until(lambda: words in box.as_owner("tmux capture-pane -p"), f"{words!r} on the screen")
    box.machine.pause(2)  # the screen ignores a key that comes sooner than a person could press it
