import subprocess
import sys

import pytest
from click.testing import CliRunner

from fieldkit.cli import benchmark as fitness
from fieldkit.cli.main import main
from fieldkit.config.settings import Config
from fieldkit.logger.client import Client, socket_path
from fieldkit.logger.service import running
from tests.box.programs import drop_spectrum, run
from tests.logger.rig import listening, rows_of, until

# Numba also loads from its cache in `compile`, so no kernel runs before a line comes on stdin.
LOGGER_WITH_A_SLOW_COMPILER = """
import functools, sys
from numba.core.dispatcher import Dispatcher
from fieldkit.cli.main import main
gate, compile = functools.cache(sys.stdin.readline), Dispatcher.compile
Dispatcher.compile = lambda *arguments: gate() and compile(*arguments)
main(["run"])
"""

FIRST_RESULTS_AFTER_COMPILE = """
import pathlib, subprocess, sys
from numba.core import event
subprocess.run([sys.executable, "-m", "fieldkit", "compile"], check=True)
from fieldkit.cli.main import main
with event.install_recorder("numba:compile") as compiled:
    for scale in ("leaf", "canopy"):
        main(["analyze", "one.csv", "--scale", scale], standalone_mode=False)
assert not compiled.buffer, compiled.buffer[0][1].data
"""


@pytest.mark.parametrize("command", ["--help", "status"])
def test_quick_commands_load_neither_numba_nor_textual(folder, command):
    (folder / "fieldkit.toml").write_text("[logger]\n[analysis]\n")
    with running(Config(folder / "fieldkit.db")):
        done = run(sys.executable, "-X", "importtime", "-m", "fieldkit", command, cwd=folder)
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "click" in loaded
    assert not loaded & {"numba", "llvmlite", "textual"}


def test_logging_starts_before_the_kernels_are_ready_and_results_catch_up(folder):
    db, incoming = folder / "fieldkit.db", folder / "in"
    incoming.mkdir()
    (folder / "fieldkit.toml").write_text('[devices.folder]\naddress = "in"\nsettle_s = 0.05')
    command = [sys.executable, "-c", LOGGER_WITH_A_SLOW_COMPILER]
    with subprocess.Popen(
        command, cwd=folder, stdin=subprocess.PIPE, stderr=subprocess.PIPE
    ) as logger:
        try:
            until(lambda: b"Logging to" in logger.stderr.readline())
            assert socket_path(db).exists()
            with listening(db) as following, Client(db) as client:
                for name in ("first", "second"):
                    drop_spectrum(incoming, name)
                    following("saved")
                assert client.request("state")["computing"]
                assert [row["result_id"] for row in rows_of(db)] == [None, None]
                logger.stdin.write(b"go\n")
                logger.stdin.flush()
                until(lambda: all(row["chl_ug_cm2"] for row in rows_of(db)), 240)
        finally:
            logger.kill()


@pytest.mark.soak
def test_after_compile_nothing_is_left_to_compile(folder, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(folder / "cache"))
    drop_spectrum(folder, "one")
    run(sys.executable, "-c", FIRST_RESULTS_AFTER_COMPILE, cwd=folder)


@pytest.mark.parametrize(
    ("seconds", "code", "verdict"), [(0.1, 0, "keeps up"), (0.7, 1, "Too slow: save a reading")]
)
def test_the_benchmark_judges_and_leaves_nothing(folder, monkeypatch, seconds, code, verdict):
    outcomes = []
    monkeypatch.setattr(fitness, "_SAVES", 3)
    monkeypatch.setattr(fitness, "_time", lambda work: outcomes.append(work()) or seconds)
    result = CliRunner().invoke(main, ["benchmark", "--db", str(folder / "day.db")])
    assert result.exit_code == code
    assert verdict in result.stdout.splitlines()[-1]
    assert list(folder.iterdir()) == []
    # A spectrum that is turned away before the fit would make any box look fast.
    assert outcomes[3:]
    assert all(each.analysis.estimate.chl_ug_cm2 for each in outcomes[3:])
