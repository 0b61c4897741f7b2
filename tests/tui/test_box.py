"""The screen Box. A script stands in for systemctl."""

import time

from fieldkit.config.settings import Config
from fieldkit.logger.background.box import POWER_PROGRAM
from fieldkit.logger.client import Client
from fieldkit.logger.devices.clock import Clock
from fieldkit.logger.service import running
from fieldkit.tui.screens.box import Box
from tests.tui.operator import operating


async def test_the_time_is_taken_and_the_box_switched_off_by_touch(db, monkeypatch):
    program, calls = db.parent / "stand-in", db.parent / "stand-in.calls"
    program.write_text('#!/bin/sh\necho "$@" >> "$0.calls"\n')
    program.chmod(0o755)
    monkeypatch.setenv(POWER_PROGRAM, str(program))
    clock = Clock("boot", time.monotonic, lambda: time.time() - 3 * 86_400)
    with running(Config(db), clock), Client(db) as logger:
        logger.request("spad", text="40")
        logger.request("offer_time", unix_s=time.time())
        async with operating(db, (60, 40)) as operator:
            operator.app.page.open(Box(operator.app.session))
            await operator.sees("The tablet is 3 days ahead.")
            await operator.tap_button("Take its time")
            await operator.tap_button("Yes")
            await operator.sees("from the tablet")

            await operator.tap_button("Switch off")
            await operator.on("Confirm")
            await operator.sees("not sent to a lab: 1 reading")
            assert not calls.exists()
            await operator.tap_button("Yes")
            await operator.sees("Everything is saved")
    assert calls.read_text().split()[-1] == "poweroff"
