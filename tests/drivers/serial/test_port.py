import errno
import fcntl
import os
import sys
from contextlib import closing

import pytest
from serial.tools.list_ports_common import ListPortInfo

from fieldkit_drivers.errors import ConnectionLost
from fieldkit_drivers.serial import port as ports
from fieldkit_drivers.serial.port import Port
from tests.drivers.serial.bench import PATIENCE_S, Wire, wait_for


def test_bytes_pass_unchanged_both_ways():
    every_byte = bytes(range(256))
    with Wire() as wire, closing(Port(wire.address)) as port:
        port.open()
        assert port.read(0) == b""
        wire.send(every_byte * 100)  # more than a terminal buffers
        received = b""
        while len(received) < 25_600:
            received += port.read(PATIENCE_S)
        assert received == every_byte * 100
        port.write(every_byte)
        wait_for(lambda: wire.heard == every_byte)


def test_an_unplugged_port_fails_one_way_only():
    with Wire() as wire, closing(Port(wire.address)) as port:
        port.open()
        wire.unplug()
        for action in (lambda: port.read(0), lambda: port.read(1), lambda: port.write(b"x")):
            with pytest.raises(ConnectionLost, match="Check the cable"):
                action()
        with pytest.raises(ConnectionLost, match="Plug the instrument in"):
            port.open()


def test_a_busy_port_says_so():
    with Wire() as wire, closing(Port(wire.address)) as holder:
        holder.open()
        with pytest.raises(ConnectionLost, match="in use by another program"):
            Port(wire.address).open()


def is_exclusive(address):
    """To the kernel, which refuses such a port to all but root."""
    try:
        descriptor = os.open(address, os.O_RDONLY | os.O_NOCTTY)
    except OSError as error:
        return error.errno == errno.EBUSY
    with os.fdopen(descriptor, "rb", 0):
        return any(fcntl.ioctl(descriptor, 0x80045440, bytes(4)))  # TIOCGEXCL


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux tells")
def test_an_open_port_is_closed_to_programs_that_take_no_lock():
    with Wire() as wire:
        with closing(Port(wire.address)) as port:
            port.open()
            assert is_exclusive(wire.address)
        assert not is_exclusive(wire.address)
        port.open()
        port._serial.close()  # as when its process is killed
        wait_for(lambda: not is_exclusive(wire.address))


@pytest.mark.parametrize(
    ("code", "advice"), [(errno.EACCES, "dialout"), (errno.EHOSTDOWN, "Bluetooth")]
)
def test_a_refused_port_says_how_to_mend_it(monkeypatch, code, advice):
    def refuse(*_):
        raise OSError(code, os.strerror(code))

    with monkeypatch.context() as patch, pytest.raises(ConnectionLost, match=advice):
        patch.setattr(os, "open", refuse)
        Port("port").open()


def test_files_folders_and_urls_are_no_ports(tmp_path):
    (tmp_path / "file").touch()
    for address in (tmp_path / "file", tmp_path, "loop://"):
        with pytest.raises(ConnectionLost, match="is no serial port"):
            Port(str(address)).open()


def test_ports_are_listed_by_their_most_stable_name(tmp_path, monkeypatch):
    devices = [str(tmp_path.resolve() / name) for name in ("rfcomm0", "ttyUSB0", "ttyUSB1")]
    links = {"by-id/ftdi": devices[1], "by-path/usb-1": devices[1], "by-path/usb-2": devices[2]}
    for link, device in links.items():
        (tmp_path / link).parent.mkdir(exist_ok=True)
        (tmp_path / link).symlink_to(device)
    monkeypatch.setattr(ports, "_STABLE_NAMES", (tmp_path / "by-id", tmp_path / "by-path"))
    monkeypatch.setattr(ports, "comports", lambda: [ListPortInfo(device) for device in devices])
    assert [port.address for port in ports.list_ports()] == [
        devices[0],
        str(tmp_path / "by-id/ftdi"),
        str(tmp_path / "by-path/usb-2"),
    ]
