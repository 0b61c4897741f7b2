import tracemalloc

import numpy as np

from fieldkit.core.types import Spectrum
from fieldkit.lab.calibrate.spool import SpectrumSpool


def test_spectra_come_back_unchanged_without_staying_in_memory():
    nm, spool = np.arange(350.0, 2501), SpectrumSpool()
    tracemalloc.start()
    loaders = [spool.keep(Spectrum(nm.copy(), nm / (1 + number))) for number in range(1000)]
    held_bytes = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert held_bytes < 1000 * nm.nbytes / 10
    for number in (999, 0, 500):
        assert np.array_equal(loaders[number]().values, nm / (1 + number))
