"""Which earlier tables a new one is worth comparing with, row by row.

Hundreds of tables may name the same plots, and comparing each with all would be quadratic.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from heapq import nlargest
from typing import NamedTuple

from fieldkit.files.row_pairs import Entry

_NEAREST = 3
_NEAREST_TO_CORRECT = 12


class _Clues(NamedTuple):
    """What two versions of a table may have in common."""

    sure: list[Hashable]
    """Each ties two rows together, whatever the rest of their tables say."""
    values: list[Hashable]
    places: list[Hashable]
    name: list[Hashable]


class Likeness:
    """An index from what rows have in common to the series of tables that hold them."""

    def __init__(self) -> None:
        self._series_with: list[dict[Hashable, set[str]]] = [
            defaultdict(set) for _ in _Clues._fields
        ]

    def learn(self, series: str, entries: Sequence[Entry], stem: str) -> None:
        for series_with, clues in zip(self._series_with, _clues(entries, stem), strict=True):
            for clue in clues:
                series_with[clue].add(series)

    def candidates(
        self,
        entries: Sequence[Entry],
        stem: str,
        size_of: Callable[[str], int],
        may_correct: Callable[[str], bool] | None,
    ) -> set[str]:
        """Those that may share readings with these, and the few that look most like them.

        For a correction, `may_correct` says which tables it could be meant for.
        """
        sure, values, places, named = map(_hits, self._series_with, _clues(entries, stem))
        repeated = (x for x, n in values.items() if 2 * n >= size_of(x) or n >= len(entries))
        groups: list[tuple[Iterable[str], int]] = [(places, _NEAREST), (named, _NEAREST)]
        if may_correct:
            groups += [(filter(may_correct, x), _NEAREST_TO_CORRECT) for x in (places, named)]
        nearest = (
            each
            for among, count in groups
            for each in nlargest(count, among, key=lambda x: (values[x], places[x], x))
        )
        return {*sure, *repeated, *nearest}


def _hits(series_with: dict[Hashable, set[str]], clues: Iterable[Hashable]) -> Counter[str]:
    hits: Counter[str] = Counter()
    for clue in clues:
        hits.update(series_with.get(clue, ()))
    return hits


def _clues(entries: Sequence[Entry], stem: str) -> _Clues:
    sure: list[Hashable] = [tuple(sorted(str(each.content) for each in entries))]
    values: list[Hashable] = []
    places: dict[Hashable, None] = {}
    for each in entries:
        identities = each.identities()
        values += ((identity, each.content) for identity in identities)
        if each.plot or each.name:
            places |= dict.fromkeys(identities)
        if each.is_named or not each.plot:
            places[each.name, each.content] = None
        if each.is_unmistakable:
            sure += identities
        if each.kind == "spectrum" or each.has_seconds:
            sure.append((each.content, each.time if each.kind != "spectrum" else None))
    return _Clues(sure, values, list(places), [stem])
