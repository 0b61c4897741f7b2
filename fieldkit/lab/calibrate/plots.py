"""Questions about plots: which to sample, and which are short of nitrogen."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from math import hypot, sqrt
from statistics import fmean, stdev

import numpy as np

from fieldkit.core.spad import SUFFICIENT_NITROGEN
from fieldkit.errors import FieldkitError
from fieldkit.lab.calibrate.measurements import Measurement, detail_in
from fieldkit.results.means import PlotMean, plot_means
from fieldkit.results.records import Record, rounded
from fieldkit.words import listed


@dataclass(frozen=True)
class PlotValues:
    """One plot's mean of one quantity."""

    plot: str
    of: PlotMean[Measurement]
    name: str

    @property
    def readings(self) -> list[Measurement]:
        return self.of.counted

    @property
    def values(self) -> list[float]:
        return self.of.values(self.name)

    @property
    def mean(self) -> float:
        return self.of.mean(self.name) or 0.0

    def detail(self, name: str) -> str | None:
        return detail_in(self.readings[0].details, name)

    def record(self) -> Record:
        key = self.of.key
        return {
            "trial": key.trial,
            "day": key.day,
            "plot": self.plot,
            "n": len(self.values),
            "visit": key.visit,
            "step": key.step,
        }


def plot_values(
    measurements: Sequence[Measurement], key: str, scale: str | None
) -> list[PlotValues]:
    """Each plot's mean of `key`, from the instrument that covers the most plots.

    Two instruments would differ by more than the plots do.
    """
    known = [each for each in measurements if key in each.values and not each.impossible]
    known = [each for each in known if scale is None or each.scale in (None, scale)]
    has_plots = any(each.plot for each in known)
    by_source: dict[object, dict[tuple[str, str, str], list[Measurement]]] = {}
    for each in known:
        if plot := each.plot if has_plots else each.label:
            plots = by_source.setdefault((each.device, each.kind, each.scale), {})
            plots.setdefault((each.trial or "", each.day or "", plot), []).append(each)
    if not by_source:
        present = list(dict.fromkeys(name for each in measurements for name in each.values))
        raise FieldkitError(
            f"No plot has a value of {key}. There are: {listed(present) or 'none'}."
        )
    return [
        PlotValues(plot, mean, key)
        for (_, _, plot), readings in max(by_source.values(), key=len).items()
        for mean in plot_means(readings)
    ]


def suggest(plots: Sequence[PlotValues], key: str, count: int) -> list[Record]:
    """The last day's plots to sample: the two extremes, then always the furthest from those.

    Whoever stops early has still spanned the range.
    """
    last_day = max(each.readings[0].day or "" for each in plots)
    plots = [each for each in plots if (each.readings[0].day or "") == last_day]
    # A plot is suggested once: by the step that most plots have, and by its last visit.
    [(step, _)] = Counter(each.of.key.step for each in plots).most_common(1)
    plots = list({(x.of.key.trial, x.plot): x for x in plots if x.of.key.step == step}.values())
    means = np.array([each.mean for each in plots])
    chosen = [int(means.argmin())]
    gaps = np.full(means.size, np.inf)
    while len(chosen) < min(count, means.size):
        gaps = np.minimum(gaps, np.abs(means - means[chosen[-1]]))
        gaps[chosen[-1]] = -1
        chosen.append(int(gaps.argmax()))
    return [
        {
            "priority": number,
            **plots[at].record(),
            key: rounded(plots[at].mean),
            **_cautions(plots[at]),
        }
        for number, at in enumerate(chosen, 1)
    ]


def sufficiency(
    plots: Sequence[PlotValues], key: str, references: Sequence[str], within: str | None
) -> list[Record]:
    """Divides each plot by the reference plots of its trial, day, step and `within` attribute."""
    # Visits that shared out the plots share their references; those that repeat them do not.
    counts = Counter((x.of.key.trial, x.of.key.day, x.of.key.step, x.plot) for x in plots)
    revisited = {place[:2] for place, count in counts.items() if count > 1}

    def peers_of(plot: PlotValues) -> tuple[str | None, ...]:
        key = plot.of.key
        visit = key.visit_id or key.visit if (key.trial, key.day) in revisited else None
        return key.trial, key.day, visit, key.step, within and plot.detail(within)

    if within and not any(plot.detail(within) for plot in plots):
        raise FieldkitError(f"--within: no plot has the attribute {within!r}.")
    for reference in references:
        if not any(_is_reference(plot, reference) for plot in plots):
            raise FieldkitError(
                f"No measured plot is {reference!r}. Give a plot's name, or ATTRIBUTE=VALUE."
            )
    standards: dict[object, list[PlotValues]] = {}
    for plot in plots:
        if any(_is_reference(plot, reference) for reference in references):
            standards.setdefault(peers_of(plot), []).append(plot)
    return [
        plot.record()
        | {key: rounded(plot.mean)}
        | _against(plot, standards.get(peers_of(plot), []), key)
        | _cautions(plot)
        for plot in plots
    ]


def _is_reference(plot: PlotValues, reference: str) -> bool:
    attribute, sign, value = (part.strip() for part in reference.partition("="))
    has_value = sign and (plot.detail(attribute) or "").casefold() == value.casefold()
    return bool(has_value) or plot.plot == reference


def _against(plot: PlotValues, standards: list[PlotValues], key: str) -> Record:
    """A plot's ratio to its references, with the standard error and the verdict."""
    # Several reference plots are the replicates; within a single one, its readings are.
    replicates = standards[0].values if len(standards) == 1 else [each.mean for each in standards]
    if not replicates or fmean(replicates) <= 0:
        return dict.fromkeys(("reference", "sufficiency", "se")) | {"verdict": "no reference"}
    reference = fmean(replicates)
    ratio, se = plot.mean / reference, None
    if min(len(plot.values), len(replicates)) > 1:
        own, theirs = (stdev(each) / sqrt(len(each)) for each in (plot.values, replicates))
        se = hypot(own, ratio * theirs) / reference
    verdict = None
    if any(plot is each for each in standards):
        verdict = "reference"
    elif key == "spad":  # The threshold is known for nothing else.
        verdict = "short" if ratio < SUFFICIENT_NITROGEN else "sufficient"
        verdict = (
            f"probably {verdict}" if abs(ratio - SUFFICIENT_NITROGEN) < 2 * (se or 0) else verdict
        )
    figures = {"reference": reference, "sufficiency": ratio, "se": se}
    return {name: x and rounded(x) for name, x in figures.items()} | {"verdict": verdict}


def _cautions(plot: PlotValues) -> Record:
    return {
        "device": plot.readings[0].device,
        "flagged": plot.of.n_flagged,
        "simulated": plot.readings[0].simulated,
    }
