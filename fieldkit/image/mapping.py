"""From pixels to the fields of a map: by formula where there is one, and else by the fit."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from difflib import get_close_matches

import numpy as np

from fieldkit.core.calibration import CURVES, Calibration
from fieldkit.core.method import Method
from fieldkit.core.results import is_chlorophyll, result_keys
from fieldkit.core.targets import NO_GREEN_LEAVES
from fieldkit.core.types import Floats
from fieldkit.errors import FieldkitError
from fieldkit.field.plot import Plot
from fieldkit.files.spectra.readings import FileReading
from fieldkit.files.spectra.workers import analyse_all
from fieldkit.image.georeference import Georeference
from fieldkit.image.indices import IndexMaps
from fieldkit.image.plots import PixelChoice, PlotSpectrum, as_reading
from fieldkit.image.raster import Pixels
from fieldkit.image.reader import Image
from fieldkit.image.reflectance import is_colour_photograph
from fieldkit.image.stand_in import CHECKING_FITS, TRAINING_FITS, StandIn
from fieldkit.image.vegetation import Mask, can_find_vegetation, colours_of, is_green
from fieldkit.results.quantities import field_names
from fieldkit.words import listed

_MOST_FULL_FITS = TRAINING_FITS + CHECKING_FITS
"""A scene with no more vegetation than this is fitted pixel by pixel."""
_FITTED = set(field_names()) - {"spad"}
_CHUNK = 8400
"""Pixels at a time, to stay in the processor's cache. At a power of two, rows compete for it."""


class Mapper:
    """Turns windows of an image (bands by rows by columns) into the fields of a map.

    What is not vegetation gets NaN. It counts the pixels as they pass: `n_seen` hold data,
    `n_green` look green, and `n_empty` of those got no fitted value, `n_unusual` of them because
    they were too unlike the stand-in's examples.
    """

    def __init__(
        self,
        image: Image,
        method: Method,
        fields: Sequence[str] = (),
        *,
        exact: bool = False,
        keep_soil: bool = False,
        on_fit: Callable[[], None] = lambda: None,
    ) -> None:
        """`keep_soil` gives indices everywhere. `exact` never uses a stand-in."""
        self._image, self._method, self._keep_soil, self.on_fit = image, method, keep_soil, on_fit
        self._colours = colours_of(image.wavelength_nm)
        if not can_find_vegetation(self._colours):
            raise FieldkitError(f"{image.name}: a map needs a red band, and infrared or green.")
        centre = Georeference(image).centre if image.grid.is_georeferenced else (None, None)
        middle = PlotSpectrum(Plot("", None, None, *centre), 1, np.zeros(len(image.bands)))
        self._like = as_reading(image, middle, PixelChoice())
        self._indices = IndexMaps(self._like, method)
        self.fields = list(dict.fromkeys(fields or self._usual_fields()))
        self._formulas = {x: formula for x in self.fields if (formula := self._formula(x))}
        self._fitted = [field for field in self.fields if field not in self._formulas]
        self.n_seen = self.n_green = self.n_unusual = self.n_empty = 0
        self.n_fits = 0
        self.flags: Counter[str] = Counter()
        """Of the full fits."""
        self.reasons: Counter[str] = Counter()
        """Why full fits gave no chlorophyll."""
        self.n_extrapolated: Counter[str] = Counter()

        green = image.sample[:, self._green(image.sample)]
        self._check_fields(green)
        self.n_extrapolated.clear()
        self.stand_in: StandIn | None = None
        if self._fitted and not exact:
            if green.shape[1] <= 2 * _MOST_FULL_FITS and not image.is_sample_complete:
                green = self._green_from_every_window()
            if green.shape[1] > _MOST_FULL_FITS:
                self.stand_in = StandIn(self._fitted, green, self.full_fit)

    def __call__(self, values: Pixels) -> Pixels:
        pixels = values.reshape(len(values), -1)
        found = np.empty((len(self.fields), pixels.shape[1]), np.float32)
        for start in range(0, pixels.shape[1], _CHUNK):
            self._fill(found[:, start : start + _CHUNK], pixels[:, start : start + _CHUNK])
        return found.reshape(-1, *values.shape[1:])

    def _fill(self, found: Pixels, pixels: Pixels) -> None:
        is_kept = self._green(pixels)
        kept: Mask | slice = slice(None)
        green = pixels
        if not is_kept.all():
            green, kept, found[:] = pixels.compress(is_kept, axis=1), is_kept, np.nan
        self.n_seen += int(np.count_nonzero(np.isfinite(pixels[0])))
        self.n_green += green.shape[1]
        answers = self._fit(green)
        if self._fitted:
            self.n_empty += int(np.count_nonzero(np.isnan(answers).all(axis=0)))
        fitted = dict(zip(self._fitted, answers, strict=True))
        for layer, field in zip(found, self.fields, strict=True):
            if self._keep_soil and field in self._formulas and field in self._indices.keys:
                layer[:] = self._formulas[field](pixels)
            elif field in fitted:
                layer[kept] = fitted[field]
            else:  # The fit knows dark soil that passed for green, where a formula does not.
                is_bare = np.isnan(fitted.get("lai", 0))
                layer[kept] = np.where(is_bare, np.nan, self._formulas[field](green))

    def full_fit(self, pixels: Pixels) -> Floats:
        """What `analyze` gives for each pixel, in the fields that have no formula.

        Bare ground that passed for green is left empty, though `analyze` gives it an LAI.
        """
        readings = (replace(self._like, reflectance=each.astype(float)) for each in pixels.T)
        rows = analyse_all((FileReading("", "", x) for x in readings), self._method, None, 1)
        found = np.empty((len(self._fitted), pixels.shape[1]))
        for at, row in enumerate(rows):
            if row["reason"] == NO_GREEN_LEAVES:
                found[:, at] = np.nan
            else:
                found[:, at] = [row[field] for field in self._fitted]
                self.reasons.update([row["reason"]] if row["reason"] else [])
            self.n_fits += 1
            self.flags.update(row["flags"])
            self.on_fit()
        return found

    def _fit(self, green: Pixels) -> Pixels | Floats:
        if not (self._fitted and green.size):
            return np.empty((len(self._fitted), 0))
        if self.stand_in is None:
            return self.full_fit(green)
        values, unusual = self.stand_in(green)
        self.n_unusual += unusual
        return values

    def _green(self, pixels: Pixels) -> Mask:
        return np.asarray(is_green(pixels, self._colours) & np.isfinite(pixels.sum(axis=0)))

    def _green_from_every_window(self) -> Pixels:
        """A sample of green pixels, for an image with so few that the usual sample misses them."""
        random, kept, share = np.random.default_rng(0), self._image.sample[:, :0], 1.0
        for window in self._image.windows():
            pixels = self._image.read(window).reshape(len(kept), -1)
            is_drawn = self._green(pixels) & (random.random(pixels.shape[1]) < share)
            kept = np.hstack([kept, pixels[:, is_drawn]])
            while kept.shape[1] > 20 * _MOST_FULL_FITS:
                kept, share = kept[:, ::2], share / 2
        return kept

    def _usual_fields(self) -> list[str]:
        if is_colour_photograph(self._image):
            return ["vari_green_broad"]
        calibrated = [key for key in self._calibrations() if key != "chl_ug_cm2"]
        fitted = ["chl_ug_cm2", "chl_sd_ug_cm2", "lai", "lai_sd"]
        return [*fitted, *calibrated, *dict(self._method.formulas)]

    def _calibrations(self) -> dict[str, Calibration]:
        """The canopy calibrations, by the field that each gives."""
        usable = [each for each in self._method.calibrations if each.scale == "canopy"]
        first = next(filter(is_chlorophyll, usable), None)
        return {"chl_ug_cm2" if each is first else each.name: each for each in usable}

    def _formula(self, field: str) -> Callable[[Pixels], Pixels] | None:
        """What computes an index, or a calibration on one. None if the field needs the fit."""
        if field in self._indices.keys and not self._method.rars_reference:
            return self._indices.mapper(field)
        calibration = self._calibrations().get(field)
        if not calibration or calibration.predictor not in self._indices.keys:
            return None
        if not (predictor := self._formula(calibration.predictor)):
            return None
        lowest = 0 if field == "chl_ug_cm2" else -np.inf

        def calibrated(pixels: Pixels) -> Pixels:
            curve, index = CURVES[calibration.curve], predictor(pixels).astype(float)
            low, high = calibration.predictor_range
            self.n_extrapolated[field] += int(np.count_nonzero((index < low) | (index > high)))
            with np.errstate(all="ignore"):
                found = curve(calibration.coefficients, index).astype(np.float32)
            return np.where(np.isfinite(found), np.maximum(found, lowest), np.nan)

        return calibrated

    def _check_fields(self, green: Pixels) -> None:
        """Refuses a field that is unknown or would be empty all over, before the long work."""
        known = [*field_names(), *result_keys(self._method)]
        if unknown := [field for field in self.fields if field not in known]:
            near = get_close_matches(unknown[0].lower(), known, 3)
            hint = f"Did you mean {' or '.join(near)}?" if near else "See `fieldkit indices`."
            raise FieldkitError(f"There is no field {unknown[0]!r}. {hint}")
        if self._fitted and is_colour_photograph(self._image):
            raise FieldkitError(f"A camera's colours cannot give {listed(self._fitted)}.")
        if not (few := green[:, :: green.shape[1] // 20 + 1]).size:
            return
        values = dict(zip(self._fitted, self.full_fit(few) if self._fitted else (), strict=True))
        values |= {field: formula(few) for field, formula in self._formulas.items()}
        empty = [field for field, found in values.items() if np.isnan(found).all()]
        indices = [x for x in empty if x not in _FITTED or x in self._formulas]
        if indices:
            offered = [
                x for x in self._indices.keys if np.isfinite(self._indices.mapper(x)(few)).any()
            ]
            raise FieldkitError(
                f"{self._image.name}: its bands cannot give {listed(indices)}. "
                f"They give the indices {listed(offered)}."
            )
