"""The built-in protocols from end to end, and readings that enter the results of others."""

from dataclasses import replace

import pytest

from fieldkit.config.protocols import built_in_protocols
from fieldkit.field.protocol import Step
from tests.logger.rig import rigged

ASD = {"asd": {}}
CANOPY = Step("canopy", "spectrum")
SOIL = Step("soil", "spectrum", "soil", per="visit")


def shortened(name):
    """Two stations, and two of each reading."""

    def adjust(config):
        whole = built_in_protocols()[name]
        steps = tuple(replace(step, count=min(step.count, 2)) for step in whole.steps)
        short = replace(whole, steps=steps, stations=whole.stations[:2])
        return replace(config, protocols={"demo": short})

    return adjust


@pytest.mark.parametrize(
    ("name", "readings"), [("prairie", 4), ("wheat", 12), ("cover", 6), ("leaves", 8)]
)
def test_a_built_in_protocol_runs_to_its_end(db, name, readings):
    with rigged(db, plots=1, units=ASD, adjust=shortened(name)) as rig:
        while (step := rig.state["step"])["action"] != "finished":
            rig.ask("enter", text="3") if step["action"] == "enter" else rig.press()
        rig.settle()
    rows = rig.rows()
    fitted = [x for x in rows if x["kind"] == "spectrum" and x["target"] in ("canopy", "leaf")]
    assert len(rows) == readings
    assert all(row["chl_ug_cm2"] and "unused" not in (row["remarks"] or "") for row in fitted)


def test_a_transmittance_enters_the_fit_of_its_own_leaf_alone(db):
    with rigged(db, plots=1, units=ASD, adjust=shortened("leaves")) as rig:
        rig.press_until("TRANSMIT 1/2")
        rig.settle()
        before = rig.rows()
        rig.press()
        rig.settle()
    first, second, _ = rig.rows()
    assert first["chl_ug_cm2"] != before[0]["chl_ug_cm2"]
    assert second["result_id"] == before[1]["result_id"]


def test_the_soil_of_a_visit_leaves_the_fits_when_it_is_voided(db):
    with rigged(db, SOIL, CANOPY, units=ASD) as rig:
        rig.press_until("CANOPY", "R1C2")
        rig.settle()
        soil, with_soil = rig.rows()
        rig.ask("void", ids=[soil["id"]])
        rig.settle()
        assert rig.rows()[1]["chl_ug_cm2"] != with_soil["chl_ug_cm2"]
        rig.ask("restore", ids=[soil["id"]])
        rig.settle()
        assert rig.rows()[1]["chl_ug_cm2"] == with_soil["chl_ug_cm2"]


def test_a_spoiled_soil_enters_no_fit(db):
    with rigged(db, SOIL, CANOPY, units=ASD) as rig:
        rig.press_until("SOIL")
        rig.mishap = lambda prompt: rig.scene.point_at("panel")
        rig.press()
        rig.mishap = None
        rig.press()
        rig.settle()
        soil, canopy = rig.rows()
        rig.ask("void", ids=[soil["id"]])
        rig.ask("move", ids=[canopy["id"]], plot="R1C1")  # computes it again
        rig.settle()
    assert soil["flags"] == "panel_as_target"
    assert rig.rows()[1]["chl_ug_cm2"] == canopy["chl_ug_cm2"]


def test_leaves_are_asked_for_until_their_mean_is_sure(db):
    step = Step("leaf", "spad", count=2, standard_error_ug_cm2=1.5, max_count=4)
    with rigged(db, step, units={}) as rig:
        for text in ("40", "40.5", "30", "50", "20", "60"):
            rig.ask("enter", text=text)
            rig.settle()
        assert rig.at[0] == "R1C3"
    assert [row["plot"] for row in rig.rows()] == ["R1C1"] * 2 + ["R1C2"] * 4
