"""What is being looked at: the model to use, and what is believed before the spectrum is seen.

The priors do not depend on the crop or its growth stage. Separate ones for cereals and broadleaf
crops did not lower the error of LAI. Priors by month took less than 0.1 off the Swiss wheat's, and
no other set has the dates to confirm that.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from fieldkit.core.models import forward as model
from fieldkit.core.models.constants import constant, diffuse_share, soil_reflectance
from fieldkit.core.models.leaf_angles import NAMED, two_parameter
from fieldkit.core.models.mcrm import MarkovStand, geometry
from fieldkit.core.models.sail import scattering_table
from fieldkit.core.retrieval.bands import Grid, Windows, usable
from fieldkit.core.retrieval.options import Retrieval
from fieldkit.core.types import Floats, Spectrum

USUAL_SUN_ZENITH_DEG = 35.0
_INFINITE_KINDS = {
    "infinite_1": model.INFINITE_1,
    "infinite_2": model.INFINITE_2,
    "infinite_3": model.INFINITE_3,
}
_NO_TABLE, _NO_SHARES = np.empty((0, 0)), np.empty(0)


class Belief(NamedTuple):
    """A normal distribution cut at two bounds. With no spread, the parameter is held."""

    mean: float
    sd: float = 0.0
    low: float = 0.0
    high: float = np.inf


_ANY_LEAF = {
    model.CHL: Belief(40, 35, 0, 150),
    model.CAROTENOIDS: Belief(8, 6, 0, 40),
    model.ANTHOCYANINS: Belief(1, 8, 0, 50),
    model.BROWN: Belief(0, 0.15, 0, 3),
    model.WATER: Belief(0.012, 0.01, 0, 0.1),
    model.DRY_MATTER: Belief(0.005, 0.004, 0, 0.05),
}
# A canopy averages many leaves, so extremes are rarer, but some of its leaves are dead.
_CANOPY_LEAF = {
    model.CHL: Belief(42, 16, 0, 150),
    model.CAROTENOIDS: Belief(9, 4, 0, 40),
    model.ANTHOCYANINS: Belief(1, 3, 0, 50),
    model.BROWN: Belief(0, 0.3, 0, 3),
    model.WATER: Belief(0.017, 0.01, 0.001, 0.1),
    model.DRY_MATTER: Belief(0.005, 0.003, 0.001, 0.05),
}
_STAND = {
    model.LAI: Belief(2.7, 2.4, 0, 10),
    model.LEAF_ANGLE: Belief(54, 7, 10, 85),
    model.SOIL_BRIGHTNESS: Belief(1, 0.5, 0.2, 3),
    model.SOIL_DRYNESS: Belief(0.4, 0.3, 0, 1),
}
_MEASURED_SOIL = {model.SOIL_BRIGHTNESS: Belief(1, 0.15, 0.2, 3), model.SOIL_DRYNESS: Belief(1)}
WHITE_BACKING = Belief(0.97, 0.05, 0.5, 1)


@dataclass(frozen=True)
class Subject:
    """A model and the priors of its parameters. It is hashable, so its setups can be cached."""

    kind: int
    beliefs: tuple[Belief, ...]
    """By the parameter numbers of `models.forward`."""
    windows: Windows
    """The wavelengths that can be trusted."""
    sun_zenith_deg: float = USUAL_SUN_ZENITH_DEG
    leaf_angle: str = "fitted"
    soil: bytes = b""
    """Wavelengths, then the measured soil over the standard one, whose shape fills the gaps."""
    markov: MarkovStand | None = None

    @property
    def has_lai(self) -> bool:
        return self.kind in (model.SAIL, model.MCRM)

    @property
    def sides(self) -> int:
        return 2 if self.kind == model.LEAF_BOTH_SIDES else 1

    @property
    def on_white(self) -> bool:
        return self.beliefs[model.BACKING].mean > 0

    def believing(self, beliefs: dict[int, Belief]) -> "Subject":
        merged = tuple(beliefs.get(number, old) for number, old in enumerate(self.beliefs))
        return replace(self, beliefs=merged)

    def holding(self, parameters: Iterable[int]) -> "Subject":
        return self.believing({number: Belief(self.beliefs[number].mean) for number in parameters})

    def freeing_only(self, *parameters: int) -> "Subject":
        return self.holding(set(range(model.PARAMETER_COUNT)).difference(parameters))

    @lru_cache(maxsize=32)  # noqa: B019 (bounded, and subjects are small)
    def setup(self, grid: Grid) -> model.Setup:
        if self.markov:
            terms = geometry(self.markov, self.sun_zenith_deg)[None]
            around = self.surroundings(grid.nodes_nm)
            return model.Setup(self.kind, grid.constants, around, terms, _NO_SHARES)
        if self.kind != model.SAIL:
            return model.Setup(self.kind, grid.constants, _NO_TABLE, _NO_TABLE, _NO_SHARES)
        named = NAMED.get(self.leaf_angle)
        shares = two_parameter(*named) if named else _NO_SHARES
        table = scattering_table(self.sun_zenith_deg, 0.0, 0.0)
        return model.Setup(
            self.kind, grid.constants, self.surroundings(grid.nodes_nm), table, shares
        )

    def surroundings(self, wavelength_nm: Floats) -> Floats:
        """Rows: dry (or measured) soil, wet soil, the diffuse share of the light."""
        dry, wet = constant("dry_soil", wavelength_nm), constant("wet_soil", wavelength_nm)
        if self.soil:
            dry = dry * np.interp(wavelength_nm, *np.frombuffer(self.soil).reshape(2, -1))
        return np.array([dry, wet, diffuse_share(wavelength_nm, self.sun_zenith_deg)])


def leaf_subject(options: Retrieval, white_backing: bool, both_sides: bool) -> Subject:
    beliefs = _ANY_LEAF | {model.STRUCTURE: Belief(options.leaf_structure, 0.5, 1, 4)}
    if white_backing:
        beliefs[model.BACKING] = WHITE_BACKING
    kind = model.LEAF_BOTH_SIDES if both_sides else model.LEAF
    return Subject(kind, _in_order(beliefs), ((400, 2400),))


def canopy_subject(options: Retrieval, sun_zenith_deg: float, soil: Spectrum | None) -> Subject:
    beliefs = _CANOPY_LEAF | {model.STRUCTURE: Belief(options.leaf_structure, 0.3, 1, 4)}
    clear_of_water_vapour = ((400, 1340), (1480, 1780), (2000, 2400))
    if options.canopy_model in _INFINITE_KINDS:
        kind = _INFINITE_KINDS[options.canopy_model]
        return Subject(kind, _in_order(beliefs), clear_of_water_vapour)
    beliefs |= _STAND | {model.HOT_SPOT: Belief(options.hot_spot)}
    markov = None
    if options.canopy_model == "mcrm":
        markov = MarkovStand(options.clumping, options.hot_spot)
        if options.leaf_angle in NAMED:
            markov = replace(markov, leaf_angle=options.leaf_angle)
    if markov or options.leaf_angle in NAMED:
        del beliefs[model.LEAF_ANGLE]
    if measured := _soil_ratio(soil):
        beliefs |= _MEASURED_SOIL
    return Subject(
        model.MCRM if markov else model.SAIL,
        _in_order(beliefs),
        clear_of_water_vapour,
        round(sun_zenith_deg, 1),
        options.leaf_angle,
        measured,
        markov,
    )


def _in_order(beliefs: dict[int, Belief]) -> tuple[Belief, ...]:
    return tuple(beliefs.get(number, Belief(0)) for number in range(model.PARAMETER_COUNT))


def _soil_ratio(soil: Spectrum | None) -> bytes:
    if soil is None:
        return b""
    good = usable(soil.values) & (soil.values > 0) & (soil.values < 1)
    wavelength_nm = soil.wavelength_nm[good]
    return np.array([wavelength_nm, soil.values[good] / soil_reflectance(wavelength_nm)]).tobytes()
