"""A local serial port whose every failure is a `ConnectionLost` that says how to mend it."""

import errno
import re
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import serial
from serial.tools.list_ports import comports

from fieldkit_drivers.errors import ConnectionLost, DriverError

# pyserial's own errors are OSErrors, but it lets termios.error through, which is not one.
if sys.platform == "win32":
    _FAILURES = (OSError, ValueError, OverflowError)
else:
    import fcntl
    import termios

    _FAILURES = (OSError, ValueError, OverflowError, termios.error)

_TICK_S = 0.02
_WRITE_TIMEOUT_S = 2.0
_FLOW_CONTROLS = ("none", "xonxoff", "rtscts")
_STABLE_NAMES = (Path("/dev/serial/by-id"), Path("/dev/serial/by-path"))

_ABSENT = "is not there. Plug the instrument in; `fieldkit serial ports` lists the ports."
_BUSY = (
    "is in use by another program. Close that one (a second logger, a terminal, gpsd), "
    "and keep ModemManager off the port."
)
_FORBIDDEN = (
    "is forbidden to this user. Run `sudo usermod -aG dialout $USER`, then log in again. "
    "On Windows, close the program that holds the port."
)
_SILENT_BLUETOOTH = "does not answer over Bluetooth. Switch the instrument on and bring it near."
_NO_PORT = "is no serial port. `fieldkit serial ports` lists the ports."
_ADVICE = {
    errno.ENOENT: _ABSENT,
    errno.ENODEV: _ABSENT,
    errno.ENXIO: _ABSENT,
    errno.EBUSY: _BUSY,
    errno.EAGAIN: _BUSY,
    errno.EACCES: _FORBIDDEN,
    errno.EPERM: _FORBIDDEN,
    errno.EHOSTDOWN: _SILENT_BLUETOOTH,
    errno.EHOSTUNREACH: _SILENT_BLUETOOTH,
    errno.ECONNREFUSED: _SILENT_BLUETOOTH,
    errno.ENOTTY: _NO_PORT,
    errno.EISDIR: _NO_PORT,
    errno.EINVAL: "refuses these line settings. Try another baud rate or format.",
}


@dataclass(frozen=True)
class LineSettings:
    """The speed and the framing of the bits on a serial line."""

    baud: int = 9600
    format: str = "8N1"
    """Data bits, parity (None, Even, Odd, Mark, Space) and stop bits."""
    flow_control: str = "none"

    def __post_init__(self) -> None:
        if type(self.baud) is not int or not 50 <= self.baud <= 4_000_000:
            raise DriverError(f"baud must be a whole number from 50 to 4000000, not {self.baud!r}.")
        if not re.fullmatch("[5-8][NEOMS][12]", self.format):
            raise DriverError(f"format must be written like 8N1 or 7E2, not {self.format!r}.")
        if self.flow_control not in _FLOW_CONTROLS:
            raise DriverError(f"flow_control must be one of {', '.join(_FLOW_CONTROLS)}.")

    def __str__(self) -> str:
        return f"{self.baud} {self.format}"


class Port:
    """A serial port. It opens nothing until `open`, and can be opened again after `close`."""

    def __init__(self, address: str, line: LineSettings | None = None) -> None:
        self.address = address
        self.line = line or LineSettings()
        self._serial: serial.Serial | None = None

    def open(self) -> None:
        self.close()
        if "://" in self.address:
            raise ConnectionLost(f"{self.address} {_NO_PORT}")
        bits, parity, stop_bits = list(self.line.format)
        try:
            self._serial = serial.Serial(
                self.address,
                self.line.baud,
                bytesize=int(bits),
                parity=parity,
                stopbits=int(stop_bits),
                xonxoff=self.line.flow_control == "xonxoff",
                rtscts=self.line.flow_control == "rtscts",
                timeout=_TICK_S,  # never changed: pyserial would set the whole line again
                write_timeout=_WRITE_TIMEOUT_S,
                exclusive=True,
            )
            _keep_others_out(self._serial, True)
        except _FAILURES as error:
            self.close()
            raise ConnectionLost(f"{self.address} {_advice(error)}") from error

    def read(self, timeout_s: float) -> bytes:
        """What has arrived, as soon as anything has. Empty once the time is up."""
        deadline = time.monotonic() + timeout_s
        with self._link() as link:
            while not (waiting := link.in_waiting):
                if time.monotonic() >= deadline:
                    return b""
                # One byte only: a longer read that fails half way drops what it had.
                if first := link.read(1):
                    return first + self._rest()
            return link.read(waiting)

    def write(self, data: bytes) -> None:
        with self._link() as link:
            link.write(data)

    def close(self) -> None:
        link, self._serial = self._serial, None
        if link is not None:
            with suppress(*_FAILURES):
                _keep_others_out(link, False)
            with suppress(*_FAILURES):
                link.close()

    def _rest(self) -> bytes:
        with suppress(ConnectionLost):  # the next read meets it again
            return self.read(0)
        return b""

    @contextmanager
    def _link(self) -> Iterator[serial.Serial]:
        if self._serial is None:
            raise ConnectionLost(f"{self.address} is not open.")
        try:
            yield self._serial
        except _FAILURES as error:
            raise ConnectionLost(
                f"{self.address} stopped answering. Check the cable, the plug and the battery."
            ) from error


def _keep_others_out(link: serial.Serial, kept: bool) -> None:
    """Lock the port. pyserial's `exclusive` is only `flock`, which gpsd never asks for."""
    if sys.platform != "win32":
        fcntl.ioctl(link.fileno(), termios.TIOCEXCL if kept else termios.TIOCNXCL)


def _advice(error: BaseException) -> str:
    """What to do about an error. pyserial wraps it, and on Windows keeps only its text."""
    for cause in (error, error.__context__):
        if cause is not None and cause.args and cause.args[0] in _ADVICE:
            return _ADVICE[cause.args[0]]
    if "FileNotFoundError" in str(error):
        return _ABSENT
    if "PermissionError" in str(error):
        return _FORBIDDEN
    return f"cannot be opened: {error}"


@dataclass(frozen=True)
class PortInfo:
    """A serial port of this machine."""

    address: str
    """The name most likely to survive a replug: by id, else by path, else the device's own."""
    device: str
    description: str


def list_ports() -> list[PortInfo]:
    """This machine's serial ports, USB and Bluetooth included. Opens none of them."""
    stable: dict[str, str] = {}
    for folder in _STABLE_NAMES:
        for link in sorted(folder.glob("*")):
            stable.setdefault(str(link.resolve()), str(link))
    return [
        PortInfo(stable.get(port.device, port.device), port.device, port.description)
        for port in sorted(comports())
    ]
