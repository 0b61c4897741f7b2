"""Proposals for instruments that send binary records.

Shown values are simply looked for. A GER shows none, so its channels are put where the record can
be told in the fewest bits: neighbouring channels are alike, and markers, counters and checksums
cost nothing. If another place costs nearly as little, the scans do not decide.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np

from fieldkit_drivers.reading import Floats
from fieldkit_drivers.serial.layout import Layout
from fieldkit_drivers.serial.learn import spectra
from fieldkit_drivers.serial.learn.frames import ORDERS, Frames, Order, bits_of, cut_frames
from fieldkit_drivers.serial.learn.lesson import Lesson, Proposal, Undecided
from fieldkit_drivers.serial.learn.matching import Shown
from fieldkit_drivers.serial.learn.strictness import STEADY_MUST_STAY

# The widest first, since zeros above a value are for its sign. A decimal has no use for them.
_VALUE_KINDS = ("i32", "i16", "u16", "i24", "f32", "bcd16", "bcd24", "bcd32")
_ONE_BYTE = re.compile(r"[0-9A-F]{2}|\{:u8\}")
_MOST_OTHER_BYTES = 160
_CLEAR_BITS_A_SCAN = 4
_FEWEST_CLEAR_BITS = 12
_SPREADS_OF_CHANCE = 5
_HIGHEST_UNSIGNED = 64_500
"""Above this, a 16-bit count may as well be a small negative one."""
_STEADY_MAY_CHANGE = (
    "that a byte which never changed belongs to the number beside it. If it marks another kind of "
    "record, the bytes cannot tell that from a reading"
)
_SAME_SCAN = (
    "Take three or more scans of different things, and give the file that the unit saved of one "
    "of them."
)


def propose_values(lesson: Lesson) -> Iterator[Proposal]:
    """A proposal for each place in a binary record that holds the shown values."""
    expected = np.array(lesson.expected, dtype=float)
    records, count = expected.shape
    if len(np.unique(expected)) < 3:
        return  # two bytes turn up anywhere
    for frames in cut_frames(lesson, range(2 * count, 4 * count + _MOST_OTHER_BYTES)):
        if len(frames.records) < records:
            continue
        for kind in _VALUE_KINDS:
            width = bits_of(kind) // 8 * count
            found = []
            for start, order in product(range(frames.size - width + 1), ORDERS):
                numbers = frames.numbers(start, kind, order, count)[:records]
                for scale in map(float, Shown(lesson.expected).scales):
                    slack = 1e-4 if kind == "f32" else 1e-9
                    is_safe = kind != "i16" or scale >= 0.01  # or 40 % would turn negative
                    if is_safe and np.all(abs(numbers * scale - expected) <= slack):
                        span = range(start, start + width)
                        found.append(_values_at(span, kind, order, scale, frames, lesson))
            if found:
                yield from found
                return


def _values_at(
    span: range, kind: str, order: Order, scale: float, frames: Frames, lesson: Lesson
) -> Proposal:
    """A steady byte beside a changing one may be its high byte, a sign or the record's type.

    It must stay as it is, until a second lesson in which it differs sets it free. A clock and a
    Cropscan's irradiance need their high bytes within minutes, so those are free, with a warning.
    """

    def must_stay(high: int) -> bool:
        low = high - 1 if order == "little" else high + 1
        may_be_a_clock = np.all(np.diff(frames.cells[:, low]) > 0)
        return bool(frames.counting[low] or (lesson.driver == "spad" and not may_be_a_clock))

    doubtful = frames.beside_a_change(span, order)
    fixed = set(filter(must_stay, doubtful))
    keys = frames.keys(span, order, fixed=fixed, is_bcd="bcd" in kind)
    keys |= {"row": f"{{value:{kind}}}", "scale": scale}
    if lesson.replaces and (wider := _with_one_byte_free(keys, lesson.replaces.record)):
        keys, doubtful, fixed = wider, set(), set()
    assumed = [STEADY_MUST_STAY] * bool(fixed) + [_STEADY_MAY_CHANGE] * bool(doubtful - fixed)
    places = ((frames.offset + span.start, len(span)),)
    return Proposal(keys, places, quiet_s=frames.quiet_s, assumed=assumed)


def _with_one_byte_free(keys: dict[str, Any], earlier: Layout) -> dict[str, Any] | None:
    """The keys for both lessons, if the earlier one differs in a single steady byte."""
    for end in ("header", "footer"):
        now, before = " ".join(keys[end]).split(), " ".join(getattr(earlier, end)).split()
        if earlier.row == keys["row"] and len(now) == len(before):
            other = [i for i, part in enumerate(now) if part != before[i]]
            is_inside = len(other) == 1 and (other[0] > 0 or end == "footer")
            if is_inside and all(_ONE_BYTE.fullmatch(each[other[0]]) for each in (now, before)):
                now[other[0]] = "{:u8}"
                return keys | {end: [" ".join(now)]}
    return None


@dataclass(frozen=True)
class _Channels:
    """One guess at where a scan's channels are."""

    frames: Frames
    count: int
    start: int
    width: int
    order: Order
    columns: int
    is_interleaved: bool

    @property
    def span(self) -> range:
        return range(self.start, self.start + self.count * self.width * self.columns)

    def read(self, kind: str) -> list[Floats]:
        numbers = self.frames.numbers(self.start, kind, self.order, self.count * self.columns)
        if self.is_interleaved:
            return [numbers[:, column :: self.columns] for column in range(self.columns)]
        return np.split(numbers, self.columns, axis=1)

    def are_floats(self) -> bool:
        if self.width != 4:
            return False
        sizes = abs(np.concatenate(self.read("f32")))
        return bool(np.all((sizes == 0) | ((sizes > 1e-7) & (sizes < 1e8))) and sizes.any())

    def kind(self) -> str:
        """Signed or not, as makes the scans smoother."""
        if self.are_floats():
            return "f32"
        kinds = ["u16", "i16"] if self.width == 2 else [f"i{8 * self.width}"]
        return min(kinds, key=lambda kind: abs(np.diff(self.read(kind))).sum())

    @cached_property
    def unexplained(self) -> int:
        """How many of the other bytes are no marker, counter or checksum."""
        frames = self.frames
        is_known = frames.constant | frames.counting
        is_known[frames.checksums.get(self.order, (range(0), {}))[0]] = True
        is_known[self.span.start : self.span.stop] = True
        return int(np.sum(~is_known))

    @cached_property
    def channel_bits(self) -> Floats:
        """The bits that it takes to describe each channel, given the two before it."""
        whole = 256**self.width
        bends = np.diff(self.read(f"u{8 * self.width}"), 2) % whole
        return np.asarray(np.log2(1 + np.minimum(bends, whole - bends)) + 1)

    @cached_property
    def bits(self) -> float:
        """The bits that it takes to describe one scan this way, on average."""
        first_two = 16 * self.width * self.columns
        total = self.channel_bits.sum() / len(self.frames.records)
        return float(total + first_two + 8 * self.unexplained)

    def is_possible(self) -> bool:
        """No channel is a checksum, no end is a counter, and each column is a whole number."""
        frames = self.frames
        if any(place.start < self.span.stop for place, _ in frames.checksums.values()):
            return False
        if len(frames.records) > 2:
            ends = (self.span[:: self.width][0], self.span[:: self.width][-1])
            lows = [end + (self.order == "big") * (self.width - 1) for end in ends]
            if frames.counting[lows].any():
                return False
        columns = self.read(f"u{8 * self.width}") if self.columns > 1 else []
        return all(len(np.unique(column)) > self.count // 4 for column in columns)

    def beats(self, other: "_Channels") -> bool:
        """Whether it saves more bits than noise could, or leaves fewer bytes unexplained."""
        scans = len(self.frames.records)
        clear_bits = max(_CLEAR_BITS_A_SCAN, _FEWEST_CLEAR_BITS / scans)
        lead_bits = other.bits - self.bits
        if (self.order, self.width) == (other.order, other.width) and not (
            (self.start - other.start) % self.width
        ):
            return lead_bits >= clear_bits  # the same numbers, but for those at the ends
        chance_bits = _SPREADS_OF_CHANCE * np.sqrt(2 * self.count * self.columns / scans)
        is_tidier = self.unexplained < other.unexplained
        return bool(lead_bits > (-chance_bits if is_tidier else chance_bits))


def propose_channels(lesson: Lesson, signature: Floats) -> Iterator[Proposal]:
    """The proposal for a GER's binary scans, if one place of the channels is clearly best."""
    count = len(signature)
    sizes = {count * each + more for each in (2, 3, 4, 6, 8) for more in range(_MOST_OTHER_BYTES)}
    for frames in cut_frames(lesson, sorted(sizes)):
        if len(set(frames.records)) > 1 and (guess := _choose(frames, signature)):
            yield _proposal(guess, signature)
            return  # a larger size would only take two scans for one


def _guesses(frames: Frames, count: int) -> Iterator[_Channels]:
    layouts = ((1, False), (2, False), (2, True))
    for width, order, (columns, is_interleaved) in product((2, 3, 4), ORDERS, layouts):
        if 0 <= (spare := frames.size - count * width * columns) < _MOST_OTHER_BYTES:
            for start in range(spare + 1):
                yield _Channels(frames, count, start, width, order, columns, is_interleaved)


def _choose(frames: Frames, signature: Floats) -> _Channels | None:
    guesses = [guess for guess in _guesses(frames, len(signature)) if guess.is_possible()]
    guesses = [guess for guess in guesses if guess.are_floats()] or guesses
    saved = [
        guess
        for guess in guesses
        if any(spectra.is_in_file(column, signature) for column in guess.read(guess.kind()))
    ]
    ranked = sorted(saved or guesses, key=lambda guess: guess.bits)
    if not saved and (not ranked or _is_text(frames) or not _is_spectrum(ranked[0])):
        return None
    for guess in ranked:
        if all(guess is other or guess.beats(other) for other in ranked):
            return guess
    raise Undecided(f"The channels fit at more than one place in a scan. {_SAME_SCAN}")


def _is_text(frames: Frames) -> bool:
    return bool(np.mean((frames.cells < 127) & (frames.cells >= 9)) > 0.98)


def _is_spectrum(guess: _Channels) -> bool:
    """It changes far less from one channel to the next than along the scan, and uses its low bits.

    Bytes that are packed, escaped or coded in some other way fail one or the other.
    """
    columns = np.concatenate(guess.read(guess.kind()))
    steps, spread = abs(np.diff(columns)), np.ptp(columns, axis=1)
    is_smooth = np.median(np.mean(steps, axis=1) / np.maximum(spread, 1e-30)) < 0.05
    nibbles = guess.frames.cells[:, guess.span.start : guess.span.stop] % 16
    is_decimal = np.all(nibbles < 10)
    return bool(is_smooth and not is_decimal)


def _proposal(guess: _Channels, signature: Floats) -> Proposal:
    kind, frames = guess.kind(), guess.frames
    columns = guess.read(kind)
    names = spectra.name_columns(columns, signature)
    repeat = "" if guess.is_interleaved or len(names) == 1 else f"*{guess.count}"
    keys = frames.keys(guess.span, guess.order, has_exposure="reference" not in names)
    keys["row"] = " ".join(f"{{{name}:{kind}{repeat}}}" for name in names)
    is_divided = "{integration" in "".join(keys["header"] + keys["footer"])
    assumed = [spectra.DIVIDED if is_divided else spectra.NO_INTEGRATION]
    if kind == "u16" and np.max(columns) < 2**15:
        keys["range"] = [0, _HIGHEST_UNSIGNED]
    elif kind[1:] == "16":
        keys["full_scale"] = 2**16 - 1 if kind == "u16" else 2**15 - 1
    keys["wavelength_nm"] = signature[:, 0].tolist()
    assumed = [] if "reference" in names else assumed
    assumed += [_STEADY_MAY_CHANGE] * bool(frames.beside_a_change(guess.span, guess.order))
    return Proposal(keys, quiet_s=frames.quiet_s, assumed=assumed)
