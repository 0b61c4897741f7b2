"""What was simulated or voided does not come back from an export as real and counting."""

import pytest

from fieldkit.core.method import Method
from fieldkit.lab.calibrate.measurements import from_files
from fieldkit_drivers.files import ReadOptions
from tests.commands import fieldkit as run
from tests.commands import table_of, written

MARKED = "1,2024-06-14,0,0,{}\n2,2024-06-14,1,0,{}\n3,2024-06-14,0,1,{}\n"
HEADER = "plot,date,simulated,voided,"
SPECTRA = HEADER + "450,550,670,800\n" + MARKED.format(*(f".05,.1,.04,.{n}" for n in (4, 5, 6)))
SPAD = HEADER + "spad\n" + MARKED.format(41, 42, 43)


def marks(store):
    rows = table_of("export", "--db", store, "--format", "csv", "--include-voided")
    return sorted((row["simulated"], row["voided"]) for row in rows)


@pytest.mark.parametrize(
    ("text", "name", "arguments"),
    [
        (SPECTRA, "a.xlsx", ["--table", "spectra"]),
        (SPECTRA, "a.csv", ["--format", "ecosis"]),
        (SPECTRA, "a.csv", ["--format", "breedbase"]),
        (SPECTRA, "a.sli", ["--format", "envi"]),
        (SPAD, "a.csv", []),
        (SPAD, "a.csv", ["--format", "fieldbook"]),
    ],
    ids=["spectra", "ecosis", "breedbase", "envi", "readings", "fieldbook"],
)
def test_marks_come_back(tmp_path, text, name, arguments):
    first, second = tmp_path / "first.db", tmp_path / "second.db"
    run("import", written(tmp_path / "in.csv", text), "--db", first)
    run("export", "--db", first, "--include-voided", "--out", tmp_path / name, *arguments)
    run("import", tmp_path / name, "--db", second)
    assert marks(second) == [("0", "0"), ("0", "1"), ("1", "0")]


def test_only_what_counts_is_calibrated_on(tmp_path):
    found = from_files([written(tmp_path / "in.csv", SPAD)], Method(), ReadOptions())
    assert [each.plot for each in found] == ["1"]
