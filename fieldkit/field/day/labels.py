"""Labels for lab samples. One that has been given is never given to another leaf."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import count, product
from string import ascii_lowercase

from fieldkit.field.place import Place
from fieldkit.field.walk import Walk

_Source = tuple[str, str]


class Labels:
    """Remembers which readings have had each label, even those since voided or moved."""

    def __init__(self) -> None:
        self._holders: dict[str, dict[str, _Source]] = defaultdict(dict)

    def note(self, label: str, reading_id: str, source: _Source) -> None:
        self._holders[label][reading_id] = source

    def unused(self, place: Place, source: _Source, walk: Walk | None) -> str | None:
        """The place's label, with a letter added where another leaf has had it."""
        if place.sample is None:
            return None
        labels = (place.sample + suffix for suffix in _suffixes())
        return next(x for x in labels if self._is_free(x, place.plot, source, walk))

    def _is_free(self, label: str, plot: str | None, source: _Source, walk: Walk | None) -> bool:
        """Whether no other leaf has had it. One leaf keeps its label for each way of measuring."""
        if label not in self._holders:
            return True
        holders = self._holders[label]
        counting = [each for each in holders if walk and walk.counts(each)]
        return bool(counting) and all(
            walk and walk.plot_of(each) == plot and holders[each] != source for each in counting
        )


def source_of(kind: str, device: str, target: str) -> _Source:
    """The way in which a leaf is measured. A SPAD value is the same, sent or typed."""
    return (device, target) if kind == "spectrum" else (kind, "")


def _suffixes() -> Iterator[str]:
    yield ""
    for length in count(1):
        yield from map("".join, product(ascii_lowercase[1:], repeat=length))
