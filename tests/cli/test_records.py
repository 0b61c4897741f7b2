import csv
import io
import sqlite3
from contextlib import closing

import pytest
from click.testing import CliRunner

from fieldkit.cli.main import main
from fieldkit.config.settings import Config
from fieldkit.logger.service import running
from tests.logger.rig import rows_of

NM = range(400, 901, 5)


def leaf(nm):
    return 0.05 + 0.04 * (520 < nm < 580) + 0.42 * min(max((nm - 690) / 55, 0), 1)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    values = ",".join(f"{leaf(nm):.4f}" for nm in NM)
    header = ",".join(map(str, NM))
    (tmp_path / "leaves.csv").write_text(f"id,plot,{header}\na,P1,{values}\nb,P2,{values}\n")
    return tmp_path


def fieldkit(*arguments, exit_code=0):
    result = CliRunner().invoke(main, arguments, catch_exceptions=False)
    assert result.exit_code == exit_code, result.output
    return result


def test_importing_twice_adds_nothing_and_agrees_with_analyze(folder):
    fieldkit("import", "leaves.csv", "--scale", "leaf")
    (folder / "copy.csv").write_bytes((folder / "leaves.csv").read_bytes())
    assert "0 added, 2 there already" in fieldkit("import", "copy.csv").stderr
    rows = rows_of(folder / "fieldkit.db")
    analysed = fieldkit("analyze", "leaves.csv", "--scale", "leaf", "--format", "csv").stdout
    expected = [float(row["chl_ug_cm2"]) for row in csv.DictReader(io.StringIO(analysed))]
    assert [(row["sample"], row["plot"]) for row in rows] == [("a", "P1"), ("b", "P2")]
    assert [row["chl_ug_cm2"] for row in rows] == pytest.approx(expected, abs=0.01)


def test_a_bad_file_fails_the_batch_but_not_the_other_files(folder):
    (folder / "empty.asd").touch()
    result = fieldkit("import", "empty.asd", "gone.asd", "leaves.csv", exit_code=1)
    assert [line.split(":")[1].strip() for line in result.stderr.splitlines()[:2]] == [
        "empty.asd",
        "gone.asd",
    ]
    assert len(rows_of(folder / "fieldkit.db")) == 2


def test_import_goes_through_a_running_logger(folder):
    with running(Config(folder / "fieldkit.db")):
        fieldkit("import", "leaves.csv", "--scale", "leaf")
    (frame,) = rows_of(folder / "fieldkit.db", "SELECT raw FROM frames")
    assert frame["raw"] == (folder / "leaves.csv").read_bytes()
    assert "whole, with 2 readings" in fieldkit("check").stdout


def test_every_real_file_imports_or_is_refused_in_one_line(reference_data, folder):
    files = [str(x) for kind in ("asd", "svc", "sed") for x in (reference_data / kind).iterdir()]
    result = fieldkit("import", *files, exit_code=1)
    assert [
        line
        for line in result.stderr.splitlines()
        if "Error" in line and "expected.json" not in line
    ] == []
    rows = rows_of(folder / "fieldkit.db")
    assert len(rows) == len(files) - 1
    assert not any("calculation failed" in (row["reason"] or "") for row in rows)


def test_reprocess_applies_a_new_panel_and_keeps_the_earlier_results(folder):
    fieldkit("import", "leaves.csv")
    (folder / "panel.csv").write_text(
        "wavelength,reflectance\n" + "".join(f"{nm},0.5\n" for nm in NM)
    )
    (folder / "fieldkit.toml").write_text('[analysis]\npanel = "panel.csv"\n')
    fieldkit("reprocess", "--scale", "leaf")
    tvi = "SELECT scale, json_extract(indices, '$.tvi') AS tvi FROM results ORDER BY id"
    before, _, after, _ = rows_of(folder / "fieldkit.db", tvi)
    assert (before["scale"], after["scale"]) == ("canopy", "leaf")
    assert after["tvi"] == pytest.approx(before["tvi"] / 2, rel=1e-4)


def test_check_fails_on_a_damaged_truncated_or_missing_store(folder):
    assert "no store" in fieldkit("check", exit_code=1).stderr
    assert "no store" in fieldkit("reprocess", exit_code=1).stderr
    fieldkit("import", "leaves.csv")
    db = folder / "fieldkit.db"
    whole = db.read_bytes()
    db.write_bytes(whole.replace(b"a,P1,0.05", b"a,P1,0.06"))
    with closing(sqlite3.connect(db)) as connection:
        assert connection.execute("PRAGMA integrity_check").fetchone() == ("ok",)
    assert "raw bytes" in fieldkit("check", exit_code=1).stderr
    db.write_bytes(whole[: len(whole) // 2])
    assert "damaged" in fieldkit("check", exit_code=1).stderr


def test_a_damaged_spectrum_fails_the_check_until_it_is_computed_again(folder):
    fieldkit("import", "leaves.csv")
    db = folder / "fieldkit.db"
    packed = rows_of(db, "SELECT reflectance FROM results")[0]["reflectance"]
    db.write_bytes(db.read_bytes().replace(packed, packed[:-4] + bytes(4)))
    assert "reprocess" in fieldkit("check", exit_code=1).stderr
    assert "reprocess" in fieldkit("export", "--table", "spectra", exit_code=1).stderr
    fieldkit("reprocess")
    fieldkit("check")
