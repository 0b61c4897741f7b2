"""Which rows below a header are data, and which are summaries, notes or the titles of a block."""

import re
import statistics
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property, lru_cache

from fieldkit_drivers.tables.cells import is_missing, is_number, key, parse_number, shown
from fieldkit_drivers.tables.rows import Row
from fieldkit_drivers.tables.titles import dates_in, days_of_measuring, is_date_label

_MEANS = "means?|averages?|avg|median|mittel(?:wert)?|moyenne|promedio|m[eé]dia|totals?|subtotal"
_SPREADS = r"st(?:an)?d?(?:ard)?[ ._]*(?:dev(?:iation)?|err(?:or)?)(?:\.[sp])?|variance|stabw"
_SHORT = r"sum|s\.?d|s\.?e\.?m?|std|c\.?v|lsd|min(?:imum)?|max(?:imum)?|n|count|range|var"
_PLAIN = re.compile(
    rf"(?:[\w.-]+ ){{0,2}}(?:{_MEANS}|summe|gesamt|totale|grandtotal)(?: (?:of|for|all) .*)?", re.I
)
_SPREAD = re.compile(rf"(?:[\w.-]+ ){{0,2}}(?:{_SPREADS})", re.I)
_DOUBTFUL = re.compile(_SHORT, re.I)
"""Words that also name a season, a state, a treatment or a person."""
_TRIMMING = re.compile(r"(?: ?(?:\(.*\)|[±%:=.]|\+/-).*)$")
_NAMING = re.compile(r"(plot|sample|spectrum|leaf|entry|unique|scan)?(id|no|name|number)?")
_COUNTING = re.compile(r"(leaf|plant|rep(licate)?|sample|reading|scan|stat(istic)?)(id|no)?|id|no|")
_LABEL_COLUMNS = 8
_MOST_WAITING = 50

Skip = Callable[[Row, str], None]


@lru_cache(maxsize=4096)
def summary_word(cell: str) -> str | None:
    """ "mean", "spread" or "doubtful" for a cell that may label a summary of other values."""
    if not cell or len(cell) > 40 or (cell[-1].isdigit() and " " not in cell):
        return None
    for text in (cell.rstrip(".: "), _TRIMMING.sub("", cell)):
        for kind, pattern in (("mean", _PLAIN), ("spread", _SPREAD), ("doubtful", _DOUBTFUL)):
            if pattern.fullmatch(text):
                return kind
    return None


class Body:
    """Learns from a sample what the data looks like, then sorts any rows."""

    def __init__(self, header: Row, sample: Sequence[Row], marks: set[str], day: str) -> None:
        self._header, self._sample, self._marks, self._day = header, sample, marks, day
        self._width = len(header.filled)

    def rows(self, rows: Iterable[Row], skip: Skip) -> Iterator[Row]:
        day, follows_summary = self._day, False
        waiting: list[tuple[Row, str]] = []
        for row in rows:
            if not waiting and _is_plainly_data(row):
                row.day, follows_summary = day, False
                yield row
                continue
            start = row.start(_LABEL_COLUMNS)
            if self._is_title(row, start):
                if len(days := days_of_measuring([row.filled])) == 1 and self._dates_rows(row):
                    day = days[0]
                else:
                    skip(row, f"{shown(row.filled[0])} was left out, as a note and no data.")
                continue
            row.day = day
            kind, label = self._summary(start)
            if kind == "doubtful" and not follows_summary and len(waiting) < _MOST_WAITING:
                waiting.append((row, label))
                continue
            follows_summary = kind is not None and len(waiting) < _MOST_WAITING
            if not follows_summary:
                yield from self._settled(waiting, skip, is_last=False)
                yield row
            elif kind == "mean" and self._is_all_summaries:
                yield row
            else:
                for each, name in [*waiting, (row, label)]:
                    skip(each, _left_out(name))
            waiting = []
        yield from self._settled(waiting, skip, is_last=True)

    def _settled(self, rows: list[tuple[Row, str]], skip: Skip, *, is_last: bool) -> Iterator[Row]:
        """Such a word labels a summary if the figures bear it out, or if others end the table."""
        is_footer = is_last and len({key(label) for _, label in rows}) > 2
        for row, label in rows:
            if is_footer or self._adds_up(row, key(label)):
                skip(row, _left_out(label))
            else:
                yield row

    def _is_title(self, row: Row, start: list[str]) -> bool:
        filled = [cell for cell in start if cell]
        if not 0 < len(filled) <= 2 or self._width < 2 or len(row.filled) != len(filled):
            return False
        if len(filled) == 2:
            return is_date_label(filled[0]) and any(dates_in(filled[1]))
        text = filled[0]
        is_prose = text.count(" ") > 3 or re.match(r"(?i)[#*] |\*|(notes?|source)\b", text)
        return bool(start[0]) and bool(is_prose or self._dates_rows(row))

    def _dates_rows(self, row: Row) -> bool:
        if any(map(is_date_label, self._header.start(_LABEL_COLUMNS))):
            return False
        text = " ".join(row.filled)
        return any(not re.search(r"(?i)^\*|\bnotes?\b", rest) for _, rest in dates_in(text))

    def _summary(self, start: list[str]) -> tuple[str | None, str]:
        for at, cell in enumerate(start):
            if (kind := summary_word(cell)) and self._is_label_of_summary(start, at):
                return kind, cell
        return None, ""

    def _is_label_of_summary(self, start: list[str], at: int) -> bool:
        """Data names its subject in the other columns too, and a summary of many rows cannot."""
        if any(start[:at]) and not _COUNTING.fullmatch(key(self._header[at])):
            return False
        heading = key(self._header[at])
        is_out_of_place = bool(heading and _NAMING.fullmatch(heading)) or all(
            row[at][:1].isdigit() for row in self._sample[:2]
        )
        if is_out_of_place and summary_word(start[at]) != "doubtful":
            return True
        return not any(
            not is_missing(cell) and not summary_word(cell) and self._is_naming(column, cell)
            for column, cell in enumerate(start)
            if column > at
        )

    def _is_naming(self, column: int, cell: str) -> bool:
        heading = key(self._header[column])
        if heading and _NAMING.fullmatch(heading):
            return not re.search(r"[.,]\d", cell) or not is_number(cell)
        return (not cell[0].isdigit() and not is_number(cell)) or any(dates_in(cell))

    @cached_property
    def _is_all_summaries(self) -> bool:
        """A table of means is data, also with a row or two of something else."""
        kinds = [self._summary(row.start(_LABEL_COLUMNS))[0] for row in self._sample]
        return None not in kinds or kinds.count("mean") > 2 * kinds.count(None)

    def _adds_up(self, row: Row, word: str) -> bool:
        above = [x for x in self._sample if x.line < row.line and not summary_word(x.start(1)[0])]
        columns = [at for at, cell in enumerate(row.cells) if is_number(cell)][-3:]
        is_beyond_sample = row.line > self._sample[-1].line
        for column in columns:
            try:
                value = parse_number(row[column], self._marks) or 0.0
                values = [
                    x for y in above if (x := parse_number(y[column], self._marks)) is not None
                ]
            except ValueError:
                return False
            if len(values) < 2 or (len(set(values)) < 2 and word.startswith("m")):
                return False
            if word == "sum" and is_beyond_sample and value > sum(values) > 0:
                continue
            if not any(abs(value - x) <= 0.02 * abs(x) for x in _statistics(word, values)):
                return False
        return bool(columns)


def _is_plainly_data(row: Row) -> bool:
    """A quick look, which spares most rows of a large table the thorough one."""
    cells = (row.quoted or row.text[:400].split(row.separator, _LABEL_COLUMNS))[:_LABEL_COLUMNS]
    for cell in cells:
        if (not cell[-1:].isdigit() or " " in cell) and summary_word(cell.strip()):
            return False
    return len(cells) > 2 and bool(cells[1].strip() and cells[2].strip() and cells[0].strip())


def _statistics(word: str, values: list[float]) -> list[float]:
    spread = statistics.stdev(values)
    known: dict[str, list[float]] = {
        "sum": [sum(values)],
        "min": [min(values)],
        "max": [max(values)],
        "n": [len(values)],
        "cou": [len(values)],
        "se": [spread / len(values) ** 0.5],
        "sem": [spread / len(values) ** 0.5],
    }
    return known.get(word[:3], [spread, statistics.pstdev(values)])


def _left_out(label: str) -> str:
    return f"the row {shown(label)} was left out, as it sums up others. Rename it if it is data."
