"""The picture of `calibrate`: predicted against observed, and the correlation spectrum."""

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from fieldkit.core.calibration import is_default
from fieldkit.core.types import Spectrum
from fieldkit.files.pictures.canvas import BLUE, GREY, ORANGE, picture, short
from fieldkit.files.pictures.curves import draw_spectrum
from fieldkit.results.records import Record

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_NAMED = 5
_CROWD = 300
_WORDS = {"chl": "chlorophyll", "lai": "LAI", "spad": "SPAD", "ug/cm2": "µg/cm²", "m2/m2": "m²/m²"}


def draw_study(record: Record, path: Path) -> None:
    """Draws a study's record, which may be a new one or that of a saved calibration."""
    findings = [record[key] for key in ("index", "spad") if record[key]]
    correlation = record["correlation_spectrum"]
    trait = short(_WORDS.get(record["trait"]) or record["trait"])
    unit = short(_WORDS.get(record["unit"], record["unit"] or ""))
    panels = len(findings) + bool(correlation)
    with picture(path, 4.8 * panels, 5.6) as figure:
        row = figure.subplots(1, panels, squeeze=False)[0]
        for axes, found in zip(row, findings, strict=False):
            _agreement(axes, found, trait, unit)
        if correlation:
            _correlation(row[-1], correlation, trait, findings[0]["samples"])
        if record["simulated"]:
            figure.suptitle("SIMULATED DATA", color=ORANGE)


def _agreement(axes: "Axes", found: Record, trait: str, unit: str) -> None:
    pairs = found["pairs"]
    observed, predicted = (np.array([x[key] for x in pairs]) for key in ("observed", "predicted"))
    is_crowd = len(pairs) > _CROWD
    size, every = (6 if is_crowd else 22), [observed, predicted]
    if found.get("default_rmse") is not None:
        every.append(np.array([pair["default"] for pair in pairs]))
        label = f"The default alone, RMSE {found['default_rmse']:.3g}"
        axes.scatter(
            observed, every[-1], size, GREY, marker="x", lw=0.8, label=label, rasterized=is_crowd
        )
    label = f"Left out of the fit; RMSE to expect {found['rmse']:.3g}"
    axes.scatter(observed, predicted, size, BLUE, alpha=0.7, lw=0, label=label, rasterized=is_crowd)
    for pair in pairs:
        if pair["label"] in found["outliers"][:_MOST_NAMED]:
            place = pair["observed"], pair["predicted"]
            axes.annotate(
                short(pair["label"], 16), place, (4, 2), textcoords="offset points", fontsize=8
            )
    low, high = np.min(every), np.max(every)
    limits = low - 0.06 * (high - low), high + 0.06 * (high - low)
    axes.plot(limits, limits, color="black", linewidth=0.7, zorder=0)
    axes.set(xlim=limits, ylim=limits)
    quantity = f"{trait} ({unit})" if unit else trait
    axes.set(xlabel=f"Observed {quantity}", ylabel=f"Predicted {quantity}")
    winner = f"{short(found['predictor'])}, {found['curve']}"
    winner = "Correction of the default" if is_default(found["predictor"]) else winner
    verdict = "" if found["predicts"] else "; it does not predict"
    axes.set_title(f"{winner}\n{len(pairs):,} samples{verdict}")
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.13))


def _correlation(axes: "Axes", correlation: Record, trait: str, samples: int) -> None:
    r = Spectrum(np.array(correlation["wavelength_nm"]), np.array(correlation["r"], float))
    draw_spectrum(axes, r, color=BLUE)
    axes.axhline(0, color="black", linewidth=0.7)
    # Fisher's z: without it, the wild curve of a few samples would look like a finding.
    by_chance = np.tanh(1.96 / np.sqrt(samples - 3)) if samples > 3 else 1
    label = "Where 95 % of unrelated bands would fall"
    axes.axhspan(-by_chance, by_chance, color=GREY, alpha=0.25, lw=0, label=label)
    axes.set(ylim=(-1.02, 1.02), ylabel="Pearson's r")
    axes.set_title(f"Correlation of reflectance with {trait}")
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.13))
