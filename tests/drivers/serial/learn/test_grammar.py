"""Learn from four records of a made-up instrument, and replay fifty more."""

from collections import Counter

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


def replayed(made, learned, is_timed):
    """The verdict on the fifty later records, and the outcomes that gave no reading."""
    profile = parse_profile(learned.profile_text)
    assert not (profile.dialogue.trigger or profile.dialogue.wake)
    outcomes = replay(sent([made.banner, *made.records[4:]], is_timed), profile)
    read = [each for each in outcomes if each.reading]
    unit = 100 if made.driver == "cropscan" else 1
    truth = {raw.strip(): values for raw, values in zip(made.records, made.values, strict=True)}
    for each in read:
        true = truth[each.frame.raw.strip()]
        if not np.allclose(unit * np.array(each.values), true, rtol=0, atol=1e-4):
            return "wrong", []
    return "exact" if len(read) == 50 else "incomplete", [x for x in outcomes if not x.reading]


def verdict(seed):
    made, is_timed = make(seed), seed % 2
    signature = made.signature and np.array(made.signature, dtype=float)
    traffic = sent([made.banner, *made.records[:4]], is_timed)
    try:
        learned = learn(Lesson(made.driver, traffic, made.shown, signature))
    except DecodeError:
        return "refused"
    result, kept = replayed(made, learned, is_timed)
    has_warned = any("line of whole numbers" in each for each in learned.assumed)
    if not (result == "incomplete" and has_warned and "teach the instrument" in kept[0].problem):
        return result
    # Four records cannot show that 40.0 is sent as 40. The operator does as the message says.
    whole = next(n for n, (value,) in enumerate(made.values) if value == int(value))
    traffic = sent([made.banner, made.records[whole], *made.records[:3]], is_timed)
    learned = learn(Lesson("spad", traffic, [f"{made.values[whole][0]:.1f}", *made.shown[:3]]))
    return f"{replayed(made, learned, is_timed)[0]} after a second lesson"


@pytest.mark.parametrize(
    "count", [40, pytest.param(1000, marks=[pytest.mark.soak, pytest.mark.timeout(3600)])]
)
def test_layouts_are_read_exactly_or_refused(count):
    tally = Counter(map(verdict, range(count)))
    print(tally)
    assert set(tally) <= {"exact", "refused", "exact after a second lesson"}, tally
    assert tally["exact"] >= 0.95 * count, tally
