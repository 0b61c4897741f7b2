"""The error on a set that had no say: the default's tuning is chosen again without it.

The choice is among the candidates below, by the mean RMSE over the other sets of its group.
"""

from collections.abc import Callable, Sequence
from itertools import product
from pathlib import Path
from typing import TypeVar

import numpy as np

from benchmarks.validation.scores import Comparison
from benchmarks.validation.sets import CHL, DRY_MATTER, LAI, SETS, scored, truth
from fieldkit.core.method import Method
from fieldkit.core.retrieval.canopy_default import CanopyTuning, canopy_default
from fieldkit.core.retrieval.leaf_contents import DRY_MATTER_FACTOR
from fieldkit.core.retrieval.leaf_default import LeafTuning, leaf_default
from fieldkit.core.retrieval.options import Retrieval
from fieldkit.core.retrieval.problem import Problem, Retrieved, pose
from fieldkit.core.types import Conditions
from fieldkit.field.derive import reflectance_of
from fieldkit_drivers.files import read_file

BROAD_LEAVES = ("LOPEX", "NENU", "Yan trees", "Maize")
CROPS = ("Potato", "SPARC", "Swiss wheat", "France", "Spain")
_DRY_MATTER_SETS = ("ANGERS", "LOPEX", "NENU", "Yan trees", "Maize", "Ely crops")

_LEAF = [
    LeafTuning(LeafTuning().errors._replace(reach_nm=reach), ((450, top),), mtci_share=share)
    for reach, top, share in product((10, 20, 40), (900, 2400), (0.0, 0.3, 0.5))
]
_CANOPY = [
    CanopyTuning(CanopyTuning().errors._replace(offset=offset, reach_nm=reach), share)
    for offset, reach, share in product((0.005, 0.015, 0.03, 0.06), (50, 200), (0.0, 1 / 3))
]
Tuning = TypeVar("Tuning")


def left_out(data: Path) -> dict[tuple[str, str], float]:
    """RMSE by set and result."""
    found = _chosen(data, ("ANGERS", *BROAD_LEAVES), CHL, leaf_default, _LEAF)
    del found["ANGERS", CHL]  # PROSPECT-D and the MTCI line were fitted to it.
    found["Pine needles", CHL] = scored(data, "Pine needles", CHL, leaf_type="flat").rmse
    return found | _chosen(data, CROPS, LAI, canopy_default, _CANOPY) | _dry_matter(data)


def _chosen(
    data: Path,
    names: Sequence[str],
    key: str,
    default: Callable[[Problem, Tuning], Retrieved],
    candidates: Sequence[Tuning],
) -> dict[tuple[str, str], float]:
    rmses = np.empty((len(names), len(candidates)))
    for row, name in enumerate(names):
        answered = scored(data, name, key).paired
        problems, measured = _problems(data, name, answered), truth(data, name, key)[answered]
        for number, tuning in enumerate(candidates):
            found = [getattr(default(each, tuning).estimate, key) for each in problems]
            rmses[row, number] = Comparison(name, measured, np.array(found)).rmse
    return {
        (name, key): rmses[row, np.delete(rmses, row, axis=0).mean(axis=0).argmin()]
        for row, name in enumerate(names)
    }


def _problems(data: Path, name: str, wanted: np.ndarray) -> list[Problem]:
    chosen = SETS[name]
    readings = zip(read_file(data / chosen.spectra), wanted, strict=True)
    spectra = (reflectance_of(each, Method(chosen.scale)) for each, keep in readings if keep)
    return [pose(each, chosen.scale, Retrieval(), Conditions()) for each in spectra if each]


def _dry_matter(data: Path) -> dict[tuple[str, str], float]:
    sets = [scored(data, name, DRY_MATTER) for name in _DRY_MATTER_SETS]
    unscaled = [each.estimated / DRY_MATTER_FACTOR for each in sets]
    pairs = list(zip(sets, unscaled, strict=True))
    factors = [each.measured[each.paired].mean() / fit[each.paired].mean() for each, fit in pairs]
    return {
        (each.name, DRY_MATTER): Comparison(
            each.name, each.measured, fit * np.delete(factors, number).mean()
        ).rmse
        for number, (each, fit) in enumerate(pairs)
    }
