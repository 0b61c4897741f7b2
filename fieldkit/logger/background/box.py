"""The computer that the logger runs on: its health, its power switch, and the tablet's time."""

import asyncio
import os
import shutil
import subprocess
from contextlib import suppress

from fieldkit.errors import FieldkitError, Undecided, message_of
from fieldkit.logger.background.autosync import AutoSync
from fieldkit.logger.background.timekeeping import record_clock
from fieldkit.logger.devices.clock import is_credible
from fieldkit.logger.devices.sensors import Sensors
from fieldkit.logger.logbook import Logbook
from fieldkit.logger.messages import BoxView
from fieldkit.store.errors import StoreError
from fieldkit.words import counted

POWER_PROGRAM = "FIELDKIT_POWER_PROGRAM"
"""Only the box's service sets this variable, so that no tablet can switch a laptop off."""
_HOT_C = 80
"""A Pi begins to slow itself down here."""
_SAG_IS_SHOWN_S = 60
_CLOCKS_DISAGREE_S = 60
_POWER_PATIENCE_S = 30
_KEPT_TIME = "tablet_time"


class Box:
    """Looks after the machine at each tick, and answers the requests about it."""

    def __init__(self, book: Logbook, autosync: AutoSync) -> None:
        self._book, self._autosync, self._sensors = book, autosync, Sensors()
        self._program = os.environ.get(POWER_PROGRAM, "")
        self._free_mb = 0.0
        self._temperature_c: float | None = None
        self._is_sagging: bool | None = None
        self._sagged_at_s: float | None = None
        self._tablet_boot_unix_s: float | None = None

    def resume(self) -> None:
        """Take up a tablet's time from earlier in this boot, and look at the box's health."""
        clock, kept = self._book.clock, self._book.store.state(_KEPT_TIME, {})
        if clock.source == "system" and kept.get("boot_id") == clock.boot_id:
            clock.take_tablet_time(kept["boot_unix_s"])
        self.keep_up()

    def keep_up(self) -> None:
        book, now_s = self._book, self._book.clock.monotonic_s()
        self._free_mb = shutil.disk_usage(book.config.db.resolve().parent).free / 1e6
        self._temperature_c = self._sensors.temperature_c()
        self._is_sagging = self._sensors.is_under_voltage()
        if self._is_sagging:
            self._sagged_at_s = now_s
        sagged = self._sagged_at_s is not None and now_s - self._sagged_at_s < _SAG_IS_SHOWN_S
        is_hot = (self._temperature_c or 0) >= _HOT_C
        self._warn("voltage", sagged, "The box's supply is too weak. Change its battery or cable.")
        self._warn("heat", is_hot, "The box is too hot, and slows down. Put it in the shade.")
        disagree = abs(self._tablet_ahead_s() or 0) > _CLOCKS_DISAGREE_S
        self._warn(
            "clock", disagree, "Box and tablet disagree about the time. See Box, under More."
        )

    def view(self) -> BoxView:
        clock = self._book.clock
        return BoxView(
            free_mb=round(self._free_mb),
            temperature_c=self._temperature_c,
            under_voltage=self._is_sagging,
            had_under_voltage=self._sagged_at_s is not None,
            time_utc=clock.stamp(None, None).time_utc,
            time_source=clock.source,
            tablet_ahead_s=self._tablet_ahead_s(),
            can_switch_off=bool(self._program),
        )

    def offer_time(self, unix_s: float) -> None:
        if not is_credible(unix_s):
            raise FieldkitError("The tablet's own clock is not set.")
        self._tablet_boot_unix_s = unix_s - self._book.clock.monotonic_s()
        self.keep_up()

    def take_time(self) -> None:
        book, clock, before = self._book, self._book.clock, self._book.clock.boot_unix_s
        if clock.is_vouched_for:
            raise FieldkitError(f"The time comes from {clock.source.upper()}, which is better.")
        if self._tablet_boot_unix_s is None:
            raise FieldkitError("No tablet has told its time. Open the screen in its browser.")
        clock.take_tablet_time(self._tablet_boot_unix_s)
        record_clock(book, before)
        with suppress(StoreError):  # the correction itself waits for the disk
            kept = {"boot_id": clock.boot_id, "boot_unix_s": clock.boot_unix_s}
            book.store.append([], {_KEPT_TIME: kept})
        self.keep_up()
        book.notice("info", "The box now goes by the tablet's time.")

    async def switch_off(self, anyway: bool = False) -> None:
        await self._power("poweroff", "Switch off", anyway)

    async def restart(self, anyway: bool = False) -> None:
        await self._power("reboot", "Restart", anyway)

    async def _power(self, verb: str, deed: str, anyway: bool) -> None:
        """Ask the system to switch off or restart. It then stops the logger in the usual way."""
        book = self._book
        if not self._program:
            raise FieldkitError("This computer is no fieldkit box. Use its own way to switch off.")
        book.save_held()
        if book.held:
            raise FieldkitError("The box stays on, since readings wait for its disk.")
        if not anyway and (reasons := self._reasons_to_wait()):
            raise Undecided(reasons, "Nothing was done.", {"anyway": f"{deed} all the same."})
        book.keep_place()
        await asyncio.to_thread(_run, [self._program, "--no-ask-password", verb])
        book.notice("info", f"{deed}: under way. Everything is saved.")

    def _reasons_to_wait(self) -> str:
        sync, reasons = self._autosync.view(), []
        if sync["backlog"]:
            unsent = counted(sync["backlog"], "reading")
            reasons.append(f"Saved here, but not sent to a lab: {unsent}. {sync['message']}")
        if "clock" in self._book.warnings:
            reasons.append("Take the tablet's time first, or the readings keep the box's.")
        return " ".join(reasons)

    def _tablet_ahead_s(self) -> float | None:
        clock = self._book.clock
        if self._tablet_boot_unix_s is None or clock.is_vouched_for:
            return None
        now_s = clock.monotonic_s()
        return round(self._tablet_boot_unix_s + now_s - clock.unix_at(now_s))

    def _warn(self, cause: str, holds: bool, words: str) -> None:
        if holds:
            self._book.warnings[cause] = words
        else:
            self._book.warnings.pop(cause, None)


def _run(command: list[str]) -> None:
    try:
        done = subprocess.run(
            command, input="", capture_output=True, errors="replace", timeout=_POWER_PATIENCE_S
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        raise FieldkitError(f"The box stays on. {message_of(error)}") from error
    if done.returncode > 0:  # a signal is the shutdown itself
        raise FieldkitError(f"The box stays on. The system says: {done.stderr.strip()}")
