"""The defaults on real plants, scored as the validation page scores them."""

from statistics import fmean

import pytest
from click.testing import CliRunner

from benchmarks.validation import leaves
from benchmarks.validation.left_out import BROAD_LEAVES, CROPS
from benchmarks.validation.sets import CAR, CHL, DRY_MATTER, LAI, WATER, bare_soils, scored
from fieldkit.core.retrieval.leaf_default import MTCI_LINE


@pytest.fixture(scope="module")
def angers(reference_data):
    return leaves.load(reference_data, "ANGERS")


def test_angers(reference_data):
    angers = scored(reference_data, "ANGERS", CHL)
    assert angers.errors.size == 276
    assert angers.rmse <= 5.0


def test_the_shipped_line_is_the_fitted_one(angers):
    assert leaves.mtci_line(angers) == pytest.approx(MTCI_LINE, abs=0.01)


def test_other_peoples_leaves(reference_data):
    sets = [scored(reference_data, name, CHL) for name in BROAD_LEAVES]
    assert fmean(each.rmse for each in sets) <= 10.7
    assert 0.85 <= min(each.coverage for each in sets) <= 0.95
    assert sum(each.unanswered for each in sets) == 0


def test_lai_of_crops(reference_data):
    sets = [scored(reference_data, name, LAI) for name in CROPS]
    assert fmean(each.rmse for each in sets) <= 1.03
    assert 0.8 <= min(each.coverage for each in sets) <= 0.95


def test_dim_leaves_on_white_are_recognised_without_the_setting(reference_data):
    tobacco = scored(reference_data, "Tobacco", CHL, backing="black")
    assert tobacco.errors.mean() < 8
    assert (tobacco.estimated / tobacco.measured).max() < 1.8  # Taken for black, they read double.


@pytest.mark.soak
def test_needles_with_their_setting(reference_data):
    needles = scored(reference_data, "Pine needles", CHL)
    assert needles.rmse < 0.7 * needles.rmse_of_mean
    assert needles.coverage > 0.85


@pytest.mark.parametrize("key", [CAR, WATER, DRY_MATTER])
@pytest.mark.parametrize("name", ["ANGERS", "LOPEX"])
def test_what_else_a_leaf_holds_beats_the_mean(reference_data, name, key):
    found = scored(reference_data, name, key)
    assert found.rmse < found.rmse_of_mean
    assert found.coverage > 0.85


@pytest.mark.parametrize("scale", ["leaf", "canopy"])
def test_bare_ground_gets_no_chlorophyll(reference_data, scale):
    rows = bare_soils(reference_data, scale)
    assert len(rows) > 30
    assert {row[CHL] for row in rows} == {None}


@pytest.mark.soak
def test_the_validation_page_is_current(reference_data, tmp_path, pytestconfig):
    from benchmarks.validation.__main__ import main

    CliRunner().invoke(main, ["--data", reference_data, "--out", tmp_path], catch_exceptions=False)
    published = pytestconfig.rootpath / "docs" / "validation.md"
    assert (tmp_path / "validation.md").read_text("utf-8") == published.read_text("utf-8")
