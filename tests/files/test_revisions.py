"""Several tables of the same plots and day: a correction finds its own, and harms no other."""

import pytest

from tests.commands import fieldkit, written
from tests.store.stores import select

JUNE, JULY = "2026-06-14", "2026-07-14"
ANA, BEN = [30, 31, 32, 33], [50, 51, 52, 53]


def rows(values, time=JUNE):
    """Two leaves to a plot."""
    return [f"{101 + at // 2},{time},{value}" for at, value in enumerate(values)]


@pytest.fixture
def load(db):
    def run(name, lines, *flags, code=0):
        file = written(db.parent / name, "\n".join(["plot,date,SPAD", *lines]))
        return fieldkit("import", file, "--db", db, *flags, code=code).stderr

    return run


def counting(db, column="value"):
    found = select(db, f"SELECT {column} FROM readings_flat WHERE NOT voided")
    return sorted(each for (each,) in found)


@pytest.mark.parametrize("name", ["ana_v2.csv", "other.csv"])
def test_a_correction_replaces_rows_of_its_own_table_only(db, load, name):
    load("ana.csv", rows(ANA)), load("ben.csv", rows(BEN))
    load(name, [*rows([30, 31, 32, 34]), f"101,{JUNE},35"], "--replace")
    assert counting(db) == [30, 31, 32, 34, 35, *BEN]


def test_a_correction_that_fits_two_tables_is_refused(db, load):
    load("ana.csv", rows(ANA)), load("ben.csv", rows(BEN))
    assert "ben.csv, ana.csv" in load("x.csv", rows([1, 2, 3, 4]), "--replace", code=1)
    assert counting(db) == ANA + BEN
    load("ana (fixed).csv", rows([1, 2, 3, 4]), "--replace")
    assert counting(db) == [1, 2, 3, 4, *BEN]


def test_moving_a_file_to_its_trial_voids_no_other(db, load):
    load("ana.csv", rows(ANA), "--trial", "north"), load("ben.csv", rows(BEN), "--trial", "south")
    load("ben.csv", rows(BEN), "--trial", "north", "--replace")
    assert counting(db) == ANA + BEN
    assert set(counting(db, "trial")) == {"north"}


def test_a_folder_imported_again_with_one_correction_keeps_its_other_tables(db, load):
    load("day/ana.csv", rows(ANA)), load("day/ben.csv", rows(BEN))
    written(db.parent / "day/ben.csv", "\n".join(["plot,date,SPAD", *rows([50, 51, 52, 54])]))
    for _ in range(2):
        fieldkit("import", db.parent / "day", "--db", db, "--replace")
        assert counting(db) == [*ANA, 50, 51, 52, 54]


def test_a_table_that_was_held_back_and_then_added_is_a_table_of_its_own(db, load):
    load("ana/spad.csv", rows(ANA))
    load("ben/spad.csv", rows(BEN), code=1), load("ben/spad.csv", rows(BEN), "--add")
    load("ben/spad.csv", rows([50, 51, 52, 54]), "--replace")
    assert counting(db) == [*ANA, 50, 51, 52, 54]


def test_one_corrected_row_does_not_replace_just_any_leaf_of_its_plot(db, load):
    load("ana.csv", rows([30, 92, 32, 33]))
    assert "which" in load("fix.csv", rows([31]), "--replace", code=1)
    assert counting(db) == [30, 32, 33, 92]


def test_correcting_one_day_of_a_season_leaves_the_others(db, load):
    load("season.csv", rows(ANA) + rows(BEN, JULY))
    load("july.csv", rows([50, 51, 52, 54], JULY), "--replace")
    assert counting(db) == [*ANA, 50, 51, 52, 54]


@pytest.mark.parametrize("is_told_first", [False, True])
def test_a_date_that_was_wrong_in_every_row_can_be_corrected(db, load, is_told_first):
    load("ana.csv", rows(ANA))
    if is_told_first:
        assert f"was {JUNE}" in load("other.csv", rows(ANA, JULY))
    load("other.csv", rows(ANA, JULY), "--replace")
    assert counting(db, "day") == [JULY] * 4


def test_a_longer_table_takes_its_earlier_rows_along_to_another_trial(db, load):
    load("a.csv", rows(ANA), "--trial", "south"), load("b.csv", rows(ANA + BEN), "--trial", "south")
    load("b.csv", rows(ANA + BEN), "--trial", "north", "--replace")
    assert counting(db, "trial") == ["north"] * 8


def test_a_spreadsheet_that_drops_the_seconds_doubles_nothing(db, load):
    load("meter.csv", rows(ANA, f"{JUNE} 10:31:22"))
    load("saved.csv", rows(ANA, "14/06/2026 10:31"))
    assert counting(db) == ANA


def test_downloads_that_overlap_share_the_rows_of_the_same_second(db, load):
    log = [f"101,{JUNE} 10:31:{10 + at},{30 + at}" for at in range(9)]
    load("first.csv", log[:5]), load("second.csv", log[4:])
    assert counting(db) == list(range(30, 39))
