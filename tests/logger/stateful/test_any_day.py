"""Whatever the operator and the world do, in whatever order, no reading is lost or misplaced."""

import logging
import random
from collections import Counter
from contextlib import closing
from dataclasses import replace

import pytest

from fieldkit.field.day.aiming import Aiming
from fieldkit.field.day.labels import Labels
from fieldkit.field.day.machine import Day
from fieldkit.field.day.screens import Screens
from fieldkit.logger.background import waiting_rows
from tests.logger.stateful.operator import Operator
from tests.logger.stateful.world import World

STEPS_A_DAY = 500
OVERLAPS = (
    *("undo during a scan", "one too many", "panel due in a scan"),
    *("stop while readings wait", "synced", "one too many while readings wait"),
)


@pytest.fixture
def play(tmp_path, caplog):
    """Gives how often each overlap occurred."""
    caplog.set_level(logging.CRITICAL, "fieldkit")

    def days(seeds):
        seen = Counter()
        for seed in seeds:
            (folder := tmp_path / str(seed)).mkdir()
            with pytest.MonkeyPatch.context() as patch, closing(World(folder, patch)) as world:
                operator, trail = Operator(world, random.Random(seed)), []
                try:
                    trail.extend(operator.act() for _ in range(STEPS_A_DAY))
                    operator.restart()
                except Exception as error:
                    error.add_note(f"Seed {seed}, step {len(trail)}, after {trail[-12:]}")
                    raise
            seen += operator.seen
        return seen

    return days


def test_a_few_days(play):
    seen = play(range(4))
    assert all(seen[each] for each in OVERLAPS), seen


@pytest.mark.soak
@pytest.mark.parametrize("first", range(100, 300, 10))
def test_a_hundred_thousand_steps_in_twenty_parts(play, first):
    seen = play(range(first, first + 10))
    assert all(seen[each] for each in OVERLAPS), seen


def undo_ignores_the_scan(patch):
    undo = Day.undo

    def blind(day, last_id, sending):
        scan, day._scan = day._scan, None
        try:
            return undo(day, last_id, {})
        finally:
            day._scan = scan

    patch.setattr(Day, "undo", blind)


def labels_are_given_again(patch):
    patch.setattr(Labels, "unused", lambda labels, place, *_: place.sample)


def the_last_byte_decides_the_role(patch):
    at = Screens.at

    def with_present_step(screens, moment):
        then, now = at(screens, moment), screens.now.prompt
        is_due = then and then.prompt.action == "measure" and now.action == "reference"
        return replace(then, prompt=now) if is_due else then

    patch.setattr(Screens, "at", with_present_step)


def own_keys_have_no_guard(patch):
    by_own_key = Aiming.by_own_key
    patch.setattr(Aiming, "by_own_key", lambda x, kind, _, **named: by_own_key(x, kind, 0, **named))


def stopping_drops_what_waits(patch):
    async def nothing(book):
        pass

    patch.setattr(waiting_rows, "see_to_held", nothing)


@pytest.mark.soak
@pytest.mark.parametrize(
    "fault",
    [
        undo_ignores_the_scan,
        labels_are_given_again,
        the_last_byte_decides_the_role,
        own_keys_have_no_guard,
        stopping_drops_what_waits,
    ],
)
def test_the_few_days_notice_a_fault_that_is_put_in(play, monkeypatch, fault):
    fault(monkeypatch)
    with pytest.raises(AssertionError) as failure:
        play(range(4))
    print(fault.__name__, failure.value.__notes__[0][:20], str(failure.value)[:150])
