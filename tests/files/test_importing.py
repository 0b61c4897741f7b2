"""Imported readings get their trial and day, and a corrected table does not double them."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.commands import fieldkit, table_of, written
from tests.core.spectra import leaf, write_table
from tests.store.stores import select

V1 = "id,plot,date,SPAD\na,101,2026-06-14,30\nb,101,2026-06-14,92\n"
V2 = "id,plot,date,SPAD\na,101,2026-06-14,30\nb,101,2026-06-14,32\nc,102,2026-06-21,40\n"


@pytest.fixture
def load(db):
    def run(name, text, *flags, code=0):
        return fieldkit(
            "import", written(db.parent / name, text), "--db", db, *flags, code=code
        ).stderr

    return run


def plan(db, trial, *ids):
    file = written(db.parent / f"{trial}.csv", "plot_id\n" + "\n".join(ids or ("101", "102")))
    return fieldkit("plan", "import", file, "--db", db, "--trial", trial).stderr


def means(db, columns="plot, n, value"):
    return select(db, f"SELECT {columns} FROM plot_summary ORDER BY trial, plot, day, visit, step")


def test_days_and_instruments_have_means_of_their_own(db, load):
    load("s.csv", "plot,date,SPAD\n101,2026-06-14,30\n101,2026-07-14,50\n")
    spectra = write_table(db.parent / "l.csv", {"a": leaf()})
    fieldkit("import", spectra, "--db", db, "--scale", "leaf", "--plot", 101, "--day", "2026-07-14")
    assert sorted(means(db, "day, instrument, n, value"), key=str) == [
        ("2026-06-14", "SPAD-502", 1, 30),
        ("2026-07-14", "SPAD-502", 1, 50),
        ("2026-07-14", "table", 1, None),
    ]


def test_a_table_names_its_trials_visits_and_steps(db, load):
    plan(db, "north")
    text = "Trial,plot,visit,step,SPAD\nNORTH,101,am,flag,20\nnorth,101,am,low,10\n"
    text += "north,101,pm,flag,25\nsouth,101,am,flag,60\n"
    assert "would merge" in load("t.csv", text, "--trial", "north", code=1)
    assert "no plan of a trial 'south'" in load("t.csv", text)
    assert means(db, "trial, value") == [("north", 20), ("north", 10), ("north", 25), ("south", 60)]


def test_a_plot_of_two_trials_is_refused_until_one_is_named(db, load):
    plan(db, "north"), plan(db, "south")
    assert "--trial" in load("v1.csv", V1, code=1)
    assert select(db, "SELECT count(*) FROM readings") == [(0,)]
    load("v1.csv", V1, "--trial", "South")
    assert "0 added" in load("v1.csv", V1)
    assert "--replace moves them" in load("v1.csv", V1, "--trial", "north")
    assert means(db, "trial") == [("south",)]
    load("v1.csv", V1, "--trial", "north", "--replace")
    assert means(db, "trial, n") == [("north", 2)]


def test_a_mistyped_trial_is_said_and_mended_by_importing_again(db, load):
    plan(db, "north")
    assert "Did you mean 'north'?" in load("v1.csv", V1, "--trial", "nroth")
    assert "Assigned" in load("v1.csv", V1, "--trial", "north")
    assert means(db, "trial, n") == [("north", 2)]


@pytest.mark.parametrize("mend", ["import", "assign"])
def test_readings_that_came_before_their_plan_are_said_and_can_be_assigned(db, load, mend):
    assert "with no trial: plot 101, 102" in load("v2.csv", V2)
    assert "2 imported readings with no trial" in plan(db, "north", "101")
    if mend == "import":
        assert "plot 102" in load("v2.csv", V2)
    else:
        assert (
            "lacks: 102" in fieldkit("readings", "assign", "--db", db, "--to-trial", "north").stderr
        )
    assert means(db, "trial, plot") == [(None, "102"), ("north", "101")]


@pytest.mark.parametrize("with_ids", [True, False])
@pytest.mark.parametrize("second", ["season_v2.csv", "other.csv"])
def test_a_corrected_table_takes_the_place_of_its_changed_rows(db, load, with_ids, second):
    v1, v2 = (
        "\n".join(x if with_ids else x.partition(",")[2] for x in text.split()) for text in (V1, V2)
    )
    load("season_v1.csv", v1)
    said = load(second, v2, code=1)
    assert "(plot 101, 2026-06-14, SPAD 32) was 92" in said and "--replace" in said
    assert means(db) == [("101", 2, 61), ("102", 1, 40)]
    for _ in range(2):
        load(second, v2, "--replace")
        assert means(db) == [("101", 2, 31), ("102", 1, 40)]
    assert "0 added" in load("season_v1.csv", v1)
    assert select(db, "SELECT count(*) FROM readings") == [(4,)]
    load("season_v1.csv", v1, "--replace")
    assert means(db) == [("101", 2, 61)]


def test_a_corrected_plot_and_a_deleted_row_are_changes_too(db, load):
    load("a.csv", V2 + "d,102,2026-06-21,44\n")
    corrected = V2.replace("b,101", "b,102")
    said = load("b.csv", corrected, code=1)
    assert "was 101" in said and "but not here: d" in said
    load("b.csv", corrected, "--replace")
    assert means(db) == [("101", 1, 30), ("102", 1, 32), ("102", 1, 40)]


def test_other_leaves_of_the_same_plots_are_all_added(db, load):
    load("ana.csv", "plot,date,SPAD\n101,2026-06-14,30\n101,2026-06-14,31\n101,2026-06-14,35\n")
    assert "share a mean" in load(
        "ben.csv", "plot,date,SPAD\n101,2026-06-14,30\n101,2026-06-14,34\n"
    )
    load("cy.csv", "plot;date;SPAD\n101;2026-06-14;30\n101;2026-06-14;34\n", "--add")
    assert means(db) == [("101", 7, 32)]


def test_a_correction_keeps_what_was_voided_and_assigned_by_hand(db, load):
    plan(db, "north"), plan(db, "south", "9")
    load("t.csv", "id,SPAD\na,30\nb,92\nc,5\n")
    fieldkit("readings", "void", "--db", db, "--sample", "c")
    fieldkit(
        "readings",
        "assign",
        "--db",
        db,
        "--file",
        "t.csv",
        "--to-trial",
        "north",
        "--to-plot",
        102,
        "--to-day",
        "2026-06-14",
    )
    load("t.csv", "id,SPAD\na,30\nb,32\nc,5\n", "--replace")
    assert means(db, "trial, plot, day, n, value") == [("north", "102", "2026-06-14", 2, 31)]


def test_spectra_are_known_again_in_a_longer_table(db):
    first = write_table(db.parent / "a.csv", {"x": leaf(20), "y": leaf(40)})
    second = write_table(db.parent / "b.csv", {"z": leaf(60), "x": leaf(20), "y": leaf(40)})
    said = fieldkit("import", first, second, "--db", db, "--scale", "leaf").stderr
    assert "b.csv: 1 added, 2 there already" in said


def test_leaves_stay_leaves_when_they_are_computed_again(db):
    fieldkit("import", write_table(db.parent / "l.csv", {"a": leaf()}), "--db", db)
    for flags, scale in [
        (("--scale", "leaf"), "leaf"),
        ((), "leaf"),
        (("--scale", "canopy"), "canopy"),
    ]:
        fieldkit("reprocess", "--db", db, *flags)
        assert select(db, "SELECT scale FROM readings_flat") == [(scale,)]


ROW = st.tuples(
    st.sampled_from(["101", "102"]),
    st.sampled_from(["2026-06-14", "2026-07-14"]),
    st.integers(30, 34),
)


@settings(max_examples=25)
@given(
    st.lists(ROW, min_size=4, max_size=8), st.lists(st.tuples(st.integers(0, 3), ROW), max_size=4)
)
def test_after_each_correction_the_store_holds_the_newest_table(tmp_path_factory, rows, edits):
    db = tmp_path_factory.mktemp("season") / "day.db"
    for number, (at, row) in enumerate([(0, rows[0]), *edits]):
        rows = [*rows[:at], row, *rows[at + number % 2 :]]
        text = "plot,date,SPAD\n" + "".join("{},{},{}\n".format(*each) for each in rows)
        fieldkit("import", written(db.parent / f"v{number}.csv", text), "--db", db, "--replace")
        stored = [(x["plot"], x["day"], float(x["value"])) for x in table_of("export", "--db", db)]
        assert sorted(stored) == sorted(rows)
