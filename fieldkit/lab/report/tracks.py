"""A trial's days, joined into tracks: one quantity, measured in one way, from date to date."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from statistics import median

from fieldkit.lab.report.series import Series, mean_groups, series_of
from fieldkit.results.means import MeanKey
from fieldkit.store.readings import IMPORTED, StoredReading
from fieldkit.words import listed

_NAMES = {"Chlorophyll": "Leaf chlorophyll", "LAI": "Leaf area index"}
_WAYS = ("device", "step", "instrument")


@dataclass(frozen=True)
class Round:
    """One pass over the plots. A day has several where plots were measured again."""

    day: date
    key: MeanKey
    """Of its first plot."""
    series: Series


@dataclass(frozen=True)
class Track:
    quantity: str
    unit: str
    source: str
    rounds: Sequence[Round]

    @property
    def title(self) -> str:
        return f"{self.quantity}, {self.source}" if self.source else self.quantity

    @property
    def label(self) -> str:
        return f"{self.quantity} ({self.unit})" if self.unit else self.quantity

    def span(self) -> tuple[float, float]:
        values = [value for each in self.rounds for value in each.series.means.values()]
        return min(values), max(values)

    def uncertainty(self) -> float | None:
        """The method's own, for a typical reading."""
        found = [value for each in self.rounds for value in each.series.uncertainties]
        return median(found) if found else None

    def cautions(self, date_format: str) -> Iterator[str]:
        """What changed between dates, and could pass for a change in the crop."""
        for way, noun in (("instrument", "instrument"), ("step", "step of the protocol")):
            days: dict[str, dict[str, None]] = defaultdict(dict)
            for each in self.rounds:
                if name := _in_words(each.key, way):
                    days[name][day_text(each.day, date_format)] = None
            if len(days) > 1:
                used = "; ".join(f"{name} on {listed(list(on), 4)}" for name, on in days.items())
                yield f"The {noun} was not always the same: {used}."
        if len({x.key.recipe_id for x in self.rounds if x.key.kind == "spectrum"}) > 1:
            yield "The dates were not all computed with the same settings: see Methods."


def day_text(day: date, date_format: str) -> str:
    return day.strftime(date_format).removeprefix("0")


def rounds_of(
    day: date, readings: Sequence[StoredReading], calibrated: Sequence[tuple[str, str]]
) -> Iterator[Round]:
    for quantity, source, groups in mean_groups(readings, calibrated):
        for means in groups:
            yield Round(day, means[0].key, series_of(quantity, source, means))


def tracks_of(rounds: Sequence[Round]) -> list[Track]:
    """Those with the most dates come first. Two methods never share a track."""
    kinds = defaultdict(list)
    for each in rounds:
        key = each.key
        method = (key.scale, key.chl_method) if key.kind == "spectrum" else (None, None)
        kinds[each.series.quantity.casefold(), each.series.unit, *method].append(each)
    tracks = []
    for kind, members in kinds.items():
        series, (scale, method) = members[0].series, kind[2:]
        words = [f"from {scale} spectra"] if scale else []
        if members[0].key.kind == "spad" and series.quantity != "SPAD":
            words.append("from SPAD")
        if sum(other[:3] == kind[:3] for other in kinds) > 1:
            words.append(f"method {method or 'unnamed'}")
        name = _NAMES.get(series.quantity, series.quantity)
        for apart, part in _parted(members, _WAYS):
            tracks.append(Track(name, series.unit, ", ".join([*words, *apart]), part))
    return sorted(tracks, key=lambda track: -len({each.day for each in track.rounds}))


def _parted(rounds: list[Round], ways: Sequence[str]) -> Iterator[tuple[list[str], list[Round]]]:
    """Ways of measuring that took over from each other share a track. Rivals do not."""
    if not ways:
        yield [], rounds
        return
    way, parts = ways[0], defaultdict(list)
    for each in rounds:
        parts[getattr(each.key, way)].append(each)
    met = len({(x.day, getattr(x.key, way)) for x in rounds}) > len({x.day for x in rounds})
    is_spectral = way == "device" and rounds[0].key.kind == "spectrum"
    if not (met or (is_spectral and len(parts.keys() - {IMPORTED}) > 1)):
        yield from _parted(rounds, ways[1:])
        return
    for part in parts.values():
        for words, members in _parted(part, ways[1:]):
            yield [_in_words(part[0].key, way) or f"no {way}", *words], members


def _in_words(key: MeanKey, way: str) -> str | None:
    name: str | None = getattr(key, way)
    return {("device", IMPORTED): "imported files", ("instrument", "table"): "imported tables"}.get(
        (way, name or ""), name
    )
