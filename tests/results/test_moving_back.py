from fieldkit.field.protocol import Step
from tests.commands import fieldkit, written
from tests.logger.rig import rigged
from tests.store.stores import select


def test_a_reading_that_is_moved_back_to_its_trial_rejoins_its_visit(db):
    with rigged(db, Step("leaf", "spad", count=3), units={}) as rig:
        rig.ask("enter", text="40"), rig.ask("enter", text="50")
    plan = written(db.parent / "plan.csv", "plot_id\nR1C1\n")
    fieldkit("plan", "import", plan, "--db", db, "--trial", "other")
    [(moved,)] = select(db, "SELECT id FROM readings WHERE value = 50")
    for trial in ("other", "Demo wheat"):
        fieldkit("readings", "move", moved, "--to-trial", trial, "--db", db)
    assert select(db, "SELECT n, value FROM plot_summary") == [(2, 45)]
