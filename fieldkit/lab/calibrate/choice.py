"""Which mean stands for a plot or a sample that has several."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Generic

from fieldkit.errors import FieldkitError
from fieldkit.results.means import M, MeanKey, PlotMean, plot_means
from fieldkit.words import listed

_USERS_CHOICE = {
    "plot": "Give each sample a label of its own, or pair with --by plot.",
    "step": "Choose one with --step.",
    "visit": "Choose one with --visit.",
}


class MeanChoice(Generic[M]):
    """Picks one mean for each plot or sample, and remembers what it passed over.

    Of several instruments or methods, it takes the one that most plots have. Several steps or
    visits are an error, since only the user knows which was sampled.
    """

    def __init__(self, readings: Sequence[M]) -> None:
        uses = Counter(_source(mean.key) for mean in plot_means(readings) if mean.counted)
        self._rank = {source: at for at, (source, _) in enumerate(uses.most_common())}
        self._passed_over: dict[str, None] = {}
        self._used: dict[str, None] = {}

    def among(self, readings: Sequence[M], subject: str) -> PlotMean[M]:
        """The mean to use, from the readings of one plot or sample in one trial and day."""
        means = sorted(
            plot_means(readings), key=lambda x: self._rank.get(_source(x.key), len(self._rank))
        )
        best = means[0]
        rivals = [each.key for each in means if each.key.device == best.key.device]
        for name, remedy in _USERS_CHOICE.items():
            values = sorted({getattr(each, name) for each in rivals} - {None})
            if len(values) > 1:
                several = listed([repr(each) for each in values])
                raise FieldkitError(
                    f"{subject} has readings of more than one {name}: {several}. {remedy}"
                )
        best = max(
            (x for x in means if _source(x.key) == _source(best.key)), key=lambda x: len(x.counted)
        )
        for other in (each for each in means if each is not best):
            self._used[_in_words(best.key, other.key)] = None
            self._passed_over[_in_words(other.key, best.key)] = None
        return best

    def notes(self) -> Iterator[str]:
        if self._passed_over:
            yield (
                f"Readings that differ in instrument or method share no mean. Used: "
                f"{listed(list(self._used))}. Passed over beside them: "
                f"{listed(list(self._passed_over))}. Choose with --device, or reprocess them alike."
            )


def _source(key: MeanKey) -> tuple[str | None, ...]:
    return key.device, key.instrument, key.target, key.scale, key.recipe_id, key.chl_method


def _in_words(key: MeanKey, other: MeanKey) -> str:
    """Names the mean of `key` by the first thing in which it differs from `other`."""
    if key.device != other.device:
        return key.device
    pairs = zip(key._fields, key, other, strict=True)
    name, own = next((name, own) for name, own, theirs in pairs if own != theirs)
    return f"{key.device} with {name} {own or 'none'}"
