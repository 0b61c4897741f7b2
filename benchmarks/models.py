"""The forward models against xleaf, which wraps the authors' Fortran. 2101 bands."""

from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

import numpy as np
import xleaf
from numpy.typing import ArrayLike

import fieldkit
from benchmarks.timing import cpu_ratio
from fieldkit.core.models.canopy import Canopy, canopy_reflectance
from fieldkit.core.models.constants import diffuse_share, soil_reflectance
from fieldkit.core.models.leaf import Leaf, leaf_optics
from fieldkit.core.retrieval.bands import Grid, observe
from fieldkit.core.retrieval.fitting import simulate_bands
from fieldkit.core.retrieval.options import Retrieval
from fieldkit.core.retrieval.subject import Subject, canopy_subject
from fieldkit.core.types import Floats, Spectrum

Model = Callable[..., ArrayLike]

_RUNS = 10
_BATCH = 36
_LEAF_NAMES = (
    *("structure", "chl_ug_cm2", "carotenoids_ug_cm2", "anthocyanins_ug_cm2"),
    *("water_cm", "dry_matter_g_cm2"),
)
_STAND_NAMES = ("lai", "leaf_angle_deg", "soil_dryness", "sun_zenith_deg", "hot_spot")
_LEAF_RANGE = [1, 5, 2, 0, 0.003, 0.002], [3, 90, 20, 10, 0.04, 0.02]


def peer_leaf(
    structure: float, chl: float, car: float, ant: float, water: float, dry: float
) -> Floats:
    return xleaf.simulate_leaf(chl, car, ant, water, dry, structure, transmittance=True)


def our_leaf(
    structure: float, chl: float, car: float, ant: float, water: float, dry: float
) -> tuple[Floats, Floats]:
    return leaf_optics(Leaf(structure, chl, car, ant, 0.0, water, dry))


def peer_canopy(
    leaf: list[float], lai: float, angle: float, dryness: float, sun: float, hot_spot: float
) -> Floats:
    return xleaf.simulate_canopy(*leaf[1:], leaf[0], lai, angle, dryness, sun, hot_spot=hot_spot)


def our_canopy(
    leaf: list[float], lai: float, angle: float, dryness: float, sun: float, hot_spot: float
) -> Floats:
    """As fits and look-up tables run it: one kernel, with what depends only on the sun kept."""
    subject, grid = _prepared(sun)
    parameters = [*leaf[:4], 0.0, *leaf[4:], 0.0, lai, angle, hot_spot, 1.0, dryness]
    return simulate_bands(subject, grid, np.array([parameters]))[0]


@cache
def _prepared(sun: float) -> tuple[Subject, Grid]:
    flat = Spectrum(np.arange(400.0, 2501.0), np.ones(2101))
    grid = observe(flat, ((400, 2500),), binned=False).grid
    return canopy_subject(Retrieval(), sun, soil=None), grid


def our_canopy_in_steps(
    leaf: list[float], lai: float, angle: float, dryness: float, sun: float, hot_spot: float
) -> Floats:
    """As the simulator runs it: leaf, soil, sky and canopy are a call each."""
    soil, sky = soil_reflectance(None, dryness), diffuse_share(None, sun)
    return canopy_reflectance(
        *our_leaf(*leaf), soil, Canopy(lai, angle, hot_spot), sun, diffuse_share=sky
    )


def ratios() -> dict[str, float]:
    random = np.random.default_rng(0)
    leaves = random.uniform(*_LEAF_RANGE, (_RUNS, 6)).tolist()
    # One sun for all, as in a fit or a look-up table.
    stands = random.uniform([0.2, 20, 0, 35, 0.01], [7, 75, 1, 35, 0.3], (_RUNS, 5)).tolist()
    canopies = [(leaf, *stand) for leaf, stand in zip(leaves, stands, strict=True)]
    return {
        "leaf_forward": _compare(peer_leaf, our_leaf, leaves),
        "canopy_forward": _compare(peer_canopy, our_canopy, canopies),
        "canopy_forward_in_steps": _compare(peer_canopy, our_canopy_in_steps, canopies),
        **batch_ratios(),
    }


def batch_ratios() -> dict[str, float]:
    """The public functions, checks of their input included. Each canopy has its own sun."""
    random = np.random.default_rng(1)
    leaves = random.uniform(*_LEAF_RANGE, (_BATCH, 6))
    stands = random.uniform([0.2, 20, 0, 10, 0.01], [7, 75, 1, 65, 0.3], (_BATCH, 5))
    leaf: dict[str, Any] = dict(zip(_LEAF_NAMES, leaves.T, strict=True))
    stand: dict[str, Any] = dict(zip(_STAND_NAMES, stands.T, strict=True))
    cases = list(zip(leaves.tolist(), stands.tolist(), strict=True))

    def peer_leaves() -> list[Floats]:
        return [peer_leaf(*each) for each, _ in cases]

    def peer_canopies() -> list[Floats]:
        return [peer_canopy(each, *rest) for each, rest in cases]

    both_sides = np.stack(fieldkit.prospect(**leaf)[1:], axis=1)
    np.testing.assert_allclose(both_sides, peer_leaves(), atol=1e-4, rtol=0)
    from_above = fieldkit.prosail(**leaf, **stand).reflectance
    np.testing.assert_allclose(from_above, peer_canopies(), atol=1e-4, rtol=0)
    return {
        "prospect": cpu_ratio(peer_leaves, lambda: fieldkit.prospect(**leaf)),
        "prosail": cpu_ratio(peer_canopies, lambda: fieldkit.prosail(**leaf, **stand)),
    }


def _compare(peer: Model, ours: Model, cases: Sequence[Sequence[object]]) -> float:
    for case in cases:
        np.testing.assert_allclose(ours(*case), peer(*case), atol=1e-4, rtol=0)

    def run(model: Model) -> None:
        for case in cases:
            model(*case)

    return cpu_ratio(lambda: run(peer), lambda: run(ours))
