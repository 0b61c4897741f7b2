import csv
import io
import json
from itertools import count
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

from fieldkit.cli import progress, spectra_text
from fieldkit.cli.main import main
from fieldkit.core.indices.table import INDICES
from fieldkit.core.types import Spectrum
from tests.core.spectra import NM, canopy, leaf, soil, write_table


@pytest.fixture(autouse=True)
def _files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    gappy = Spectrum(NM, np.where(NM > 1000, np.nan, leaf().values))
    write_table(tmp_path / "leaves.csv", {"=cmd()": leaf(), "vnir": gappy, "ground": soil()})
    write_table(tmp_path / "plots.csv", {"p1": canopy(2)}, LAI=[4], sza=[50])


def run(*arguments):
    return CliRunner().invoke(main, arguments, catch_exceptions=False)


def rows(*arguments):
    result = run(*arguments)
    assert result.exit_code == 0, result.stderr
    return json.loads(result.stdout, parse_constant=pytest.fail)


def test_inspect_keeps_its_fields_and_writes_gaps_as_null():
    _, vnir, _ = rows("inspect", "leaves.csv", "--json")
    assert list(vnir)[:9] == [
        *("id", "instrument", "quantity", "time", "latitude", "longitude", "flags"),
        *("wavelength_nm", "reflectance"),
    ]
    assert (vnir["wavelength_nm"][-1], vnir["reflectance"][-1]) == (2500, None)
    assert "400-2500" in run("inspect", "leaves.csv").stdout


def test_analyze_has_every_key_and_null_where_there_is_no_value():
    full, vnir, ground = rows("analyze", "leaves.csv", "--scale", "leaf", "--format", "json")
    assert list(full)[: 4 + len(INDICES)] == [
        "id",
        "chl_ug_cm2",
        "chl_sd_ug_cm2",
        "chl_method",
        *INDICES,
    ]
    assert list(full) == list(vnir) == list(ground)
    assert full["msi"] > 0
    assert (vnir["msi"], ground["chl_ug_cm2"], "lai" in full) == (None, None, False)


def test_csv_is_safe_to_open_in_a_spreadsheet():
    result = run("analyze", "leaves.csv", "--scale", "leaf", "--format", "csv")
    first, vnir, _ = csv.DictReader(io.StringIO(result.stdout))
    assert first["id"] == "'=cmd()"
    assert (float(first["npqi"]) < 1, vnir["msi"]) == (True, "")
    assert "No chlorophyll for 1 of 3" in result.stderr


def test_a_piped_table_has_every_column_and_a_terminal_the_main_ones():
    assert set(INDICES) < set(run("analyze", "leaves.csv", "--scale", "leaf").stdout.split())
    found = rows("analyze", "leaves.csv", "--scale", "leaf", "--format", "json")
    shown = io.StringIO()
    spectra_text.write_brief(found, list(found[0]), shown)
    assert shown.getvalue().splitlines()[0].split() == [
        *("id", "chl_ug_cm2", "chl_sd_ug_cm2", "chl_method"),
        *("ndvi", "tci", "rep", "mtci", "flags", "reason"),
    ]


@pytest.mark.parametrize("command", [("inspect", "--json"), ("analyze", "--format=json")])
def test_each_bad_file_gets_one_message_and_the_others_go_through(command):
    Path("empty.asd").touch()
    Path("photo.asd").write_bytes(b"\x89PNG\r\n\x1a\n" + bytes(600))
    scale = ["--scale=leaf"] * (command[0] == "analyze")
    result = run(*command, *scale, "empty.asd", "plots.csv", "lost.asd", "photo.asd", "leaves.csv")
    errors = [line for line in result.stderr.splitlines() if line.startswith("Error")]
    assert [line.split(":")[1].strip() for line in errors] == ["empty.asd", "lost.asd", "photo.asd"]
    assert (result.exit_code, len(json.loads(result.stdout))) == (1, 4)


def test_a_percent_sign_settles_the_decimal_mark():
    Path("shares.csv").write_text("id;450;550;670;800\na;3,340%;9,120%;4,100%;45,200%\n")
    [row] = rows("inspect", "shares.csv", "--json")
    assert row["reflectance"] == pytest.approx([0.0334, 0.0912, 0.041, 0.452])


def test_a_database_is_told_from_a_table():
    Path("day.db").write_bytes(b"SQLite format 3\0" + bytes(4000))
    assert "as --db" in run("analyze", "day.db", "--scale", "leaf").stderr


def test_extra_columns_count_only_when_named():
    analyze = ("analyze", "plots.csv", "--scale", "canopy", "--format", "json")
    [plain] = rows(*analyze)
    assert plain["lai"] == pytest.approx(2, abs=0.8)
    assert plain["sun_zenith_deg"] is None
    [named] = rows(*analyze, "--lai", "lai", "--sun-zenith", "sza")
    assert (named["lai"], named["sun_zenith_deg"]) == (4, 50)
    assert rows(*analyze, "--sun-zenith", "0")[0]["sun_zenith_deg"] == 0


def test_an_empty_cell_in_a_named_column_costs_only_a_flag_even_in_the_first_row():
    write_table(Path("some.csv"), dict.fromkeys("abc", canopy(2)), LAI=["", 4, ""])
    found = rows("analyze", "some.csv", "--scale=canopy", "--format=json", "--lai=LAI")
    assert [row["lai_measured"] for row in found] == [None, 4, None]
    assert ["no_lai" in row["flags"] for row in found] == [True, False, True]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_flags_override_the_config(encoding):
    text = "[logger]\nx = 1\n[analysis]\nscale = 'canopy'\nresample = 'msr5'\nindices.a = 'R800'\n"
    Path("fieldkit.toml").write_text(text, encoding)
    [row] = rows(
        *("analyze", "plots.csv", "--config", "fieldkit.toml", "--format", "json"),
        *("--set", "resample=sentinel2", "--set", "indices.b = 2 * a", "--set=lai_from_ratio=true"),
    )
    assert (row["b"], "msr5_830" in row) == (2 * row["a"], False)
    assert row["sentinel2_783"] == pytest.approx(canopy(2).values[373:394].mean(), abs=1e-6)
    assert "lai_from_ratio" in row


def test_counts_over_a_white_reference():
    write_table(Path("white.csv"), {"w": Spectrum(NM, np.full(NM.size, 30_000.0))})
    write_table(Path("raw.csv"), {"t": Spectrum(NM, 30_000 * leaf().values)})
    analyze = ("analyze", "raw.csv", "--scale=leaf", "--format=json", "--quantity=counts")
    assert "no white reference" in rows(*analyze)[0]["reason"]
    zm = leaf().values[350] / leaf().values[310]
    assert rows(*analyze, "--reference=white.csv")[0]["zm"] == pytest.approx(zm)


def test_a_spad_table_and_the_note_on_an_unconfirmed_equation():
    Path("spad.csv").write_text("id,SPAD\na,20\nb,60\n")
    result = run(
        "analyze", "spad.csv", "--scale=leaf", "--format=json", "--set=spad_equation=coste"
    )
    found = [row["chl_ug_cm2"] for row in json.loads(result.stdout)]
    assert found == pytest.approx([18.18, 79.09], abs=0.01)
    assert "not confirmed" in result.stderr


def test_a_long_batch_shows_progress(monkeypatch):
    monkeypatch.setattr(progress, "monotonic", count(step=3).__next__)
    Path("spad.csv").write_text("SPAD\n" + "40\n" * 150)
    first, *_, last = run("analyze", "spad.csv", "--scale", "leaf").stderr.splitlines()
    assert first == "1 reading in 6 s"
    assert last.startswith("150 readings in") and last.endswith(": done")


def test_indices_lists_keys_formulas_and_sources():
    assert "(R800 + 1.5 * R550 - R675) / (R800 - R700)" in run("indices").stdout
    assert [row["key"] for row in rows("indices", "--format", "json")] == list(INDICES)
    assert "Markwell" in run("indices", "--equations", "--format", "csv").stdout


def test_the_manuals_page_of_indices_is_current():
    page = (Path(__file__).parents[2] / "docs/indices.md").read_text("utf-8")
    assert page == run("indices", "--format", "markdown").stdout
