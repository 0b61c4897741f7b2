"""Two trials with the same plot ids, corrections to their plans, and undoing those."""

import json

import pytest

from tests.commands import fieldkit, table_of, written

NORTH = "plot_id,treatment\n101,N0\n102,N60\n103,N120\n"
SOUTH = "plot_id,treatment\n101,irrigated\n102,dry\n103,dry\n104,irrigated\n"


@pytest.fixture
def plan(db):
    def run(name, text, *flags, code=0):
        file = written(db.parent / name, text)
        return fieldkit("plan", "import", file, "--db", db, *flags, code=code).stderr

    run("north.csv", NORTH)
    fieldkit("import", written(db.parent / "s.csv", "plot,SPAD\n101,20\n102,30\n"), "--db", db)
    return run


def treatments(db, trial):
    shown = fieldkit("plan", "show", "--db", db, "--trial", trial, "--format", "json").stdout
    return [plot["attributes"]["treatment"] for plot in json.loads(shown)]


def test_a_second_trial_with_the_same_ids_needs_a_name(db, plan):
    assert "--trial 'south'" in plan("south.csv", SOUTH, code=1)
    plan("south.csv", SOUTH, "--trial", "south")
    assert [row["treatment"] for row in table_of("export", "--db", db)] == ["N0", "N60"]
    assert treatments(db, "south") == ["irrigated", "dry", "dry", "irrigated"]


def test_a_file_named_like_a_trial_updates_that_trial(db, plan):
    plan("south.csv", SOUTH, "--trial", "south")
    assert "Updated trial 'south'" in plan("corrected/south.csv", SOUTH[: SOUTH.index("104")])
    assert treatments(db, "north") == ["N0", "N60", "N120"]
    assert treatments(db, "south") == ["irrigated", "dry", "dry"]


def test_a_plain_correction_under_another_name_updates_and_names_what_was_measured(db, plan):
    assert "now changed or dropped: 102" in plan("fixed.csv", NORTH.replace("N60", "N90"))
    assert treatments(db, "north") == ["N0", "N90", "N120"]


def test_each_undo_goes_back_one_change_and_any_version_can_be_had_again(db, plan):
    plan("north.csv", NORTH.replace("N60", "N90"))
    plan("north.csv", "plot_id,treatment\n103,N120\n102,N90\n101,N0\n")
    plan("north.csv", "plot_id,treatment\n103,N5\n")
    for expected in (["N120", "N90", "N0"], ["N0", "N90", "N120"], ["N0", "N60", "N120"]):
        fieldkit("plan", "undo", "--db", db)
        assert treatments(db, "north") == expected
    assert [row["treatment"] for row in table_of("export", "--db", db)] == ["N0", "N60"]
    assert "no earlier plan" in fieldkit("plan", "undo", "--db", db, code=1).stderr
    assert len(table_of("plan", "history", "--db", db, "--format", "csv")) == 7
    fieldkit("plan", "undo", "--db", db, "--to", 2)
    assert treatments(db, "north") == ["N0", "N90", "N120"]


def test_a_trial_made_by_mistake_can_be_withdrawn(db, plan):
    plan("south.csv", SOUTH, "--trial", "suoth")
    assert "withdrawn" in fieldkit("plan", "undo", "--db", db).stderr
    refusal = fieldkit("plan", "show", "--db", db, "--trial", "suoth", code=1).stderr
    assert "Known: north." in refusal
    fieldkit("check", "--db", db)
