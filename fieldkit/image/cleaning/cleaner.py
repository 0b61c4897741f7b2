"""Finds the faults of a whole image, and then gives its strips without them."""

from collections.abc import Callable, Collection, Iterator

import numpy as np
from rasterio.windows import Window

from fieldkit.core.atmosphere import Atmosphere
from fieldkit.errors import FieldkitError
from fieldkit.image.air import band_shapes, check_plausible
from fieldkit.image.cleaning import hyperion
from fieldkit.image.cleaning.statistics import Cube, spectra_of
from fieldkit.image.cleaning.steps import FEWEST_BANDS, Chain, Correction
from fieldkit.image.cleaning.strips import Strips
from fieldkit.image.reader import Image

_SMALLEST_SIDE, _WIDEST_SWATH, _MOST_BANDS = 16, 4096, 1000


class Cleaner:
    """Finds an image's faults in a sample of its lines. Iterating gives the corrected strips.

    `tell` hears what each step found. Bad and empty bands pass through as they are.
    """

    def __init__(
        self,
        image: Image,
        steps: Collection[str],
        tell: Callable[[str], None],
        air: Atmosphere | None = None,
        are_steps_named: bool = False,
    ) -> None:
        _check_size(image)
        self._strips, self._corrections = Strips(image), list[Correction]()
        if "bands" in steps and hyperion.is_hyperion(image):
            self._strips = _hyperion_strips(image, tell)
        self.image = image = self._strips.image
        sample = self._strips.sample()
        varies = np.fmax.reduce(sample, (1, 2)) > np.fmin.reduce(sample, (1, 2))
        self._used = np.flatnonzero(varies & [band.is_good for band in image.bands])
        sample = sample[self._used]
        if len(sample) < FEWEST_BANDS or _whole_pixels(sample) < 2 * len(sample):
            raise FieldkitError(
                f"{image.name}: too little of it holds data. Cleaning needs {FEWEST_BANDS} "
                "good bands, and twice as many whole pixels as there are bands."
            )
        if air and "polish" in steps:
            raise FieldkitError("Polishing is for reflectance. Do it after `image reflectance`.")
        centre_nm, fwhm_nm = (x[self._used] for x in band_shapes(image))
        if air:
            check_plausible(image.name, spectra_of(sample, 2000), air.seen_by(centre_nm, fwhm_nm))
        numbers = np.array([band.position + 1 for band in image.bands])[self._used]
        chain = Chain(sample, numbers, centre_nm, fwhm_nm, are_steps_named, air)
        for step in ("stripes", "noise", "keystone", "smile", "gain", "resample", "polish"):
            for words, correction in getattr(chain, step)() if step in (*steps, "resample") else ():
                if words:
                    tell(f"{step.capitalize()}: {words}")
                if correction:
                    self._corrections.append(correction)
                    chain.sample = correction(chain.sample)

    def __iter__(self) -> Iterator[tuple[Window, Cube]]:
        for window, cube in self._strips:
            used = cube[self._used]
            for correction in self._corrections:
                used = correction(used)
            cube[self._used] = used
            yield window, cube


def _whole_pixels(sample: Cube) -> int:
    """How many pixels have every band. A dead detector is no gap, as it can be filled in."""
    is_dead = np.isnan(sample).all(axis=1, keepdims=True)
    return int(((np.isfinite(sample) | is_dead).all(axis=0) & ~is_dead.all(axis=0)).sum())


def _check_size(image: Image) -> None:
    image.check_size()
    grid, bands = image.grid, len(image.bands)
    is_small = min(grid.width, grid.height) < _SMALLEST_SIDE or bands < FEWEST_BANDS
    if is_small or grid.width > _WIDEST_SWATH or bands > _MOST_BANDS:
        raise FieldkitError(
            f"{image.name} has {grid.width:,} columns, {grid.height:,} lines and {bands} bands. "
            f"Cleaning is for cubes of {_SMALLEST_SIDE} to {_WIDEST_SWATH:,} columns, "
            f"{_SMALLEST_SIDE} lines or more, and {FEWEST_BANDS} to {_MOST_BANDS:,} bands."
        )


def _hyperion_strips(image: Image, tell: Callable[[str], None]) -> Strips:
    kept = hyperion.kept_bands(image)
    unit = " Counts became W/m²/sr/µm." if hyperion.holds_counts(image) else ""
    tell(f"Bands: {len(kept.bands)} of Hyperion's {len(image.bands)} are kept.{unit}")
    if image.grid.width != hyperion.SWATH:
        tell(f"Bands: the SWIR is not shifted, as the cube is not {hyperion.SWATH} columns wide.")
        return Strips(kept)
    is_shifted = hyperion.is_shifted(kept)
    done = "was moved up a line" if is_shifted else "is in line already"
    tell(f"Bands: the right half of the SWIR {done}. The first and last column are emptied.")
    return Strips(kept, hyperion.swir_of(kept) if is_shifted else None, drops_edges=True)
