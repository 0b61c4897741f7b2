"""What a text instrument sends beside its records: memory dumps, gaps, banners and prompts."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from decimal import Decimal
from itertools import islice

from fieldkit_drivers.errors import DecodeError
from fieldkit_drivers.serial.learn.lesson import Proposal
from fieldkit_drivers.serial.learn.lines import propose_lines
from fieldkit_drivers.serial.learn.matching import Shown
from fieldkit_drivers.serial.learn.rehearsal import Rehearsal
from fieldkit_drivers.serial.learn.samples import Samples, escaped
from fieldkit_drivers.serial.learn.strictness import COUNT_LOOKS_ALIKE, GUARDS
from fieldkit_drivers.serial.learn.styles import usual_styles
from fieldkit_drivers.serial.learn.tokens import Framing, Line, Style, shape
from fieldkit_drivers.serial.template import PRINTABLE, Numbers, Template

_GAP = re.compile(r"-{2,}(?:\.-+)?|\*{2,}(?:\.\*+)?|\b(?:NaN|nan|NAN|NA|N/A)\b")
_DUMP_WORD = re.compile(r"\b(MEM|MEMORY|DUMP|DOWNLOAD)\b", re.IGNORECASE)
_NOISE = re.compile(f"[^{PRINTABLE}\\x02\\x03\\x07\\x0c\\x1b\\r\\n]")
_COMPLAINT = re.compile("err|over|fail", re.IGNORECASE)
_MOST_IGNORED = 60
_LONGEST_BANNER = 400
_MOST_COMPARED = 4
_MOST_TRIED = 8
_BURST = 3


def explain_leftovers(rehearsal: Rehearsal) -> Rehearsal:
    """Extend a text profile to the lines of the lesson that it does not yet read."""
    record = rehearsal.proposal.record
    if "terminator" not in record:
        return rehearsal
    framing = Framing(record["terminator"], rehearsal.proposal.quiet_s)
    lines = framing.lines(rehearsal.lesson)
    if rehearsal.lesson.driver == "cropscan":
        rehearsal = _with_gaps(rehearsal, lines)
    if rehearsal.lesson.driver == "spad" and framing.terminator and "row" in record:
        rehearsal = _without_a_count(rehearsal)
        rehearsal = _with_dump(_with_dump_row(rehearsal, lines, framing), lines)
    return _with_banners(rehearsal, lines)


def _read_lines(rehearsal: Rehearsal, lines: Sequence[Line]) -> list[int | None]:
    """For each line, which record it is in."""
    spans, at, stream = [], 0, rehearsal.lesson.received
    for outcome in rehearsal.outcomes:
        start = stream.index(outcome.frame.raw, at)
        at = start + len(outcome.frame.raw)
        if outcome.reading:
            spans.append((start, at))
    found: list[int | None] = []
    index = 0
    for line in lines:
        last = line.offset + len(line.text) - 1
        while index < len(spans) and spans[index][1] <= last:
            index += 1
        found.append(index if index < len(spans) and spans[index][0] <= last else None)
    return found


def _unread(rehearsal: Rehearsal, lines: Sequence[Line]) -> list[Line]:
    pairs = zip(lines, _read_lines(rehearsal, lines), strict=True)
    return [line for line, record in pairs if record is None]


def _best(rehearsal: Rehearsal, others: Iterator[Rehearsal]) -> Rehearsal:
    fitting = (other for other in islice(others, _MOST_TRIED) if other.agrees)
    return max([rehearsal, *fitting], key=lambda each: len(each.values))


def _with_gaps(rehearsal: Rehearsal, lines: Sequence[Line]) -> Rehearsal:
    texts = [line.text for line in _unread(rehearsal, lines) if re.search(r"\d", line.text)]
    marks = Counter(mark for text in texts for mark in _GAP.findall(text))
    return _best(rehearsal, (rehearsal.changed(missing=mark) for mark, _ in marks.most_common()))


def _without_a_count(rehearsal: Rehearsal) -> Rehearsal:
    """Among bare tenths, a number that nobody vouches for is a count if it is the shortest."""
    proposal, shown = rehearsal.proposal, len(rehearsal.lesson.shown)
    texts = [each.frame.raw.strip() for each in rehearsal.outcomes if each.reading]
    shortest = min(map(len, texts[:shown]))
    counts = [text for text in texts if text.isdigit() and len(text) < shortest]
    if not (counts and "scale" in proposal.record and COUNT_LOOKS_ALIKE in proposal.assumed):
        return rehearsal
    count = max(counts, key=len).decode()
    note = (
        f"that {count} is a count, and keeps numbers that short as bytes. If it was a reading, "
        "teach it again and give its value too"
    )
    record = proposal.record | {"min_width": len(count) + 1}
    guarded = replace(proposal, record=record, assumed=[note, *proposal.assumed])
    return Rehearsal(guarded, rehearsal.lesson)


def _with_dump_row(rehearsal: Rehearsal, lines: Sequence[Line], framing: Framing) -> Rehearsal:
    """Lines of another shape that later repeat the first readings are the memory's."""
    live = [[Decimal(repr(value))] for (value,) in rehearsal.values[:_MOST_COMPARED]]
    if len({value for (value,) in live}) < 2:
        return rehearsal
    last_at = rehearsal.proposal.places[-1][0]
    later = [line for line in _unread(rehearsal, lines) if line.offset > last_at][:500]

    def rehearsals() -> Iterator[Rehearsal]:
        for count in range(len(live), 1, -1):
            shown = Shown(live[:count])
            for style in usual_styles(later, shown):
                for found in propose_lines(later, framing, style, shown):
                    scales = {each.record.get("scale") for each in (found, rehearsal.proposal)}
                    if "row" in found.record and len(scales) == 1 and not found.doubt:
                        yield _dumping_as(found, rehearsal)

    return _best(rehearsal, rehearsals())


def _dumping_as(found: Proposal, rehearsal: Rehearsal) -> Rehearsal:
    """A dump's rows may be bare where the live ones are not, and then they need guards."""
    live = rehearsal.proposal
    guards = {key: found.record[key] for key in GUARDS if key in found.record}
    if "decimals" in found.record and found.record["decimals"] == live.record.get("most_decimals"):
        guards["decimals"] = found.record["decimals"]
    both = replace(live, record=guards | live.record, dump={"row": found.record["row"]})
    both.assumed = list(dict.fromkeys(live.assumed + found.assumed))
    return Rehearsal(both, rehearsal.lesson)


def _with_dump(rehearsal: Rehearsal, lines: Sequence[Line]) -> Rehearsal:
    """Mark how a memory dump begins and ends, or note that the lesson has none."""
    records = _read_lines(rehearsal, lines)
    first = _dump_start(rehearsal, lines, records)
    if first is None and rehearsal.lesson.replaces:
        # Nobody is asked for a dump in the field, and one must never be spread over the plots.
        note = f"that {_BURST} readings without a pause come from its memory, and are of no plot"
        assumed = [*rehearsal.proposal.assumed, note]
        guarded = replace(rehearsal.proposal, dump={"burst": _BURST}, assumed=assumed)
        return Rehearsal(guarded, rehearsal.lesson)
    if first is None:
        note = "that it sends no memory dump. If it can, learn again with one after the readings"
        return Rehearsal(
            replace(rehearsal.proposal, assumed=[*rehearsal.proposal.assumed, note]),
            rehearsal.lesson,
        )
    end = top = first
    burst = lines[first].burst
    while end < len(lines) and records[end] is not None and lines[end].burst == burst:
        end += 1
    while top and records[top - 1] is None and lines[top - 1].burst == burst:
        top -= 1
    dump = dict(rehearsal.proposal.dump)
    titles = [line for line in lines[top:first] if _DUMP_WORD.search(line.text)] or lines[top:first]
    if titles:
        dump["start"] = _template_of(titles[-1], rehearsal)
    if end < len(lines) and records[end] is None and lines[end].burst == burst:
        dump["end"] = _template_of(lines[end], rehearsal)
    if not (titles or "row" in dump):
        dump["burst"] = min(_BURST, max(end - first, 2))
    other = Rehearsal(replace(rehearsal.proposal, dump=dump), rehearsal.lesson)
    return other if other.values == rehearsal.values else rehearsal


def _dump_start(
    rehearsal: Rehearsal, lines: Sequence[Line], records: Sequence[int | None]
) -> int | None:
    """The line of a dump's first row: it is a dump's row, repeats readings, or is announced."""
    frames = [outcome.frame for outcome in rehearsal.outcomes if outcome.reading]
    opening = rehearsal.values[:2]
    for index, record in enumerate(records):
        if record is None:
            continue
        repeats = record >= 2 and rehearsal.values[record : record + 2] == opening
        repeats = repeats and opening[0] != opening[1] and _pairs_up(lines, records, index)
        above = lines[index - 1] if index and records[index - 1] is None else None
        is_announced = above and above.burst == lines[index].burst and _DUMP_WORD.search(above.text)
        if frames[record].recalled or repeats or is_announced:
            while index and records[index - 1] is not None and _is_dumped(lines, index):
                index -= 1
            return index
    return None


def _pairs_up(lines: Sequence[Line], records: Sequence[int | None], index: int) -> bool:
    return records[index + 1] is not None and lines[index + 1].burst == lines[index].burst


def _is_dumped(lines: Sequence[Line], index: int) -> bool:
    """The row above came with this one, and not with the live readings: the memory held more."""
    return lines[index - 1].burst == lines[index].burst != lines[0].burst


def _with_banners(rehearsal: Rehearsal, lines: Sequence[Line]) -> Rehearsal:
    """Ignore banners and prompts. They are not stored, so none may resemble a reading."""
    records = _read_lines(rehearsal, lines)
    first = next(index for index, record in enumerate(records) if record is not None)
    unread = [(index, lines[index]) for index, record in enumerate(records) if record is None]
    unread = [(index, line) for index, line in unread if len(line.text) <= _LONGEST_BANNER]
    shapes = [shape(Style().tokens(line.text)) for _, line in unread]
    texts = Counter(kind for kind, _ in set(zip(shapes, (x.text for _, x in unread), strict=True)))
    record_shape = shape(Style().tokens(lines[first].text), 2)
    ignored = []
    for (index, line), kind in zip(unread, shapes, strict=True):
        has_digits = re.search(r"\d", line.text)
        is_title = index < first and texts[kind] == 1 and re.search("[A-Za-z]{2}", line.text)
        is_chatter = not (has_digits or _COMPLAINT.search(line.text))
        if not _NOISE.search(line.text) and (is_title or is_chatter):
            is_like_a_record = shape(Style().tokens(line.text), 2) == record_shape
            ignored.append(_literal(line) if is_like_a_record else _template_of(line, rehearsal))
    markers = rehearsal.proposal.dump.values()
    ignored = [each for each in dict.fromkeys(ignored) if each not in markers]
    other = rehearsal.changed(ignore=ignored[:_MOST_IGNORED])
    return other if len(other.values) == len(rehearsal.values) else rehearsal


def _literal(line: Line) -> str:
    return escaped(re.sub(r"[ \t]+", " ", line.text).strip(" "))


def _template_of(line: Line, rehearsal: Rehearsal) -> str:
    """A banner's template, with its numbers free, since it may hold a date or a count."""
    decimal = rehearsal.proposal.record["decimal"]
    text = Samples([line], [Style(decimal).tokens(line.text)]).template({}, decimal)
    with suppress(DecodeError):
        if len(text) <= _LONGEST_BANNER and Template(text, Numbers(decimal)).match(line.text):
            return text
    return _literal(line)
