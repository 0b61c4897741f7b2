"""A few lab values correct the default, from files and from stores."""

import json
from pathlib import Path

import numpy as np
import pytest

from fieldkit import analyze, prosail, prospect
from fieldkit.core.calibration import Calibration
from fieldkit.core.method import METHOD_VERSION, Method
from fieldkit.errors import FieldkitError
from fieldkit.lab.calibrate.defaults import DefaultFinder
from fieldkit.store.calibrations import with_stored
from fieldkit.store.database import Store
from tests.cli.test_calibrate import calibrate, write
from tests.commands import fieldkit, table_of
from tests.lab.calibrate.field_day import NM, FieldDay

CHL = np.array([20.0, 30, 40, 50, 60, 45])
LAB = CHL + 15
FIT = ("calibrate", "leaves.csv", "lab.csv", "--scale", "leaf", "--out", "mine.json")


def write_spectra(name, spectra):
    write(name, [["id", *NM], *([f"S{at}", *x] for at, x in enumerate(spectra.reflectance))])


def write_lab(values, heading="chl_ug_cm2"):
    write("lab.csv", [["id", heading], *([f"S{at}", x] for at, x in enumerate(values))])


@pytest.fixture(autouse=True)
def leaves(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_spectra("leaves.csv", prospect(chl_ug_cm2=CHL, wavelength_nm=NM))
    write_lab(LAB[:5])


@pytest.mark.parametrize("count", [3, 5])
def test_a_few_leaves_correct_one_that_was_not_sampled(count):
    write_lab(LAB[:count])
    assert "corrects the default chlorophyll" in fieldkit(*FIT).stderr
    unseen = analyze("leaves.csv", "leaf", calibrations=["mine.json"])[5]
    assert unseen["chl_ug_cm2"] == pytest.approx(LAB[5], abs=15 / 2)
    assert (unseen["chl_method"], unseen["flags"]) == ("mine v1", [])
    assert 4 < unseen["chl_sd_ug_cm2"] < 10


def test_corrected_lai_replaces_the_default_unless_it_was_measured():
    lai = np.array([1, 1.5, 2, 2.5, 3, 2.2])
    write_spectra("plots.csv", prosail(lai=lai, wavelength_nm=NM))
    write_lab(1.2 + lai[:5], "LAI")
    fieldkit("calibrate", "plots.csv", "lab.csv", "--scale=canopy", "--trait=lai", "--out=a.json")
    unseen = analyze("plots.csv", "canopy", calibrations=["a.json"])[5]
    assert unseen["lai"] == unseen["a"] == pytest.approx(3.4, abs=0.4)
    assert unseen["canopy_chl_g_m2"] == pytest.approx(unseen["lai"] * unseen["chl_ug_cm2"] / 100)
    assert (
        analyze("plots.csv", "canopy", calibrations=["a.json"], measured={"lai": 2})[5]["lai"] == 2
    )


def test_a_correction_reaches_no_other_estimate():
    fieldkit(*FIT)
    with pytest.raises(FieldkitError, match=r"backing=white.*settings that it was fitted with"):
        analyze("leaves.csv", "leaf", calibrations=["mine.json"], backing="white")
    assert analyze("leaves.csv", "leaf", calibrations=["mine.json"], hot_spot=0.3)
    with pytest.warns(UserWarning, match="not used"):
        rows = analyze(
            "leaves.csv", "canopy", calibrations=["mine.json"], leaf_calibrations_on_canopy=True
        )
    assert "mine v1" not in {row["chl_method"] for row in rows}
    saved = Path("mine.json")
    saved.write_text(saved.read_text().replace(f"version {METHOD_VERSION}", "version 1"))
    with pytest.raises(FieldkitError, match=r"version 1.*Run `fieldkit calibrate` again"):
        analyze("leaves.csv", "leaf", calibrations=["mine.json"])


@pytest.mark.parametrize(
    ("values", "heading", "message"),
    [
        (LAB[:2], "chl_ug_cm2", "a calibration needs 3"),
        (LAB[:5] / 30, "chl_ug_cm2", "Check their unit"),
        (LAB[:5] / 30, "chl_mg_g", "a calibration needs 8"),
        (LAB[:5], "chl", "--unit ug/cm2"),
        ([95, 70, 45, 20, 5], "chl_ug_cm2", "do not follow the default"),
    ],
)
def test_what_cannot_correct_the_default_is_not_saved(values, heading, message):
    write_lab(values, heading)
    assert message in fieldkit(*FIT, code=1).output
    assert not Path("mine.json").exists()


def test_a_likely_mix_up_that_cannot_be_proved_is_pointed_out():
    assert "Check that the labels" not in fieldkit(*FIT).stdout
    write_lab(LAB[[4, 1, 2, 3, 0]])
    assert "Check that the labels" in fieldkit(*FIT).stdout


def test_a_missing_scale_is_asked_for():
    assert "add --scale leaf" in fieldkit(*FIT[:3], code=1).stderr


def test_a_published_correction_reaches_a_box_and_can_be_refined_there():
    for db in ("first.db", "box.db"):
        fieldkit("import", "leaves.csv", "--scale", "leaf", "--db", db)
    fieldkit("calibrate", "lab.csv", "--db", "first.db", "--save", "mine")
    fieldkit("sync", "lab.db", "--db", "first.db")
    fieldkit("publish", "lab.db", "--calibration", "mine", "--db", "first.db")
    fieldkit("sync", "lab.db", "--db", "box.db")
    fieldkit("reprocess", "--db", "box.db", "--calibration", "mine")
    rows = table_of("export", "--db", "box.db")
    assert [float(row["chl_ug_cm2"]) for row in rows] == pytest.approx(LAB, abs=5)
    # Its results are corrected already, yet the next line must start from the default again.
    first = json.loads(fieldkit("calibrate", "show", "--db", "box.db", "--format=json").stdout)[0]
    again = calibrate("lab.csv", "--db", "box.db")["index"]
    assert again["coefficients"] == pytest.approx(first["coefficients"])
    with Store(Path("box.db")) as store, pytest.raises(FieldkitError, match="method=lookup"):
        with_stored(store, Method.from_dict({"retrieval": {"method": "lookup"}}), ["mine"])


def test_results_of_an_earlier_method_must_be_computed_again():
    with FieldDay(Path("old.db"), method=Method(version=1)) as day:
        for at, chl in enumerate(CHL):
            day.spectrum(f"P{at}", chl, sample=f"S{at}", mtci=chl / 20)
    assert "reprocess" in fieldkit("calibrate", "lab.csv", "--db", "old.db", code=1).stderr


def test_chlorophyll_from_an_index_is_not_taken_for_the_default():
    by_index = Calibration("maize", 1, "mtci", "linear", (0, 20), (0, 5), 4, "leaf")
    defaults = DefaultFinder(Method(calibrations=(by_index,)))
    assert not defaults.among({"chl_ug_cm2": 40}, "leaf", "maize v1")
    assert list(defaults.among({"chl_ug_cm2": 40}, "leaf", "leaf_blend").values()) == [40]
