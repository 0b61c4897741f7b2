"""A trial's days, joined into tracks: one quantity, measured in one way, from date to date."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from statistics import median

from fieldkit.lab.report.series import Series, Titled, mean_groups, series_of
from fieldkit.results.means import MeanKey
from fieldkit.results.quantities import QUANTITIES
from fieldkit.store.readings import IMPORTED, StoredReading
from fieldkit.words import listed

_FULL_NAMES = {"Chlorophyll": "Leaf chlorophyll", "LAI": "Leaf area index"}
# The fields of a mean's key that make a way of measuring.
_WAYS = ("device", "chl_method", "step", "instrument")
_WORDS = {
    ("device", IMPORTED): "imported files",
    ("device", "asd"): "ASD",
    ("device", "ger"): "GER",
    ("device", "cropscan"): "Cropscan",
    ("instrument", "table"): "imported tables",
}


@dataclass(frozen=True)
class Round:
    """One pass over the plots. A day has several where plots were measured again."""

    day: date
    key: MeanKey
    """Of its first plot."""
    series: Series


@dataclass
class Track(Titled):
    """One line of a season: a quantity that was measured in one way, round after round."""

    rounds: Sequence[Round]

    def span(self) -> tuple[float, float]:
        values = [value for each in self.rounds for value in each.series.means.values()]
        return min(values), max(values)

    def uncertainty(self) -> float | None:
        """The method's own uncertainty for a typical reading."""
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
    """Joins rounds into tracks. Those with the most dates come first."""
    kinds = defaultdict(list)
    for each in rounds:
        kinds[each.series.quantity.casefold(), each.series.unit, _origin(each)].append(each)
    tracks = [
        Track(members[0].series.quantity, unit, ", ".join(filter(None, [origin, *words])), part)
        for (_, unit, origin), members in kinds.items()
        for words, part in _parted(members, _WAYS)
    ]
    ranks = {each.label: rank for rank, each in enumerate(QUANTITIES)}
    tracks.sort(key=lambda x: (-len({y.day for y in x.rounds}), ranks.get(x.quantity, len(ranks))))
    return [
        replace(each, quantity=_FULL_NAMES.get(each.quantity, each.quantity)) for each in tracks
    ]


def _origin(each: Round) -> str:
    if each.key.kind == "spectrum":
        return f"from {each.key.scale} spectra" if each.key.scale else "from spectra"
    return "from SPAD" if each.key.kind == "spad" and each.series.quantity != "SPAD" else ""


def _parted(rounds: list[Round], ways: Sequence[str]) -> Iterator[tuple[list[str], list[Round]]]:
    """Splits rounds by each of `ways` in turn. Gives each part with the words that name it."""
    if not ways or not _are_rivals(rounds, ways[0]):
        yield from _parted(rounds, ways[1:]) if ways else [([], rounds)]
        return
    way, parts = ways[0], defaultdict(list)
    for each in rounds:
        parts[getattr(each.key, way)].append(each)
    for part in parts.values():
        for words, members in _parted(part, ways[1:]):
            yield [_in_words(part[0].key, way) or "other readings", *words], members


def _are_rivals(rounds: list[Round], way: str) -> bool:
    """Whether rounds that differ in this field need tracks of their own.

    Two methods or two spectrometers always do. Otherwise they do only if both ran on one day, since
    one that took over from the other continues its line.
    """
    used = {getattr(each.key, way) for each in rounds}
    if way == "chl_method":
        return len(used - {None}) > 1
    if way == "device" and rounds[0].key.kind == "spectrum" and len(used - {IMPORTED}) > 1:
        return True
    return len({(x.day, getattr(x.key, way)) for x in rounds}) > len({x.day for x in rounds})


def _in_words(key: MeanKey, way: str) -> str | None:
    name: str | None = getattr(key, way)
    if way == "chl_method":
        return name and f"by the {name.replace('_', ' ')} method"
    return _WORDS.get((way, name or ""), name)
