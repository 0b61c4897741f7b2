"""Lines that look like readings and are none: averages, spreads and raw voltages."""

import re
from collections.abc import Sequence

import numpy as np

from fieldkit_drivers.reading import Floats
from fieldkit_drivers.serial.learn.rehearsal import Rehearsal
from fieldkit_drivers.serial.transcript import quoted

_MOST_AVERAGED = 30
_MOST_SEARCHED = 300
_OTHER_MAGNITUDE = 2
_WHOLE = re.compile(rb"(?<![\d.])\d{1,9}(?![\d.])")
_FIRST_FEW = 10  # among more, some reading is the mean by chance
AVERAGE_LOOKS_ALIKE = (
    "that the unit sends no average that looks like a reading. The bytes cannot tell those apart. "
    "To check, make it show an average. If a reading arrives, never do that while you log"
)
_REMEDY = "Make the instrument stop sending such lines, and record again."


def doubt_of_asides(rehearsal: Rehearsal) -> str:
    """Why the profile would take such a line for a reading, or nothing."""
    lesson = rehearsal.lesson
    if lesson.driver == "ger":
        return ""
    raws = [each.frame.raw for each in rehearsal.outcomes if each.reading]
    values = np.array(rehearsal.values[:_MOST_SEARCHED])
    step = 10.0**-lesson.decimals if lesson.decimals else 0.1
    for index in range(max(len(lesson.expected), 2), len(values)):
        # One value may be a mean by chance, but not several bands at once.
        is_marked = values.shape[1] > 2 or _stands_out(raws[:index], raws[index])
        if is_marked and _is_a_mean(values[:index], values[index], step):
            line = quoted(raws[index][:60])
            return f"{line} is the mean of the readings before it, and looks like one. {_REMEDY}"
        if index < _FIRST_FEW and _may_be_the_mean(rehearsal, values[:index], values[index], step):
            return (
                f"Reading {index + 1}, {values[index, 0]:g}, equals the mean of those before it, "
                "and the bytes cannot tell a reading from an average. If it was a leaf, give what "
                f"the display showed for the first {index + 1} readings. If it was an average, "
                "record again without one, and never ask the meter for one while you log."
            )
    if values.shape[1] > 2 and _alternate(values):
        line = quoted(raws[1][:60])
        return f"Each record is followed by another kind that looks alike, as {line}. {_REMEDY}"
    return ""


def _is_a_mean(earlier: Floats, values: Floats, step: float) -> bool:
    groups = (earlier[-size:] for size in range(2, min(len(earlier), _MOST_AVERAGED) + 1))
    return any(
        np.all(abs(group.mean(axis=0) - values) < step) and np.any(np.ptp(group, axis=0) > 4 * step)
        for group in groups
    )


def _may_be_the_mean(rehearsal: Rehearsal, earlier: Floats, values: Floats, step: float) -> bool:
    """It is the mean of all so far, and has no number of its own to show that it is a reading."""
    is_counted = "{number" in str(rehearsal.proposal.record)
    is_mean = np.all(abs(earlier.mean(axis=0) - values) < step)
    return bool(is_mean and not is_counted and not np.isin(values, earlier).all())


def _stands_out(earlier: Sequence[bytes], raw: bytes) -> bool:
    """Its letters are new, or a counter that has always gone up by one does not."""
    letters = [re.findall(rb"(?<![A-Za-z\x03])[A-Za-z](?![A-Za-z])", x) for x in (*earlier, raw)]
    if letters[-1] != letters[0] and all(each == letters[0] for each in letters[:-1]):
        return True
    rows = [[int(digits) for digits in _WHOLE.findall(each)] for each in (*earlier, raw)]
    return any(
        set(np.diff(column[:-1])) == {1} and column[-1] not in (column[-2] + 1, 1)
        for column in zip(*rows, strict=False)
    )


def _alternate(values: Floats) -> bool:
    """In every band, every second record is of quite another size."""
    pairs = len(values) // 2
    first, second = values[: 2 * pairs : 2], values[1 : 2 * pairs : 2]
    is_apart = np.all(first > _OTHER_MAGNITUDE * second) or np.all(
        second > _OTHER_MAGNITUDE * first
    )
    return pairs > 2 and bool(is_apart)
