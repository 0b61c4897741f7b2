"""Instruments of every build, and references that must fit the unit, light and time."""

from dataclasses import replace

import pytest

from fieldkit.field.protocol import Step
from tests.logger.rig import rigged, until

CANOPY = Step("canopy", "spectrum")
LEAF = Step("leaf", "spad")


def titles_until(rig, last):
    titles = []
    while (title := rig.at[1]) != last:
        assert len(titles) < 20, titles
        titles.append(title)
        rig.press()
    return titles


@pytest.mark.parametrize(
    ("kind", "options", "preparation"),
    [
        ("asd", {"shutter": False}, ["WARM UP", "OPTIMISE", "DARK", "PANEL"]),
        ("asd", {"vnir_only": True}, ["WARM UP", "OPTIMISE", "PANEL"]),
        ("cropscan", {"millivolts": True}, ["WARM UP", "DARK", "PANEL"]),
        ("ger", {"binary": True}, ["PANEL"]),
    ],
)
def test_each_build_is_prepared_as_it_needs_and_recovers_the_canopy(db, kind, options, preparation):
    with rigged(db, CANOPY, plots=1, units={kind: options}) as rig:
        assert titles_until(rig, "CANOPY") == preparation
        truth = rig.scene.reflectance(range(760, 901)).mean()
        assert titles_until(rig, "FINISHED") == ["CANOPY", "PANEL"]
        rig.settle()
        (row,) = rig.rows()
        (curve,) = rig.ask("curves", ids=[row["id"]])
    infrared = [x for nm, x in zip(*curve.values(), strict=True) if 760 <= nm <= 900]
    assert sum(infrared) / len(infrared) == pytest.approx(truth, abs=0.005)
    assert (row["flags"], row["chl_ug_cm2"] > 0) == (None, True)


def test_an_asd_that_turns_out_to_have_no_shutter_is_asked_for_the_cap(db):
    def untold(config):
        return replace(config, devices=tuple(replace(x, options={}) for x in config.devices))

    with rigged(db, CANOPY, plots=1, units={"asd": {"shutter": False}}, adjust=untold) as rig:
        assert not rig.logger.book.day.units["asd"].traits.needs_cap
        assert titles_until(rig, "CANOPY") == ["WARM UP", "OPTIMISE", "DARK", "PANEL"]
        assert titles_until(rig, "FINISHED") == ["CANOPY", "PANEL"]
    assert [row["flags"] for row in rig.rows()] == [None]


def test_a_ger_that_only_listens_pairs_its_own_scans(db):
    with rigged(db, CANOPY, units={"ger": {"listen_only": True}}) as rig:
        for expected in (("R1C1", "CANOPY"), ("R1C2", "CANOPY")):
            rig.wait_for_gps(0)
            rig.simulators["ger"].press()
            until(lambda: rig.at == expected)  # noqa: B023
        rig.settle()
    (row,) = rig.rows()
    assert (row["plot"], row["flags"], row["chl_ug_cm2"] > 0) == ("R1C1", None, True)


def test_a_capped_dark_is_asked_for_again_once_it_is_old(db):
    with rigged(db, CANOPY, units={"asd": {"shutter": False}}) as rig:
        rig.press_until("CANOPY")
        rig.scene.advance(400)
        assert titles_until(rig, "CANOPY") == ["PANEL"]
        rig.scene.advance(400)
        assert rig.at == ("R1C1", "DARK")
        rig.ask("skip")
        assert rig.at == ("R1C1", "CANOPY")
        rig.press()
        assert titles_until(rig, "CANOPY") == ["DARK", "PANEL"]


def test_the_sinking_sun_is_no_change_of_light_to_a_cropscan_that_sees_the_sky(db):
    with rigged(db, CANOPY, units={"cropscan": {"millivolts": True}}) as rig:
        rig.scene.advance(4.5 * 3600)
        rig.press_until("CANOPY", "R1C2")
        rig.scene.advance(900)
        rig.press_until("CANOPY")
        assert rig.state["redo"] == []


def test_a_clock_set_between_two_references_is_no_change_of_light(db):
    with rigged(db, CANOPY, units={"ger": {}}) as rig:
        rig.wait_for_gps(0)
        rig.simulators["gps"].unplug()
        until(lambda: rig.status("gps") == "offline")
        clock = rig.logger.book.clock
        clock.boot_unix_s -= 3 * 3600
        rig.press(with_gps=False)
        rig.press(with_gps=False)
        clock.boot_unix_s += 3 * 3600
        rig.ask("reference")
        rig.press(with_gps=False)
        assert (rig.at, rig.state["redo"]) == (("R1C2", "CANOPY"), [])


def test_another_unit_at_the_same_address_starts_afresh(db):
    with rigged(db, CANOPY, units={"asd": {}}) as rig:
        rig.press_until("CANOPY")
        asd = rig.simulators["asd"]
        asd.unplug()
        until(lambda: rig.status("asd") == "offline")
        asd.firmware.parameters["SerialNumber"] = 18001
        asd.replug()
        until(lambda: rig.status("asd") == "ready")
        assert titles_until(rig, "CANOPY") == ["WARM UP", "OPTIMISE", "PANEL"]


def test_a_closing_panel_that_saturates_leads_to_optimising(db):
    with rigged(db, CANOPY, plots=1, units={"asd": {}}) as rig:
        rig.scene.set_cloud(0.4)
        rig.press_until("CANOPY")
        rig.press()
        rig.scene.set_cloud(1)
        assert titles_until(rig, "FINISHED") == ["PANEL", "OPTIMISE", "PANEL"]
        assert rig.state["redo"] == ["R1C1"]


def test_a_panel_that_is_asked_for_comes_next_also_among_the_leaves(db):
    with rigged(db, CANOPY, LEAF, units={"asd": {}, "spad": {}}) as rig:
        rig.press_until("LEAF")
        rig.ask("reference")
        assert rig.at[1] == "PANEL"
        rig.ask("skip")
        assert rig.at == ("R1C1", "LEAF")
        rig.ask("optimise", device="asd")
        assert titles_until(rig, "LEAF") == ["OPTIMISE", "PANEL"]


def test_a_spell_under_the_lamp_does_not_hide_a_change_of_sunlight(db):
    clip = replace(CANOPY, name="clip", target="leaf")
    with rigged(db, CANOPY, clip, units={"asd": {}}) as rig:
        rig.press_until("CLIP")
        rig.scene.set_cloud(0.8)
        rig.press_until("CANOPY", "R1C2")
        rig.settle()
        assert rig.ask("interpolate") == 1
        until(lambda: rig.state["redo"] == [])
    assert [row["remarks"] for row in rig.rows()] == ["interpolated", None]


def test_a_doubtful_reference_says_nothing_about_the_light_before_it(db):
    with rigged(db, CANOPY, units={"asd": {}}) as rig:
        rig.press_until("CANOPY", "R1C2")
        rig.ask("reference")
        rig.mishap = lambda prompt: rig.scene.point_at("canopy", "R1C2")
        while rig.at[1] != "CANOPY":
            rig.mishap = None if rig.at[1] == "OPTIMISE" else rig.mishap
            rig.press()
        assert rig.state["redo"] == []
        rig.mishap = None
        rig.scene.set_cloud(0.9)
        rig.ask("reference")
        rig.press()
        assert rig.ask("interpolate") == 1
        until(lambda: rig.state["redo"] == [])
    (used,) = rig.rows(
        "SELECT json_extract(context, '$.problem') AS problem FROM results "
        "JOIN frames ON frames.id = next_reference_id"
    )
    assert used["problem"] is None
