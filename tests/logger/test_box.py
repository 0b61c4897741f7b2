"""The box's power, clock and health. A script stands in for systemctl, and files for sensors."""

import sqlite3
from contextlib import closing
from datetime import UTC, datetime

import pytest

from fieldkit.config.settings import Config
from fieldkit.logger.background.box import POWER_PROGRAM
from fieldkit.logger.client import Client, Refused
from fieldkit.logger.devices import sensors
from fieldkit.logger.devices.clock import Clock
from fieldkit.logger.service import running
from tests.logger.rig import rows_of, until

MARCH_S = datetime(2026, 3, 1, 12, tzinfo=UTC).timestamp()
JUNE_S = datetime(2026, 6, 14, 12, tzinfo=UTC).timestamp()


@pytest.fixture
def db(tmp_path):
    return tmp_path / "a.db"


@pytest.fixture
def stand_in(tmp_path, monkeypatch):
    program = tmp_path / "stand-in"
    program.write_text('#!/bin/sh\necho "$@" >> "$0.calls"\n')
    program.chmod(0o755)
    monkeypatch.setenv(POWER_PROGRAM, str(program))
    return program


def test_only_a_box_can_be_switched_off(db, monkeypatch):
    monkeypatch.delenv(POWER_PROGRAM, raising=False)
    with running(Config(db)), Client(db) as logger:
        assert not logger.request("state")["box"]["can_switch_off"]
        with pytest.raises(Refused, match="no fieldkit box"):
            logger.request("switch_off", anyway=True)


def test_what_is_unsent_is_reported_before_the_power_goes(db, stand_in):
    calls = stand_in.with_suffix(".calls")
    with running(Config(db)), Client(db) as logger:
        logger.request("restart")
        logger.request("spad", text="40")
        with pytest.raises(Refused, match="not sent to a lab: 1 reading") as refusal:
            logger.request("switch_off")
        assert "anyway" in refusal.value.choices
        assert calls.read_text() == "--no-ask-password reboot\n"
        logger.request("switch_off", anyway=True)
        assert calls.read_text().splitlines()[1:] == ["--no-ask-password poweroff"]

        stand_in.write_text("#!/bin/sh\necho Access denied >&2; exit 1\n")
        with pytest.raises(Refused, match=r"stays on.*Access denied"):
            logger.request("switch_off", anyway=True)


def test_the_box_stays_on_while_a_reading_waits_for_the_disk(db, stand_in):
    with running(Config(db)), Client(db) as logger, closing(sqlite3.connect(db)) as other:
        other.execute("BEGIN IMMEDIATE")
        logger.request("spad", text="40")
        with pytest.raises(Refused, match="readings wait"):
            logger.request("switch_off", anyway=True)
    assert not stand_in.with_suffix(".calls").exists()


def test_the_tablets_time_corrects_the_boot_until_a_better_one_comes(db):
    system = {"unix_s": MARCH_S, "is_synchronised": False}

    def clock():
        return Clock("boot", lambda: 5, lambda: system["unix_s"], lambda: system["is_synchronised"])

    def days():
        return [(row["day"], row["time_source"]) for row in rows_of(db)]

    with running(Config(db), clock()), Client(db) as logger:
        logger.request("spad", text="40")
        with pytest.raises(Refused, match="No tablet"):
            logger.request("take_time")
        for wrong in (0, 1e18):
            with pytest.raises(Refused, match="not set"):
                logger.request("offer_time", unix_s=wrong)
        logger.request("offer_time", unix_s=JUNE_S)
        assert "disagree about the time" in logger.request("state")["warnings"][0]
        assert days() == [("2026-03-01", "system")]
        logger.request("take_time")
        assert days() == [("2026-06-14", "tablet")]
        assert not logger.request("state")["warnings"]

    with running(Config(db), clock()), Client(db) as logger:
        assert logger.request("state")["box"]["time_utc"].startswith("2026-06-14")
        logger.request("spad", text="41")
        system.update(unix_s=JUNE_S + 86_400, is_synchronised=True)
        until(lambda: days() == [("2026-06-15", "ntp")] * 2)
        logger.request("offer_time", unix_s=JUNE_S)
        with pytest.raises(Refused, match="NTP"):
            logger.request("take_time")


def test_a_weak_supply_and_heat_are_warned_of(db, tmp_path, monkeypatch):
    monkeypatch.setattr(sensors, "HWMON", tmp_path)
    assert sensors.Sensors().temperature_c() is sensors.Sensors().is_under_voltage() is None
    for folder, name, file, value in (
        ("hwmon0", "cpu_thermal", "temp1_input", 82_300),
        ("hwmon1", "rpi_volt", "in0_lcrit_alarm", 1),
    ):
        (tmp_path / folder).mkdir()
        (tmp_path / folder / "name").write_text(f"{name}\n")
        (tmp_path / folder / file).write_text(f"{value}\n")
    with running(Config(db)), Client(db) as logger:
        state = logger.request("state")
        assert (state["box"]["temperature_c"], state["box"]["under_voltage"]) == (82.3, True)
        assert all(word in " ".join(state["warnings"]) for word in ("supply", "hot"))
        (tmp_path / "hwmon1/in0_lcrit_alarm").write_text("0\n")
        until(lambda: logger.request("state")["box"]["under_voltage"] is False)
        assert logger.request("state")["box"]["had_under_voltage"]
