"""Which rows below a header are data, and which are summaries of the others."""

import re
import statistics
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property, lru_cache
from itertools import chain, pairwise

from fieldkit_drivers.tables.blocks import LABEL_COLUMNS, NAMING, Blocks, Skip, label_of
from fieldkit_drivers.tables.cells import is_missing, is_number, key, parse_number, shown
from fieldkit_drivers.tables.limits import MAX_NUMBER, NO_DATA_BELOW
from fieldkit_drivers.tables.rows import Row
from fieldkit_drivers.tables.titles import dates_in

_MEANS = "means?|averages?|avg|median|mittel(?:wert)?|moyenne|promedio|m[eé]dia|totals?|subtotal"
_TOTALS = "overall|ø|summe|gesamt|totale|grandtotal"
_SPREADS = (
    r"st(?:an)?d?(?:ard)?[ ._]*(?:dev(?:iation)?|err(?:or)?)(?:\.[sp])?|variance|stabw"
    r"|standardabw\w*|[eé]cart[- ]type|desv\w*[ .]+(?:est|t[ií]p|pad)\w*|[pf][- ]?value"
    r"|(?:c\.?d|lsd|hsd)\.? ?(?:at|@)? ?(?:0?\.0[15]|[15] ?%)"
)
_SHORT = r"sum|s\.?d|s\.?e\.?m?|std|c\.?v|lsd|min(?:imum)?|max(?:imum)?|n|count|range|var"
_PLAIN = re.compile(rf"(?:[\w.-]+ ){{0,2}}(?:{_MEANS}|{_TOTALS})(?: (?:of|for|all) .*)?", re.I)
_SPREAD = re.compile(rf"(?:[\w.-]+ ){{0,2}}(?:{_SPREADS})", re.I)
_DOUBTFUL = re.compile(_SHORT, re.I)
"""Words that also name a season, a state, a treatment or a person."""
_TRIMMING = re.compile(r"(?: ?(?:\(.*\)|[±%:=.]|\+/-).*)$")
_COUNTING = re.compile(r"(leaf|plant|rep(licate)?|sample|reading|scan|stat(istic)?)(id|no)?|id|no|")
_MOST_WAITING = 50


@lru_cache(maxsize=4096)
def summary_word(cell: str) -> str | None:
    """The kind of summary that a cell may label: "mean", "spread", "doubtful" or None."""
    if not cell or len(cell) > 40 or (cell[-1].isdigit() and " " not in cell):
        return None
    for text in (cell.rstrip(".: "), _TRIMMING.sub("", cell)):
        for kind, pattern in (("mean", _PLAIN), ("spread", _SPREAD), ("doubtful", _DOUBTFUL)):
            if pattern.fullmatch(text):
                return kind
    return None


class Body:
    """Drops the summary rows of a table, such as Mean or SD, and passes the data on."""

    def __init__(self, header: Row, sample: Sequence[Row], marks: set[str], blocks: Blocks) -> None:
        self._header, self._marks, self._blocks = header, marks, blocks
        self._sample = [row for row in sample if row.text not in blocks.repeats] or sample
        self._corner = label_of(header.start(1)[0])
        between = re.escape(header.separator)
        self._numbers_after_id = re.compile(
            rf"[^ {between}]*[0-9](?:{between}[-0-9.]+){{{LABEL_COLUMNS}}}"
        ).match

    def rows(self, rows: Iterable[Row], skip: Skip) -> Iterator[Row]:
        """The data rows, each with its block. `skip` hears of every row that is left out.

        A row with a doubtful label, such as N or Max, waits until the next rows show what it is.
        """
        blocks, follows_summary = self._blocks, False
        waiting: list[tuple[Row, str]] = []
        for row, following in pairwise(chain(rows, [None])):
            assert row
            if not waiting and not blocks.is_in_legend and self._is_plainly_data(row):
                row.block, follows_summary = blocks.now, False
                yield row
                continue
            if blocks.takes(row, following, skip):
                continue
            row.block = blocks.now
            kind, label = self._summary(row.start(LABEL_COLUMNS))
            if kind is None and self._is_nameless_summary(row):
                skip(row, "a row with no name was left out, as its figures sum up the others.")
                continue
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
        """The waiting rows that are data after all.

        A row is a summary if its figures bear its label out, or if several such rows end the table.
        """
        words = len({key(label) for _, label in rows})
        adds_up = [self._adds_up(row, key(label)) for row, label in rows]
        is_footer = is_last and (words > 2 or (words == 2 and any(adds_up)))
        for (row, label), is_borne_out in zip(rows, adds_up, strict=True):
            if is_footer or is_borne_out:
                skip(row, _left_out(label))
            else:
                yield row

    def _is_plainly_data(self, row: Row) -> bool:
        """A quick look, which spares most rows of a large table the thorough one."""
        if row.text in self._blocks.repeats:
            return False
        if self._numbers_after_id(row.text):
            return True
        cells = (row.quoted or row.text[:400].split(row.separator, LABEL_COLUMNS))[:LABEL_COLUMNS]
        for cell in cells:
            if (not cell[-1:].isdigit() or " " in cell) and summary_word(cell.strip()):
                return False
        is_full = len(cells) > 2 and all(map(str.strip, cells[:3]))
        label = label_of(cells[0])
        return is_full and label != self._corner and label not in self._blocks.labels

    def _is_nameless_summary(self, row: Row) -> bool:
        """Whether a last row without a name holds the mean, SD or sum of the named rows above."""
        if row.start(1)[0] or row.line not in self._nameless_last_lines:
            return False
        is_figures = all(map(is_number, row.filled[:LABEL_COLUMNS]))
        return is_figures and any(self._adds_up(row, word) for word in ("mean", "sd", "sum"))

    @cached_property
    def _nameless_last_lines(self) -> set[int]:
        nameless = [row for row in self._sample if not row.start(1)[0]]
        is_footer = len(nameless) <= 3 and nameless == self._sample[-len(nameless) :]
        has_enough = len(self._sample) - len(nameless) >= 3
        return {row.line for row in nameless if is_footer and has_enough}

    def _summary(self, start: list[str]) -> tuple[str | None, str]:
        """The kind of summary that a row's first cells label, and that label."""
        for at, cell in enumerate(start):
            if (kind := summary_word(cell)) and self._is_label_of_summary(start, at):
                return kind, cell
        return None, ""

    def _is_label_of_summary(self, start: list[str], at: int) -> bool:
        """Whether the word in column `at` labels a summary.

        It does not if another cell names a plot or a leaf, since a summary has no single subject.
        """
        if any(start[:at]) and not _COUNTING.fullmatch(key(self._header[at])):
            return False
        heading = key(self._header[at])
        is_out_of_place = bool(heading and NAMING.fullmatch(heading)) or all(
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
        if heading and NAMING.fullmatch(heading):
            return not re.search(r"[.,]\d", cell) or not is_number(cell)
        return (not cell[0].isdigit() and not is_number(cell)) or any(dates_in(cell))

    @cached_property
    def _is_all_summaries(self) -> bool:
        """Whether this is a table of means, whose rows are then its data."""
        kinds = [self._summary(row.start(LABEL_COLUMNS))[0] for row in self._sample]
        return None not in kinds or kinds.count("mean") > 2 * kinds.count(None)

    def _adds_up(self, row: Row, word: str) -> bool:
        """Whether the row's last numbers are, within 2 %, this statistic of the rows above."""
        above = [
            x
            for x in self._sample
            if x.line < row.line
            and x.line not in self._nameless_last_lines
            and not summary_word(x.start(1)[0])
        ]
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
            # The row's author may have counted marks for no data, or not.
            summable = [x for x in values if abs(x) < MAX_NUMBER]
            ways = (summable, [x for x in summable if x > NO_DATA_BELOW])
            if not any(_fits(word, value, each, is_beyond_sample) for each in ways):
                return False
        return bool(columns)


def _fits(word: str, value: float, values: list[float], is_beyond_sample: bool) -> bool:
    if len(values) < 2 or (len(set(values)) < 2 and word.startswith("m")):
        return False
    if word == "sum" and is_beyond_sample and value > sum(values) > 0:
        return True
    return any(abs(value - x) <= 0.02 * abs(x) for x in _statistics(word, values))


def _statistics(word: str, values: list[float]) -> list[float]:
    """What a row with this label could hold. Any other label is taken for a standard deviation."""
    mean, spread = statistics.fmean(values), statistics.stdev(values)
    known: dict[str, list[float]] = {
        "sum": [sum(values)],
        "mea": [mean],
        "min": [min(values)],
        "max": [max(values)],
        "ran": [max(values) - min(values)],
        "var": [statistics.variance(values), statistics.pvariance(values)],
        "cv": [spread / mean, 100 * spread / mean] if mean else [],
        "n": [len(values)],
        "cou": [len(values)],
        "se": [spread / len(values) ** 0.5],
        "sem": [spread / len(values) ** 0.5],
    }
    return known.get(word[:3], [spread, statistics.pstdev(values)])


def _left_out(label: str) -> str:
    return f"the row {shown(label)} was left out, as it sums up others. Rename it if it is data."
