"""GPS times that are late, or twenty years old."""

import threading
from datetime import UTC, datetime, timedelta

import pytest

from fieldkit.config.settings import Config
from fieldkit.logger.client import Client
from fieldkit.logger.devices.clock import Clock
from fieldkit.logger.service import running
from fieldkit_drivers.reading import Fix
from tests.logger.rig import rows_of

NOW = datetime(2026, 6, 1, 12, tzinfo=UTC)
ROLLOVER = timedelta(weeks=1024)


class Receiver:
    name = "gps"


def hear(logger, time):
    logger._on_report(Receiver(), Fix(time))


def test_fixes_that_wait_for_a_stalled_loop_do_not_set_the_clock_back(db):
    now, release = [0.0], threading.Event()
    clock = Clock("boot", lambda: now[0], lambda: 0.0, driver_s=lambda: now[0])
    with running(Config(db), clock) as logger, Client(db) as client:
        logger._post(release.wait)
        for second in range(12):
            now[0] = second
            hear(logger, NOW + timedelta(seconds=second))
        release.set()
        client.request("state")
    assert [x["boot_unix_s"] for x in rows_of(db, "SELECT * FROM clock_fixes")] == [NOW.timestamp()]


@pytest.mark.parametrize(
    ("system", "ntp", "gps", "believed", "said"),
    [
        (NOW, True, NOW - ROLLOVER, NOW, "corrected"),
        (NOW, True, datetime(1999, 8, 22, tzinfo=UTC), NOW, "not used"),
        (NOW, True, NOW + timedelta(days=400), NOW, "not used"),
        (NOW - timedelta(days=200), False, NOW - ROLLOVER, NOW, "corrected"),
        (NOW, False, datetime(1999, 8, 22, tzinfo=UTC), NOW, "not used"),
        (NOW - timedelta(days=2000), False, NOW, NOW, None),
    ],
)
def test_a_date_that_cannot_be_true_is_corrected_or_refused_and_said(
    db, system, ntp, gps, believed, said
):
    clock = Clock("boot", lambda: 5.0, system.timestamp, lambda: ntp, lambda: 5.0)
    with running(Config(db), clock) as logger, Client(db) as client:
        for _ in range(4):
            hear(logger, gps)
        client.request("spad", text="40")
        warnings = [each for each in client.request("state")["warnings"] if "GPS" in each]
    assert datetime.fromisoformat(rows_of(db)[0]["time_utc"]) == believed
    assert [said in each for each in warnings] == ([True] if said else [])
