"""Reflectance by instrument and target: the median of each treatment, and the spread of all."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from fieldkit.core.types import Floats, Spectrum
from fieldkit.lab.report.charts import COLOURS, Chart, xy_chart
from fieldkit.lab.report.series import source_of
from fieldkit.lab.report.treatments import Treatments
from fieldkit.store.database import Reader
from fieldkit.store.readings import StoredReading
from fieldkit.store.results import load_spectrum

_MOST_SPECTRA = 600
_FEW_BANDS = 30
_HIGHEST_DRAWN = 1.2


def spectra_charts(
    reader: Reader, rows: Sequence[StoredReading], treatments: Treatments | None
) -> Iterator[Chart]:
    by_source = defaultdict(list)
    for row in rows:
        if row.kind == "spectrum" and not row.impossible:
            by_source[source_of(row)].append(row)
    for source, found in by_source.items():
        # At random, since every nth reading could be of one treatment only.
        chosen = np.sort(np.random.default_rng(0).permutation(len(found))[:_MOST_SPECTRA])
        by_bands = defaultdict(list)
        for row in (found[at] for at in chosen):
            spectrum = load_spectrum(reader, row.result_id)
            if spectrum and np.isfinite(spectrum.values).any():
                by_bands[spectrum.wavelength_nm.tobytes()].append((row.plot or "", spectrum))
        if by_bands:
            drawn = max(by_bands.values(), key=len)
            chart = _chart(source, drawn, treatments)
            of_all = f" of {len(found):,}" if len(drawn) < len(found) else ""
            chart.caption = f"From {len(drawn):,}{of_all} readings."
            yield chart


def _chart(
    source: str, spectra: list[tuple[str, Spectrum]], treatments: Treatments | None
) -> Chart:
    nm = spectra[0][1].wavelength_nm
    stack = np.array([spectrum.values for _, spectrum in spectra])
    colours = treatments.colours() if treatments else {}
    levels = np.array(
        [treatments.of_plot.get(plot, "") if treatments else "" for plot, _ in spectra]
    )
    medians = {name: _percentile(stack[levels == name], 50) for name in colours if name in levels}
    medians = medians or {"median": _percentile(stack, 50)}
    low, high = _percentile(stack, 5), _percentile(stack, 95)
    top = float(np.nanmax([high, *medians.values()], initial=0.05))
    quantity = "Transmittance" if source.endswith(" transmittance") else "Reflectance"
    chart = xy_chart(source, ("Wavelength (nm)", nm[0], nm[-1]), (quantity, 0, top))
    if nm.size > _FEW_BANDS:
        ticks = [tick for tick in chart.x.ticks if nm[0] <= tick[0] <= nm[-1]]
        chart.x = replace(chart.x, low=nm[0], high=nm[-1], ticks=ticks)
    chart.band(nm, low, high, "#ddd")
    for name, median in medians.items():
        colour = colours.get(name, COLOURS[0])
        chart.line(nm, median, colour)
        if nm.size <= _FEW_BANDS:
            chart.dots(np.column_stack([nm, median])[np.isfinite(median)].tolist(), colour)
        chart.legend.append((colour, name))
    chart.legend.append(("#ddd", "90 % of all"))
    return chart


def _percentile(stack: Floats, percent: float) -> Floats:
    """Each band's percentile, or a gap where most spectra have one. Noise is clipped off."""
    known = np.isfinite(stack).sum(axis=0)
    ranks = np.rint(np.maximum(known - 1, 0) * percent / 100).astype(int)
    values = np.take_along_axis(np.sort(stack, axis=0), ranks[None], axis=0)[0]
    return np.where(2 * known >= len(stack), np.clip(values, 0, _HIGHEST_DRAWN), np.nan)
