import json
import os
import socket
import struct
from importlib.resources import files
from pathlib import Path

import pytest
from click.testing import CliRunner

from fieldkit.cli.main import main
from fieldkit.config.settings import load_config
from fieldkit.errors import FieldkitError
from fieldkit.logger.client import socket_path
from fieldkit.logger.launch import ensure_logger
from fieldkit.tui.launch import screen_command
from tests.logger.rig import rows_of


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


def fieldkit(*arguments):
    return CliRunner().invoke(main, arguments, catch_exceptions=False)


def demo(*arguments):
    done = fieldkit("demo", "--db", "demo.db", *arguments)
    assert done.exit_code == 0, done.stderr
    return [json.loads(line) for line in done.stdout.splitlines()]


def test_a_fresh_config_connects_nowhere_and_is_never_overwritten(folder):
    assert fieldkit("init").exit_code == 0
    config = load_config()
    assert (config.devices, config.sync.target) == ((), None)
    assert "exists already" in fieldkit("init").stderr


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_paths_are_relative_to_the_config_however_notepad_saved_it(folder, encoding):
    (folder / "box/protocols").mkdir(parents=True)
    (folder / "box/protocols/mine.toml").write_text('steps = [{name = "a", measure = "spad"}]')
    text = (
        '[logger]\nprotocol="mine"\noperator="Zoë"\n[devices.spad]\naddress="x"\nprofile="p.toml"'
    )
    (folder / "box/f.toml").write_text(text, encoding)
    config = load_config(Path("box/f.toml"))
    assert (config.db, config.logger.operator) == (Path("box/fieldkit.db"), "Zoë")
    assert config.devices[0].options == {"profile": "box/p.toml"}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("[loger]", "Did you mean logger"),
        ("[logger", "not valid TOML"),
        ("logger = 3", "must be a table"),
        ("[logger]\nlatitude = 10", "both latitude and longitude"),
        ('[logger]\nprotocol = "rice"', "no protocol 'rice'"),
        ("[devices.asd]\nscans = 3", r"\[devices.asd\]: address is missing"),
        ('[checks]\noutlier = "big"', "outlier must be a number"),
        ("[checks]\noutlier = nan", "outlier must be a number"),
        ("[checks]\noutlier = 1" + "0" * 400, "outlier must be a number"),
        ("#" * 2_000_000, "limit"),
    ],
    ids=range(10),
)
def test_a_bad_config_is_refused_with_its_place_and_cause(folder, text, cause):
    (folder / "fieldkit.toml").write_text(text)
    with pytest.raises(FieldkitError, match=f"fieldkit.toml.*({cause})"):
        load_config()


def test_a_screen_starts_a_logger_that_outlives_it(folder):
    assert "No logger is running" in fieldkit("status").stderr
    ensure_logger(load_config())
    with socket.socket(socket.AF_UNIX) as probe:
        probe.connect(str(socket_path(Path("fieldkit.db"))))
        pid, _, _ = struct.unpack("3i", probe.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, 12))
    try:
        assert os.getsid(pid) != os.getsid(0)
        assert "Next: SET UP" in fieldkit("status").stdout
    finally:
        stopped = fieldkit("stop")
    assert stopped.exit_code == 0
    assert os.waitpid(pid, 0)[1] == 0
    assert fieldkit("status").exit_code == 1


def test_a_logger_that_cannot_start_says_why(folder):
    (folder / "fieldkit.db").write_text("plot,row\n" * 100)
    with pytest.raises(FieldkitError, match=r"did not start.*fieldkit\.db"):
        ensure_logger(load_config())


def test_the_demo_prints_what_it_saved_catches_a_cloud_and_resumes(folder):
    first, second = demo("--plots", "3"), demo("--plots", "4")
    rows = rows_of(folder / "demo.db")
    assert [line["id"] for line in first + second] == [row["id"] for row in rows]
    assert [line["flags"] for line in first if line["flags"]] == [["light_unsteady"]]
    assert {line["plot"] for line in second} == {"R1C4"}
    assert all(row["chl_ug_cm2"] for row in rows)
    assert [row["time_utc"] for row in rows] == sorted(row["time_utc"] for row in rows)


def test_the_demo_keeps_out_of_a_store_with_a_trial_of_its_own(folder):
    fieldkit("plan", "grid", "2", "2", "--trial", "barley")
    assert "holds your trial 'barley'" in fieldkit("demo", "--db", "fieldkit.db").stderr
    assert len(rows_of(folder / "fieldkit.db", "SELECT id FROM plans")) == 1


def test_the_screen_of_the_demo_opens_beside_a_broken_config(folder, monkeypatch):
    (folder / "fieldkit.toml").write_text("[logger")
    opened = []
    monkeypatch.setenv("TEXTUAL_DRIVER", "")  # as in a browser, so that it needs no terminal
    monkeypatch.setattr("gc.freeze", lambda: None)
    monkeypatch.setattr("fieldkit.tui.app.FieldApp.run", lambda app: opened.append(app))
    command = screen_command(Path("demo.db"))
    assert fieldkit(*command[command.index("tui") :]).exit_code == 0
    assert len(opened) == 1


def test_the_konza_day_gives_back_the_values_of_the_thesis(folder):
    table = files("fieldkit_simulators.konza").joinpath("msr5_canopy_2002.csv").read_text()
    printed = [line.split(",") for line in table.splitlines() if "2002-08-22" in line][:2]
    lines = demo("--konza", "--plots", "2")
    assert [x["value"] for x in lines if x["device"] == "spad"] == [float(x[5]) for x in printed]
    ndvi = "SELECT json_extract(indices, '$.ndvi_broad') AS x FROM results WHERE scale = 'canopy'"
    bands = [(float(x[11]), float(x[10])) for x in printed]
    expected = [(infrared - red) / (infrared + red) for infrared, red in bands]
    assert [row["x"] for row in rows_of(folder / "demo.db", ndvi)] == pytest.approx(
        expected, abs=1e-4
    )
