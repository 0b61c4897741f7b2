import json

import pytest

from fieldkit.field.protocol import Step
from tests.commands import fieldkit, table_of, written
from tests.logger.rig import rigged
from tests.store.stores import select

TABLE = "id,plot,date,SPAD\na,101,2026-06-14,30\nb,101,2026-06-14,50\nc,102,2026-06-14,40\n"


@pytest.fixture
def run(db):
    for trial in ("north", "south"):
        plan = written(db.parent / "plan.csv", "plot_id\n101\n102\n")
        fieldkit("plan", "import", plan, "--db", db, "--trial", trial)
    fieldkit("import", written(db.parent / "t.csv", TABLE), "--db", db, "--trial", "north")
    return lambda *arguments, code=0: fieldkit("readings", *arguments, "--db", db, code=code)


def means(db):
    return select(db, "SELECT trial, plot, day, value FROM plot_summary ORDER BY trial, plot, day")


def test_a_reading_is_listed_voided_restored_and_moved(db, run):
    [listed] = json.loads(run("list", "--sample", "b", "--format", "json").stdout)
    assert (listed["file"], listed["trial"], listed["day"]) == ("t.csv", "north", "2026-06-14")
    end, others = (
        listed["id"][-8:],
        [("north", "101", "2026-06-14", 30), ("north", "102", "2026-06-14", 40)],
    )
    run("void", end, "--reason", "torn")
    assert means(db) == others
    run("restore", "--plot", "101")
    run("move", end, "--to-day", "2026-06-15")
    run("move", end, "--to-trial", "south", "--to-plot", "102")
    assert means(db) == [*others, ("south", "102", "2026-06-15", 50)]
    assert len(table_of("export", "--db", db, "--trial", "south", "--day", "2026-06-15")) == 1


@pytest.mark.parametrize(
    ("arguments", "code", "cause"),
    [
        (["void"], 2, "Choose readings"),
        (["void", "ffffffff"], 1, "No reading has an id"),
        (["void", "--file", "u.csv"], 1, "Imported: t.csv"),
        (["void", "--file", ""], 1, "Imported: t.csv"),
        (["move", "--plot", "101"], 2, "Say where to"),
        (["move", "--plot", "101", "--to-plot", "999"], 1, "no plot '999'"),
        (["move", "--plot", "101", "--to-trial", "east"], 1, "no plan of a trial 'east'"),
    ],
)
def test_a_mistake_changes_nothing(db, run, arguments, code, cause):
    assert cause in run(*arguments, code=code).stderr
    assert select(db, "SELECT count(*) FROM corrections") == [(0,)]


def test_the_walk_follows_a_void_from_the_command_line(db):
    with rigged(db, Step("leaf", "spad", count=2), units={}) as rig:
        rig.ask("enter", text="40")
        fieldkit("readings", "void", "--db", db, "--plot", "R1C1")
        assert rig.at == ("R1C1", "LEAF 1/2")
        assert rig.state["plot"]["means"] == []


def test_the_tablet_lists_imported_readings_and_a_move_leaves_them_out_of_the_visit(db):
    with rigged(db, Step("leaf", "spad"), units={}) as rig:
        fieldkit("import", written(db.parent / "t.csv", "id,SPAD\na,30\n"), "--db", db)
        [reading] = rig.ask("readings", which="imported")
        rig.ask("move", ids=[reading["id"]], plot="R1C1")
        assert rig.at == ("R1C1", "LEAF")
    assert select(db, "SELECT trial, plot, visit FROM readings_flat") == [
        ("Demo wheat", "R1C1", None)
    ]
