"""Reflectance as it would be under the sun at a base zenith, after LACIE's study of 1975.

The study maps a signal as α L + β. At ground level there is no path radiance, so β is zero and α
is the ratio of the canopy's reflectances at the two angles, tabulated in steps of 5°.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from fieldkit.core.sensors import MAX_GAP_NM
from fieldkit.core.tabulated import Tabulated
from fieldkit.core.types import Floats, Spectrum
from fieldkit.errors import FieldkitError

STEP_DEG = 5.0


@dataclass(frozen=True)
class SunAngle:
    """The settings of the normalisation: the sun to convert to, and any check plot."""

    base_zenith_deg: float = 35.0
    check_plot: tuple[tuple[float, Tabulated], ...] = ()
    """Its reflectance by ascending zenith. Without one, the canopy model makes the table."""

    def __post_init__(self) -> None:
        zeniths_deg = [zenith_deg for zenith_deg, _ in self.check_plot]
        if self.check_plot and not _covers(zeniths_deg, self.base_zenith_deg):
            raise FieldkitError(
                f"the check plot was measured from {zeniths_deg[0]:.0f}° to "
                f"{zeniths_deg[-1]:.0f}°, which leaves out the base of {self.base_zenith_deg:g}°"
            )


def tabulate_check_plot(
    readings: Iterable[tuple[float, Spectrum]],
) -> tuple[tuple[float, Tabulated], ...]:
    """The mean zenith and reflectance within each step, from one plot measured through a day."""
    steps: defaultdict[int, list[tuple[float, Spectrum]]] = defaultdict(list)
    for zenith_deg, spectrum in readings:
        steps[round(zenith_deg / STEP_DEG)].append((zenith_deg, spectrum))
    if len(steps) < 2:
        raise FieldkitError(f"a check plot needs sun zeniths at least {STEP_DEG:g}° apart")
    table = []
    for _, step in sorted(steps.items()):
        zeniths_deg, spectra = zip(*step, strict=True)
        wavelength_nm = spectra[0].wavelength_nm
        values = [np.interp(wavelength_nm, each.wavelength_nm, each.values) for each in spectra]
        mean = Tabulated.of(Spectrum(wavelength_nm, np.mean(values, axis=0)))
        table.append((float(np.mean(zeniths_deg)), mean))
    return tuple(table)


def check_plot_alpha(angle: SunAngle, zenith_deg: float, wavelength_nm: Floats) -> Floats | None:
    zeniths_deg, spectra = zip(*angle.check_plot, strict=True)
    return alpha(
        zeniths_deg,
        lambda step: spectra[step].at(wavelength_nm, MAX_GAP_NM),
        zenith_deg,
        angle.base_zenith_deg,
    )


def alpha(
    zeniths_deg: Sequence[float],
    reflectance_at_step: Callable[[int], Floats],
    zenith_deg: float,
    base_zenith_deg: float,
) -> Floats | None:
    """The factor for each band; None where the table does not reach the sun's zenith."""
    if not _covers(zeniths_deg, zenith_deg):
        return None

    def between_steps(angle_deg: float) -> Floats:
        position = float(np.interp(angle_deg, zeniths_deg, range(len(zeniths_deg))))
        step = min(int(position), len(zeniths_deg) - 2)
        weight = position - step
        return (1 - weight) * reflectance_at_step(step) + weight * reflectance_at_step(step + 1)

    measured = between_steps(zenith_deg)
    return between_steps(base_zenith_deg) / np.where(measured > 0, measured, np.nan)


def _covers(zeniths_deg: Sequence[float], zenith_deg: float) -> bool:
    return zeniths_deg[0] - STEP_DEG / 2 <= zenith_deg <= zeniths_deg[-1] + STEP_DEG / 2
