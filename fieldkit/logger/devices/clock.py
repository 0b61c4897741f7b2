"""Time on a box that has no clock of its own.

Ages use the monotonic clock. Times of day come from the system until GPS, NTP or the operator's
tablet gives one; from then on they follow the monotonic clock, whatever the system's clock does.
"""

import ctypes
import sys
import time
import uuid
from collections import deque
from collections.abc import Callable
from datetime import UTC, datetime
from pathlib import Path

from fieldkit.store.frames import Stamp
from fieldkit.store.values import time_text

TABLET = "tablet"
_TOLERANCE_S = 2.0
_AGREEING_FIXES = 3
_HOUR_S = 3600
_ROLLOVER_S = 1024 * 7 * 24 * _HOUR_S
_LONGEST_SHELF_S = 3 * 365 * 24 * _HOUR_S
"""A box without a clock wakes at the time at which it was switched off."""
_EARLIEST_UNIX_S = datetime(2025, 1, 1, tzinfo=UTC).timestamp()
_LATEST_UNIX_S = datetime(2100, 1, 1, tzinfo=UTC).timestamp()
_TIME_ERROR = 5  # adjtimex(2): not synchronised


class Clock:
    """Stamps readings with the best time known, and with where it came from."""

    def __init__(
        self,
        boot_id: str,
        monotonic_s: Callable[[], float],
        unix_s: Callable[[], float],
        is_synchronised: Callable[[], bool] = lambda: False,
        driver_s: Callable[[], float] = time.monotonic,
    ) -> None:
        self.driver_s = driver_s
        """The clock by which drivers say when bytes came."""
        self.boot_id = boot_id
        self.monotonic_s = monotonic_s
        self.source = "system"
        self.boot_unix_s: float | None = None
        self.first_boot_unix_s = unix_s() - monotonic_s()
        """What the system believed at the start, before NTP could set its clock."""
        self._unix_s = unix_s
        self._is_synchronised = is_synchronised
        self._offers: deque[float] = deque(maxlen=_AGREEING_FIXES)

    @property
    def is_vouched_for(self) -> bool:
        return self.source not in ("system", TABLET)

    def stamp(
        self,
        position: tuple[float, float] | None,
        longitude: float | None,
        at_s: float | None = None,
    ) -> Stamp:
        """`longitude` gives the local day on a box whose zone was left at UTC."""
        now_s = self.monotonic_s() if at_s is None else at_s
        unix_s = self.unix_at(now_s)
        offset_min = time.localtime(unix_s).tm_gmtoff // 60 or round((longitude or 0) / 15) * 60
        return Stamp(
            time_text(datetime.fromtimestamp(unix_s, UTC)),
            self.source if self.is_vouched_for else "system",  # which a later fix still corrects
            offset_min,
            self.boot_id,
            now_s,
            *(position or (None, None)),
        )

    def judge(self, gps_unix_s: float) -> tuple[float | None, str]:
        """The time to believe of a receiver, if any, and a sentence where that is not its own.

        GPS counts weeks in ten bits, so an old receiver is 19.6 years behind.
        """
        behind_s = self.unix_at(self.monotonic_s()) - gps_unix_s
        is_sure = self.is_vouched_for and self._is_synchronised()
        if abs(behind_s) < _HOUR_S or (gps_unix_s > _EARLIEST_UNIX_S and not is_sure):
            return gps_unix_s, ""
        missed_s = round(behind_s / _ROLLOVER_S) * _ROLLOVER_S
        is_near = abs(behind_s - missed_s) < (_HOUR_S if is_sure else _LONGEST_SHELF_S)
        if missed_s > 0 and is_near and (is_sure or gps_unix_s + missed_s > _EARLIEST_UNIX_S):
            return gps_unix_s + missed_s, "It has missed a week rollover, which is corrected."
        return None, "Its time is not used. Check the box's clock."

    def offer(self, unix_s: float, source: str) -> bool:
        """Take a trusted time, and say whether that changed the clock.

        Once it is set, several in a row must agree: one may have waited in a buffer.
        """
        offered = unix_s - self.monotonic_s()
        self._offers.append(offered)
        if self.boot_unix_s is not None and self.is_vouched_for:
            agreed = max(self._offers) - min(self._offers) < _TOLERANCE_S
            settled = agreed and len(self._offers) == _AGREEING_FIXES
            if not settled or abs(offered - self.boot_unix_s) < _TOLERANCE_S:
                return False
        self.boot_unix_s, self.source = offered, source
        return True

    def take_tablet_time(self, boot_unix_s: float) -> None:
        self.boot_unix_s, self.source = boot_unix_s, TABLET

    def follow_ntp(self) -> bool:
        return (
            self.source != "gps" and self._is_synchronised() and self.offer(self._unix_s(), "ntp")
        )

    def unix_at(self, monotonic_s: float) -> float:
        if self.boot_unix_s is None:
            return self._unix_s() - round(self.monotonic_s() - monotonic_s, 1)
        return self.boot_unix_s + monotonic_s


def is_credible(unix_s: float) -> bool:
    return _EARLIEST_UNIX_S < unix_s < _LATEST_UNIX_S


def system_clock() -> Clock:
    if sys.platform != "linux":
        return Clock(str(uuid.uuid4()), time.monotonic, time.time)
    boot_id = Path("/proc/sys/kernel/random/boot_id").read_text().strip()
    return Clock(
        boot_id, lambda: time.clock_gettime(time.CLOCK_BOOTTIME), time.time, ntp_is_synchronised
    )


def ntp_is_synchronised() -> bool:
    # A zeroed struct timex only asks.
    return 0 <= int(ctypes.CDLL(None).adjtimex(ctypes.create_string_buffer(512))) < _TIME_ERROR
