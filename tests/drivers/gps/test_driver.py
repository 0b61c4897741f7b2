import os
import shutil
import socket
import subprocess
import time
from contextlib import suppress
from datetime import timedelta

import pytest

from fieldkit_drivers.errors import ConnectionLost
from fieldkit_drivers.reading import Fix
from fieldkit_drivers.registry import make_driver
from fieldkit_simulators.registry import make_simulator
from fieldkit_simulators.scene import Scene
from tests.drivers.serial.bench import wait_for


@pytest.fixture
def receiver():
    with make_simulator("gps", Scene(), speed=0) as simulator:
        yield simulator


def until(driver, wanted):
    deadline = time.monotonic() + 20
    while time.monotonic() < deadline:
        for fix in driver.poll(0.1):
            if wanted(fix):
                return fix
    raise AssertionError("no such fix came")


def test_fixes_follow_the_scene(receiver):
    scene = receiver.scene
    with make_driver("gps", receiver.address) as driver:
        until(driver, lambda fix: fix.latitude == pytest.approx(39.0931))
        scene.advance(86_400 + 3600)
        scene.move_to(-33.99999999999, 151.2)
        fix = until(driver, lambda fix: fix.latitude == -34)
        assert fix.longitude == pytest.approx(151.2, abs=1e-7)
        assert timedelta(0) <= scene.now() - fix.time < timedelta(seconds=20)
        receiver.has_fix = False
        assert until(driver, lambda fix: fix.latitude is None) == Fix()
    assert not receiver.heard


def test_unplugging_withdraws_the_position_and_replugging_heals(receiver):
    with make_driver("gps", receiver.address) as driver:
        receiver.inject_noise()
        until(driver, lambda fix: fix.time)
        receiver.unplug()
        until(driver, lambda fix: fix == Fix())
        with pytest.raises(ConnectionLost):
            driver.poll(0)
        driver.close()
        receiver.replug()
        driver.connect()
        assert until(driver, lambda fix: fix.time).accuracy_m in (None, pytest.approx(2.4))


def test_each_usual_rate_is_tried_before_giving_up(receiver):
    receiver.tick = lambda: None
    receiver.unplug()
    receiver.replug()
    tried = set()

    def note_the_rate(driver):
        while True:
            tried.add(driver.describe()["source"])
            driver.poll(0)

    with (
        make_driver("gps", receiver.address, timeout_s=0.1) as driver,
        pytest.raises(ConnectionLost, match="baud rate"),
    ):
        note_the_rate(driver)
    assert tried == {f"NMEA at {baud} 8N1" for baud in (4800, 9600, 38400, 115200)}


@pytest.mark.parametrize("prefix", ["", "gpsd://"])
def test_gpsd_is_watched_and_only_its_newest_report_counts(prefix):
    with (
        socket.create_server(("127.0.0.1", 0)) as server,
        make_driver("gps", f"{prefix}127.0.0.1:{server.getsockname()[1]}") as driver,
    ):
        with server.accept()[0] as gpsd:
            assert gpsd.recv(100).startswith(b'?WATCH={"enable":true,"json":true}')
            report = b'{"class":"TPV","mode":3,"lat":%d,"lon":2}\r\n'
            gpsd.sendall(b'{"class":"VERSION"}\r\n' + report % 1 + report % 5)
            assert driver.poll(10) == [Fix(None, 5, 2)]
        assert driver.poll(10) == [Fix()]
        with pytest.raises(ConnectionLost, match="closed the connection"):
            driver.poll(10)


@pytest.fixture
def gpsd(receiver, tmp_path):
    """The address of a real gpsd, on loopback, that reads the simulated receiver."""
    program = shutil.which("gpsd", path=f"{os.environ['PATH']}:/usr/sbin")
    if program is None:
        pytest.skip("gpsd is not installed")
    with socket.create_server(("127.0.0.1", 0)) as spare:
        port = spare.getsockname()[1]
    # It must share nothing with a gpsd that this machine may be running.
    apart = {"GPSD_SHM_KEY": hex(port), "DBUS_SYSTEM_BUS_ADDRESS": f"unix:path={tmp_path}/none"}
    command = [program, "-N", "-n", "-b", "-S", str(port), os.path.realpath(receiver.address)]

    def listens():
        with suppress(OSError), socket.create_connection(("127.0.0.1", port)):
            return True

    with subprocess.Popen(command, env=apart, stderr=subprocess.DEVNULL) as process:
        try:
            wait_for(listens)
            yield f"gpsd://127.0.0.1:{port}"
        finally:
            process.terminate()


def test_a_real_gpsd_gives_the_place_and_the_accuracy_of_the_receivers_own_port(receiver, gpsd):
    with make_driver("gps", gpsd, timeout_s=20) as driver:
        for latitude, quality, range_error_m in [(39.1, 1, 3), (39.2, 2, 1), (-39.3, 4, 0.03)]:
            receiver.quality = quality
            receiver.scene.move_to(latitude, -96.5)
            for _ in range(3):  # gpsd reports once before it has heard the new quality
                fix = until(driver, lambda fix, at=latitude: fix.latitude == pytest.approx(at))
            assert fix.longitude == pytest.approx(-96.5)
            assert fix.accuracy_m == pytest.approx(0.8 * range_error_m)
        receiver.has_fix = False
        assert until(driver, lambda fix: fix.latitude is None) == Fix()
