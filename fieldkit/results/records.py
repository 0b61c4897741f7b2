"""What leaves fieldkit for a file, a terminal or a caller: plain JSON values by field name."""

from math import isfinite
from typing import Any

Record = dict[str, Any]


def rounded(value: float) -> float | None:
    """Or a spreadsheet would show a mean of 50.300000000000004."""
    return float(f"{value:.7g}") if isfinite(value) else None
