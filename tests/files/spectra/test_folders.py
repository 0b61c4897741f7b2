"""Files that are read together, and what a user is told of them."""

import json

import numpy as np
import pytest

import fieldkit
from tests.commands import fieldkit as run
from tests.commands import written
from tests.drivers.file_samples import leaf

LEAF = "wavelength,leaf\n550,0.1\n670,0.05\n800,0.5\n"


def test_subfolders_are_read_and_companions_passed_over(tmp_path):
    written(tmp_path / "oak/site 1/a.csv", LEAF)
    written(tmp_path / "ash/b.csv", LEAF)
    written(tmp_path / "README.txt", "Leaves of 2024")
    (tmp_path / "ash/b.raw").write_bytes(bytes(range(256)))
    result = run("inspect", tmp_path, "--json")
    assert len(json.loads(result.stdout)) == 2
    assert "b.raw: passed over" in result.stderr and "README.txt: passed over" in result.stderr
    (tmp_path / "ash/lone.raw").write_bytes(bytes(range(256)))
    assert "lone.raw: not a table" in run("inspect", tmp_path, code=1).stderr


def test_files_settle_each_others_order_of_day_and_month(tmp_path):
    def dated(name, text):
        return written(tmp_path / name, f"date,spad\n{text} 11:00 am,40\n")

    october = dated("a/1.csv", "12/10/2024")
    assert fieldkit.inspect(october)[0]["flags"] == ["ambiguous_date"]
    dated("a/2.csv", "20/08/2024"), dated("b/1.csv", "12/10/2024"), dated("b/2.csv", "08/20/2024")
    found = [(row["time"][5:10], row["flags"]) for row in fieldkit.inspect(tmp_path)]
    assert found == [("10-12", []), ("08-20", []), ("12-10", []), ("08-20", [])]


def test_a_reference_at_the_dark_level_is_named(tmp_path):
    nm, noise = np.arange(350, 1051), np.random.default_rng(0).normal(4, 3, 701)
    rows = "".join(
        f"{a} {b:.2f} {c:.2f}\n" for a, b, c in zip(nm, 20 * leaf(nm), noise, strict=True)
    )
    path = written(tmp_path / "a.sig", f"///GER SIGNATUR FILE///\ntime= \ndata=\n{rows}")
    (row,) = fieldkit.analyze(path, "canopy")
    assert (row["ndvi"], row["chl_ug_cm2"]) == (None, None)
    assert "reference is at the dark level" in row["reason"]


def test_an_msr87_gets_the_broad_indices(tmp_path):
    content = "Plot,W460,W510,W560,W610,W660,W710,W760,W810\n101,3.1,4,7.2,5.5,4,11,38,44\n"
    (row,) = fieldkit.analyze(written(tmp_path / "a.csv", content), "canopy")
    assert (row["ndvi_broad"], row["ndre_broad"]) == pytest.approx((40 / 48, 33 / 55))


def test_a_real_msr16r_has_its_indices_and_its_sun(reference_data, tmp_path):
    lines = (reference_data / "cropscan/msr16r.txt").read_text().splitlines(keepends=True)
    scans = [line.split("\t") for line in lines if line.strip().startswith("7/24/2012")]
    found = fieldkit.inspect(reference_data / "cropscan/msr16r.txt")
    assert [x["reflectance"][0] for x in found] == pytest.approx([float(x[6]) / 100 for x in scans])
    (row,) = fieldkit.analyze(written(tmp_path / "a.txt", "".join(lines[:11])), "canopy")
    assert (row["sun_zenith_deg"], row["wi"]) == (35.8, pytest.approx(31.48 / 31.36))
    assert row["ndvi_broad"] == pytest.approx((32.82 - 10.14) / (32.82 + 10.14))
