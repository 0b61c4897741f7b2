"""A GPS receiver. Nothing is ever written to its serial port."""

import re
import time
from collections.abc import Callable
from typing import Any

from fieldkit_drivers.driver import Driver, Traits
from fieldkit_drivers.errors import ConnectionLost
from fieldkit_drivers.from_table import check_number
from fieldkit_drivers.gps.codec import GpsdParser, Lines, NmeaParser
from fieldkit_drivers.reading import Event, Fix
from fieldkit_drivers.serial.port import LineSettings, Port
from fieldkit_drivers.tcp import TcpLink, split_address

_GPSD_ADDRESS = re.compile(r"gpsd://(.*)|([^/\\]+:[0-9]+)")
_GPSD_PORT = 2947
_WATCH = b'?WATCH={"enable":true,"json":true};\n'
_USUAL_BAUDS = (9600, 4800, 38400, 115200)


class GpsDriver(Driver):
    """`address` is a serial port, or gpsd's as gpsd://HOST or HOST:PORT.

    Without `baud` the usual rates are tried in turn. After `timeout_s` without a report, the
    position is withdrawn and the link counts as lost.
    """

    traits = Traits("position")

    def __init__(self, address: str, *, baud: int | None = None, timeout_s: float = 5.0) -> None:
        super().__init__(address)
        check_number("timeout_s", timeout_s, 0, 600, above=True)
        self._timeout_s = timeout_s
        self._lines_to_try = [LineSettings(rate) for rate in ([baud] if baud else _USUAL_BAUDS)]
        self._source: TcpLink | Port = Port(address)
        if gpsd := _GPSD_ADDRESS.fullmatch(address):
            endpoint = split_address(gpsd[2] or gpsd[1], _GPSD_PORT)
            self._source = TcpLink("gpsd", endpoint, self)
        self._fix = Fix()
        self._lost: ConnectionLost | None = None
        self._listen_afresh()

    def connect(self) -> None:
        if isinstance(self._source, TcpLink):
            self._source.open(self._timeout_s)
            self._source.send(_WATCH, self._timeout_s)
        else:
            self._source.line = self._lines_to_try[0]
            self._source.open()
        self._listen_afresh()

    def close(self) -> None:
        self._source.close()

    def poll(self, timeout_s: float) -> list[Event]:
        """Only the newest fix: an older one would pass for the present place and time."""
        try:
            fix = self._next_fix(time.monotonic() + timeout_s)
        except ConnectionLost as error:
            self._lost = error
            if self._fix == Fix():
                raise
            fix = Fix()  # withdraw the position first; the next call raises
        if fix is None:
            return []
        self._fix = fix
        return [fix]

    def describe(self) -> dict[str, Any]:
        source = f"NMEA at {self._source.line}" if isinstance(self._source, Port) else "gpsd"
        return {"instrument": "GPS", "source": source, "fix": self._fix.latitude is not None}

    def _listen_afresh(self) -> None:
        self._lines = Lines()
        self._parse: Callable[[str], Fix | None] = (
            NmeaParser() if isinstance(self._source, Port) else GpsdParser()
        )
        self._heard_at = time.monotonic()
        self._bauds_left = len(self._lines_to_try) - 1
        self._lost = None

    def _next_fix(self, deadline: float) -> Fix | None:
        if self._lost:
            raise self._lost
        while True:
            data = self._read(min(deadline - time.monotonic(), self._timeout_s / 10))
            fixes = [fix for line in self._lines.feed(data) if (fix := self._parse(line))]
            if fixes:
                self._heard_at, self._bauds_left = time.monotonic(), 0
                return fixes[-1]
            self._mind_the_silence()
            if time.monotonic() >= deadline:
                return None

    def _read(self, timeout_s: float) -> bytes:
        if isinstance(self._source, TcpLink):
            return self._source.receive(timeout_s)
        data = self._source.read(timeout_s)
        if data and self.on_traffic:
            self.on_traffic("received", data)
        return data

    def _mind_the_silence(self) -> None:
        silent_s = time.monotonic() - self._heard_at
        if isinstance(self._source, Port) and self._bauds_left and silent_s > self._timeout_s / 2:
            bauds_left = self._bauds_left - 1
            self._lines_to_try.append(self._lines_to_try.pop(0))
            self.connect()
            self._bauds_left = bauds_left
        elif silent_s > self._timeout_s:
            raise ConnectionLost(
                f"{self.address} sends no GPS reports. Check that the receiver is on, and on a "
                "serial port that it sends NMEA (RMC or GGA) and at which baud rate."
            )
