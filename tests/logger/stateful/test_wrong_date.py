"""A box without a clock wakes on the day on which it was switched off, and learns better later."""

from contextlib import closing
from datetime import UTC, datetime

import pytest

from fieldkit.logger.background.timekeeping import follow_ntp
from fieldkit_drivers.reading import Fix
from tests.logger.stateful.world import SHORTLY_BEFORE_MIDNIGHT, World, scan

DAY_S = 24 * 3600


@pytest.fixture
def world(tmp_path, monkeypatch):
    """The next morning, after one clip yesterday. Its clock is a day behind."""
    with closing(World(tmp_path, monkeypatch)) as world:
        world.now_s += 10 * 3600
        world.ask("start_visit", trial="trial", protocol="own")
        clip(world)
        world.now_s += DAY_S
        world.clock_error_s = -DAY_S
        restart(world)
        yield world


def restart(world):
    world.logger.stop()
    world.wait_until_stopped()
    world.start()


def clip(world):
    world.now_s += 5
    world.ask("state")
    world.report("meter", scan(int(world.now_s), "leaf", world.now_s))
    return world.other.execute("SELECT plot FROM readings ORDER BY id DESC").fetchone()[0]


def hear_gps(world):
    world.events.clear()
    world.report("meter", Fix(datetime.fromtimestamp(SHORTLY_BEFORE_MIDNIGHT + world.now_s, UTC)))
    return notices(world)


def reach_a_network(world):
    """NTP sets the system's own clock, and the logger only notices afterwards."""
    world.events.clear()
    world.clock_error_s, world.logger.book.clock._is_synchronised = 0, lambda: True
    follow_ntp(world.logger.book)
    return notices(world)


def notices(world):
    return [data["message"] for name, data in world.events if name == "notice"]


@pytest.mark.parametrize("learn", [hear_gps, reach_a_network])
def test_the_operator_is_told_what_went_into_the_old_visit_and_no_more_does(world, learn):
    assert clip(world) == clip(world) == "P1"
    (told,) = learn(world)
    assert "2 readings of today went into the visit of 2025-07-09" in told
    world.compute_results()
    assert world.ask("state")["visit_is_old"]
    assert clip(world) is None

    world.clock_error_s = 0
    restart(world)
    assert world.ask("state")["visit_is_old"]
    world.ask("resume_visit", id=world.ask("state")["visit"]["id"])
    assert clip(world) == "P1"


def test_a_first_fix_just_after_midnight_does_not_end_the_visit(tmp_path, monkeypatch):
    with closing(World(tmp_path, monkeypatch)) as world:
        world.ask("start_visit", trial="trial", protocol="own")
        clip(world)
        world.now_s += 1800
        assert hear_gps(world) == [] and world.ask("state")["visit_is_old"]
        assert clip(world) == "P1"


def test_a_date_that_is_learned_while_the_disk_is_full_outlasts_a_restart(world):
    clip(world)
    world.disk_is_full = True
    hear_gps(world)
    world.clock_error_s, world.disk_is_full = 0, False
    world.tick()
    restart(world)
    assert clip(world) is None


def test_a_clip_that_waited_for_the_disk_overnight_does_not_keep_the_visit_going(world):
    hear_gps(world)
    world.ask("start_visit", trial="trial", protocol="own")
    world.disk_is_full = True
    clip(world)
    world.now_s += DAY_S
    world.disk_is_full = False
    world.tick()
    assert clip(world) is None


def test_plots_that_are_scanned_at_new_day_never_become_the_white_reference(world):
    hear_gps(world)
    world.ask("remove_device", name="gun")
    for number in range(4):
        world.now_s += 5
        assert world.ask("state")["step"]["action"] == "reference"
        world.report("ger", scan(number, "canopy", world.now_s))
    assert world.ask("state")["step"]["action"] == "reference"
