"""Telling a panel's certificate from another file that was picked by a slip of the finger."""

from pathlib import Path

from fieldkit.config.method_files import read_certificate
from fieldkit.core.tabulated import Tabulated
from fieldkit.errors import FieldkitError
from fieldkit_drivers.errors import DriverError

_NEEDED_NM = (450, 900)
_MOST_CONTRAST = 1.5
"""Between those wavelengths. Panels are nearly flat there, grey ones too; plants are not."""
_LEAST_WHITE = 0.8


def sent_certificate(path: Path) -> Tabulated:
    """Read an uploaded certificate, and refuse one that cannot be a panel's.

    Every later canopy reading is multiplied by it.
    """
    try:
        panel = read_certificate(path)
    except DriverError as error:
        if "--wavelengths" not in str(error):
            raise
        raise FieldkitError(
            f"{path.name} is no certificate. That has a column of wavelengths in nm, and one of "
            "reflectances."
        ) from error
    values = _needed_values(panel)
    if max(values) > _MOST_CONTRAST * min(values):
        raise FieldkitError(
            f"{path.name} runs from {100 * min(values):.0f} to {100 * max(values):.0f} %, like a "
            "plant or a soil. A panel reflects all colours nearly alike. Nothing was changed."
        )
    return panel


def doubts_about(panel: Tabulated) -> list[str]:
    """Warnings about a certificate that is possible, but probably not the one meant."""
    doubts = []
    if min(_needed_values(panel)) < _LEAST_WHITE:
        doubts.append("It is too dark for a white panel, and would darken every canopy reading.")
    if panel.x[0] > _NEEDED_NM[0] or panel.x[-1] < _NEEDED_NM[1]:
        doubts.append("Readings would have no values far beyond those wavelengths.")
    return doubts


def _needed_values(panel: Tabulated) -> list[float]:
    low, high = _NEEDED_NM
    return [y for x, y in zip(panel.x, panel.y, strict=True) if low <= x <= high] or list(panel.y)
