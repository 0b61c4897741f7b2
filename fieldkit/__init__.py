"""A field logger for spectroradiometers and chlorophyll meters.

The Python API is what `__all__` names. Every other module is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from fieldkit.errors import FieldkitError

__all__ = ["FieldkitError", "analyze", "analyze_arrays", "inspect", "prosail", "prospect"]

_HOMES = {
    "analyze": "fieldkit.files.spectra.api",
    "analyze_arrays": "fieldkit.files.spectra.arrays",
    "inspect": "fieldkit.files.spectra.api",
    "prosail": "fieldkit.core.simulation",
    "prospect": "fieldkit.core.simulation",
}


def _load(name: str) -> Any:
    """Import a public name on first use, so that commands which need no numpy start without it."""
    if name not in _HOMES:
        raise AttributeError(f"module 'fieldkit' has no attribute {name!r}")
    globals()[name] = getattr(import_module(_HOMES[name]), name)
    return globals()[name]


if TYPE_CHECKING:
    from fieldkit.core.simulation import prosail, prospect
    from fieldkit.files.spectra.api import analyze, inspect
    from fieldkit.files.spectra.arrays import analyze_arrays
else:
    __getattr__ = _load  # Hidden from type checkers, which then report a misspelt name.


def __dir__() -> list[str]:
    return __all__
