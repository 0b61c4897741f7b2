"""The plot mean. The screen, exports, reports and calibration all take it from here.

Readings share a mean only where all of `MeanKey` is the same. Flagged readings count until they
are voided, except those whose value cannot be true. store/means_2.sql says the same in SQL.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from math import sqrt
from operator import attrgetter
from statistics import fmean
from typing import Generic, NamedTuple, Protocol, TypeVar

from fieldkit.field.walk import standard_error


class MeanKey(NamedTuple):
    """All that readings must have in common to share a mean."""

    trial: str | None
    plot: str | None
    day: str | None
    visit_id: str | None
    visit: str | None
    step: str | None
    device: str
    instrument: str
    kind: str
    target: str
    trait: str | None
    simulated: bool
    voided: bool
    scale: str | None
    recipe_id: str | None
    chl_method: str | None


class Member(Protocol):
    """A stored reading, or one from a file. It also has an attribute for each field of the key."""

    @property
    def flags(self) -> tuple[str, ...]: ...

    @property
    def impossible(self) -> bool: ...

    @property
    def indices(self) -> Mapping[str, float]: ...

    def number(self, name: str) -> float | None: ...


M = TypeVar("M", bound=Member)
_key_of = attrgetter(*MeanKey._fields)


@dataclass(frozen=True)
class PlotMean(Generic[M]):
    """The readings that share one mean, and their statistics for any quantity."""

    key: MeanKey
    readings: list[M]
    """All that have this key, in the order given."""

    @cached_property
    def counted(self) -> list[M]:
        return [each for each in self.readings if not each.impossible]

    @property
    def n_flagged(self) -> int:
        return sum(bool(each.flags) for each in self.counted)

    @property
    def n_impossible(self) -> int:
        return len(self.readings) - len(self.counted)

    def index_names(self) -> list[str]:
        return list(dict.fromkeys(name for each in self.counted for name in each.indices))

    def values(self, name: str) -> list[float]:
        return [value for each in self.counted if (value := each.number(name)) is not None]

    def mean(self, name: str) -> float | None:
        return fmean(values) if (values := self.values(name)) else None

    def sd(self, name: str) -> float | None:
        """The scatter among replicates."""
        if len(values := self.values(name)) < 2:
            return None
        mean = fmean(values)  # statistics.stdev is exact, and too slow for every index of a season.
        return sqrt(sum((x - mean) ** 2 for x in values) / (len(values) - 1))

    def standard_error(self, name: str) -> float | None:
        return standard_error(self.values(name))


def plot_means(readings: Iterable[M]) -> list[PlotMean[M]]:
    """Group readings into means, in order of first reading. Those of no plot are grouped too."""
    alike: dict[MeanKey, list[tuple[str | None, M]]] = defaultdict(list)
    for each in readings:
        key = MeanKey(*_key_of(each))
        alike[key._replace(chl_method=None)].append((key.chl_method, each))
    groups: dict[MeanKey, list[M]] = defaultdict(list)
    for key, members in alike.items():
        # A reading that gave no chlorophyll counts with the rest, where those have one method.
        methods = {method for method, _ in members if method}
        only = methods.pop() if len(methods) == 1 else None
        for method, each in members:
            groups[key._replace(chl_method=method or only)].append(each)
    return [PlotMean(key, members) for key, members in groups.items()]
