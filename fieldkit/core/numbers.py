"""A caller's lists, arrays and DataFrames as arrays of floats, or an error that names the cause."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fieldkit.core.types import Floats
from fieldkit.errors import FieldkitError

_HIGHEST_UM = 30


def as_floats(name: str, given: ArrayLike) -> Floats:
    """An array of floats, in which masked and missing values are NaN."""
    values: Any = given
    try:
        if isinstance(values, np.ma.MaskedArray):
            values = np.ma.filled(values.astype(float), np.nan)
        array = np.asarray(values)
        if array.dtype.kind == "O" and hasattr(values, "isna"):
            array = np.where(np.asarray(values.isna()), np.nan, array)
        if array.dtype.kind in "bcmM":
            raise TypeError(f"it holds values of the type {array.dtype}")
        return array.astype(float, copy=False)
    except (TypeError, ValueError, OverflowError) as error:
        cause = "its rows differ in length" if "inhomogeneous" in str(error) else str(error)
        raise FieldkitError(f"{name} must hold numbers only: {cause:.200}") from error


def as_wavelengths(given: ArrayLike) -> Floats:
    """A row of finite wavelengths that cannot be µm."""
    wavelength_nm = np.atleast_1d(as_floats("wavelength_nm", given))
    if wavelength_nm.ndim != 1 or not wavelength_nm.size:
        raise FieldkitError(
            f"wavelength_nm must be one row of wavelengths, not of shape {wavelength_nm.shape}"
        )
    require("wavelength_nm", wavelength_nm, lambda nm: np.isfinite(nm) & (nm > 0), "above 0")
    if wavelength_nm.max() <= _HIGHEST_UM:
        raise FieldkitError(
            f"wavelength_nm ends at {wavelength_nm.max():g}, so it is not in nm. "
            "If it is in µm, multiply it by 1000."
        )
    return wavelength_nm


def require(
    name: str, values: Floats, holds: Callable[[Floats], NDArray[np.bool_]], rule: str
) -> None:
    """Refuses the first value that breaks the rule, by its position."""
    if not (good := holds(values)).all():
        place = np.unravel_index(np.argmin(good), values.shape)
        position = f"[{', '.join(map(str, place))}]" if place else ""
        raise FieldkitError(f"{name}{position} is {values[place]:g}, but must be {rule}.")
