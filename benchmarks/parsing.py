"""Reading a clean table of 10,000 full-range spectra, beside `pandas.read_csv`."""

from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory
from time import process_time

import numpy as np
import pandas as pd

from fieldkit_drivers.files import read_file

_ROUNDS = 3


def write_table(path: Path, count: int, wavelength_nm: range) -> None:
    """A table of spectra, with numbers of uneven length as R and pandas write them."""
    spectra = np.random.default_rng(0).uniform(0.01, 0.6, (100, len(wavelength_nm))).round(5)
    lines = [",".join(map(str, spectrum)) for spectrum in spectra.tolist()]
    with path.open("w", encoding="ascii") as file:
        file.write(f"id,{','.join(map(str, wavelength_nm))}\n")
        file.writelines(f"leaf{n},{lines[n % len(lines)]}\n" for n in range(count))


def _cpu_s(work: Callable[[], object]) -> float:
    start = process_time()
    work()
    return process_time() - start


def _ours_over_pandas(path: Path) -> float:
    ours = np.array([reading.reflectance for reading in read_file(path)])
    np.testing.assert_allclose(ours, pd.read_csv(path, index_col=0).to_numpy(), rtol=1e-12)
    rounds = [
        (_cpu_s(lambda: read_file(path)), _cpu_s(lambda: pd.read_csv(path))) for _ in range(_ROUNDS)
    ]
    ours_s, pandas_s = map(min, zip(*rounds, strict=True))
    print(f"{ours.shape[0]:,} x {ours.shape[1]:,}: {ours_s:.2f} s, pandas {pandas_s:.2f} s")
    return float(ours_s / pandas_s)


def ratios() -> dict[str, float]:
    with TemporaryDirectory() as folder:
        path = Path(folder) / "spectra.csv"
        write_table(path, 10_000, range(350, 2501))
        full_range = _ours_over_pandas(path)
        write_table(path, 30_000, range(400, 1000, 10))
        return {
            "parse_over_pandas": full_range,
            "parse_60_bands_over_pandas": _ours_over_pandas(path),
        }
