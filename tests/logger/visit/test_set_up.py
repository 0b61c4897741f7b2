"""From an empty store to logging, and the ways in that need no simulator of their own."""

import time
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import pytest
from click.testing import CliRunner

from fieldkit.cli.main import main
from fieldkit.config.settings import Config, DeviceSpec, LoggerSettings, SyncSettings
from fieldkit.core.calibration import Calibration
from fieldkit.field.plot import Plot
from fieldkit.field.protocol import Step
from fieldkit.lab.database import open_reader
from fieldkit.logger.api.writer import writer_for
from fieldkit.logger.client import Client
from fieldkit.logger.devices.clock import Clock
from fieldkit.logger.service import running
from fieldkit.store.calibrations import calibration_row
from fieldkit.store.plans import plan_rows
from fieldkit_simulators.registry import make_simulator
from fieldkit_simulators.scene import Scene
from tests.logger.rig import rigged, rows_of, until

OWN_PROFILE = """
instrument = "An unknown meter"
driver = "spad"
sourced = []
assumed = ["everything"]
[record]
holds = "spad"
terminator = "#"
row = "<{number}|{value}>"
decimals = 1
"""


def with_plan(db, *names):
    with writer_for(db) as (store, writer):
        writer.append(plan_rows(store, "trial", [Plot(name) for name in names], "test"))


def ready(client):
    until(lambda: {each["status"] for each in client.request("state")["devices"]} == {"ready"})


def test_a_newcomer_sets_up_without_a_file_and_it_is_remembered(db):
    with make_simulator("spad", Scene(), speed=0) as meter:
        with running(Config(db)), Client(db) as client:
            client.request("add_device", name="meter", driver="spad", address=meter.address)
            trial = client.request("grid_plan", trial="barley", rows=2, columns=2)
            assert client.request("choices")["trials"] == ["barley"]
            client.request("start_visit", trial=trial, protocol="quick", operator="me")
        with running(Config(db)), Client(db) as client:
            ready(client)
            meter.press()
            (row,) = until(lambda: rows_of(db))
    assert (row["trial"], row["plot"], row["operator"], row["simulated"]) == (
        "barley",
        "R1C1",
        "me",
        1,
    )


def test_repeat_visits_keep_their_own_progress(db):
    with rigged(db, Step("leaf", "spad")) as rig:
        rig.press()
        first = rig.state["visit"]
        rig.ask("start_visit", trial=first["trial"], protocol="demo", name=first["name"])
        assert (rig.at[0], rig.state["visit"]["name"]) == ("R1C1", f"{first['name']} (2)")
        rig.ask("resume_visit", id=first["id"])
        assert rig.at[0] == "R1C2"


def test_commands_write_through_a_running_logger_which_takes_it_up(db):
    doubled = Calibration("mine", 0, "spad", "linear", (0, 2), (10, 30), 1.5, "leaf")
    config = Config(db, logger=LoggerSettings(calibrations=("mine",)))
    with running(config), Client(db) as client:
        assert "mine" in client.request("state")["warnings"][0]
        with_plan(db, "P1")
        with writer_for(db) as (store, writer):
            writer.append([("calibrations", calibration_row(store, doubled))])
        client.request("spad", text="35")
        last = until(lambda: not (x := client.request("state")["last"])["pending"] and x)
    assert (last["plot"], last["chl_ug_cm2"], last["chl_sd_ug_cm2"]) == ("P1", 70, 1.5)
    assert [flag["code"] for flag in last["flags"]] == ["extrapolated"]


def test_reprocess_applies_a_saved_calibration_beside_a_running_logger(db):
    doubled = Calibration("mine", 0, "spad", "linear", (0, 2), (10, 60), 1.5, "leaf")
    with_plan(db, "P1")
    with running(Config(db)), Client(db) as client:
        client.request("spad", text="35")
        until(lambda: not client.request("state")["computing"])
        with writer_for(db) as (store, writer):
            writer.append([("calibrations", calibration_row(store, doubled))])
        done = CliRunner().invoke(main, ["reprocess", "--db", str(db), "--calibration", "mine@1"])
        assert done.exit_code == 0, done.output
        (mean,) = client.request("state")["plot"]["means"]
    assert mean["chl_ug_cm2"] == 70


def test_an_unknown_layout_logs_after_editing_only_the_profile(db, tmp_path):
    with_plan(db, "P1", "P2")
    profile = tmp_path / "meter.toml"
    profile.write_text(
        OWN_PROFILE.replace("<{number}|{value}>", "{number} {value}").replace("#", r"\n")
    )
    with make_simulator("spad", Scene(), speed=0) as meter:
        config = Config(
            db, devices=(DeviceSpec("m", "spad", meter.address, options={"profile": str(profile)}),)
        )
        with running(config), Client(db) as client:
            ready(client)
            for count, transcript in enumerate([b"<1|41.5>#<2|39.0>#", b"<3|22.2>#"], 1):
                meter.send(transcript)
                until(lambda: client.request("summary")["unparsed"] == count)  # noqa: B023
                client.request("jump", plot="P2")
        assert rows_of(db) == []
        profile.write_text(OWN_PROFILE)
        with running(config), Client(db) as client:
            ready(client)
            meter.send(b"<4|50.1>#")
            until(lambda: len(rows_of(db)) == 4)
        with running(config), Client(db) as client:
            assert client.request("summary")["unparsed"] == 0
    found = [(row["plot"], row["value"]) for row in rows_of(db)]
    assert found == [("P1", 41.5), ("P1", 39.0), ("P2", 22.2), ("P2", 50.1)]


def test_a_slow_file_belongs_to_the_plot_where_it_began(db, tmp_path):
    with_plan(db, "P1", "P2")
    folder = tmp_path / "incoming"
    folder.mkdir()
    table = "wavelength,scan\n" + "".join(
        f"{nm},{0.05 + 0.4 * (nm > 710)}\n" for nm in range(400, 900)
    )
    (folder / "yesterday.csv").write_text(table.replace("scan", "old"))
    config = Config(db, devices=(DeviceSpec("svc", "folder", str(folder)),))
    with running(config) as logger, Client(db) as client:
        until(lambda: rows_of(db))
        with (folder / "today.csv").open("w") as file:
            file.write(table[:999])
            file.flush()
            worker, written = logger.book.instruments["svc"].worker, time.monotonic()
            until(lambda: worker.last_alive > written + 0.4)
            client.request("jump", plot="P2")
            file.write(table[999:])
        until(lambda: len(rows_of(db)) == 2)
    with running(config), Client(db) as client:
        ready(client)
        (folder / "zlater.csv").write_text(table.replace("scan", "later"))
        until(lambda: rows_of(db)[-1]["sample"] == "later")
    found = [(row["sample"], row["plot"]) for row in rows_of(db)[:-1]]
    assert found == [("old", None), ("scan", "P1")]


def test_times_from_a_stale_clock_are_corrected_once_gps_has_a_fix(db):
    scene = Scene()
    clock = Clock("boot", scene.elapsed_s, lambda: datetime(2021, 3, 1, tzinfo=UTC).timestamp())
    with make_simulator("gps", scene, speed=0, has_fix=False) as gps:
        config = Config(db, devices=(DeviceSpec("gps", "gps", gps.address),))
        with running(config, clock), Client(db) as client:
            ready(client)
            measured_at = scene.now()
            client.request("spad", text="40")
            (row,) = rows_of(db)
            assert (row["day"], row["time_source"], row["latitude"]) == (
                "2021-03-01",
                "system",
                None,
            )
            scene.advance(600)
            gps.has_fix = True
            (row,) = until(lambda: [x for x in rows_of(db) if x["time_source"] == "gps"])
    assert abs(datetime.fromisoformat(row["time_utc"]) - measured_at) < timedelta(seconds=5)
    assert rows_of(db, "SELECT time_utc FROM readings")[0]["time_utc"].startswith("2021")


@pytest.mark.parametrize("jump_s", [-1e6, 1e6])
def test_a_clock_that_was_set_ignores_jumps_and_one_late_fix(jump_s):
    now = {"monotonic": 50.0, "unix": 1.7e9}
    clock = Clock("boot", lambda: now["monotonic"], lambda: now["unix"])
    assert clock.offer(1.8e9, "gps")
    now.update(monotonic=60.0, unix=1.7e9 + jump_s)
    assert [clock.offer(1.8e9 + late, "gps") for late in (-20, 10, 10)] == [False] * 3
    assert clock.stamp(None, None).time_utc == "2027-01-15T08:00:10.000Z"
    assert [clock.offer(1.8e9 + 28, "gps") for _ in range(3)] == [False, False, True]


def test_the_logger_syncs_by_itself_when_the_lab_appears(db, tmp_path):
    stick = tmp_path / "stick"
    config = replace(Config(db), sync=SyncSettings(str(stick / "lab.db"), every_s=0.1))
    with running(config), Client(db) as client:
        client.request("spad", text="40")
        until(lambda: client.request("state")["sync"]["backlog"] == 1)
        stick.mkdir()
        until(lambda: client.request("state")["sync"]["backlog"] == 0)
    with open_reader(str(stick / "lab.db")) as lab:
        assert [row["value"] for row in lab.query("SELECT value FROM readings")] == [40]
