"""What is exported, and imported into another store, comes back equal."""

import csv
import io

import pytest

import fieldkit
from fieldkit.field.plot import Plot
from tests.commands import fieldkit as run
from tests.commands import table_of, written

PLACE = "0101,2024-06-14T08:30:00+12:00,-39.5,174.25", "+N,2024-06-15T08:30:00+12:00,-39.6,174.5"
NARROW = (
    f"plot,date,lat,lon,450,550,670,800\n{PLACE[0]},.05,.125,.04,.5\n{PLACE[1]},.06,.25,.03,.4\n"
)
BROAD = f"plot,date,lat,lon,485,560,660,830,1650\n{PLACE[0]},.05,.1,.06,.4,.3\n"
SPAD = f"plot,date,lat,lon,spad\n{PLACE[0]},41.5\n{PLACE[1]},38\n"
KEPT = ("plot", "day", "time_utc", "latitude", "longitude", "kind", "value", "ndvi", "ndvi_broad")


def imported(folder, *files):
    run("import", *files, "--db", folder / "store.db", "--scale", "leaf")
    return folder / "store.db"


def readings(store, kind):
    rows = table_of("export", "--db", store, "--format", "csv")
    return sorted([row.get(name, "") for name in KEPT] for row in rows if row["kind"] == kind)


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    folder = tmp_path_factory.mktemp("first")
    texts = {"narrow.csv": NARROW, "broad.csv": BROAD, "spad.csv": SPAD}
    return imported(folder, *(written(folder / name, text) for name, text in texts.items()))


@pytest.mark.parametrize(
    ("name", "arguments", "kind"),
    [
        ("a.csv", ["--table", "spectra"], "spectrum"),
        ("a.xlsx", ["--table", "spectra"], "spectrum"),
        ("a.csv", ["--format", "ecosis"], "spectrum"),
        ("a.csv", [], "spad"),
        ("a.xlsx", [], "spad"),
        ("a.csv", ["--format", "fieldbook"], "spad"),
    ],
)
def test_readings_come_back(store, tmp_path, name, arguments, kind):
    run("export", "--db", store, "--out", tmp_path / name, *arguments)
    before = readings(store, kind)
    assert {row[1] for row in before} == {"2024-06-14", "2024-06-15"}
    assert readings(imported(tmp_path, tmp_path / name), kind) == before


@pytest.mark.parametrize("form", ["breedbase", "envi"])
def test_layouts_of_names_and_values_come_back(store, tmp_path, form):
    out = tmp_path / ("a.sli" if form == "envi" else "a.csv")
    run("export", "--db", store, "--out", out, "--format", form, "--day", "2024-06-15")
    (row,) = fieldkit.inspect(out)
    assert (row["id"].split()[0], row["wavelength_nm"]) == ("+N", [450, 550, 670, 800])
    assert row["reflectance"] == pytest.approx([0.06, 0.25, 0.03, 0.4])


def test_field_book_gets_local_time(store):
    assert (
        '"2024-06-14 08:30:00.000+12:00"'
        in run("export", "--db", store, "--format", "fieldbook").stdout
    )


def test_no_heading_of_a_plan_passes_for_a_wavelength_or_is_cut_short(new_box, tmp_path):
    box = new_box().begin("maize", [Plot("01", attributes={"2024_yield": "7", "x": "y" * 40_000})])
    box.read("01")
    header = next(
        csv.reader(io.StringIO(run("export", "--db", box.path, "--format", "ecosis").stdout))
    )
    assert [name for name in header if name[0].isdigit()] == ["500", "600.5", "700"]
    assert "plan_2024_yield" in header
    refusal = run("export", "--db", box.path, "--out", tmp_path / "a.xlsx", code=1)
    assert "32,767 characters" in refusal.stderr and not (tmp_path / "a.xlsx").exists()
