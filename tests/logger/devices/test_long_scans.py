"""The logger's side of an ASD's slow scans and its trigger."""

import time
from types import SimpleNamespace

import pytest

from fieldkit.field.protocol import Step
from tests.logger.rig import rigged, until

CANOPY = Step("canopy", "spectrum", target="canopy", count=2)


def test_a_scan_is_not_taken_for_a_hang_before_its_driver_says_so(db, monkeypatch):
    with rigged(db, CANOPY) as rig:
        instruments = rig.logger.book.instruments
        asd, now_s = instruments["asd"], time.monotonic()
        driver = asd.driver
        ticks = []
        monkeypatch.setattr(driver, "longest_job_s", lambda: ticks.append(1) or 2 * 25 * 4.35)
        clock = SimpleNamespace(monotonic=lambda: now_s + 200, time=time.time)
        monkeypatch.setattr("fieldkit.logger.devices.instruments.time", clock)
        ticks.clear()
        until(lambda: ticks and rig.state)
        assert asd.driver is driver


@pytest.mark.soak
def test_the_trigger_is_armed_again_only_after_its_scan(db):
    with rigged(db, CANOPY) as rig:
        rig.press_until("CANOPY 1/2")
        sent, driver = [], rig.logger.book.instruments["asd"].driver
        driver.on_traffic = lambda way, data: way == "sent" and sent.append(data)
        rig.simulators["asd"].press()
        until(rig.rows)
        until(lambda: b"IC,2,4,0" in sent)
    assert b"A,1,10" in sent[: sent.index(b"IC,2,4,0")]
