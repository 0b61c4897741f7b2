import numpy as np
import pytest

from fieldkit.core.models.canopy import Canopy, canopy_reflectance, infinite_reflectance
from fieldkit.core.models.constants import constant, diffuse_share, sky_weight, soil_reflectance
from fieldkit.core.models.leaf import Leaf, leaf_optics
from fieldkit.core.models.leaf_angles import NAMED
from fieldkit.errors import FieldkitError
from tests.core.models.test_leaf import reference
from tests.core.xleaf_or_skip import xleaf

LEAF = leaf_optics(Leaf(1.5, 40, 8, 0.5, 0, 0.01, 0.009))


def assert_matches_fortran(leaf, canopy, dryness, sun, view, azimuth):
    soil, sky = soil_reflectance(None, dryness), diffuse_share(None, sun)
    expected = xleaf.simulate_sail(
        *leaf, canopy.lai, canopy.leaf_angle, dryness, sun, 0, view, azimuth, canopy.hot_spot
    )
    ours = canopy_reflectance(*leaf, soil, canopy, sun, view, azimuth, sky)
    np.testing.assert_allclose(ours, expected, atol=1e-5)


def test_random_canopies_match_the_fortran_program():
    random = np.random.default_rng(0)
    for run in range(200):
        leaf = leaf_optics(
            Leaf(*random.uniform([1, 0, 0, 0, 0, 0, 0.001], [3, 99, 20, 9, 1, 0.05, 0.02]))
        )
        angle = random.uniform(5, 85) if run % 2 else tuple(random.uniform(-0.5, 0.5, 2))
        canopy = Canopy(random.uniform(0, 10), angle, 10 ** random.uniform(-3, 0))
        assert_matches_fortran(leaf, canopy, *random.uniform(0, [1, 80, 70, 360]))


@pytest.mark.parametrize(
    ("canopy", "sun", "view"),
    [
        *((Canopy(leaf_angle=pair), 40, 0) for pair in NAMED.values()),
        (Canopy(), 30, 30),
        (Canopy(), 0, 0),
        (Canopy(hot_spot=0), 30, 0),
        (Canopy(lai=0), 30, 0),
        (Canopy(leaf_angle=58.435), 30, 0),  # where the ellipsoid is a sphere
    ],
)
def test_special_cases_match_the_fortran_program(canopy, sun, view):
    assert_matches_fortran(LEAF, canopy, 0.5, sun, view, 0)


def test_matches_the_authors_output(reference_data):
    sky = diffuse_share(None, 30)
    ours = canopy_reflectance(*LEAF, soil_reflectance(), Canopy(3, 30, 0.01), 30, 10, 0, sky)
    np.testing.assert_allclose(
        ours, reference(reference_data, "prosail_d_fortran.csv")[0], atol=1e-5
    )


def test_white_leaves_on_white_soil_return_all_the_sky_light():
    half = np.array([0.5])
    assert canopy_reflectance(half, half, 1.0, Canopy(), 30, diffuse_share=1) == pytest.approx(
        1, abs=1e-3
    )


def test_the_diffuse_share_is_that_of_the_irradiance():
    wavelength_nm = np.array([450.0, 800.0, 1650.0])
    direct = (1 - sky_weight(50)) * constant("direct_irradiance", wavelength_nm)
    diffuse = sky_weight(50) * constant("diffuse_irradiance", wavelength_nm)
    np.testing.assert_allclose(diffuse_share(wavelength_nm, 50), diffuse / (direct + diffuse))


@pytest.mark.parametrize(
    ("formula", "expected"), [(1, 0.44 / 0.84), (2, 0.44 / (1 - 0.32 / 1.6)), (3, 0.6 / 1.4)]
)
def test_infinite_canopies_worked_by_hand(formula, expected):
    assert infinite_reflectance([0.44], [0.4], formula) == pytest.approx(expected)


def test_a_leaf_clearer_than_the_second_formula_allows_gets_its_limit():
    assert infinite_reflectance([0.4], [0.55], 2) == pytest.approx(0.8)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Canopy(lai=-1), "no such canopy"),
        (lambda: Canopy(leaf_angle=(0.8, 0.8)), "no such canopy"),
        (lambda: canopy_reflectance(*LEAF, 0.2, Canopy(), 95), "zenith"),
        (lambda: canopy_reflectance(*LEAF, np.ones(3), Canopy(), 30), "one for each band"),
        (lambda: infinite_reflectance(*LEAF, 4), "1, 2 and 3"),
    ],
)
def test_impossible_input_is_refused(call, message):
    with pytest.raises(FieldkitError, match=message):
        call()
