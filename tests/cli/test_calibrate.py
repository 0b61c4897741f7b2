import csv
import json
import random
import re
from importlib.resources import files

import numpy as np
import pytest
from click.testing import CliRunner

from fieldkit.cli.main import main
from fieldkit.core.models.leaf import Leaf, leaf_optics
from fieldkit.field.plot import Plot
from fieldkit.store.calibrations import find_calibration
from fieldkit.store.database import Store
from tests.lab.calibrate.field_day import NM, FieldDay

CHL = [12.0 + 4 * number for number in range(12)]


@pytest.fixture(autouse=True)
def in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(*arguments, fails=False):
    result = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
    assert bool(result.exit_code) == fails, result.output
    return result


def calibrate(*arguments):
    return json.loads(run("calibrate", *arguments, "--format", "json").stdout)


def write(name, rows):
    with open(name, "w", newline="", encoding="utf-8") as file:  # noqa: PTH123
        csv.writer(file).writerows(rows)


@pytest.fixture
def leaves():
    spectra = [leaf_optics(Leaf(1.5, chl, chl / 5), NM)[0].round(5) for chl in CHL]
    write("leaves.csv", [["id", *NM], *([f"L{at}", *x] for at, x in enumerate(spectra))])
    rows = [[f"L{at}", chl, (chl - 2) / 1.25] for at, chl in enumerate(CHL)]
    write("lab.csv", [["sample", "chl_ug_cm2", "spad"], *reversed(rows)])
    beside = ([f"L{at % 6}", CHL[at], *x] for at, x in enumerate(spectra))
    write("both.csv", [["id", "chl_ug_cm2", *NM], *beside])


@pytest.fixture
def store(tmp_path):
    """Chlorophyll is 20 mtci, and 2 + 1.25 SPAD. Only the SPAD leaves carry labels."""
    plots = [Plot(f"P{at}", attributes={"n": "high" if at > 9 else "low"}) for at in range(12)]
    with FieldDay(tmp_path / "field.db", plots) as day:
        for at, (plot, chl) in enumerate(zip(plots, CHL, strict=True)):
            day.spectrum(plot.id, chl, mtci=chl / 20, ndvi=0.5 + at * 7 % 12 / 50)
            day.spad(plot.id, (chl - 2) / 1.25, sample=f"S{at}")
        day.correct("void", "cloud", reading_id=day.spectrum("P0", mtci=9, ndvi=0.5))
    write(
        "lab.csv",
        [["sample", "chl_ug_cm2"], *([f"S{at}", x] for at, x in enumerate(CHL)), ["X", 9]],
    )
    return day.path


def test_a_saved_file_gives_analyze_the_lab_values(leaves):
    run("calibrate", "leaves.csv", "lab.csv", "--scale", "leaf", "--out", "mine.json")
    used = ("--scale", "leaf", "--calibration", "mine.json", "--format", "json")
    rows = json.loads(run("analyze", "leaves.csv", *used).stdout)
    assert [row["chl_ug_cm2"] for row in rows] == pytest.approx(CHL, abs=0.3)
    assert {row["chl_method"] for row in rows} == {"mine v1"}


def test_a_file_with_the_evidence_of_thousands_of_leaves_can_be_used():
    spads = [20 + at / 100 for at in range(4000)]
    rows = ([f"maize leaf {at}", x, 2 + 1.25 * x, "lab sheet " * 5] for at, x in enumerate(spads))
    write("lab.csv", [["sample", "spad", "chl_ug_cm2", "note"], *rows])
    write("spad.csv", [["spad"], [40]])
    run("calibrate", "lab.csv", "--curve", "linear", "--out", "big.json")
    used = ("--scale", "leaf", "--calibration", "big.json", "--format", "json")
    [row] = json.loads(run("analyze", "spad.csv", *used).stdout)
    assert row["chl_ug_cm2"] == pytest.approx(52)


def test_a_folder_is_listed_and_may_not_hold_the_same_leaves_twice(leaves, tmp_path):
    (folder := tmp_path / "scans").mkdir()
    (folder / "leaves.csv").write_bytes((tmp_path / "leaves.csv").read_bytes())
    assert "Files read: leaves.csv." in calibrate("scans", "lab.csv")["notes"]
    (folder / "through.csv").write_bytes((tmp_path / "leaves.csv").read_bytes())
    assert (
        "through.csv have a spectrum 'L0'"
        in run("calibrate", "scans", "lab.csv", fails=True).stderr
    )


@pytest.mark.parametrize("files", [["."], ["lab.csv", "leaves.csv"]])
def test_lab_values_that_are_not_last_are_asked_for(leaves, files):
    assert "table of lab values last" in run("calibrate", *files, fails=True).stderr


def test_saving_again_keeps_the_earlier_file(leaves, tmp_path):
    for curve in ("linear", "power"):
        run("calibrate", "lab.csv", "--curve", curve, "--out", "mine.json")
    first, second = (json.loads((tmp_path / x).read_text()) for x in ("mine.v1.json", "mine.json"))
    assert (first["version"], second["version"], second["curve"]) == (1, 2, "power")
    assert first["coefficients"] == pytest.approx([2, 1.25])
    assert first["predictor_range"] == pytest.approx([8, 43.2])
    assert len(first["evidence"]["lab_values"]) == 12


def test_spectra_go_before_a_lab_column_that_is_named_like_an_index(leaves):
    rows = ([f"L{at}", chl, at * 7 % 12] for at, chl in enumerate(CHL))
    write("scored.csv", [["sample", "chl", "greenness"], *rows])
    assert calibrate("leaves.csv", "scored.csv")["index"]["rmse"] < 1
    assert not calibrate("scored.csv")["index"]["predicts"]


def test_rising_lab_values_are_not_taken_for_wavelengths():
    write("lab.csv", [["chl_mg_m2", "spad"], *([400 + 25 * at, 30 + at] for at in range(12))])
    found = calibrate("lab.csv", "--curve", "linear")
    assert found["spad"]["coefficients"] == pytest.approx([-35, 2.5])


def test_one_table_pairs_by_row_though_ids_repeat(leaves):
    index = calibrate("both.csv")["index"]
    assert [pair["observed"] for pair in index["pairs"]] == CHL
    assert index["groups"] == 6
    assert index["rmse"] < 1


def test_leaves_scaled_up_calibrate_canopies(leaves):
    plain = calibrate("both.csv", "--predictor", "zm")
    scaled = calibrate("both.csv", "--predictor", "zm", "--scale-up")
    assert scaled["scale"] == "canopy"
    # Light that passes many leaves deepens the red edge.
    assert scaled["index"]["predictor_range"][1] > 1.1 * plain["index"]["predictor_range"][1]


def test_leaves_scaled_up_are_divided_by_the_configs_rars_reference(leaves, tmp_path):
    write("halving.csv", [["nm", "reflectance"], *([nm, 0.4 if nm > 720 else 0.2] for nm in NM)])
    (tmp_path / "a.toml").write_text('[analysis]\nrars_reference = "halving.csv"\n')
    asked = ("both.csv", "--predictor", "rars_c", "--scale-up")  # R760 / R500
    plain, divided = calibrate(*asked), calibrate(*asked, "--config", "a.toml")
    halved = [each / 2 for each in plain["index"]["predictor_range"]]
    assert divided["index"]["predictor_range"] == pytest.approx(halved, rel=1e-3)


def test_the_configs_scale_is_that_of_files_unless_one_is_given(leaves, tmp_path):
    (tmp_path / "a.toml").write_text('[analysis]\nscale = "canopy"\n')
    asked = ("both.csv", "--predictor", "zm", "--config", "a.toml")
    assert calibrate(*asked)["scale"] == "canopy"
    assert calibrate(*asked, "--scale", "leaf")["scale"] == "leaf"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("leaves.csv lab.csv --out a.json", "--scale leaf or --scale canopy"),
        ("lab.csv --out ndvi.json", "already the name of a result"),
        ("lab.csv --out lab.csv", "is no calibration to replace"),
        ("lab.csv --save a", "--save needs --db"),
        ("lab.csv --day 2025-01-01", "select from --db"),
        ("lab.csv --group block", "no 'block' for"),
        ("leaves.csv lab.csv --predictor mtcj", "mtcj"),
        ("both.csv --scale leaf --predictor chl_ug_cm2 --out a.json", "is no index"),
        ("leaves.csv", "no column holds chlorophyll"),
        ("missing.csv", "missing.csv: No such file"),
    ],
)
def test_refusals(leaves, arguments, message):
    assert message in run("calibrate", *arguments.split(), fails=True).stderr


def test_lab_values_pair_with_a_store_by_label_and_through_it_by_plot(store):
    found = calibrate("lab.csv", "--db", store, "--curve", "linear")
    index, spad = found["index"], found["spad"]
    assert (index["predictor"], index["paired_by"], found["scale"]) == ("mtci", "plot", "canopy")
    assert index["coefficients"] == pytest.approx([0, 20], abs=1e-6)
    assert spad["coefficients"] == pytest.approx([2, 1.25])
    assert index["lab_without_reading"] == spad["lab_without_reading"] == ["X"]
    assert found["correlation_spectrum"]["r"][0] == -1
    assert "Lab values with no reading: X." in run("calibrate", "lab.csv", "--db", store).stdout


def test_versions_are_stored_with_their_evidence(store):
    run("calibrate", "lab.csv", "--db", store, "--save", "wheat", "--predictor", "mtci")
    again = run("calibrate", "lab.csv", "--db", store, "--save", "wheat", "--predictor", "spad")
    assert "Saved wheat@2 (spad, leaf scale)" in again.stderr
    assert [each["predictor"] for each in calibrate("show", "--db", store)] == ["mtci", "spad"]
    kept = calibrate("show", "wheat@1", "--db", store)
    assert [pair["observed"] for pair in kept["index"]["pairs"]] == CHL
    assert kept["lab_values"][-1]["cells"] == {"sample": "X", "chl_ug_cm2": "9"}
    assert calibrate("show", "wheat", "--db", store)["index"] is None
    with Store(store) as reader:
        assert find_calibration(reader, "wheat@1").predict(2.0) == pytest.approx(40)


def test_indices_against_the_stores_own_spad(store):
    index = calibrate("--db", store, "--trait", "spad", "--curve", "linear")["index"]
    assert index["coefficients"] == pytest.approx([-1.6, 16])


def test_simulated_readings_are_named_and_never_mixed_with_real_ones(store, tmp_path):
    for path in (store, tmp_path / "demo.db"):
        with FieldDay(path, simulated=True) as day:
            for at, chl in enumerate(CHL):
                day.spad(f"P{at}", chl, sample=f"S{at}")
    assert "SIMULATED" in run("calibrate", "lab.csv", "--db", "demo.db").stdout
    real = calibrate("lab.csv", "--db", store, "--curve", "linear")
    assert real["spad"]["coefficients"] == pytest.approx([2, 1.25])
    assert not real["simulated"]


def test_suggestions_start_at_the_ends_and_then_halve_the_gaps(store):
    plots = [row["plot"] for row in calibrate("suggest", "--db", store, "--count", 99)]
    assert plots[:4] == ["P0", "P11", "P5", "P8"]
    assert len(set(plots)) == len(plots) == 12


def test_sufficiency_against_reference_plots(store):
    rows = calibrate("sufficiency", "--db", store, "--reference", "N=High")
    # The references read 40.0 and 43.2, and P9 36.8.
    assert rows[9]["sufficiency"] == pytest.approx(36.8 / 41.6)
    assert [row["verdict"] for row in rows[9:]] == ["short", "reference", "reference"]
    assert (
        "No measured plot is 'P77'"
        in run("calibrate", "sufficiency", "--db", store, "--reference", "P77", fails=True).stderr
    )


def test_sufficiency_within_varieties_of_a_table():
    values = {
        "A1": (50, 50),
        "A2": (45, 52),
        "A3": (30, 31),
        "B1": (31, 31),
        "B2": (31, 31),
        "C1": (9, 9),
    }
    write(
        "spad.csv",
        [["plot", "variety", "spad1", "spad2"], *([x, x[0], *values[x]] for x in values)],
    )
    rows = calibrate(
        "sufficiency", "spad.csv", "--reference=A1", "--reference=B1", "--within=variety"
    )
    assert [row["verdict"] for row in rows] == [
        *("reference", "probably sufficient", "short", "reference", "sufficient", "no reference")
    ]
    assert rows[1]["se"] == pytest.approx(3.5 / 50)


def test_konza_leaves_from_their_absorbances():
    table = files("fieldkit_simulators.konza") / "asd_leaves_2004.csv"
    found = calibrate(table, "--solvent-ml", 10, "--curve", "linear")
    assert found["unit"] == "mg/g"
    assert found["index"]["predicts"]
    # Gao's own line, (2.885 SPAD - 2.295) / 100, at a typical leaf.
    assert np.polyval(found["spad"]["coefficients"][::-1], 25) == pytest.approx(0.698, abs=0.03)


def test_angers_gives_a_red_edge_index_and_a_spad_curve(reference_data):
    folder = reference_data / "leaves/angers"
    found = calibrate(folder / "spectra.csv.gz", folder / "traits.csv")
    assert found["index"]["predictor"] in ("mtci", "datt")
    assert found["index"]["rmse"] < 5
    assert found["spad"]["predicts"]
    assert set(found["spad"]["outliers"][:3]) == {"an03r0257", "an03r0269", "an03r0270"}


def test_nothing_predicts_shuffled_angers(reference_data, tmp_path):
    folder = reference_data / "leaves/angers"
    rows = list(csv.DictReader((folder / "traits.csv").read_text().splitlines()))
    values = random.Random(0).sample([row["cab_ug_cm2"] for row in rows], len(rows))
    shuffled = ([row["id"], row["spad"], x] for row, x in zip(rows, values, strict=True))
    write("lab.csv", [["id", "spad", "cab_ug_cm2"], *shuffled])
    saving = ("--scale", "leaf", "--out", "no.json")
    result = run("calibrate", folder / "spectra.csv.gz", "lab.csv", *saving, fails=True)
    assert "Nothing predicts chl" in result.stdout
    assert not (tmp_path / "no.json").exists()


def test_suggestions_from_files_say_which_scale_they_assume(leaves):
    asked = "calibrate", "suggest", "leaves.csv"
    assert "taken as those of leaves" in run(*asked).stderr
    assert "taken as" not in run(*asked, "--scale", "leaf").stderr


@pytest.mark.parametrize("names", [["leaves.csv", "lab.csv"], ["both.csv"]])
def test_a_store_that_gives_no_readings_is_named(store, leaves, names):
    output = run("calibrate", *names, "--db", store, "--predictor", "mtci").output
    assert re.search("--db (is|were) not used", output)
