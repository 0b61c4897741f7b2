"""Learn from four records of a made-up instrument, and replay fifty more."""

from collections import Counter
from itertools import pairwise

import numpy as np
import pytest

from fieldkit_drivers.errors import DecodeError
from fieldkit_drivers.serial.learn import Lesson, learn
from fieldkit_drivers.serial.profile import parse_profile
from fieldkit_drivers.serial.replay import replay
from fieldkit_drivers.serial.transcript import Traffic
from tests.drivers.serial.learn.layouts import make


def sent(pieces, is_timed):
    return [Traffic(3.0 * n * is_timed, "received", data) for n, data in enumerate(pieces) if data]


def _may_join(last, line):
    return last.lstrip("-").isdigit() and line[0] != "-" and -10 < float(last + line) < 200


def verdict(seed):
    made, is_timed = make(seed), seed % 2
    signature = made.signature and np.array(made.signature, dtype=float)
    traffic = sent([made.banner, *made.records[:4]], is_timed)
    try:
        learned = learn(Lesson(made.driver, traffic, made.shown, signature))
    except DecodeError:
        return "refused"
    profile = parse_profile(learned.profile_text)
    assert not (profile.dialogue.trigger or profile.dialogue.wake)
    truth = dict(zip(made.records, made.values, strict=True))
    outcomes = replay(sent([made.banner, *made.records[4:]], is_timed), profile)
    read = [each for each in outcomes if each.reading]
    unit = 100 if made.driver == "cropscan" else 1
    for each in read:
        true = next(v for raw, v in truth.items() if raw.strip() == each.frame.raw.strip())
        if not np.allclose(unit * np.array(each.values), true, rtol=0, atol=1e-4):
            return "wrong"
    if len(read) == 50:
        return "exact"
    # Neither a bare 3 is believed, nor a 9.7 straight after it, which may be the rest of 39.7.
    lines = ["", *(f"{values[0]:g}" for values in made.values[4:])]
    believed = sum("." in line and not _may_join(last, line) for last, line in pairwise(lines))
    has_warned = any("line of whole numbers" in each for each in learned.assumed)
    return "whole values kept" if has_warned and len(read) >= believed else "incomplete"


@pytest.mark.parametrize(
    "count", [40, pytest.param(1000, marks=[pytest.mark.soak, pytest.mark.timeout(3600)])]
)
def test_layouts_are_read_exactly_or_refused(count):
    tally = Counter(map(verdict, range(count)))
    print(tally)
    assert set(tally) <= {"exact", "refused", "whole values kept"}, tally
    assert tally["exact"] >= 0.95 * count, tally
