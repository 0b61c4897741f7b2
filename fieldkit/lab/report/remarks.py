"""What was flagged, voided, skipped or noted."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import TypeVar

from fieldkit.field.flags import sentence_for
from fieldkit.store.corrections import PlotAction, plot_actions, void_reason
from fieldkit.store.database import Reader
from fieldkit.store.readings import StoredReading, flag_sentences

_T = TypeVar("_T")


@dataclass(frozen=True)
class Remark:
    """A row of the table of flags or of other remarks."""

    what: str
    words: str
    count: int
    plots: list[str]


def flag_remarks(reader: Reader, rows: Sequence[StoredReading]) -> list[Remark]:
    """A remark for each flag, with the sentence that its first reading got."""
    remarks = []
    for code, flagged in _grouped(rows, lambda row: set(row.flags)):
        told = flag_sentences(reader, [flagged[0].id]).get(flagged[0].id, {})
        words = told.get(code) or sentence_for(code)
        remarks.append(_remark(code.replace("_", " "), words, flagged))
    return remarks


def other_remarks(
    reader: Reader, rows: Sequence[StoredReading], voided: Sequence[StoredReading]
) -> list[Remark]:
    """Remarks on readings with no plot or no chlorophyll, and on voids, notes and skips."""

    def lacks_chlorophyll(row: StoredReading) -> bool:
        return row.chl_ug_cm2 is None and row.target not in ("soil", "transmittance")

    kinds: list[
        tuple[str, Sequence[StoredReading], Callable[[StoredReading], Iterable[str | None]]]
    ] = [
        ("no plot", rows, lambda row: [None if row.plot else "In no map and no mean."]),
        ("no chlorophyll", [x for x in rows if lacks_chlorophyll(x)], lambda x: [x.reason]),
        ("voided", voided, lambda row: [void_reason(reader, row.id) or "No reason was given."]),
        ("note", rows, lambda row: [row.notes]),
    ]
    remarks = [
        _remark(what, words, found)
        for what, among, words_of in kinds
        for words, found in _grouped(among, words_of)
    ]
    return remarks + _of_plots(reader, [*rows, *voided])


def _of_plots(reader: Reader, rows: Sequence[StoredReading]) -> list[Remark]:
    """Notes on whole plots, and skips that still stand."""
    skips, notes = {}, []
    for visit_id in dict.fromkeys(row.visit_id for row in rows if row.visit_id):
        for row in plot_actions(reader, visit_id):
            if row.action == "note":
                notes.append(row)
            elif row.action == "skip":
                skips[visit_id, row.plot, row.step] = row
            else:
                skips = {at: x for at, x in skips.items() if at[:2] != (visit_id, row.plot)}
    return [
        _remark(what, words, found)
        for what, among in (("skipped", list(skips.values())), ("plot note", notes))
        for words, found in _grouped(
            among, lambda x: [": ".join(filter(None, (x.step, x.reason))) or "-"]
        )
    ]


def _grouped(
    rows: Sequence[_T], keys_of: Callable[[_T], Iterable[str | None]]
) -> list[tuple[str, list[_T]]]:
    """Groups rows under each of their keys, the largest group first."""
    found = defaultdict(list)
    for row in rows:
        for key in filter(None, keys_of(row)):
            found[key].append(row)
    return sorted(found.items(), key=lambda item: (-len(item[1]), item[0]))


def _remark(what: str, words: str, rows: Sequence[StoredReading | PlotAction]) -> Remark:
    plots = list(dict.fromkeys(row.plot for row in rows if row.plot))
    return Remark(what, words, len(rows), plots)
