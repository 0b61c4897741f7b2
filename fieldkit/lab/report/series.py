"""A trial's plot means, in series that can each go on one map."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from fieldkit.results.means import MeanKey, PlotMean, plot_means
from fieldkit.results.quantities import QUANTITIES, Quantity
from fieldkit.store.readings import StoredReading

_Mean = PlotMean[StoredReading]
# The fields of a mean's key that tell two series apart, and the word before each in a title.
_TITLE_WORDS = {
    "step": "step",
    "instrument": "",
    "visit": "visit",
    "day": "",
    "chl_method": "",
    "scale": "",
}


@dataclass
class Titled:
    """What a map or chart is of: a quantity, its unit, and the instrument that it came from."""

    quantity: str
    unit: str
    source: str

    @property
    def title(self) -> str:
        return f"{self.quantity}, {self.source}" if self.source else self.quantity

    @property
    def label(self) -> str:
        return f"{self.quantity} ({self.unit})" if self.unit else self.quantity


@dataclass
class Series(Titled):
    """One quantity's mean in each plot."""

    means: dict[str, float] = field(default_factory=dict)
    """By plot."""
    flagged: set[str] = field(default_factory=set)
    uncertainties: list[float] = field(default_factory=list)


def source_of(reading: StoredReading | MeanKey) -> str:
    return f"{reading.device} {reading.target}".removesuffix(" unstated")


def plot_series(
    readings: Sequence[StoredReading], calibrated: Sequence[tuple[str, str]]
) -> list[Series]:
    """The series of these readings. `calibrated` has the names and units of calibrated results."""
    return [series for each in mean_groups(readings, calibrated) for series in _told_apart(*each)]


def mean_groups(
    readings: Sequence[StoredReading], calibrated: Sequence[tuple[str, str]]
) -> Iterator[tuple[Quantity, str, list[list[_Mean]]]]:
    """For each quantity and source, the groups of means in which no plot occurs twice."""
    quantities = [each for each in QUANTITIES if each.headline]
    quantities += [Quantity(name, unit, None, name) for name, unit in calibrated]
    found: dict[Quantity, dict[str, list[_Mean]]] = defaultdict(lambda: defaultdict(list))
    for mean in plot_means(each for each in readings if each.plot):
        key = mean.key
        source = source_of(key) if key.kind == "spectrum" else key.device
        for quantity in [_of_trait(key.trait)] if key.trait else quantities:
            if mean.values(quantity.name):
                found[quantity][source].append(mean)
    for quantity, sources in found.items():
        for source, means in sources.items():
            yield quantity, source, _side_by_side(means)


def _of_trait(trait: str) -> Quantity:
    label, unit = ("Green cover", "%") if trait == "cover_pct" else (trait, "")
    return Quantity("value", unit, None, label)


def _side_by_side(means: list[_Mean]) -> list[list[_Mean]]:
    """Groups means that are alike but for their plot. Visits that shared out the plots join."""
    alike: dict[MeanKey, list[_Mean]] = defaultdict(list)
    for mean in means:
        alike[mean.key._replace(plot=None)].append(mean)
    joined: list[tuple[MeanKey, list[_Mean]]] = []
    # Plots too thin to give chlorophyll have no method, and their LAI stands with the others'.
    for key, group in sorted(alike.items(), key=lambda item: item[0].chl_method is None):
        key, plots = key._replace(visit=None, visit_id=None), {each.key.plot for each in group}
        for other, members in joined:
            is_alike = other == key._replace(chl_method=key.chl_method or other.chl_method)
            if is_alike and plots.isdisjoint(each.key.plot for each in members):
                members += group
                break
        else:
            joined.append((key, group))
    return [members for _, members in joined]


def _told_apart(quantity: Quantity, source: str, groups: list[list[_Mean]]) -> list[Series]:
    """A series for each group, titled by whatever tells it from the others."""
    keys = [group[0].key for group in groups]
    differing = [name for name in _TITLE_WORDS if len({getattr(key, name) for key in keys}) > 1]
    own = "" if source.casefold() == quantity.label.casefold() else source
    titles = []
    for key in keys:
        words = (f"{_TITLE_WORDS[x]} {getattr(key, x) or 'none'}".strip() for x in differing)
        titles.append(", ".join(filter(None, [own, *words])))
    # Two boxes may give their visits one name, and two recipes have none.
    titles = [
        f"{title} ({titles[: at + 1].count(title)})".strip() if titles.count(title) > 1 else title
        for at, title in enumerate(titles)
    ]
    return [series_of(quantity, *each) for each in zip(titles, groups, strict=True)]


def series_of(quantity: Quantity, source: str, means: list[_Mean]) -> Series:
    series = Series(quantity.label, quantity.unit, source)
    for mean in means:
        plot = mean.key.plot or ""
        series.means[plot] = mean.mean(quantity.name) or 0.0
        series.uncertainties += mean.values(quantity.uncertainty) if quantity.uncertainty else []
        if mean.n_flagged:
            series.flagged.add(plot)
    return series
