import csv
import io
import json
import re

import numpy as np
import openpyxl
import pytest
from click.testing import CliRunner
from spectral.io import envi

from fieldkit.cli.main import main
from fieldkit.core.types import Spectrum
from fieldkit.field.plot import Plot
from fieldkit_drivers.files import read_file
from tests.drivers.file_samples import asd
from tests.lab.boxes import SPECTRUM

GAPPY = Spectrum(SPECTRUM.wavelength_nm, np.array([1e-7, np.nan, 0.75]))
BROAD = Spectrum(np.array([485.0, 700.0]), np.array([0.0625, 0.375]), np.array([70.0, 80.0]))


def export(box, *arguments):
    command = ["export", "--db", getattr(box, "path", box), *arguments]
    return CliRunner().invoke(main, list(map(str, command)), catch_exceptions=False)


def rows_of(box, *arguments):
    result = export(box, *arguments)
    assert result.exit_code == 0, result.stderr
    return list(csv.DictReader(io.StringIO(result.stdout_bytes.decode(), newline="")))


def cells(rows, *columns):
    return [tuple(row[column] for column in columns) for row in rows]


def test_a_row_per_reading_as_it_stands_after_corrections(box):
    rows = rows_of(box.busy_day(), "--format", "csv")
    assert cells(rows, "plot", "device", "chl_ug_cm2", "ndvi", "nitrogen", "flags") == [
        ("01", "asd", "30.0", "0.5", "N60", "cloud"),
        ("02", "asd", "", "", "N120", ""),
        ("", "asd", "20.0", "", "", ""),
        ("04", "asd", "50.0", "", "N240", ""),
        ("03", "asd", "53.0", "", "N180", "poor_fit"),
        ("01", "asd", "34.0", "0.75", "N60", ""),
    ]
    assert rows[4]["notes"].endswith("Blätter 🌾")
    assert ("99.0", "1") in cells(rows_of(box, "--include-voided"), "chl_ug_cm2", "voided")
    assert cells(rows_of(box, "--day", "2026-06-02", "--trial", "wheat"), "plot") == [
        ("02",),
        ("01",),
    ]


def test_a_lab_exports_what_the_store_does(box, target):
    box.busy_day().sync(target)
    for arguments in (
        *(("--table", table) for table in ("readings", "plots", "spectra")),
        *(("--format", form) for form in ("geojson", "fieldbook", "breedbase", "ecosis")),
    ):
        assert export(target, *arguments).stdout == export(box, *arguments).stdout != ""


def test_an_empty_selection_has_its_header(box):
    result = export(box)
    assert result.stdout.startswith("id,")
    assert "No reading matches" in result.stderr
    assert json.loads(export(box, "--format", "geojson").stdout)["features"] == []


def test_a_mean_is_of_like_readings_only(box):
    for chl, ndvi in ((30.0, 0.2), (40.0, 0.4), (50.0, 0.9)):
        box.read("01", chl, indices={"ndvi": ndvi})
    box.read("01", None, flag="saturated")
    box.correct("void", box.read("01", 99.0))
    for other in ({"device": "ger"}, {"target": "leaf"}, {"simulated": True}, {"recipe": "new"}):
        box.read("01", 70.0, **other)
    box.read("02", 10.0)
    box.read("02", 20.0, method="other")
    box.read(None)
    rows = rows_of(box, "--table", "plots")
    assert cells(rows[:1], "n", "n_flagged", "chl_ug_cm2_n", "ndvi_n") == [("4", "1", "3", "3")]
    assert cells(rows[:1], "chl_ug_cm2_sd", "chl_uncertainty_ug_cm2") == [("10.0", "5.0")]
    assert float(rows[0]["ndvi_sd"]) == pytest.approx(0.13**0.5)
    assert [float(row["chl_ug_cm2_mean"]) for row in rows] == [40, 70, 70, 70, 70, 10, 20]
    assert cells(rows[-2:], "chl_method", "chl_ug_cm2_sd") == [("fit", ""), ("other", "")]
    assert "Left out 1 reading with no plot" in export(box, "--table", "plots").stderr


def test_users_text_stays_text(new_box, tmp_path):
    box = new_box().begin(plots=[Plot("007", attributes={"=A1": "#N/A", "Plot": "x", "500": "y"})])
    box.correct("note", box.read("007", indices={"lai": -1.5}), '=1+1\r"two"\x07')
    (row,) = rows_of(box)
    assert (row["notes"], row["'=A1"]) == ('\'=1+1\n"two"\x07', "#N/A")
    assert cells([row], "plot", "plan_Plot", "plan_500", "index_lai") == [("007", "x", "y", "-1.5")]
    export(box, "--out", tmp_path / "out.xlsx")
    header, values = openpyxl.load_workbook(tmp_path / "out.xlsx")["readings"].rows
    sheet = {name.value: cell for name, cell in zip(header, values, strict=True)}
    assert {cell.data_type for cell in (*header, sheet["notes"], sheet["=A1"])} == {"s"}
    assert sheet["notes"].value.startswith("=1+1")
    assert (sheet["plot"].value, sheet["chl_ug_cm2"].value) == ("007", 40)


def test_geojson_has_longitude_first_and_says_whose_position_it_is(box):
    box.read("01", latitude=-39.5, longitude=174.0)
    box.read("02")
    box.read(None)
    features = json.loads(export(box, "--format", "geojson").stdout)["features"]
    assert [(x["geometry"], x["properties"]["position_source"]) for x in features] == [
        ({"type": "Point", "coordinates": [174.0, -39.5]}, "reading"),
        ({"type": "Point", "coordinates": [-96.5, 39.002]}, "plan"),
        (None, None),
    ]


def test_spectra_keep_their_own_bands(box, tmp_path):
    box.read("01")
    box.read("02", spectrum=BROAD, device="msr")
    box.read("03", spectrum=None)
    assert cells(rows_of(box, "--table", "spectra"), "485", "500", "600.5", "700") == [
        ("", "0.125", "0.25", "0.5"),
        ("0.0625", "", "", "0.375"),
    ]
    result = export(box, "--table", "spectra", "--device", "asd", "--out", tmp_path / "out.csv")
    assert "Left out 1 spectrum" in result.stderr
    (again,) = read_file(tmp_path / "out.csv")
    assert again.reflectance.tolist() == [0.125, 0.25, 0.5]


def test_field_books_layout(box):
    box.read("01", 30.0, latitude=-39.5, longitude=174.0, indices={"ndvi": 0.5})
    box.read("01", 34.0)
    box.read("01", 50.0, device="ger")
    header, first, *_ = export(box, "--format", "fieldbook").stdout.splitlines()
    assert header.replace('"', "") == (
        "plot_name,trait,value,timestamp,person,location,number,"
        "attached_photo,attached_video,attached_audio,device_name"
    )
    assert first == (
        '"01","chl_ug_cm2 canopy asd fit","30.0","2026-06-01 12:00:00.000+00:00","Ana",'
        '"-39.5;174.0","1",,,,"asd"'
    )
    named = ("--format", "fieldbook", "--trait", "chl_ug_cm2=chl|CO_321:1", "--trait", "ndvi")
    assert "would mix" in export(box, *named).stderr
    assert cells(rows_of(box, *named, "--device", "asd"), "trait", "value", "number") == [
        ("chl|CO_321:1", "30.0", "1"),
        ("ndvi canopy asd", "0.5", "1"),
        ("chl|CO_321:1", "34.0", "2"),
    ]
    assert "value for 'nvdi'" in export(box, "--format", "fieldbook", "--trait", "nvdi").stderr
    box.begin("maize").read("01")
    assert "Two trials have a plot '01'" in export(box, "--format", "fieldbook").stderr


def test_breedbase_gets_plain_unsigned_decimals_only(box):
    box.read("01")
    box.read("02", spectrum=GAPPY)
    rows = rows_of(box, "--format", "breedbase", "--name-by", "nitrogen")
    assert list(rows[0]) == ["sample_name", "device_id", "comments", "500", "700"]
    assert cells(rows, "sample_name", "500") == [("N60", "0.125000"), ("N120", "0.000000")]
    box.read("03", spectrum=Spectrum(SPECTRUM.wavelength_nm, np.array([-0.01, 0.1, 0.1])))
    assert "Left out 2 bands" in export(box, "--format", "breedbase").stderr
    box.read("01", target="soil")
    assert "Choose one with --target" in export(box, "--format", "breedbase").stderr
    assert (
        "no 'entry'"
        in export(box, "--format", "breedbase", "--target", "soil", "--name-by", "entry").stderr
    )


def test_breedbases_own_sample_has_the_same_form(box, reference_data):
    sample = (reference_data / "lab" / "C16Mval_spectra_first3.csv").read_text()
    ours = export(box.walk(1), "--format", "breedbase").stdout
    for header, row, *_ in (sample.splitlines(), ours.splitlines()):
        assert re.fullmatch(r"sample_name,device_id,comments(,[\d.]+)+", header)
        assert re.fullmatch(r"[^,]+,[^,]*,[^,]*(,\d+(\.\d+)?)+", row)


def test_ecosis_has_its_standard_keys(box):
    box.read(target="transmittance")
    keys = ("Target Type", "Measurement Quantity", "Instrument Manufacturer", "700")
    assert cells(rows_of(box, "--format", "ecosis"), *keys) == [
        ("Leaf", "Transmittance", "ASD", "0.5")
    ]


def test_ecosis_has_the_serial_number_of_an_imported_file(tmp_path):
    file, db = tmp_path / "leaf.asd", tmp_path / "files.db"
    file.write_bytes(asd())
    CliRunner().invoke(main, ["import", str(file), "--db", str(db)], catch_exceptions=False)
    [row] = rows_of(db, "--format", "ecosis")
    assert int(row["Instrument Serial Number"]) == read_file(file)[0].metadata["serial_number"] > 0


def test_the_envi_library_opens_in_spectral(box, tmp_path):
    ids = [box.read("a,{b}\nc"), box.read("02", spectrum=GAPPY, simulated=True)]
    box.read("03", spectrum=BROAD, device="msr")
    assert "Choose with --device" in export(box, "--out", tmp_path / "lib.sli").stderr
    export(box, "--out", tmp_path / "lib.sli", "--device", "asd")
    library = envi.open(tmp_path / "lib.hdr")
    assert library.names == [f"a__b__c canopy {ids[0]}", f"02 canopy simulated {ids[1]}"]
    assert library.bands.centers == [500, 600.5, 700]
    np.testing.assert_allclose(library.spectra, [SPECTRUM.values, GAPPY.values], rtol=1e-6)
    export(box, "--format", "envi", "--out", tmp_path / "msr.2026", "--device", "msr")
    assert envi.open(tmp_path / "msr.2026.hdr").bands.bandwidths == [70, 80]


@pytest.mark.parametrize(
    ("arguments", "column", "expected"),
    [
        (("--table", "readings"), "simulated", "1"),
        (("--table", "plots"), "simulated", "1"),
        (("--table", "spectra"), "simulated", "1"),
        (("--format", "fieldbook"), "device_name", "asd simulated"),
        (("--format", "breedbase"), "comments", "simulated"),
        (("--format", "ecosis"), "Simulated", "Yes"),
    ],
)
def test_every_export_says_what_is_simulated(box, arguments, column, expected):
    box.read("01")
    box.read("02", simulated=True)
    real, *_, simulated = rows_of(box, *arguments)
    assert expected in simulated[column]
    assert expected not in real[column]


def test_a_failed_export_harms_no_file(box, tmp_path):
    (earlier := tmp_path / "earlier.csv").write_text("kept")
    mistakes = {
        ("--out", box.path): "is a database",
        ("--out", f"{box.path}-wal"): "is a database",
        ("--out", earlier, "--trial", "typo"): "no trial 'typo'",
        ("--out", tmp_path / "no" / "x.csv"): "no folder",
        ("--format", "xlsx"): "give --out",
        ("--format", "ecosis", "--table", "plots"): "its own layout",
        ("--day", "2026-06-01", "--to", "2026-06-02"): "not both",
    }
    before = set(tmp_path.iterdir())
    for arguments, message in mistakes.items():
        result = export(box, *arguments)
        assert result.exit_code != 0
        assert message in result.stderr
    assert (earlier.read_text(), set(tmp_path.iterdir())) == ("kept", before)


def test_csv_under_the_suffix_of_another_format_is_said(box, tmp_path):
    box.walk(1)
    assert "this is CSV" in export(box, "--out", tmp_path / "plots.xls").stderr
    assert (tmp_path / "plots.xls").read_text().startswith("id,")
    assert not export(box, "--out", tmp_path / "plots.CSV").stderr
    assert not export(box, "--out", tmp_path / "plots.txt", "--format", "csv").stderr
