"""The reflectance and transmittance of a leaf, by PROSPECT-D."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from fieldkit.core.models.prospect import band_constants, prospect
from fieldkit.core.types import Floats
from fieldkit.errors import FieldkitError


@dataclass(frozen=True)
class Leaf:
    """The parameters of PROSPECT-D. The defaults are those of an ordinary green leaf."""

    structure: float = 1.5
    """PROSPECT's N, the number of plates."""
    chl_ug_cm2: float = 40.0
    carotenoids_ug_cm2: float = 8.0
    anthocyanins_ug_cm2: float = 0.5
    brown: float = 0.0
    water_cm: float = 0.01
    dry_matter_g_cm2: float = 0.005

    def __post_init__(self) -> None:
        if not (self.structure >= 1 and min(self.contents) >= 0):
            raise FieldkitError(f"a leaf needs a structure of 1 or more and no negatives: {self}")

    @property
    def contents(self) -> tuple[float, ...]:
        return (
            self.chl_ug_cm2,
            self.carotenoids_ug_cm2,
            self.anthocyanins_ug_cm2,
            self.brown,
            self.water_cm,
            self.dry_matter_g_cm2,
        )


def leaf_optics(leaf: Leaf, wavelength_nm: Floats | None = None) -> tuple[Floats, Floats]:
    """Reflectance and transmittance; without wavelengths, at every nm from 400 to 2500."""
    bands = bands_at(wavelength_nm)
    rho, tau = np.empty(bands.shape[1]), np.empty(bands.shape[1])
    prospect(bands, float(leaf.structure), np.array(leaf.contents, float), rho, tau)
    return rho, tau


def on_backing(reflectance: Floats, transmittance: Floats, backing: float | Floats) -> Floats:
    """What a leaf clip sees when the leaf lies on a surface of this reflectance."""
    return reflectance + transmittance**2 * backing / (1 - reflectance * backing)


def bands_at(wavelength_nm: Floats | None) -> Floats:
    """`band_constants`, kept for the wavelengths last asked for."""
    return _bands(None if wavelength_nm is None else np.asarray(wavelength_nm, float).tobytes())


@lru_cache(maxsize=16)
def _bands(wavelength_nm: bytes | None) -> Floats:
    return band_constants(None if wavelength_nm is None else np.frombuffer(wavelength_nm))
