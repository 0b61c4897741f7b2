"""What a table's own columns say of its readings' trial, visit and step."""

from tests.commands import fieldkit, written
from tests.store.stores import select


def load(db, text, *flags):
    return fieldkit("import", written(db.parent / "t.csv", text), "--db", db, *flags).stderr


def means(db):
    return select(db, "SELECT trial, value FROM plot_summary ORDER BY trial")


def test_names_that_differ_only_in_case_share_a_mean(db):
    load(db, "trial,plot,visit,step,SPAD\nNorth,1,AM,Flag leaf,20\nnorth,1,am,flag  leaf,30\n")
    assert means(db) == [("North", 25)]


def test_trials_that_are_taken_for_repeats_are_said(db):
    assert "1, 2 count as repeats" in load(db, "trial,plot,SPAD\n1,101,20\n2,101,60\n")
    assert means(db) == [(None, 40)]


def test_one_plot_at_two_sites_is_said_and_can_be_mended(db):
    rows = ",plot,SPAD\nhill,101,20\nvale,101,60\n"
    assert "several sites" in load(db, "site" + rows)
    load(db, "trial" + rows, "--replace")
    assert means(db) == [("hill", 20), ("vale", 60)]


def test_a_plot_that_was_saved_as_a_decimal_number_is_the_planned_one(db):
    fieldkit("plan", "import", written(db.parent / "north.csv", "plot_id\n101\n"), "--db", db)
    load(db, "plot,SPAD\n101,20\n")
    assert "0 added" in load(db, "plot,SPAD\n101.0,20.0\n")
    assert means(db) == [("north", 20)]
