"""The install script against a staging root, and the package outside its checkout."""

import json
import os
import re
import subprocess
import sys
import tomllib

import pytest

from fieldkit.cli.main import main
from tests.box.programs import CHECKOUT, FIELDKIT, in_own_mounts, require, require_root, run
from tests.logger.rig import until

INSTALL = CHECKOUT / "systemd" / "install.sh"
slow = pytest.mark.soak, pytest.mark.timeout(1800)


@pytest.fixture
def root(folder):
    require("systemd-analyze")
    run(INSTALL, "--root", folder, "--environment", sys.prefix)
    return folder


def snapshot(root):
    return {
        path: (path.lstat()[0], path.lstat().st_uid, path.is_file() and path.read_bytes())
        for path in root.rglob("*")
    }


def test_systemd_finds_nothing_to_say_about_the_units(root):
    units = root / "etc/systemd/system"
    for unit in units.glob("*.service"):
        unit.write_text(unit.read_text().replace("ExecStart=", f"ExecStart={root}"))
    files = [*units.glob("*.service"), *units.glob("*.timer")]
    assert len(files) == 4
    # An unknown key is only a warning, so the output counts too.
    assert "fieldkit" not in run("systemd-analyze", "verify", *files).stderr


def test_the_units_give_commands_that_exist():
    for unit in (CHECKOUT / "systemd").glob("*.service"):
        name, *arguments = unit.read_text().split("bin/fieldkit ")[1].splitlines()[0].split()
        assert main.get_command(None, name).make_context(name, arguments).args == []


def test_a_logger_that_was_told_to_stop_stays_stopped_and_only_it_may_switch_off(root):
    units = root / "etc/systemd/system"
    assert "\nRestartPreventExitStatus=0\n" in (units / "fieldkit.service").read_text()
    for unit in units.glob("*.service"):
        is_cut_off = "InaccessiblePaths=-/run/dbus" in unit.read_text()
        assert is_cut_off == (unit.name != "fieldkit.service")
    rule = (root / "usr/share/polkit-1/rules.d/50-fieldkit.rules").read_text()
    assert set(re.findall(r"org\.[\w.-]+", rule)) == {
        f"org.freedesktop.login1.{action}{sessions}"
        for action in ("power-off", "reboot")
        for sessions in ("", "-multiple-sessions")
    }


def test_udev_reads_the_rules_without_complaint():
    require("udevadm")
    # udevadm reads all rules before it looks for the device, which does not exist.
    script = (
        'mount -t tmpfs none /run && install -m644 -Dt /run/udev/rules.d "$0" && '
        "! udevadm test /sys/class/tty/none"
    )
    said = run(*in_own_mounts(), "sh", "-c", script, CHECKOUT / "systemd/77-fieldkit.rules").stderr
    about_ours = [line for line in said.splitlines() if "77-fieldkit" in line]
    assert about_ours == ["Reading rules file: /run/udev/rules.d/77-fieldkit.rules"]


def test_installing_again_keeps_data_config_and_choices(root):
    require_root()
    home = root / "var/lib/fieldkit"
    assert tomllib.loads((home / "fieldkit.toml").read_text())["logger"]["db"] == "fieldkit.db"
    (home / "fieldkit.toml").write_text("# mine")
    (home / "fieldkit.db").write_text("readings")
    (root / "etc/systemd/system/multi-user.target.wants/fieldkit-web.service").unlink()
    before = snapshot(root)
    run(INSTALL, "--root", root, "--environment", sys.prefix)
    assert snapshot(root) == before


def test_a_failed_upgrade_leaves_the_release_in_use(root):
    command = [INSTALL, "--root", root, "--environment", root / "broken"]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert (done.returncode, "still in use" in done.stderr) == (1, True)
    assert (root / "opt/fieldkit/current").samefile(sys.prefix)


def test_the_service_and_members_of_its_group_share_the_store(root):
    require_root()
    require("setpriv")
    home = root / "var/lib/fieldkit"
    (root / "plan.csv").write_text("plot\nA1\nA2\n")
    options = {"cwd": root, "env": os.environ | {"FIELDKIT_CONFIG": str(home / "fieldkit.toml")}}

    def fieldkit_as(user):
        # They may read anything, since Python may lie in root's home. Writing is what is tested.
        reading = [f"--{each}-caps=+dac_read_search" for each in ("inh", "ambient")]
        who = [f"--reuid={user}", f"--regid={user}", f"--groups={home.stat().st_gid}"]
        return ["setpriv", *who, *reading, *FIELDKIT]

    member = fieldkit_as(54321)
    run(*member, "plan", "import", "plan.csv", **options)
    run(*member, "backup", **options)  # a reader, who leaves its -wal and -shm behind
    service = [*fieldkit_as(home.stat().st_uid), "run"]
    with subprocess.Popen(service, stderr=subprocess.PIPE, umask=0o007, **options) as logger:
        try:
            until(lambda: logger.poll() or b"Logging to" in logger.stderr.readline())
            run(*member, "plan", "import", "plan.csv", "--trial", "second", **options)
            assert "at plot A1" in run(*member, "status", **options).stdout
        finally:
            logger.terminate()
    assert logger.returncode == 0


def from_a_wheel(folder):
    run(sys.executable, "-m", "build", "--outdir", folder, CHECKOUT)
    return pip_installed(folder, *folder.glob("*.whl"))


def from_a_git_url(folder):
    require("git")
    return pip_installed(folder, f"git+{CHECKOUT.as_uri()}")


def by_the_script(folder):
    require("systemd-analyze")
    for slot in "ab":
        run(INSTALL, "--root", folder)
        assert str((folder / "opt/fieldkit/current").readlink()) == slot
    return folder / "opt/fieldkit/current"


def pip_installed(folder, source):
    run(sys.executable, "-m", "venv", folder / "venv")
    run(folder / "venv/bin/pip", "install", source)
    return folder / "venv"


@pytest.mark.parametrize(
    "install", [pytest.param(x, marks=slow) for x in (from_a_wheel, from_a_git_url, by_the_script)]
)
def test_the_demo_runs_outside_the_checkout(folder, install, monkeypatch):
    monkeypatch.delenv("PYTHONPATH", raising=False)
    fieldkit = install(folder) / "bin/fieldkit"
    for options, readings in [((), 16), (("--konza",), 4)]:
        output = run(fieldkit, "demo", "--headless", "--plots", "2", *options, cwd=folder).stdout
        assert len({json.loads(line)["id"] for line in output.splitlines()}) == readings
