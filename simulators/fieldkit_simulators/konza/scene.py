"""A scene that replays one real day of MSR-5 and SPAD readings (Gao 2006)."""

import csv
from dataclasses import dataclass
from datetime import datetime
from importlib.resources import files

import numpy as np

from fieldkit.core.sensors import SENSORS
from fieldkit.core.spad import spad_estimate
from fieldkit.core.types import Floats
from fieldkit.errors import FieldkitError
from fieldkit_simulators.konza.utm import from_utm
from fieldkit_simulators.light import WAVELENGTH_NM
from fieldkit_simulators.scene import Scene, View

_BANDS = SENSORS["msr5"]
_UTM_ZONE = 14


@dataclass(frozen=True)
class KonzaPlot:
    """One plot's measurements, as the thesis gives them."""

    id: str
    """The grid and the plot's number in it, such as 020BE-11."""
    grid: str
    latitude: float
    longitude: float
    spad: float
    lai: float
    height_cm: float
    reflectance: dict[int, float]
    """Fractions by band centre in nm. A value lost from the thesis is left out."""


class KonzaScene(Scene):
    """A scene whose band means and SPAD are the measured ones, in every sample of a plot.

    The shape between and within the bands is modelled, and so are leaves, soil and other plots.
    The thesis gives no times of day. Its UTM 14N positions are taken to be on WGS 84.
    """

    def __init__(self, seed: int = 0, *, date: str = "2002-08-22") -> None:
        self.plots = _read_plots(date)
        """In the order of the thesis."""
        super().__init__(seed, start=datetime.fromisoformat(f"{date}T16:45Z"))
        self._measured = {plot.id: plot for plot in self.plots}
        for plot in self.plots:
            chl_ug_cm2 = spad_estimate(plot.spad).chl_ug_cm2 or 0.0
            self.set_plot(plot.id, chl_ug_cm2=chl_ug_cm2, lai=plot.lai, height_cm=plot.height_cm)
        self.move_to(self.plots[0].latitude, self.plots[0].longitude)

    def spad(self) -> float:
        plot = self._measured.get(self.view.plot)
        return plot.spad if plot else super().spad()

    def _canopy(self, view: View) -> Floats:
        modelled = super()._canopy(view)
        plot = self._measured.get(view.plot)
        return _bent_through(modelled, plot.reflectance) if plot else modelled


def _bent_through(spectrum: Floats, band_means: dict[int, float]) -> Floats:
    """Add an offset, level within each band and sloping between, to get these band means."""
    limits_nm = np.array([_BANDS[centre] for centre in band_means])
    knots_nm = (limits_nm + np.array([5, -5])).ravel()
    offsets = np.array(
        [np.interp(WAVELENGTH_NM, knots_nm, row.repeat(2)) for row in np.eye(len(band_means))]
    )
    inside = (limits_nm[:, :1] <= WAVELENGTH_NM) & (limits_nm[:, 1:] >= WAVELENGTH_NM)
    averaging = inside / inside.sum(axis=1, keepdims=True)
    missing = np.array(list(band_means.values())) - averaging @ spectrum
    bent = spectrum + np.linalg.solve(averaging @ offsets.T, missing) @ offsets
    return np.asarray(np.maximum(bent, 0.0))


def _read_plots(date: str) -> list[KonzaPlot]:
    table = files("fieldkit_simulators.konza").joinpath("msr5_canopy_2002.csv")
    rows = list(csv.DictReader(table.read_text("ascii").splitlines()))
    dates = sorted({row["date"] for row in rows})
    if date not in dates:
        raise FieldkitError(f"Konza was measured on {' and '.join(dates)}, not on {date}.")
    return [
        KonzaPlot(
            f"{row['grid']}-{row['plot']}",
            row["grid"],
            *from_utm(float(row["utm14_e"]), float(row["utm14_n"]), _UTM_ZONE),
            spad=float(row["spad"]),
            lai=float(row["lai"]),
            height_cm=float(row["height_cm"]),
            reflectance={nm: float(row[str(nm)]) / 100 for nm in _BANDS if row[str(nm)]},
        )
        for row in rows
        if row["date"] == date
    ]
