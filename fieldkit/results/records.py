"""What leaves fieldkit for a file, a terminal or a caller: plain JSON values by field name."""

from math import isfinite
from typing import Any

Record = dict[str, Any]


def rounded(value: float) -> float | None:
    """The value to seven digits, so that no spreadsheet shows 50.300000000000004; None for NaN."""
    return float(f"{value:.7g}") if isfinite(value) else None
