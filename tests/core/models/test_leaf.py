import numba
import numpy as np
import pytest

from fieldkit.core.models import vector_math
from fieldkit.core.models.constants import constant
from fieldkit.core.models.leaf import Leaf, leaf_optics, on_backing
from fieldkit.core.models.prospect import surface_transmittance
from fieldkit.errors import FieldkitError
from tests.core.xleaf_or_skip import xleaf


def reference(folder, name):
    return np.loadtxt(folder / "prosail_reference" / name, delimiter=",", skiprows=1).T[1:]


def test_random_leaves_match_the_fortran_program():
    lowest, highest = [1, 0, 0, 0, 0, 1e-4, 5e-4], [4, 150, 30, 40, 2, 0.08, 0.04]
    for parameters in np.random.default_rng(0).uniform(lowest, highest, (200, 7)):
        expected = xleaf.prosail.prospect_db(*parameters).T
        np.testing.assert_allclose(leaf_optics(Leaf(*parameters)), expected, atol=1e-5)


def test_matches_the_authors_output(reference_data):
    ours = leaf_optics(Leaf(1.2, 30, 10, 1, 0, 0.015, 0.009))
    np.testing.assert_allclose(ours, reference(reference_data, "prospect_d.csv"), atol=1e-4)


def test_surface_matches_the_authors_closed_form(reference_data):
    ours = surface_transmittance(40, constant("refractive_index"))
    np.testing.assert_allclose(ours, reference(reference_data, "tav40.csv")[0], atol=1e-7)


@pytest.mark.parametrize("structure", [1, 1.5, 4])
def test_an_empty_leaf_absorbs_nothing_and_a_black_one_passes_nothing(structure):
    rho, tau = leaf_optics(Leaf(structure, 0, 0, 0, 0, 0, 0))
    np.testing.assert_allclose(rho + tau, 1, atol=1e-6)
    rho, tau = leaf_optics(Leaf(structure, dry_matter_g_cm2=1e4))
    assert tau.max() < 1e-12
    assert 0.01 < rho.min() < rho.max() < 0.05


def test_any_wavelengths_give_the_same_leaf_and_the_ends_are_held():
    everywhere = np.array(leaf_optics(Leaf()))
    some = leaf_optics(Leaf(), np.array([350, 550, 705.5, 2600]))
    between = everywhere[:, 305:307].mean(axis=1)
    expected = np.column_stack([everywhere[:, 0], everywhere[:, 150], between, everywhere[:, -1]])
    np.testing.assert_allclose(some, expected, atol=3e-4)


def test_a_backing_adds_every_bounce_between_it_and_the_leaf():
    bounces = sum(0.4**2 * 0.9 * (0.5 * 0.9) ** n for n in range(60))
    assert on_backing(0.5, 0.4, 0.9) == pytest.approx(0.5 + bounces)


@pytest.mark.parametrize("wrong", [{"structure": 0.5}, {"chl_ug_cm2": -1}, {"structure": np.nan}])
def test_impossible_leaves_are_refused(wrong):
    with pytest.raises(FieldkitError, match="a leaf needs"):
        Leaf(**wrong)


def test_polynomials_match_the_c_library():
    both = numba.njit(lambda x: (vector_math.exp(x), vector_math.log(np.exp(x))))
    powers = np.r_[np.linspace(-690, 690, 500), np.linspace(-2, 2, 500)]
    exps, logs = np.array([both(x) for x in powers]).T
    np.testing.assert_allclose(exps, np.exp(powers), rtol=1e-12)
    np.testing.assert_allclose(logs, powers, atol=1e-12)
