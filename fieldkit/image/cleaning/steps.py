"""The steps of cleaning, in Khurshid's order.

Each looks at a sample, says what it found, and offers a correction. Shores and shadows mimic
keystone and smile, so a small one is left alone unless the user has named the step.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import pairwise

import numpy as np

from fieldkit.core.atmosphere import Atmosphere, Terms, fit_water, water_window
from fieldkit.core.types import Floats
from fieldkit.image.cleaning import keystone, smile, spectra, stripes
from fieldkit.image.cleaning.shared_stripes import shared_stripes
from fieldkit.image.cleaning.statistics import Cube, mean_of, spectra_of
from fieldkit.words import counted, listed

Correction = Callable[[Cube], Cube]
Findings = Iterator[tuple[str, Correction | None]]

FEWEST_BANDS = 12
_NOISY = 30
"""Below this ratio of signal to noise, the noise is taken out unasked."""
_LEAST_KEYSTONE_PX, _LEAST_SMILE_NM = 0.15, 0.5
"""A scene alone can mimic this much, and more in a narrow swath or with few or coarse bands."""
_WIDE_SWATH, _SWIR_NM, _LEAST_SMILE_STEPS = 64, 1100, 0.1
_LEFT_ALONE = "Left as it is, since the scene alone could give that."
_NO_WAVELENGTHS = "not done, as the bands have no wavelengths. --band-file gives them."
_NO_TABLE = "not done, as it needs a table in steps of 2.5 nm or less from --atmosphere."


@dataclass
class Chain:
    """A method for each step. Whoever runs them applies each correction to `sample` at once."""

    sample: Cube
    numbers: np.ndarray
    """Of the bands in the file, from 1."""
    wavelength_nm: Floats
    fwhm_nm: Floats
    are_steps_named: bool
    """Then noise, keystone and smile are corrected even if they are slight."""
    air: Atmosphere | None = None
    """In the cube's unit of radiance."""

    def __post_init__(self) -> None:
        self._has_wavelengths = bool(np.isfinite(self.wavelength_nm).all())
        self._narrowness = max(_WIDE_SWATH / self.sample.shape[2], 1)
        self._shifts_nm = np.zeros((len(self.sample), self.sample.shape[2]))

    def stripes(self) -> Findings:
        dead = stripes.find_dead(self.sample)
        columns = listed([str(x + 1) for x in np.flatnonzero(dead.any(axis=0))])
        if dead.any():
            words = f"{counted(int(dead.sum()), 'dead detector')} filled in, in columns {columns}."
            yield words, partial(stripes.filled, dead=dead)
        found = stripes.band_stripes(self.sample, *stripes.scene_basis(self.sample))
        yield f"along columns, {self._effect(found.removed_from)}", found.removed_from
        shared = shared_stripes(self.sample)
        if shared.gain.any() or shared.offset.any():
            yield f"in all bands alike, {self._effect(shared.removed_from)}", shared.removed_from
        # A line's stripe changes along it, and would be among the lesser components.
        basis, noise = stripes.scene_basis(self.sample.swapaxes(1, 2), most=6)

        def along_lines(cube: Cube) -> Cube:
            turned = cube.swapaxes(1, 2)
            return stripes.band_stripes(turned, basis, noise).removed_from(turned).swapaxes(1, 2)

        yield f"along lines, {self._effect(along_lines)}", along_lines

    def noise(self) -> Findings:
        found = spectra.noise_filter(self.sample)
        words = f"the median band's signal is {found.signal_to_noise:.0f} times its noise."
        if found.signal_to_noise < _NOISY or self.are_steps_named:
            yield f"{words} Removed: {self._effect(found.applied_to)}", found.applied_to
        else:
            yield f"{words} Left as it is.", None

    def keystone(self) -> Findings:
        steps_back = np.diff(self.wavelength_nm, prepend=0) < 0
        is_second = np.cumsum(steps_back & (np.abs(self.wavelength_nm - 950) < 150)) > 0
        found = keystone.find_keystone(self.sample, is_second * (is_second.sum() >= FEWEST_BANDS))
        if found is None:
            yield "not done, as the cube is too small.", None
            return
        shifts, error = found
        size = float(np.ptp(shifts, axis=0).max())
        words = f"up to {size:.2f} pixel between bands."
        lacks_swir = bool((self.wavelength_nm < _SWIR_NM).all())
        least = _LEAST_KEYSTONE_PX * max(self._narrowness, 1 + lacks_swir)
        if self.are_steps_named or (size > max(least, 6 * error) and self._confirms(shifts)):
            yield f"{words} Corrected.", partial(keystone.without_keystone, shifts=shifts)
        else:
            yield f"{words} {_LEFT_ALONE}", None

    def _confirms(self, shifts: Floats) -> bool:
        """Whether each half of the bands shows it too, as with a keystone and not with a shore."""
        for half in np.array_split(np.arange(len(shifts)), 2):
            found = keystone.find_keystone(self.sample[half], np.zeros(half.size))
            expected = shifts[half] - shifts[half].mean(axis=0)
            if found is None or (found[0] * expected).sum() < 0.4 * np.square(expected).sum():
                return False
        return True

    def smile(self) -> Findings:
        """Finds each column's shift. `resample` corrects it later, after `gain`."""
        if not self._has_wavelengths:
            yield _NO_WAVELENGTHS, None
            return
        for bands in self._spectrometers():
            cube, nm = self.sample[bands], self.wavelength_nm[bands]
            found, reference = None, "the swath's mean"
            if self.air:
                found = smile.smile_by_gases(cube, nm, self.fwhm_nm[bands], self.air, self._water())
                reference = "the stated centres" if found else reference
            shifts_nm, error = found or smile.smile_by_scene(cube, nm)
            size = max(np.ptp(shifts_nm), np.abs(shifts_nm).max())
            least_nm = _LEAST_SMILE_NM
            if not (found or self.are_steps_named):
                step_nm = float(np.median(np.diff(nm)))
                least_nm = max(least_nm, _LEAST_SMILE_STEPS * step_nm) * self._narrowness
            is_real = size > max(least_nm, 6 * error)
            self._shifts_nm[bands] = shifts_nm * is_real
            words = (
                f"{np.ptp(shifts_nm):.2f} nm across the swath at "
                f"{nm[0]:.0f}-{nm[-1]:.0f} nm ({shifts_nm.min():+.2f} to {shifts_nm.max():+.2f} "
                f"from {reference})."
            )
            yield f"{words} {'Corrected.' if is_real else _LEFT_ALONE}", None

    def gain(self) -> Findings:
        if self.air is None:
            yield _NO_TABLE, None
            return
        clearness = self.air.seen_by(self.wavelength_nm, self.fwhm_nm).clearness(self._water())
        terms = self._terms(self._shifts_nm)
        found = smile.gas_errors(self.sample, self.wavelength_nm, terms, clearness)
        yield f"in the gas bands, {self._effect(found.removed_from)}", found.removed_from

    def resample(self) -> Findings:
        """Corrects the smile. With a table it does so in reflectance, which is the smoother."""
        if not self._shifts_nm.any():
            return
        own, stated = (self._terms(x * self._shifts_nm) if self.air else None for x in (1, 0))

        def correction(cube: Cube) -> Cube:
            values = own.reflectance(cube.astype(float)) if own else cube.astype(float)
            for bands in self._spectrometers():
                if (shifts_nm := self._shifts_nm[bands[0]]).any():
                    nm = self.wavelength_nm[bands]
                    values[bands] = smile.without_smile(values[bands], nm, shifts_nm)
            return (stated.radiance(values) if stated else values).astype(cube.dtype)

        yield "", correction

    def polish(self) -> Findings:
        if not self._has_wavelengths:
            yield _NO_WAVELENGTHS, None
        elif found := spectra.polish(self.sample, self.wavelength_nm):
            yield self._effect(found.removed_from), found.removed_from
        else:
            yield "not done, as it needs eight bands between 760 and 1326 nm.", None

    def _spectrometers(self) -> list[np.ndarray]:
        """Runs of rising wavelengths. Silicon ends near 1000 nm, so a long run is cut there."""
        nm = self.wavelength_nm
        order = np.arange(nm.size)[:: 1 if nm[0] < nm[-1] else -1]
        cuts = {0, nm.size, *(np.flatnonzero(np.diff(nm[order]) <= 0) + 1).tolist()}
        swir = int((nm < 1000).sum())
        if min(abs(swir - cut) for cut in cuts) >= 2 * FEWEST_BANDS:
            steps_nm = np.diff(nm[order])[swir - 12 : swir + 1]
            is_seam = np.ptp(steps_nm) > 0.2 * np.median(steps_nm)
            seam = swir - 11 + int(np.abs(steps_nm - np.median(steps_nm)).argmax())
            cuts.add(seam if is_seam else swir)
        return [order[a:b] for a, b in pairwise(sorted(cuts)) if b - a >= FEWEST_BANDS // 2]

    def _water(self) -> float:
        """The water vapour over the median pixel, in g/cm²."""
        assert self.air
        if water_window(self.wavelength_nm) is None:
            return float(np.median(self.air.water_g_cm2))
        seen = self.air.seen_by(self.wavelength_nm, self.fwhm_nm)
        return float(np.nanmedian(fit_water(spectra_of(self.sample, 500), seen)))

    def _terms(self, shifts_nm: Floats) -> Terms:
        """The air at each detector: bands by 1 by columns. A band without it stays radiance."""
        assert self.air
        water, steps_nm = np.array([self._water()]), np.linspace(-7, 7, 57)
        seen = [self.air.seen_by(self.wavelength_nm + x, self.fwhm_nm) for x in steps_nm]
        tables = np.concatenate([np.array(each.at(water)) for each in seen], axis=2)
        terms = np.array(
            [[np.interp(x, steps_nm, y) for x, y in zip(shifts_nm, z, strict=True)] for z in tables]
        )
        is_lost = np.isnan(terms).any(axis=(0, 2)) | seen[len(seen) // 2].is_opaque(water[0])
        terms[:, is_lost] = np.array([0, np.nanmedian(terms[1]), 0])[:, None, None]
        return Terms(*terms[:, :, None])

    def _effect(self, correction: Correction) -> str:
        """How much it changes the sample, in words."""
        change = mean_of((correction(self.sample) - self.sample) ** 2, (1, 2))
        signal = mean_of(self.sample**2, (1, 2))
        worst = int((change / signal).argmax())
        return (
            f"{np.sqrt(change.sum() / signal.sum()):.2%} of the signal, and at most "
            f"{np.sqrt(change[worst] / signal[worst]):.1%}, in band {self.numbers[worst]}."
        )
