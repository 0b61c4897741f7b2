"""Proposals for a GER that sends text: a block of numbers for each scan, and lines around it."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby, pairwise

import numpy as np

from fieldkit_drivers.reading import Floats
from fieldkit_drivers.serial.learn import spectra
from fieldkit_drivers.serial.learn.facts import name_facts
from fieldkit_drivers.serial.learn.lesson import Proposal, Undecided
from fieldkit_drivers.serial.learn.samples import LITERAL, Samples, escaped
from fieldkit_drivers.serial.learn.tokens import Framing, Line, Style, Token, shape

_FILE_TITLE = re.compile(r"/+ *GER\b", re.IGNORECASE)
_LABEL = re.compile(r"[^=\d]*=|\D*")
_INTEGRATION = re.compile(r"\b(integ\w*|t?int|it|itime|exp\w*)\b(\W*time)?\W*(ms)?\W*\Z", re.I)
_CODE = re.compile(r"\b(speed|code|gain|range)\W*\Z", re.IGNORECASE)
_MOST_AROUND = 40
_MOST_DECIMALS = 2


@dataclass(frozen=True)
class _Block:
    """The lines from `start` to before `end` hold one scan's channels."""

    start: int
    end: int


def propose_scans(
    lines: Sequence[Line], framing: Framing, style: Style, signature: Floats
) -> Iterator[Proposal]:
    """Proposals from the first arrangement of channels that the lines fit."""
    rows = [style.tokens(line.text) for line in lines]
    if style.decimal == "," and not _has_decimal_commas(rows):
        return
    text = _Scans(lines, rows, style.decimal, signature)
    for find in (text.channel_a_line, text.channels_across, text.scan_a_line):
        if found := find():
            blocks, row = found
            has_reference = "{reference" in row
            header, footer = _around(lines, blocks)
            templates = [text.template(each, has_reference) for each in (*header, *footer)]
            record = {
                "terminator": framing.terminator,
                "decimal": style.decimal,
                "header": templates[: len(header)],
                "row": row,
                "footer": templates[len(header) :],
                "wavelength_nm": signature[:, 0].tolist(),
            }
            is_divided = any("{integration" in each for each in (row, *templates))
            if not (is_divided or has_reference) and _names_an_integration(lines):
                raise Undecided(
                    "A line gives an integration time, but not above each scan. "
                    "Record three scans, with a pause after each."
                )
            assumed = spectra.DIVIDED if is_divided else spectra.NO_INTEGRATION
            for more in ({}, {"until_silence": True}):
                notes = [] if has_reference else [assumed]
                yield Proposal(record | more, quiet_s=framing.quiet_s, assumed=notes)
            return


def _which_are_channels(numbers: int, channels: int) -> str:
    return (
        f"A scan has {numbers} numbers for {channels} channels. To show which they are, "
        "give the file that the unit saved of one of these very scans."
    )


def _has_decimal_commas(rows: Sequence[Sequence[Token]]) -> bool:
    """Whether commas are decimal marks. In 578,3197 the comma parts two numbers."""
    counts = Counter(len(token.text.partition(",")[2]) for row in rows for token in row)
    long = sum(count for decimals, count in counts.items() if decimals > _MOST_DECIMALS)
    return 10 * long < counts[1] + counts[2]


def _names_an_integration(lines: Sequence[Line]) -> bool:
    labels = (label for line in lines for label in re.findall(r"(\D+)\d", line.text[:200]))
    return any(map(_INTEGRATION.search, labels))


@dataclass(frozen=True)
class _Scans:
    """A lesson's lines, and three ways to find a GER's channels in them."""

    lines: Sequence[Line]
    rows: Sequence[Sequence[Token]]
    decimal: str
    signature: Floats

    def channel_a_line(self) -> tuple[list[_Block], str] | None:
        """Find scans that have a line for each channel, and the template of that line."""
        count = len(self.signature)
        runs = [
            run
            for run in self._runs([shape(row) for row in self.rows])
            if self._numbers(run.start) and run.end - run.start >= count
        ]
        blocks = [block for run in runs for block in self._whole_scans(run)]
        blocks = blocks or self._placed_by_the_file(runs)
        kinds = [shape(self.rows[block.start]) for block in blocks]
        blocks = [block for block, kind in zip(blocks, kinds, strict=True) if kind == kinds[0]]
        if not blocks:
            return None
        indices = [index for block in blocks for index in range(block.start, block.end)]
        table = np.array([self._numbers(index) for index in indices])
        columns = list(table.T.reshape(-1, len(blocks), count))
        is_file = any(_FILE_TITLE.search(line.text) for line in self.lines[: blocks[0].start])
        names = spectra.name_columns(columns, self.signature, is_file=is_file)
        part = self._samples(indices)
        roles = dict(zip(part.of_kind("number"), names, strict=True))
        return blocks, part.template(roles, self.decimal)

    def _whole_scans(self, run: _Block) -> list[_Block]:
        """A run of like lines is cut where the wavelengths begin, or else must be one scan."""
        count = len(self.signature)
        table = np.array([self._numbers(index) for index in range(run.start, run.end)])
        near = abs(table[: len(table) - count + 1] - self.signature[0, 0]) < 1
        starts = [
            run.start + int(row)
            for row, column in np.argwhere(near)
            if spectra.is_wavelengths(table[row : row + count, column], self.signature)
        ]
        if not starts and len(table) == count:
            starts = [run.start]
        return [_Block(start, start + count) for start in starts]

    def _placed_by_the_file(self, runs: Sequence[_Block]) -> list[_Block]:
        """Where bare numbers stand above or below a column, the scan in the file shows how many."""
        count, sizes = len(self.signature), {run.end - run.start for run in runs}
        if len(runs) < 2 or len(sizes) > 1 or (extra := min(sizes) - count) > _MOST_AROUND:
            return []
        table = np.array([[self._numbers(i)[-1] for i in range(r.start, r.end)] for r in runs])
        skips = [
            skip
            for skip in range(extra + 1)
            if spectra.is_in_file(table[:, skip : skip + count], self.signature)
        ]
        if len(skips) != 1:
            raise Undecided(_which_are_channels(count + extra, count))
        return [_Block(run.start + skips[0], run.start + skips[0] + count) for run in runs]

    def channels_across(self) -> tuple[list[_Block], str] | None:
        """Lines of several values, perhaps each after a label such as its first channel."""
        marks = [{t.text for t in row if t.kind != "number"} - set(",;|") for row in self.rows]
        kinds = [(frozenset(m), bool(self._numbers(i))) for i, m in enumerate(marks)]
        for labels in (0, 1):
            blocks = [b for run in self._runs(kinds) if (b := self._filled(run, labels))]
            if blocks and (row := self._row_across(blocks[0], labels)):
                return blocks, row
        return None

    def _filled(self, run: _Block, labels: int) -> _Block | None:
        """The run without any shorter lines of numbers above it, if that makes one scan."""
        counts = [len(self._numbers(index)) - labels for index in range(run.start, run.end)]
        start = counts.index(max(counts))
        if max(counts) < 2 or sum(counts[start:]) != len(self.signature):
            return None
        firsts = [self._numbers(index)[0] for index in range(run.start + start, run.end)]
        if labels and (len(firsts) < 3 or any(a >= b for a, b in pairwise(firsts))):
            return None
        return _Block(run.start + start, run.end)

    def _row_across(self, block: _Block, labels: int) -> str | None:
        part = self._samples([block.start])
        roles = dict.fromkeys(part.of_kind("number")[labels:], "value")
        row = part.template(roles, self.decimal)
        row = re.sub(r"\{value[^}]*\}(?:[ ,;|]*\{value[^}]*\})*", "{value:signed*}", row)
        return row if row.count("{value") == 1 else None

    def scan_a_line(self) -> tuple[list[_Block], str] | None:
        """One long line, in which the values follow or precede other numbers."""
        count = len(self.signature)
        long = [index for index in range(len(self.rows)) if len(self._numbers(index)) > count]
        long = [index for index in long if shape(self.rows[index]) == shape(self.rows[long[0]])]
        if not long or len(self._numbers(long[0])) > count + _MOST_AROUND:
            return None
        part, table = self._samples(long), np.array([self._numbers(index) for index in long])
        columns = part.of_kind("number")
        starts = [
            start
            for start in range(len(columns) - count + 1)
            if len({shape(part.rows[0][a + 1 : b]) for a, b in pairwise(columns[start:][:count])})
            == 1
            and not any(map(part.counts_up, (columns[start], columns[start + count - 1])))
        ]
        saved = [s for s in starts if spectra.is_in_file(table[:, s : s + count], self.signature)]
        if len(starts := saved or starts) != 1:
            raise Undecided(_which_are_channels(len(columns), count))
        roles = dict.fromkeys(columns[starts[0] :][:count], "value")
        return [_Block(index, index + 1) for index in long], self._named(part, roles)

    def template(self, indices: Sequence[int], has_reference: bool) -> str:
        """The template of one line that comes above or below every scan."""
        label = _label(self.lines[indices[0]])
        is_alike = len({shape(self.rows[index], 2) for index in indices}) == 1
        is_free_text = label.endswith("=") and not re.search("int|exp|speed", label, re.IGNORECASE)
        if is_alike and not is_free_text and not (has_reference and label):
            return self._named(self._samples(indices), {})
        if all(self.lines[index].text.strip() == label for index in indices) and "=" not in label:
            return escaped(label)
        return escaped(label) + "{:text}"

    def _named(self, part: Samples, roles: dict[int, str]) -> str:
        """A line's template, in which a possible exposure is either used or must never change."""
        name_facts([part], [roles])
        for column in (c for c in part.of_kind("number") if roles.get(c) != "value"):
            token = part.columns[column][0]
            before, after = part.lines[0].text[: token.start], part.lines[0].text[token.end :]
            is_labelled = column > 0 and re.search(r"[A-Za-z#]\W*\Z", before)
            numbers = [float(each.number or 0) for each in part.columns[column]]
            is_named = _INTEGRATION.search(before) or re.match(r" ?ms\b", after)
            doubles = column not in roles and spectra.doubles(numbers)
            is_a_setting = _CODE.search(before) or (doubles and is_labelled and not is_named)
            if is_a_setting and not part.is_constant(column):
                raise Undecided(
                    f"The scans differ in {before[-30:].strip()!r}, and what that does to the "
                    "counts is not known. Fix that setting on the unit, and record again."
                )
            if is_named or doubles:
                roles[column] = "integration"
            elif part.is_constant(column) and (_CODE.search(before) or not is_labelled):
                roles.setdefault(column, LITERAL)
        return part.template(roles, self.decimal)

    def _runs(self, kinds: Sequence[object]) -> Iterator[_Block]:
        keys = [(k, line.burst, line.has_ended) for k, line in zip(kinds, self.lines, strict=True)]
        start = 0
        for _, run in groupby(keys):
            yield _Block(start, end := start + len(list(run)))
            start = end

    def _numbers(self, index: int) -> list[float]:
        return [float(token.number or 0) for token in self.rows[index] if token.kind == "number"]

    def _samples(self, indices: Sequence[int]) -> Samples:
        return Samples([self.lines[i] for i in indices], [self.rows[i] for i in indices])


def _label(line: Line) -> str:
    found = _LABEL.match(line.text)
    return found[0].strip() if found else ""


def _around(
    lines: Sequence[Line], blocks: Sequence[_Block]
) -> tuple[list[list[int]], list[list[int]]]:
    """The lines that come above every scan, and those below. Each is listed for all the scans."""

    def kind(index: int) -> str:
        label = _label(lines[index])
        return label if label.endswith("=") else "".join(label.split()[:1])

    def are_alike(indices: Sequence[int], limits: Sequence[range]) -> bool:
        inside = all(index in limit for index, limit in zip(indices, limits, strict=True))
        return (
            inside
            and all(lines[i].has_ended for i in indices)
            and len(set(map(kind, indices))) == 1
        )

    edges = [0, *(edge for block in blocks for edge in (block.start, block.end)), len(lines)]
    gaps = [range(start, end) for start, end in zip(edges[::2], edges[1::2], strict=True)]
    header: list[list[int]] = []
    for step in range(1, _most_above(lines, blocks) + 1):
        if not are_alike(indices := [block.start - step for block in blocks], gaps[:-1]):
            break
        header.insert(0, indices)
    below = [range(gap.start, gap.stop - len(header)) for gap in gaps[1:-1]] + gaps[-1:]
    footer: list[list[int]] = []
    for step in range(_MOST_AROUND if len(blocks) > 1 or len(gaps[-1]) < 4 else 0):
        if not are_alike(indices := [block.end + step for block in blocks], below):
            break
        footer.append(indices)
    return header, footer


def _most_above(lines: Sequence[Line], blocks: Sequence[_Block]) -> int:
    """How many lines above a scan may be its header. Above a lone scan, a banner looks alike."""
    start = blocks[0].start
    above = [
        line for line in lines[:start][::-1][:_MOST_AROUND] if line.burst == lines[start].burst
    ]
    if len(blocks) > 1:
        return len(above)
    needed = (
        count
        for count, line in enumerate(above, 1)
        if _FILE_TITLE.search(line.text) or re.search(r"(?i)\b(int|exp|it\b|speed)", line.text)
    )
    return min(max(needed, default=1), len(above))
