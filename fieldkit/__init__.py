"""A field logger for spectroradiometers and chlorophyll meters.

The Python API is `inspect`, `analyze` and `FieldkitError`. Every other module is internal.
"""

from typing import TYPE_CHECKING, Any

from fieldkit.errors import FieldkitError

if TYPE_CHECKING:
    from fieldkit.files.spectra.api import analyze, inspect

__all__ = ["FieldkitError", "analyze", "inspect"]


def __getattr__(name: str) -> Any:
    """Loaded on first use, so that the commands which need no numpy start without it."""
    if name not in __all__:
        raise AttributeError(f"module 'fieldkit' has no attribute {name!r}")
    from fieldkit.files.spectra import api

    return getattr(api, name)


def __dir__() -> list[str]:
    return __all__
