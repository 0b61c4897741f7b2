import csv
import json
from itertools import count, islice

import numpy as np
import pytest

import fieldkit
from fieldkit.core.method import Method
from fieldkit.core.types import Spectrum
from fieldkit.files.spectra.readings import FileReading
from fieldkit.files.spectra.workers import analyse_all
from fieldkit_drivers.reading import Reading
from tests.core.spectra import KONZA, NM, canopy, leaf, write_table
from tests.core.xleaf_or_skip import xleaf


@pytest.fixture
def leaves(tmp_path):
    return write_table(tmp_path / "leaves.csv", {"pale": leaf(15), "dark": leaf(60)})


def transmittance(chl):
    return Spectrum(NM, np.array(xleaf.simulate_leaf(chl=chl, transmittance=True), float)[1])


def test_the_api_takes_names_paths_and_settings(leaves):
    rows = fieldkit.analyze([str(leaves), leaves], "leaf", indices={"mine": "R800"})
    assert [row["id"] for row in rows] == ["pale", "dark"] * 2
    assert rows[0]["mine"] == pytest.approx(leaf(15).values[400], abs=1e-6)
    assert rows[0]["chl_ug_cm2"] < 25 < 45 < rows[1]["chl_ug_cm2"]
    assert fieldkit.inspect(leaves)[1]["reflectance"] == pytest.approx(leaf(60).values, abs=1e-6)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({}, "Say what was measured"),
        ({"scale": "tree"}, "scale must be one of"),
        ({"scale": "leaf", "colour": 1}, "colour is not a key"),
        ({"scale": "leaf", "config": "lost.toml"}, "lost.toml"),
        ({"scale": "leaf", "read": {"unit": 1}}, "no file option"),
        ({"scale": "leaf", "transmittance": "lost.csv"}, "lost.csv"),
        ({"scale": "canopy", "transmittance": "t.csv"}, "needs --scale leaf"),
        ({"scale": "canopy", "measured": {"lai": "LAI"}}, "no column 'LAI'"),
    ],
)
def test_the_api_raises_one_kind_of_error(leaves, arguments, cause):
    with pytest.raises(fieldkit.FieldkitError, match=cause):
        fieldkit.analyze(leaves, **arguments)


def test_caveats_reach_python_users_as_warnings(leaves):
    with pytest.warns(UserWarning, match="does not transfer"):
        rows = fieldkit.analyze(leaves, "leaf", calibrations=["khurshid_sipi"])
    assert rows[0]["chl_method"] == "khurshid_sipi v1"


def test_transmittance_is_paired_by_id_in_any_order(leaves, tmp_path):
    def chlorophyll(partners):
        path = write_table(tmp_path / "t.csv", partners)
        rows = fieldkit.analyze(leaves, "leaf", transmittance=path)
        return [(row["chl_ug_cm2"], "no_transmittance" in row["flags"]) for row in rows]

    alone = [row["chl_ug_cm2"] for row in fieldkit.analyze(leaves, "leaf")]
    both = chlorophyll({"pale": transmittance(15), "dark": transmittance(60)})
    assert both == chlorophyll({"dark": transmittance(60), "pale": transmittance(15)})
    assert both[0][0] != alone[0]
    assert chlorophyll({"dark": transmittance(60)}) == [(alone[0], True), both[1]]


@pytest.mark.parametrize(
    "settings",
    [
        {"method": "iteration", "merit": "index"},
        {"method": "lookup", "merit": "weighted"},
        {"method": "iteration", "canopy_model": "infinite_3"},
    ],
)
def test_the_inversions_are_reachable(tmp_path, settings):
    path = write_table(tmp_path / "plots.csv", {"a": canopy(5)})
    [row] = fieldkit.analyze(path, "canopy", **settings)
    assert all(word in row["chl_method"] for word in settings.values())


def test_workers_give_the_same_rows_in_order_and_read_only_a_little_ahead():
    taken = count()
    readings = (Reading("SPAD", "spad", value=n % 70) for n in taken)
    endless = (FileReading("f", str(n), reading) for n, reading in enumerate(readings))
    rows = analyse_all(endless, Method(), None, workers=2)
    first = list(islice(rows, 1550))
    rows.close()
    assert [(row["id"], row["spad"]) for row in first] == [(str(n), n % 70) for n in range(1550)]
    assert first[1400] | {"id": "0"} == first[0]
    assert next(taken) <= 2100


def test_konza_canopies_give_vegetation_fraction_and_use_their_lai_column():
    path = KONZA / "asd_canopy_2004.csv"
    rows = fieldkit.analyze(path, "canopy", vegetation_fraction={}, measured={"lai": "lai"})
    assert (len(rows), rows[0]["lai"]) == (240, 0.9)
    assert all(0 <= row["vegetation_fraction_pct"] <= 100 for row in rows)


def test_the_angers_leaves_are_within_6_ug_cm2(reference_data):
    folder = reference_data / "leaves/angers"
    with (folder / "traits.csv").open(encoding="utf-8") as file:
        lab = {row["id"]: float(row["cab_ug_cm2"]) for row in csv.DictReader(file)}
    rows = fieldkit.analyze(folder / "spectra.csv.gz", "leaf")
    errors = np.array([row["chl_ug_cm2"] - lab[row["id"]] for row in rows])
    assert errors.size == 276
    assert np.sqrt(np.mean(errors**2)) <= 6


def test_of_the_real_asd_files_only_the_leaf_gets_chlorophyll(reference_data):
    files = [path for path in (reference_data / "asd").iterdir() if path.suffix != ".json"]
    rows = fieldkit.analyze(files, "leaf")
    [green] = [row for row in rows if row["chl_ug_cm2"] is not None]
    assert green["id"].startswith("PM01")
    assert 25 < green["chl_ug_cm2"] < 70
    assert all(row["reason"] for row in rows if row is not green)
    json.dumps(fieldkit.inspect(files), allow_nan=False)


def test_a_real_certificate_scales_reflectance(reference_data, leaves):
    panel = reference_data / "panels/SRT70_20240823.csv"
    certified = dict(np.loadtxt(panel, delimiter=",", skiprows=1))[800]
    rows = fieldkit.analyze(leaves, "leaf", panel=panel, indices={"r": "R800"})
    assert rows[0]["r"] == pytest.approx(leaf(15).values[400] * certified, abs=1e-6)
