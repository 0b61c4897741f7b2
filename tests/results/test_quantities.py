import json

import pytest

from fieldkit.core import analysis
from fieldkit.field.protocol import Step
from fieldkit.results import quantities
from fieldkit.results.quantities import Quantity
from tests.commands import fieldkit, table_of
from tests.core.spectra import leaf, write_table
from tests.lab.boxes import sql
from tests.logger.rig import rigged


@pytest.fixture
def wax(monkeypatch):
    """All that a new quantity takes: its line in the table, and the code that computes it."""
    quantities.QUANTITIES.append(Quantity("wax_ug_cm2", "µg/cm²", "wax_sd_ug_cm2", "Wax"))
    indices = analysis._indices
    computed = {"wax_ug_cm2": 12.5, "wax_sd_ug_cm2": 2.0}
    monkeypatch.setattr(analysis, "_indices", lambda *given: indices(*given) | computed)
    yield
    quantities.QUANTITIES.pop()


def test_a_new_quantity_reaches_every_place(wax, db):
    file = write_table(db.with_name("l.csv"), {"a": leaf()})
    [row] = json.loads(fieldkit("analyze", file, "--scale", "leaf", "--format", "json").stdout)
    assert (row["wax_ug_cm2"], row["wax_sd_ug_cm2"]) == (12.5, 2)

    with rigged(db, Step("canopy", "spectrum", count=2), units={"ger": {}}, plots=2) as rig:
        rig.press_until("CANOPY 1/2", "R1C2")
        rig.settle()
        assert rig.ask("marks", metric="wax_ug_cm2 (ger, canopy)")["values"] == {"R1C1": 12.5}
    assert table_of("export", "--db", db)[0]["wax_sd_ug_cm2"] == "2.0"
    [plot] = table_of("export", "--db", db, "--table", "plots")
    assert (plot["wax_ug_cm2_mean"], plot["wax_uncertainty_ug_cm2"]) == ("12.5", "2.0")
    observations = table_of("export", "--db", db, "--format", "fieldbook")
    assert any(each["trait"].startswith("wax_ug_cm2 ") for each in observations)
    fieldkit("report", "--db", db, "--out", page := db.with_name("day.html"))
    assert "Map of Wax, ger canopy" in page.read_text()
    fieldkit("sync", lab := str(db.with_name("lab.db")), "--db", db, "--include-simulated")
    assert sql(lab, "SELECT n, mean FROM plot_indices WHERE name = 'wax_ug_cm2'") == [(2, 12.5)]
