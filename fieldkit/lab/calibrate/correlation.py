"""The correlation spectrum: Pearson's r of the trait with each band, one pair at a time."""

from collections.abc import Iterator, Sequence

import numpy as np

from fieldkit.core.fitting import Correlations
from fieldkit.core.types import Floats
from fieldkit.lab.calibrate.pairing import Pair
from fieldkit.results.records import Record
from fieldkit.store.values import finite


def correlation_spectrum(pairs: Sequence[Pair]) -> Record | None:
    """Each band's correlation with the lab values, for the instrument that most pairs have."""
    by_bands: dict[bytes, Correlations] = {}
    for pair in pairs:
        for bands, mean in _mean_spectra(pair):
            if bands not in by_bands:
                by_bands[bands] = Correlations(mean.size)
            by_bands[bands].add(mean, pair.observed)
    if not by_bands:
        return None
    bands = max(by_bands, key=lambda each: (by_bands[each].samples, len(each)))
    return {
        "wavelength_nm": np.frombuffer(bands).tolist(),
        "r": [finite(round(value, 4)) for value in by_bands[bands].r().tolist()],
    }


def _mean_spectra(pair: Pair) -> Iterator[tuple[bytes, Floats]]:
    stacks: dict[bytes, list[Floats]] = {}
    for spectrum in filter(None, (each.spectrum() for each in pair.readings)):
        bands = np.asarray(spectrum.wavelength_nm, float).tobytes()
        stacks.setdefault(bands, []).append(spectrum.values)
    return ((bands, np.mean(stack, axis=0)) for bands, stack in stacks.items())
