"""Tables of the atmosphere in files: our own columns, and MODTRAN's channel tables."""

import re
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from fieldkit.core.atmosphere import Atmosphere
from fieldkit.core.types import Floats
from fieldkit.errors import FieldkitError
from fieldkit_drivers.tables.limits import MAX_IMAGE_VALUE, read_bytes
from fieldkit_drivers.tables.table import read_table

COLUMNS = ("wavelength_nm", "water_g_cm2", "path_radiance", "transmitted", "spherical_albedo")
_MODTRAN_UNIT = 1e7  # From W/cm²/sr/nm.
_WATER_IN_NAME = re.compile(r"H2O(?:STR)?[-_=]?(\d+(?:\.\d+)?)", re.IGNORECASE)


def read_atmosphere(paths: Sequence[Path], tell: Callable[[str], None]) -> Atmosphere:
    """Reads one table, or a file for each amount of water vapour."""
    rows = np.vstack([_rows(path, tell) for path in paths])
    name = str(paths[0]) + " and the other tables" * (len(paths) > 1)
    if (np.abs(rows) > MAX_IMAGE_VALUE).any() or np.isnan(np.delete(rows, 1, axis=1)).any():
        raise FieldkitError(f"{name}: a value is too large, or is not a number.")
    if np.isnan(rows[:, 1]).any():
        if len(paths) > 1:
            raise FieldkitError(
                f"{name}: each must give its water vapour, in a column water_g_cm2 or in its "
                "name, as in H2OSTR-1.5.chn."
            )
        rows[:, 1] = 0
    rows[:, 0] *= 1000 if rows[:, 0].max() < 20 else 1
    wavelength_nm, water = np.unique(rows[:, 0].round(2)), np.unique(rows[:, 1])
    cells = wavelength_nm.searchsorted(rows[:, 0].round(2)) * water.size
    cells += water.searchsorted(rows[:, 1])
    if not np.unique(cells).size == len(rows) == wavelength_nm.size * water.size:
        raise FieldkitError(
            f"{name}: each wavelength must occur once for each amount of water vapour. "
            "Give the tables of one aerosol and one sun only."
        )
    if (rows[:, 1:] < 0).any() or (rows[:, 4] >= 1).any():
        raise FieldkitError(f"{name}: no value may be negative, and an albedo is under 1.")
    terms = rows[cells.argsort(), 2:].T.reshape(3, wavelength_nm.size, water.size)
    return Atmosphere(wavelength_nm, water, np.maximum(terms, 1e-9))


def _rows(path: Path, tell: Callable[[str], None]) -> Floats:
    data, named = read_bytes(path), _WATER_IN_NAME.search(path.name)
    water = float(named[1]) if named else np.nan
    if path.suffix.lower() == ".chn" or b"1ST SPECTRAL" in data[:200]:
        return _modtran_rows(path, data.decode("latin-1").splitlines(), water)
    table = read_table(data, str(path), expect=COLUMNS)
    for note in table.notes:
        tell(note)
    columns: list[Sequence[float | None]] = []
    for name in COLUMNS:
        if name == "water_g_cm2" and table.find(name) is None:
            columns.append([water] * len(table.rows))
            continue
        columns.append(table.numbers(at := table.require(name)))
        if None in columns[-1]:
            raise table.error(table.rows[columns[-1].index(None)], at, "the value is missing.")
    return np.array(columns, float).T


def _modtran_rows(path: Path, lines: list[str], water: float) -> Floats:
    """The `COLUMNS` of a run over black ground, with MODTRAN's two reflectance coefficients."""
    rule = next((at for at, line in enumerate(lines[:12]) if line.startswith("-----")), None)
    rows = []
    for number, line in enumerate(lines, 1):
        if rule is None or (number > rule + 1 and line.strip()):
            try:
                x = [np.nan, *map(float, line.split()[:25])]
                light = x[19] / x[9] * (x[22] + x[23]) * _MODTRAN_UNIT
                rows.append([x[1], water, x[5] * _MODTRAN_UNIT, light, x[24]])
            except (ValueError, IndexError, ZeroDivisionError):
                raise FieldkitError(
                    f"{path}, line {number}: this is no row of a MODTRAN channel table with "
                    "reflectance coefficients and spherical albedo."
                ) from None
    if not rows:
        raise FieldkitError(f"{path}: it holds no channels.")
    return np.array(rows)
