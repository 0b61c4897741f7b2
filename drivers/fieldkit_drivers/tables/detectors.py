"""Spectra from several detectors whose wavelength ranges overlap."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from fieldkit_drivers.reading import Floats

Channels = NDArray[np.intp]

_VENDOR_CUTS_NM = (1000.0, 1910.0)
_SHORTEST_DETECTOR = 3


def detectors(wavelength_nm: Floats) -> list[Channels]:
    """The channels of each run of rising wavelengths."""
    steps_back = np.flatnonzero(np.diff(wavelength_nm) <= 0) + 1
    return np.split(np.arange(len(wavelength_nm)), steps_back[:3])


def ascending(
    wavelength_nm: Floats, cuts_nm: Sequence[float] | None = None
) -> tuple[Channels, tuple[float, ...]]:
    """The channels to keep, by rising wavelength, and the joins where overlap was removed.

    A detector is kept from the cut below it to just under the cut above it. Wavelengths in any
    other order are sorted. Raises ValueError with the cause.
    """
    runs = detectors(wavelength_nm)
    ranges = [wavelength_nm[run] for run in runs]
    if not _overlap_in_turn(ranges):
        order = np.argsort(wavelength_nm, kind="stable")
        repeated = wavelength_nm[order][1:][np.diff(wavelength_nm[order]) == 0]
        if len(repeated):
            raise ValueError(f"the wavelength {repeated[0]:g} nm occurs twice.")
        return order, ()
    cuts = [_cut(upper[0], lower[-1], cuts_nm) for lower, upper in pairwise(ranges)]
    edges = pairwise([-np.inf, *cuts, np.inf])
    kept = [
        run[(nm >= start) & (nm < stop)]
        for run, nm, (start, stop) in zip(runs, ranges, edges, strict=True)
    ]
    if not all(map(len, kept)):
        raise ValueError("the cuts leave nothing of one detector.")
    return np.concatenate(kept), tuple(float(wavelength_nm[run[-1]]) for run in kept[:-1])


def _overlap_in_turn(ranges: list[Floats]) -> bool:
    """Whether the ranges are those of two or three detectors that each overlap the next."""
    if len(ranges) not in (2, 3) or min(map(len, ranges)) < _SHORTEST_DETECTOR:
        return False
    if len(ranges) == 3 and not np.any((ranges[1] > ranges[0][-1]) & (ranges[1] < ranges[2][0])):
        return False
    return all(lower[0] < upper[0] and lower[-1] < upper[-1] for lower, upper in pairwise(ranges))


def _cut(start_nm: float, stop_nm: float, asked_nm: Sequence[float] | None) -> float:
    for cut in asked_nm or _VENDOR_CUTS_NM:
        # The vendor's software cuts at 970 nm where the overlap starts at 971.8 nm.
        slack_nm = 30 if asked_nm else 0
        if start_nm - slack_nm <= cut <= stop_nm + slack_nm:
            return cut
    if asked_nm:
        raise ValueError(f"no cut lies in the overlap from {start_nm:g} to {stop_nm:g} nm.")
    return (start_nm + stop_nm) / 2
