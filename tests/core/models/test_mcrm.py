from dataclasses import replace

import numpy as np
import pytest

from fieldkit import analyze_arrays
from fieldkit.config.caveats import caveats
from fieldkit.core.method import Method
from fieldkit.core.models.canopy import markov_reflectance
from fieldkit.core.models.constants import diffuse_share, soil_reflectance
from fieldkit.core.models.leaf import Leaf, leaf_optics
from fieldkit.core.models.mcrm import MarkovStand, geometry
from fieldkit.core.retrieval.options import Retrieval
from fieldkit.core.retrieval.scale_up import as_canopy
from fieldkit.core.types import Conditions, Spectrum

MAPLE = MarkovStand(1.0, 0.008, (0.95, 45))
NM = np.arange(400.0, 1001, 5)
RHO, TAU = leaf_optics(Leaf(1.5, 45, 9), NM)


def test_the_averages_over_leaf_normals():
    ks, ko, _, sob, sof, *_ = geometry(MAPLE, 35)
    cosine = np.cos(np.radians(35))
    found = [ks * cosine, ko, sob * cosine, sof * cosine]
    assert found == pytest.approx([0.5158, 0.5496, 0.3105, 0.0063], abs=1e-4)


@pytest.mark.parametrize(
    ("clumping", "expected"),
    [(0.7, [0.0156, 0.3874]), (1.0, [0.0123, 0.3828]), (1.1, [0.0116, 0.3806])],
)
def test_red_and_infrared_check_values(clumping, expected):
    terms = geometry(replace(MAPLE, clumping=clumping), 35)
    found = markov_reflectance([0.05, 0.45], [0.03, 0.45], [0.15, 0.25], 4, terms)
    assert found == pytest.approx(expected, abs=1e-4)


def test_it_agrees_with_6s():
    terms = geometry(MarkovStand(0.9, 0.05, (0, 0), 1.4345), 30)
    found = markov_reflectance([0.4646], [0.4895], 0.1768, 3, terms)
    assert found == pytest.approx([0.3932], rel=0.03)  # Ours gives 0.3963.


def test_a_named_distribution_is_like_its_ellipse():
    named, round_ = (geometry(MarkovStand(leaf_angle=x), 35) for x in ("spherical", (0, 0)))
    assert named[:4] == pytest.approx(round_[:4], rel=0.06)


@pytest.mark.parametrize("method", ["default", "iteration", "lookup"])
def test_a_clumped_canopy_is_inverted_with_its_clumping(method):
    terms, soil = geometry(MarkovStand(0.6), 35), soil_reflectance(NM, 0.4)
    seen = markov_reflectance(RHO, TAU, soil, 2.5, terms, diffuse_share(NM, 35))
    settings = {"canopy_model": "mcrm", "method": method}
    clumped, even = (analyze_arrays(NM, [seen], "canopy", clumping=x, **settings) for x in (0.6, 1))
    assert clumped["chl_method"][0].endswith("_mcrm")
    assert clumped["chl_ug_cm2"][0] == pytest.approx(45, abs=6)
    assert clumped["lai"][0] == pytest.approx(2.5, abs=0.4)
    assert even["lai"][0] < clumped["lai"][0] - 0.2


def test_clumping_without_mcrm_is_said_to_do_nothing():
    said = [
        caveats(Method("canopy", retrieval=Retrieval(canopy_model=model, clumping=0.7)))
        for model in ("sail", "mcrm")
    ]
    assert [any("clumping has no effect" in x for x in each) for each in said] == [True, False]


def test_scaling_up_shows_more_soil_through_clumped_leaves():
    options = Retrieval(canopy_model="mcrm")
    clumped, even = (
        as_canopy(Spectrum(NM, RHO), replace(options, clumping=x), Conditions(lai=2)).values
        for x in (0.6, 1)
    )
    assert clumped[NM == 670] > 1.1 * even[NM == 670]
