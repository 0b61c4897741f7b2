"""The picture of `analyze`: spectra by their chlorophyll, and the fitted model over a few."""

import math
import textwrap
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from fieldkit.core.method import Method
from fieldkit.core.retrieval.estimate import fitted_spectrum
from fieldkit.core.types import Conditions, Estimate, Spectrum
from fieldkit.errors import FieldkitError
from fieldkit.field.derive import derive
from fieldkit.field.measured import complete_conditions, measured_values
from fieldkit.files.pictures.canvas import BLUE, GREY, ORANGE, picture, short
from fieldkit.files.pictures.curves import draw_spectrum, fit_height
from fieldkit.files.pictures.spectra import Sample
from fieldkit.files.spectra.readings import FileReading
from fieldkit_drivers.reading import Reading

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes

_MOST_PANELS, _MOST_COLUMNS = 6, 3


class _Analysed(NamedTuple):
    entry: FileReading
    spectrum: Spectrum
    estimate: Estimate


def draw_fits(sample: Sample, method: Method, reference: Reading | None, path: Path) -> None:
    analysed = []
    for entry in sample.entries:
        conditions = Conditions(transmittance=entry.transmittance)
        derived = derive(entry.reading, method, reference=reference, conditions=conditions)
        if derived.spectrum:
            analysed.append(_Analysed(entry, derived.spectrum, derived.analysis.estimate))
    if not analysed:
        raise FieldkitError(f"{path} was not written, since there is no reflectance to draw.")
    examples = _examples(analysed)
    columns = 2 if len(examples) == 4 else min(len(examples), _MOST_COLUMNS)
    rows, overviews = math.ceil(len(examples) / columns), int(len(analysed) > len(examples))
    with picture(path, max(8, 4.2 * columns), 1 + 3 * (rows + overviews)) as figure:
        grid = figure.add_gridspec(rows + overviews, columns)
        if overviews:
            _overview(figure.add_subplot(grid[0, :]), analysed, sample.caption())
        legend: dict[object, Artist] = {}
        for number, each in enumerate(examples):
            axes = figure.add_subplot(grid[overviews + number // columns, number % columns])
            _example(axes, each, method)
            legend |= {line.get_label(): line for line in axes.lines}
        figure.legend(handles=list(legend.values()), loc="outside lower center", ncols=2)


def _examples(analysed: list[_Analysed]) -> list[_Analysed]:
    """The range of chlorophyll, and then a poor fit and a refusal if there are any."""
    if len(analysed) <= _MOST_PANELS:
        return analysed
    refused = [each for each in analysed if each.estimate.chl_ug_cm2 is None]
    answered = [each for each in analysed if each.estimate.chl_ug_cm2 is not None]
    poor = [each for each in answered if "poor_fit" in each.estimate.flags][:1]
    rest = [each for each in answered if not (poor and each is poor[0])]
    rest.sort(key=lambda each: each.estimate.chl_ug_cm2 or 0)
    count = min(len(rest), _MOST_PANELS - len(poor) - len(refused[:1]))
    spanning = [rest[round(at)] for at in np.linspace(0, len(rest) - 1, count)]
    return [*spanning, *poor, *refused][:_MOST_PANELS]


def _overview(axes: "Axes", analysed: list[_Analysed], caption: str) -> None:
    from matplotlib.cm import ScalarMappable
    from matplotlib.colors import Normalize

    known = [x.estimate.chl_ug_cm2 for x in analysed if x.estimate.chl_ug_cm2 is not None]
    scale = Normalize(min(known, default=0), max(known, default=1))
    colours = ScalarMappable(scale, "viridis_r")
    for each in analysed:
        chl = each.estimate.chl_ug_cm2
        colour = GREY if chl is None else colours.get_cmap()(scale(chl))
        draw_spectrum(axes, each.spectrum, color=colour, alpha=0.6, linewidth=0.7)
    if known:
        axes.figure.colorbar(colours, ax=axes, label="Chlorophyll (µg/cm²)", pad=0.01)
    axes.set_title(caption + "; grey ones got no estimate" * (len(known) < len(analysed)))
    axes.set_ylabel("Reflectance")
    fit_height(axes, [each.spectrum for each in analysed])


def _example(axes: "Axes", analysed: _Analysed, method: Method) -> None:
    entry, spectrum, estimate = analysed
    draw_spectrum(axes, spectrum, color=BLUE, label="Measured", linewidth=1.6)
    drawn = [spectrum]
    if estimate.chl_ug_cm2 is not None or estimate.lai is not None:
        known = measured_values(entry.reading, method)[0]
        given = Conditions(transmittance=entry.transmittance)
        conditions = complete_conditions(given, entry.reading, method, known)[0]
        if fitted := fitted_spectrum(spectrum, method.scale, method.retrieval, conditions):
            model = "PROSPECT-D" if method.scale == "leaf" else "PROSAIL"
            label = f"{model} as the default fits it, matched in gain and offset"
            draw_spectrum(axes, fitted, color=ORANGE, linestyle="--", label=label)
            drawn.append(fitted)
    axes.set_title("\n".join([short(entry.id), *_in_words(estimate)]))
    axes.set_ylabel("Reflectance")
    fit_height(axes, drawn)


def _in_words(estimate: Estimate) -> list[str]:
    results = []
    if estimate.chl_ug_cm2 is not None:
        results.append(f"{estimate.chl_ug_cm2:.0f} ± {estimate.chl_sd_ug_cm2 or 0:.0f} µg/cm²")
    if estimate.lai is not None:
        results.append(f"LAI {estimate.lai:.1f} ± {estimate.lai_sd or 0:.1f}")
    remarks = ", ".join(filter(None, (estimate.reason, *estimate.flags)))
    return [*textwrap.wrap(", ".join(results), 44), *textwrap.wrap(remarks, 44, max_lines=2)]
