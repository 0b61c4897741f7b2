"""The latest GPS fix, for as long as it is fresh."""

import time

from fieldkit.field.locator import PlotLocator
from fieldkit.field.plot import Plot
from fieldkit_drivers.reading import Fix

_FRESH_S = 5.0


class Position:
    """Where the operator stands, by GPS."""

    def __init__(self) -> None:
        self._fix = Fix()
        self._heard_s = 0.0

    def hear(self, fix: Fix) -> None:
        self._fix, self._heard_s = fix, time.monotonic()

    def fix(self) -> Fix:
        return self._fix if time.monotonic() - self._heard_s < _FRESH_S else Fix()

    def now(self) -> tuple[float, float] | None:
        fix = self.fix()
        if fix.latitude is None or fix.longitude is None:
            return None
        return fix.latitude, fix.longitude

    def other_plot(self, locator: PlotLocator, plot: Plot, margin_m: float) -> str | None:
        position = self.now()
        margin_m = max(margin_m, self.fix().accuracy_m or 0)
        return locator.other_plot(plot, position, margin_m) if position else None
