"""A day on which no byte parses, and the same day once the profile is mended."""

from dataclasses import replace

import pytest

from fieldkit.field.protocol import Step
from fieldkit.logger.client import Client
from fieldkit.store import database
from fieldkit.store.errors import StoreError
from fieldkit_drivers.serial.driver import SerialDriver
from tests.logger.rig import rigged, until

STEPS = (Step("soil", "spectrum", "soil", per="visit"), Step("canopy", "spectrum", count=2))
UNITS = {"ger": {"listen_only": True}}


@pytest.fixture
def wrong(tmp_path):
    profile = tmp_path / "wrong.toml"
    profile.write_text(
        'based_on = "ger1500"\n[record]\nrow = "{wavelength};X{value}"\n[dialogue]\nquiet_s = 0.2\n'
    )

    def adjust(config):
        options = {"profile": str(profile)}
        devices = (replace(x, options=options) if x.name == "ger" else x for x in config.devices)
        return replace(config, devices=tuple(devices))

    return adjust


def scan(rig):
    """Returns what the screen asked for, once the scan's last byte is stored."""

    def stored():
        return rig.rows("SELECT coalesce(sum(length(raw)), 0) AS n FROM frames")[0]["n"]

    at, before = rig.at, stored()
    rig.wait_for_gps(0)
    rig.simulators["ger"].press()
    until(lambda: stored() > before and (stored() - before) % 4093 and rig.at != at)
    return at


def test_the_walk_goes_on_and_the_mended_profile_makes_the_day_whole(db, wrong):
    with rigged(db, *STEPS, plots=2, units=UNITS, adjust=wrong) as rig:
        asked = [scan(rig) for _ in range(4)]
        rig.ask("undo")
        asked += [scan(rig)]
        assert (rig.rows(), rig.ask("summary")["unparsed"]) == ([], 5)
    with rigged(db, *STEPS, plots=2, units=UNITS, adjust=wrong) as rig:
        assert rig.ask("marks")["status"] == {"R1C1": "done"}
        asked += [scan(rig), scan(rig)]
        rig.scene.set_cloud(0.8)
        rig.ask("reference")
        asked += [scan(rig)]
    assert [title for _, title in asked] == [
        *("PANEL", "SOIL", "CANOPY 1/2", "CANOPY 2/2", "CANOPY 2/2"),
        *("PANEL", "CANOPY 1/2", "PANEL"),
    ]
    for _ in range(2):
        with rigged(db, *STEPS, plots=2, units=UNITS) as rig:
            rig.settle()
            assert (rig.at[0], rig.ask("summary")["unparsed"]) == ("R1C2", 0)
            truth = rig.scene.truth("R1C2").chl_ug_cm2
    rows = rig.rows()
    assert [(x["plot"], x["target"], x["replicate"], x["voided"], x["flags"]) for x in rows] == [
        (None, "soil", 1, 0, None),
        ("R1C1", "canopy", 1, 0, None),
        ("R1C1", "canopy", 2, 1, None),
        ("R1C1", "canopy", 2, 0, None),
        ("R1C2", "canopy", 1, 0, "light_changed"),
    ]
    assert rows[0]["reference_id"] == rows[3]["reference_id"] != rows[4]["reference_id"]
    assert abs(rows[4]["chl_ug_cm2"] - truth) < 2.5 * rows[4]["chl_sd_ug_cm2"]


def test_bytes_that_do_not_parse_are_noise_once_the_profile_has_proved_right(db):
    with rigged(db, *STEPS, units=UNITS) as rig:
        scan(rig)
        rig.simulators["ger"].send(b"\xfe" * 900)
        until(lambda: rig.ask("summary")["unparsed"])
        assert rig.at == ("R1C1", "SOIL")


def test_a_disk_that_refuses_the_mended_panel_costs_no_scan_its_reference(db, wrong, monkeypatch):
    append = database._append

    def full_at_the_panel(connection, batch, state):
        if any(row.get("role") == "reference" for _, row in batch):
            raise StoreError("The disk is full.")
        append(connection, batch, state)

    with rigged(db, STEPS[1], units=UNITS, adjust=wrong) as rig:
        scan(rig), scan(rig)
    with monkeypatch.context() as patch:
        patch.setattr(database, "_append", full_at_the_panel)
        with rigged(db, STEPS[1], units=UNITS) as rig:
            warnings = rig.state["warnings"]
    with rigged(db, STEPS[1], units=UNITS) as rig:
        assert [(x["plot"], bool(x["reference_id"])) for x in rig.rows()] == [("R1C1", True)]
    assert any("Restart the logger" in each for each in warnings)


def test_undo_takes_back_an_unread_scan_too_many_and_not_the_one_before(db, wrong):
    def slow_walker(config):
        return wrong(replace(config, checks=replace(config.checks, walk_s=100)))

    with rigged(db, replace(STEPS[1], count=1), units=UNITS, adjust=slow_walker) as rig:
        scan(rig), scan(rig)
        rig.simulators["ger"].press()
        ger = rig.logger.book.instruments["ger"]
        until(lambda: ger.unparsed == 3 and not ger.sending_since)
        rig.ask("undo")
        assert rig.at[0] == "R1C2"
    with rigged(db, STEPS[1], units=UNITS) as rig:
        assert [(x["plot"], x["voided"]) for x in rig.rows()] == [("R1C1", 0), (None, 1)]


def test_a_profile_mended_on_the_screen_makes_two_visits_whole_and_stalls_nobody(
    db, wrong, monkeypatch
):
    reframe, shown_meanwhile = SerialDriver.reframe, []

    def asking(driver, chunks):
        shown_meanwhile.append(other.request("state")["plot"]["id"])
        return reframe(driver, chunks)

    with rigged(db, replace(STEPS[1], count=1), units=UNITS, adjust=wrong) as rig:
        scan(rig), scan(rig)
        rig.ask("start_visit", trial="Demo wheat", protocol="demo")
        rig.ask("skip_plot")
        scan(rig)
        rig.ask("redo", plot="R1C2")
        rig.ask("reference")
        scan(rig), scan(rig)
        ger = rig.simulators["ger"]
        monkeypatch.setattr(SerialDriver, "reframe", asking)
        with Client(db) as other:
            for _ in range(2):
                rig.ask("add_device", name="ger", driver="ger", address=ger.address)
                assert (rig.at[0], rig.ask("summary")["unparsed"]) == ("R1C3", 0)
    assert shown_meanwhile == ["R1C3"] * 2
    first, redone, again = rows = rig.rows()
    assert [(x["plot"], x["voided"]) for x in rows] == [("R1C1", 0), ("R1C2", 1), ("R1C2", 0)]
    assert first["visit_id"] != redone["visit_id"] == again["visit_id"]
    assert first["reference_id"] == redone["reference_id"] != again["reference_id"]
