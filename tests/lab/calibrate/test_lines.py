"""Plots that are mixtures of a soil and a canopy in known shares, which is Gitelson's own model."""

import tomllib

import numpy as np
import pytest

from tests.commands import fieldkit, table_of, written
from tests.lab.calibrate.field_day import FieldDay

COVERS = [5, 80, 20, 65, 35, 95, 50, 10, 70, 40, 0, 55]


def spectra(path, covers):
    rows = ["plot,date,470,510,550,675,700,800"]
    for plot, cover in enumerate(covers, 101):
        soil = np.array([10, 13, 16, 26, 28, 33]) * (0.8 + 0.1 * (plot % 5))
        mixed = (soil * (100 - cover) + np.array([2, 3, 6, 2, 5.5, 50]) * cover) / 10_000
        rows.append(f"{plot},2025-06-10," + ",".join(f"{x:.4f}" for x in mixed))
    return written(path, "\n".join(rows))


def photographed(path, covers):
    rows = (f"june/{plot}.JPG,{cover}" for plot, cover in enumerate(covers, 101))
    return written(path, "\n".join(["file,cover_pct", *rows]))


def test_the_printed_lines_give_the_cover_of_other_plots(tmp_path):
    files = spectra(tmp_path / "a.csv", COVERS), photographed(tmp_path / "b.csv", COVERS)
    config = written(tmp_path / "lines.toml", fieldkit("calibrate", "lines", *files).stdout)
    assert "From 12 pairs" in config.read_text()
    later = spectra(tmp_path / "later.csv", [15, 45, 85])
    rows = table_of("analyze", later, "--scale", "canopy", "--config", config, "--format", "csv")
    found = [float(row["vegetation_fraction_pct"]) for row in rows]
    assert found == pytest.approx([15, 45, 85], abs=5)


def test_spectra_and_covers_may_come_from_the_store(tmp_path):
    table, covers = spectra(tmp_path / "a.csv", COVERS), photographed(tmp_path / "b.csv", COVERS)
    fieldkit(
        "import", table, "--db", tmp_path / "field.db", "--scale", "canopy", "--trial", "wheat"
    )
    printed = fieldkit("calibrate", "lines", covers, "--db", tmp_path / "field.db").stdout
    assert "From 12 pairs" in printed
    assert tomllib.loads(printed)["analysis"]["vegetation_fraction"]["bands"] == "550/700"
    with FieldDay(tmp_path / "field.db") as day:
        for plot, cover in enumerate(COVERS, 101):
            day.trait(str(plot), "cover_pct", cover, day="2025-06-10")
    assert fieldkit("calibrate", "lines", "--db", tmp_path / "field.db").stdout == printed


@pytest.mark.parametrize(
    ("covers", "cause"),
    [
        (COVERS[:5], "need 8 plots"),
        ([50 + each / 10 for each in COVERS], "a range of 20 points"),
        ([100 - each for each in COVERS], "Red does not fall"),
        ([140, *COVERS[1:]], "not from 0 to 100"),
    ],
)
def test_covers_that_give_no_lines(tmp_path, covers, cause):
    files = spectra(tmp_path / "a.csv", COVERS), photographed(tmp_path / "b.csv", covers)
    assert cause in fieldkit("calibrate", "lines", *files, code=1).stderr


@pytest.mark.parametrize("line", ["[1, 2]", "[[9, 1], [2, 3]]", '[["a", 1], [2, nan]]'])
def test_a_line_in_the_config_has_two_ends(tmp_path, line):
    config = written(tmp_path / "c.toml", f"[analysis.vegetation_fraction]\nsoil = {line}\n")
    table = spectra(tmp_path / "a.csv", COVERS)
    refusal = fieldkit("analyze", table, "--scale", "canopy", "--config", config, code=1)
    assert "soil must be a line's two ends" in refusal.stderr
