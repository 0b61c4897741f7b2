"""Carotenoids, water and dry matter, from the fit to the columns of `analyze`."""

import pytest

import fieldkit
from tests.core.spectra import at, leaf, write_table

LEAF = leaf(40, car=9, antho=0.5, ewt=0.015, lma=0.006)
KEYS = ("car_ug_cm2", "water_g_m2", "lma_g_m2")


def analysed(tmp_path, spectrum, scale="leaf", **settings):
    write_table(tmp_path / "leaf.csv", {"one": spectrum})
    (row,) = fieldkit.analyze(tmp_path / "leaf.csv", scale, **settings)
    return row


def test_a_known_leaf(tmp_path):
    row = analysed(tmp_path, LEAF)
    assert [row[key] for key in KEYS] == pytest.approx([9, 150, 60], rel=0.25)
    assert abs(row["lma_g_m2"] - 60) < row["lma_sd_g_m2"] < 30


def test_what_the_bands_cannot_tell_is_empty(tmp_path):
    row = analysed(tmp_path, at(LEAF, *range(550, 1050)))
    assert row["chl_ug_cm2"] == pytest.approx(40, abs=5)
    assert [row[key] for key in KEYS] == [None] * 3


def test_a_canopy_has_no_such_columns(tmp_path):
    assert not analysed(tmp_path, LEAF, "canopy").keys() & KEYS


def test_the_users_own_index_keeps_its_name_and_gets_no_sd_of_ours(tmp_path):
    row = analysed(tmp_path, LEAF, indices={"water_g_m2": "R800 / R800"})
    assert row["water_g_m2"] == 1
    assert "water_sd_g_m2" not in row
    assert row["lma_g_m2"] > 0
