"""The checks that need more than one reading: replicates, and SPAD against spectra."""

import statistics
from collections import OrderedDict, defaultdict
from collections.abc import Mapping, Sequence

from fieldkit.core.types import Floats
from fieldkit.field import checks
from fieldkit.field.flags import Effect, has_effect, sentence_for
from fieldkit.field.walk import Taken
from fieldkit.logger.logbook import Logbook
from fieldkit.results.companions import served_by
from fieldkit.store.frames import flag_row
from fieldkit.store.readings import StoredReading

_MOST_SIGNATURES = 2000
_MOST_PAIRS = 50
_FEWEST_LEAVES = 3


class Comparisons:
    """Flags readings that disagree with the others of their plot."""

    def __init__(self, book: Logbook) -> None:
        self._book = book
        self._signatures: OrderedDict[str, Floats] = OrderedDict()
        self._pairs: dict[str, dict[str, tuple[float, float]]] = defaultdict(dict)
        """Chlorophyll by spectra and by SPAD, by visit and plot."""

    def remember(self, reading_id: str, signature: Floats | None) -> None:
        if signature is not None:
            self._signatures[reading_id] = signature
            if len(self._signatures) > _MOST_SIGNATURES:
                self._signatures.popitem(last=False)

    def after_saving(self, saved: Sequence[StoredReading]) -> None:
        visit, last = self._book.visit, saved[-1]
        self._book.deriver.recompute(served_by(self._book.store, saved))
        if visit is None:
            return
        taken = visit.walk.taken(last.plot)
        task = next((each.task_key for each in taken if each.id == last.id), None)
        if task:
            self._flag_outliers([each for each in taken if each.task_key == task])

    def after_result(self, reading_id: str, plot: str | None) -> None:
        if self._book.visit is None or plot is None:
            return
        taken = self._book.visit.walk.taken(plot)
        counts = any(each.id == reading_id for each in taken)
        if not counts or any("spad_disagrees" in each.flags for each in taken):
            return
        leaves, spectra = (
            [x for x in taken if x.kind == kind and x.chl_ug_cm2 is not None]
            for kind in ("spad", "spectrum")
        )
        enough = len(leaves) >= _FEWEST_LEAVES or (leaves and plot in self._book.visit.walk.closed)
        if not (enough and spectra):
            return
        spad, spectrum = _typical(leaves), _typical(spectra)
        pairs = self._pairs[self._book.visit.id]
        pairs.pop(plot, None)
        others = list(pairs.values())[-_MOST_PAIRS:]
        if sentence := checks.disagreement(spad, spectrum, others, self._book.config.checks):
            flag_late(self._book, {reading_id: sentence}, "spad_disagrees")
            self._book.notice("trouble", f"Plot {plot}: {sentence}")
        pairs[plot] = (spectrum[0], spad[0])

    def _flag_outliers(self, replicates: list[Taken]) -> None:
        signatures = {x.id: self._signatures[x.id] for x in replicates if x.id in self._signatures}
        far = checks.outliers(signatures, self._book.config.checks)
        for each in replicates:
            if each.id in far and not has_effect(each.flags, Effect.EXPLAINS_OUTLIER):
                sentence = sentence_for(
                    "outlier",
                    f"{each.device} reading {each.replicate or ''} is far from the others.",
                )
                flag_late(self._book, {each.id: sentence}, "outlier")
                self._book.notice("trouble", f"Plot {each.plot}: {sentence}")


def flag_late(book: Logbook, sentences: Mapping[str, str], code: str) -> None:
    """Flag readings that are already stored."""
    batch = [("flags", flag_row(reading, code, words)) for reading, words in sentences.items()]
    book.save(batch, lambda: book.refresh(list(sentences)))


def _typical(taken: Sequence[Taken]) -> tuple[float, float]:
    return (
        statistics.median(each.chl_ug_cm2 or 0 for each in taken),
        statistics.median(each.chl_sd_ug_cm2 or 0 for each in taken),
    )
