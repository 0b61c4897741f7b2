"""From radiance to a FieldSpec's counts: response, dark pedestal, drift, noise and clipping.

Through the driver, a 25-scan reflectance in sunlight is within 0.0034 of the scene's. That is the
worst channel of canopy and soil over 40 seeds, before splice correction. It leaves out 1340 to
1480 nm, 1780 to 2000 nm, and everything above 2400 nm.
"""

import math

import numpy as np

from fieldkit.core.types import Floats
from fieldkit_simulators.scene import Scene

FULL_SCALE_DN = 65535
_AIM_DN = 40_000
_LONGEST_OPTIMISED_INDEX = 9
_READ_NOISE_DN = 5.0
_ELECTRONS_PER_DN = 25.0
_JOIN_STEP = 0.004

# Counts per W/m²/sr/nm: VNIR's for each ms, SWIR's at a gain number of 1.
_RESPONSES = (
    ((350, 450, 600, 750, 900, 1000, 1050), (1100, 1400, 1900, 2200, 1400, 620, 400)),
    ((1000, 1250, 1600, 1830), (5e7, 1.0e8, 1.5e8, 1.2e8)),
    ((1800, 2100, 2350, 2500), (2.5e8, 5.5e8, 7e8, 5e8)),
)


class Detectors:
    """VNIR and then any SWIR detectors. `ends_nm` is the last wavelength of each."""

    def __init__(self, scene: Scene, ends_nm: tuple[int, ...]) -> None:
        self._scene = scene
        self._random = np.random.default_rng(abs(scene.seed))
        self.wavelength_nm = np.arange(350.0, ends_nm[-1] + 1)
        self._splits = [nm - 349 for nm in ends_nm[:-1]]
        bands = np.split(self.wavelength_nm, self._splits)
        self._response = np.concatenate(
            [np.interp(nm, *curve) for nm, curve in zip(bands, _RESPONSES, strict=False)]
        )
        self._pixel_pattern_dn = self._random.normal(-25, 6, bands[0].size)
        # Each detector's fibres see their own patch of a target, which leaves a step at the joins.
        self._patchiness = np.ones(self.wavelength_nm.size)
        if self._splits:
            nearness = np.clip((bands[0] - 700) / (bands[0][-1] - 700), 0, 1)
            self._patchiness[: bands[0].size] -= _JOIN_STEP * nearness**2
            self._patchiness[self._splits[-1] :] += _JOIN_STEP
        self.shutter_closed = False
        self.time_index = 0
        self.reset_gains()

    def reset_gains(self) -> None:
        self.gains = [1024, 1024]
        self.offsets = [2048, 2048]

    @property
    def integration_ms(self) -> float:
        return 17 * 2.0**self.time_index

    def drift_dn(self) -> int:
        """The masked pixels' level, which rises as the instrument warms up."""
        warmth = 1 - math.exp(-max(self._scene.elapsed_s(), 0) / 1200)
        return round(1770 + 60 * warmth + 0.05 * self.integration_ms)

    def light(self, over_s: float = 0.0) -> Floats:
        """The response to what is in view, before integration time and gain."""
        light: Floats = self._scene.radiance(self.wavelength_nm, over_s) * self._response
        return light if self._scene.view.target == "panel" else light * self._patchiness

    def counts(self, light: Floats, scans: int, drift_dn: int) -> list[Floats]:
        """Each detector's mean over some scans. SWIR removes its own dark."""
        vnir, *swir = np.split(light, self._splits)
        vnir = self._noisy(vnir * (0 if self.shutter_closed else self.integration_ms), scans)
        swir = [
            self._noisy(part / max(gain, 1), scans)
            for part, gain in zip(swir, self.gains, strict=False)
        ]
        vnir += drift_dn + self._pixel_pattern_dn
        return [np.minimum(part, FULL_SCALE_DN) for part in (vnir, *swir)]

    def optimise(self, mask: int) -> bool:
        """Expose the detectors in the mask for the present light, unless it is too dark."""
        vnir_peak, *swir_peaks = (part.max() for part in np.split(self.light(), self._splits))
        if mask & 1:
            if self.shutter_closed or vnir_peak * 17 * 2**_LONGEST_OPTIMISED_INDEX < _AIM_DN / 2:
                return False
            self.time_index = max(-1, math.floor(math.log2(_AIM_DN / (17 * vnir_peak))))
        for number, peak in enumerate(swir_peaks):
            if mask & (2 << number):
                self.gains[number] = min(max(math.ceil(peak / (0.8 * _AIM_DN)), 16), 4096)
                self.offsets[number] = 2048 + 4096 // self.gains[number]
        return True

    def _noisy(self, signal_dn: Floats, scans: int) -> Floats:
        variance = (_READ_NOISE_DN**2 + np.abs(signal_dn) / _ELECTRONS_PER_DN) / scans
        return np.asarray(
            signal_dn + np.sqrt(variance) * self._random.standard_normal(variance.size)
        )
