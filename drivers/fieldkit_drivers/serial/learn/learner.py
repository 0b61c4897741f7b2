"""Gathers the proposals, keeps those that the receiver bears out, and decides among them."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise

from fieldkit_drivers.errors import DecodeError
from fieldkit_drivers.serial import bringup
from fieldkit_drivers.serial.learn.asides import AVERAGE_LOOKS_ALIKE, doubt_of_asides
from fieldkit_drivers.serial.learn.bands import band_keys
from fieldkit_drivers.serial.learn.binary import propose_channels, propose_values
from fieldkit_drivers.serial.learn.frames import unescaped
from fieldkit_drivers.serial.learn.hexadecimal import propose_packed_hex
from fieldkit_drivers.serial.learn.leftovers import explain_leftovers
from fieldkit_drivers.serial.learn.lesson import QUIET_S, RECORD_KEYS, Lesson, Proposal, Undecided
from fieldkit_drivers.serial.learn.lines import propose_lines
from fieldkit_drivers.serial.learn.matching import Shown
from fieldkit_drivers.serial.learn.rehearsal import Rehearsal
from fieldkit_drivers.serial.learn.scans import propose_scans
from fieldkit_drivers.serial.learn.styles import (
    flagged_styles,
    packed_styles,
    rare_styles,
    usual_styles,
)
from fieldkit_drivers.serial.learn.tokens import Line, Style, framings
from fieldkit_drivers.serial.learn.writing import is_dlc, profile_of
from fieldkit_drivers.serial.port import LineSettings
from fieldkit_drivers.serial.profile import parse_profile
from fieldkit_drivers.serial.replay import Outcome
from fieldkit_drivers.serial.transcript import Traffic, quoted

MAX_LESSON_BYTES = 512 * 1024
_NO_TEXT = re.compile(rb"[\x7f-\xff]")
_MOST_SEARCHED_BYTES = 16_000
_MOST_SHOWN = 100
_MOST_LINES = 300
_PALE_SPAD = 10
_LONGEST_LINE = 1000
_ENOUGH_FOR_A_COPY = 4
_ENOUGH_FOR_A_LOOSE_FIT = 3  # different values; one or two turn up anywhere

_Styles = Callable[[Sequence[Line], Shown], Iterable[Style]]


@dataclass(frozen=True)
class Learned:
    """A profile, and what it makes of the lesson's bytes."""

    profile_text: str
    outcomes: Sequence[Outcome]
    assumed: Sequence[str]
    """Each completes the sentence "It assumes ...", and is also in the profile."""


def learn(lesson: Lesson) -> Learned:
    """Write the profile that reads the lesson's bytes.

    Raises `Undecided` where more measurements would help, and otherwise `DecodeError`.
    """
    _check(lesson)
    doubts: list[Undecided] = []
    for proposals in _rounds(lesson):
        try:
            rehearsals = _borne_out(proposals, lesson)
        except Undecided as doubt:  # it may be the wrong terminator or decimal mark
            doubts.append(doubt)
            continue
        if rehearsals:
            return _finish(explain_leftovers(_decide(rehearsals)))
    if not doubts and (paced := _paced(lesson)):
        with suppress(DecodeError):
            return learn(paced)
    raise doubts[0] if doubts else DecodeError(_nothing_fits(lesson))


def _paced(lesson: Lesson) -> Lesson | None:
    """A raw capture with a pause put back after each record that ends in ETX and a check byte."""
    records = re.findall(rb"\x02.*?\x03.", lesson.received, re.DOTALL)
    if len(lesson.bursts()) > 1 or len(records) < 2 or b"".join(records) != lesson.received:
        return None
    paced = [Traffic(2 * QUIET_S * n, "received", each) for n, each in enumerate(records)]
    return replace(lesson, traffic=paced)


def _check(lesson: Lesson) -> None:
    if lesson.driver not in RECORD_KEYS:
        raise DecodeError(f"The driver must be one of {', '.join(RECORD_KEYS)}.")
    if not lesson.received:
        raise DecodeError("Nothing was received. Record again, and take some readings meanwhile.")
    if len(lesson.received) > MAX_LESSON_BYTES or len(lesson.shown) > _MOST_SHOWN:
        raise DecodeError(
            f"A few records are enough: at most {MAX_LESSON_BYTES // 1024} KiB, "
            f"and {_MOST_SHOWN} shown values."
        )
    if lesson.driver == "ger":
        if lesson.signature is None or lesson.shown:
            raise DecodeError("A GER needs one of its own signature files, and no shown values.")
        return
    lesson.checked_values()
    has_hundredths = any(10 * value % 1 for value in lesson.values)
    if lesson.driver == "spad" and has_hundredths and max(lesson.values) < _PALE_SPAD:
        raise DecodeError("A SPAD meter shows one decimal, as in 42.1. Check the decimal points.")
    if lesson.driver == "cropscan" and max(lesson.values) <= 1:
        raise Undecided(
            "No band is above 1, so these could be fractions or percent. "
            "Begin with a record of a plant, and give its values in percent."
        )


def _rounds(lesson: Lesson) -> Iterator[Iterable[Proposal]]:
    """Groups of rival proposals. A later, less likely group counts only if no earlier one fits."""
    is_text = len(_NO_TEXT.findall(lesson.received)) < len(lesson.received) / 3
    cut = [(framing, framing.lines(lesson)) for framing in framings(lesson) if is_text]
    if lesson.signature is not None and lesson.driver == "ger":
        for framing, lines in cut:
            for style in (Style(), Style(",")) if framing.terminator else ():
                yield propose_scans(lines, framing, style, lesson.signature)
        yield from _binary_rounds(lesson, partial(propose_channels, signature=lesson.signature))
        return
    cut = [(f, [x for x in lines[:_MOST_LINES] if _is_searched(x)]) for f, lines in cut]
    for shown, styles in _searches(lesson):
        for framing, lines in cut:
            yield (
                proposal
                for style in styles(lines, shown)
                for proposal in propose_lines(lines, framing, style, shown)
            )
    if len(set(lesson.values)) >= _ENOUGH_FOR_A_LOOSE_FIT:
        earlier_row = lesson.replaces.record.row if lesson.replaces else ""
        for framing, lines in cut:
            yield propose_packed_hex(lines, framing, Shown(lesson.expected), earlier_row)
    yield from _binary_rounds(lesson, propose_values)


def _binary_rounds(
    lesson: Lesson, propose: Callable[[Lesson], Iterable[Proposal]]
) -> Iterator[Iterable[Proposal]]:
    for escape, plain in unescaped(lesson):
        keys = {"escape": escape}
        yield (replace(each, record=each.record | keys) for each in propose(plain))
    yield propose(lesson)


def _searches(lesson: Lesson) -> Iterator[tuple[Shown, _Styles]]:
    exact, rounded = Shown(lesson.expected), Shown(lesson.expected, lesson.rounding)
    yield exact, usual_styles
    yield exact, rare_styles
    if len(set(lesson.values)) >= _ENOUGH_FOR_A_LOOSE_FIT:
        yield replace(rounded, decimals=lesson.decimals + 1), usual_styles
        yield exact, flagged_styles
        yield exact, packed_styles
        yield rounded, usual_styles
        yield exact, lambda lines, shown: [Style(is_hex=True)]


def _is_searched(line: Line) -> bool:
    return len(line.text) <= _LONGEST_LINE and line.offset < _MOST_SEARCHED_BYTES


def _borne_out(proposals: Iterable[Proposal], lesson: Lesson) -> list[Rehearsal]:
    """The rehearsals of those proposals that give the shown values back."""
    distinct: dict[str, Proposal] = {}
    for proposal in proposals:
        distinct.setdefault(repr((proposal.record, proposal.places)), proposal)
    rehearsals = (Rehearsal(proposal, lesson) for proposal in distinct.values())
    agreeing = [rehearsal for rehearsal in rehearsals if rehearsal.agrees]
    for each in agreeing:
        each.proposal.aside = doubt_of_asides(each)
    return agreeing


def _decide(rehearsals: Sequence[Rehearsal]) -> Rehearsal:
    """The rehearsal that reads most. Raises `Undecided` if a rival reads other bytes."""
    by_place: dict[object, Rehearsal] = {}
    ranked = sorted(
        rehearsals,
        key=lambda t: (bool(t.proposal.aside), -len(t.values), not t.proposal.ends_in_a_check),
    )
    for rehearsal in ranked:
        by_place.setdefault(rehearsal.proposal.places, rehearsal)
    best, *rivals = sorted(by_place.values(), key=lambda rehearsal: rehearsal.proposal.places)
    for rival in rivals:
        if not _is_a_copy(best, rival):
            raise Undecided(_what_would_decide(best, rival))
    if doubt := best.proposal.doubt or best.proposal.aside:
        raise Undecided(doubt)
    return best


def _is_a_copy(best: Rehearsal, rival: Rehearsal) -> bool:
    """It finds the same values again: in a later dump, or beside them as they rise and fall."""
    first, later = best.proposal.places, rival.proposal.places
    if len(best.lesson.values) > 1 and len(first) > 1 and later[0] > first[-1]:
        return True
    if len(first) > 1 and best.values == rival.values and _ends(first) == _ends(later):
        return True  # the digits of a fraction, without its 0 and comma
    overlaps = later[0][0] < sum(first[0])
    rises = {a < b for a, b in pairwise(best.values) if a != b}
    is_enough = len(best.values) >= _ENOUGH_FOR_A_COPY and len(rises) == 2
    return is_enough and best.values == rival.values and not overlaps


def _ends(places: Sequence[tuple[int, int]]) -> list[int]:
    return [start + size for start, size in places]


def _what_would_decide(best: Rehearsal, rival: Rehearsal) -> str:
    problem = "The shown values fit two places in the record."
    for count, (one, other) in enumerate(zip(best.values, rival.values, strict=False), 1):
        if one != other and best.lesson.driver == "spad":
            return (
                f"{problem} Reading {count} decides: it is {one[0]:g} or {other[0]:g}. "
                f"Give what the display showed for the first {count} readings."
            )
    if best.lesson.driver == "spad":
        return (
            f"{problem} Add a reading of a much darker leaf and one of a much paler leaf, "
            "that do not end in .0, and give what the display showed."
        )
    return f"{problem} Begin with a record of a green plant, in which all the bands differ."


def _finish(rehearsal: Rehearsal) -> Learned:
    proposal, lesson = rehearsal.proposal, rehearsal.lesson
    record, assumed = dict(proposal.record), list(proposal.assumed)
    if lesson.driver == "cropscan":
        _require_more_than_the_first(rehearsal)
        keys, notes = band_keys(lesson, proposal)
        record, assumed = record | keys, assumed + notes
    if (end := record.get("terminator", "").encode("latin-1")) and _leads(end, lesson.received):
        assumed.append(
            "that a line end follows each record. The last has none, and if they only ever come "
            "before one, use `fieldkit serial record`, which keeps the pauses"
        )
    if lesson.driver != "ger":
        assumed.append(AVERAGE_LOOKS_ALIKE)
    if lesson.line is None:
        assumed.append(f"that the line is set to {LineSettings()}")
    if lesson.replaces and lesson.replaces.dialogue.wake:  # its prompts came before the lesson
        ignored = [*record.get("ignore", []), *lesson.replaces.record.ignore]
        record |= {"ignore": list(dict.fromkeys(ignored))} if "terminator" in record else {}
    was_asked = any(each.direction == "sent" for each in lesson.traffic)
    if was_asked and not (is_dlc(lesson) or lesson.replaces):
        assumed.append("that you press the instrument's own key: copy your [dialogue] to send it")
    final = Rehearsal(replace(proposal, record=record, assumed=assumed), lesson)
    text = profile_of(final.proposal, lesson)
    parse_profile(text)  # names what is wrong with the bands
    return Learned(text, final.outcomes, assumed)


def _leads(terminator: bytes, received: bytes) -> bool:
    return received.startswith(terminator) and received[-1:].isdigit()


def _require_more_than_the_first(rehearsal: Rehearsal) -> None:
    """Refuse a Cropscan profile that fits only the first record, whose values were shown."""
    unread = b"".join(each.frame.raw for each in rehearsal.outcomes[1:] if not each.reading)
    numbers = re.findall(rb"\d+", unread)
    if len(rehearsal.values) == 1 and len(numbers) >= 2 * len(rehearsal.lesson.shown):
        raise Undecided(
            "The later records are laid out differently from the first. "
            "Record three or more of plants, and give the values of the first of those."
        )


def _nothing_fits(lesson: Lesson) -> str:
    line = lesson.line or LineSettings()
    heard = bringup.Trial(line, lesson.received[:4096]).text_line
    begins = f"The bytes begin {quoted(lesson.received[:48])}."
    if heard and heard != line:
        return f"These bytes are text at {heard}. Record them again with that format."
    baud = "" if heard else " They are not text, so check the baud rate too."
    if lesson.signature is not None and lesson.driver == "ger":
        return (
            f"No scan of the file's {len(lesson.signature)} channels was found. Record three "
            "whole scans with `fieldkit serial record`, "
            f"and give a file that this very unit saved. {begins}{baud}"
        )
    digits = re.sub(rb"[.,]", b"", lesson.received)
    absent = [
        x for x in lesson.values if str(abs(x)).replace(".", "").strip("0").encode() not in digits
    ]
    if heard and 0 < len(absent) <= len(lesson.values) / 2:
        return f"{absent[0]} is not in the bytes, but other values are. Is it a slip? {begins}"
    wanted = "three or more different readings" if lesson.driver == "spad" else "every band"
    return (
        f"The shown values were not found. Give {wanted}, in order, from the very first record "
        f"on, and check them for a slip. {begins}{baud}"
    )
