"""The latest GPS fix, for as long as it is fresh."""

from collections.abc import Callable

from fieldkit.field.locator import PlotLocator
from fieldkit.field.plot import Plot
from fieldkit_drivers.reading import Fix

_FRESH_S = 5.0


class Position:
    """Where the operator stands, by GPS."""

    def __init__(self, driver_s: Callable[[], float]) -> None:
        self._driver_s = driver_s
        self._fix = Fix()
        self._heard_s = 0.0

    def hear(self, fix: Fix, arrived_at: float) -> None:
        self._fix, self._heard_s = fix, arrived_at

    def fix(self) -> Fix:
        return self._fix if self._driver_s() - self._heard_s < _FRESH_S else Fix()

    def now(self) -> tuple[float, float] | None:
        fix = self.fix()
        if fix.latitude is None or fix.longitude is None:
            return None
        return fix.latitude, fix.longitude

    def other_plot(self, locator: PlotLocator, plot: Plot, margin_m: float) -> str | None:
        position = self.now()
        margin_m = max(margin_m, self.fix().accuracy_m or 0)
        return locator.other_plot(plot, position, margin_m) if position else None
