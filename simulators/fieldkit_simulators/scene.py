"""One field under one sky, which every simulated instrument looks at."""

import random
import threading
import time
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from fieldkit.core.sun import sun_position
from fieldkit.core.types import Floats
from fieldkit.errors import FieldkitError
from fieldkit_simulators import light, plants
from fieldkit_simulators.light import WAVELENGTH_NM
from fieldkit_simulators.plants import Truth

Target = Literal["canopy", "leaf", "panel", "soil", "cap"]

_KONZA_PRAIRIE = (39.0931, -96.5586)
_LATE_MORNING = datetime(2025, 7, 8, 16, 45, tzinfo=UTC)


@dataclass(frozen=True)
class View:
    """What the instruments are pointed at."""

    target: Target = "panel"
    plot: str = ""
    sample: int = 0
    lamp: bool = False


class Scene:
    """Plots with known truth, a clock, a sun and an operator. Any thread may use it.

    The same seed gives the same plots, in whatever order they are visited.
    """

    def __init__(
        self, seed: int = 0, *, start: datetime = _LATE_MORNING, panel_reflectance: float = 1.0
    ) -> None:
        if start.tzinfo is None:
            raise FieldkitError("The scene's start needs a time zone.")
        self.seed = seed
        self.panel_reflectance = panel_reflectance
        self.view = View()
        self.position = _KONZA_PRAIRIE
        """Latitude and longitude."""
        self.spread = 0.05
        """How much the stations and leaves of a plot differ, as a relative sd."""
        self.sway = 0.0
        """How much wind changes a canopy's brightness from look to look, as a relative sd."""
        self._gusts = random.Random(seed)
        self._start = start.astimezone(UTC)
        self._started_at = time.monotonic()
        self._skipped_s = 0.0
        self._cloud = 1.0
        self._passing_cloud = (1.0, 0.0)  # its transmission, and the elapsed time when it has gone
        self._imposed: dict[str, Truth] = {}
        self._lock = threading.Lock()
        # The models may need compiling, which must not pass for an instrument that hangs.
        plants.canopy_reflectance(plants.draw_plot(seed, ""), 30.0)

    def point_at(
        self, target: Target, plot: str = "", sample: int = 0, *, lamp: bool = False
    ) -> None:
        """Aims all instruments. Sample 0 is the plot's mean, and others scatter around it.

        A leaf is always in the clip, under its lamp. `lamp` puts the panel there too.
        """
        if target not in get_args(Target):
            raise FieldkitError(f"The scene has no {target!r}: {', '.join(get_args(Target))}.")
        self.view = View(target, plot, sample, lamp or target == "leaf")

    def move_to(self, latitude: float, longitude: float) -> None:
        self.position = (latitude, longitude)

    def truth(self, plot: str) -> Truth:
        """A plot's true traits. Any name is a plot."""
        return self._imposed.get(plot) or plants.draw_plot(self.seed, plot)

    def set_plot(self, plot: str, **traits: float) -> None:
        """Impose a treatment: `chl_ug_cm2`, `lai` or any other field of `Truth`."""
        with self._lock:
            self._imposed[plot] = replace(self.truth(plot), **traits)

    def now(self) -> datetime:
        return self._start + timedelta(seconds=self.elapsed_s())

    def elapsed_s(self) -> float:
        return time.monotonic() - self._started_at + self._skipped_s

    def advance(self, seconds: float) -> None:
        with self._lock:
            self._skipped_s += seconds

    def set_cloud(self, transmission: float) -> None:
        """The share of sunlight that gets through from now on; 1 is a clear sky."""
        self._cloud = transmission

    def pass_cloud(self, transmission: float, seconds: float) -> None:
        """A cloud that is gone after this much scene time, so it can shade part of a scan."""
        self._passing_cloud = (transmission, self.elapsed_s() + seconds)

    def sun_zenith_deg(self) -> float:
        return sun_position(self.now(), *self.position).zenith_deg

    def reflectance(self, wavelength_nm: ArrayLike) -> Floats:
        """The reflectance of what is in view, as a fraction and without noise."""
        return _at(wavelength_nm, self._reflectance(self.view))

    def irradiance(self, wavelength_nm: ArrayLike) -> Floats:
        """The light that falls on what is in view, in W/m²/nm."""
        return _at(wavelength_nm, self._irradiance(self.view, 0.0))

    def radiance(self, wavelength_nm: ArrayLike, over_s: float = 0.0) -> Floats:
        """The radiance of what is in view, in W/m²/sr/nm, as a mean over the coming seconds."""
        view = self.view
        gust = self._gusts.lognormvariate(0, self.sway) if view.target == "canopy" else 1.0
        lit = gust * self._irradiance(view, over_s)
        return _at(wavelength_nm, self._reflectance(view) * lit / np.pi)

    def spad(self) -> float:
        """The SPAD value of the present plot's present leaf, whatever is in view."""
        return plants.spad(self._sample(self.view))

    def _sample(self, view: View) -> Truth:
        return plants.draw_sample(
            self.truth(view.plot), self.seed, view.plot, view.sample, self.spread
        )

    def _reflectance(self, view: View) -> Floats:
        if view.target == "canopy":
            return self._canopy(view)
        if view.target == "leaf":
            return plants.leaf_reflectance(self._sample(view))
        if view.target == "soil":
            return plants.soil_reflectance(self.truth(view.plot))
        level = self.panel_reflectance if view.target == "panel" else 0.0
        return np.full(WAVELENGTH_NM.size, level)

    def _canopy(self, view: View) -> Floats:
        # Canopies change little in half a degree, and a rounded angle can be cached.
        zenith_deg = min(round(2 * self.sun_zenith_deg()) / 2, 85.0)
        return plants.canopy_reflectance(self._sample(view), zenith_deg)

    def _irradiance(self, view: View, over_s: float) -> Floats:
        if view.lamp:
            return light.LAMP
        transmission, gone_at_s = self._passing_cloud
        left_s = max(gone_at_s - self.elapsed_s(), 0.0)
        shaded_share = min(left_s / over_s, 1.0) if over_s else float(left_s > 0)
        passing = 1 - shaded_share * (1 - transmission)
        return light.sunlight(self.sun_zenith_deg()) * self._cloud * passing


def _at(wavelength_nm: ArrayLike, spectrum: Floats) -> Floats:
    return np.asarray(np.interp(np.asarray(wavelength_nm, dtype=float), WAVELENGTH_NM, spectrum))
