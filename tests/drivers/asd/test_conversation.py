"""The driver against every reading of the protocol that its documents allow."""

import struct
from contextlib import contextmanager

import numpy as np
import pytest

from fieldkit_drivers.asd import conversation
from fieldkit_drivers.asd.driver import AsdDriver
from fieldkit_drivers.errors import ConnectionLost, DriverError
from fieldkit_drivers.reading import Trigger
from tests.drivers.asd.scripted import FULL_RANGE, OK, SHUTTER, ScriptedAsd, spectrum

SCAN = "A,1,25"
TERMINATORS = [b"", b"\n", b"\r\n", b"\0", b"\0\0\0\0"]


@pytest.fixture(autouse=True)
def _impatient(monkeypatch):
    monkeypatch.setattr(conversation, "_GREETING_WAIT_S", 0.02)
    monkeypatch.setattr(conversation, "_QUIET_S", 0.03)


@contextmanager
def connected(unit):
    with unit.serving() as address, AsdDriver(address) as driver:
        yield driver


@pytest.mark.parametrize(
    "greeting",
    [
        b"Hello\r\nfrom 169.254.1.11 port 8080\r\n",
        b"one line\n",
        b"no line end",
        b"",
        b"three\nlines\nof Trigger text\n",
        b"padded\n\n".ljust(70, b"\0"),
        b"\xa9 ASD\n\n",
        [bytes([byte]) for byte in b"in\npieces\nand more"],
    ],
)
def test_any_greeting_is_passed_over(greeting):
    unit = ScriptedAsd(greeting)
    with connected(unit) as driver:
        assert driver.acquire().raw == unit.scan
        assert driver.poll(0) == []
    assert unit.commands[:2] == ["V", "RESTORE,1"]


@pytest.mark.parametrize("end", TERMINATORS)
@pytest.mark.parametrize("place", ["before", "after", "straddling", "idle"])
def test_a_trigger_is_reported_once_and_rearmed(place, end):
    unit = ScriptedAsd()
    unit.next_replies[SCAN] = {
        "before": [b"Trigger" + end + unit.scan],
        "after": [unit.scan + b"Trigger" + end],
        "straddling": [[b"Tri", b"gger", end + unit.scan[:2], unit.scan[2:]]],
        "idle": [],
    }[place]
    with connected(unit) as driver:
        assert driver.acquire().raw == unit.scan
        if place == "idle":
            unit.send([b"Trig", b"ger", end])
        assert driver.poll(10) == [Trigger()]
        assert driver.acquire().raw == unit.scan
        assert driver.poll(0) == []
        assert unit.commands[-2:] == [SCAN, "IC,2,4,0"]


@pytest.mark.parametrize("length", [8, 256, 8860])
def test_a_refusal_of_any_length_leaves_the_link_in_step(length):
    unit = ScriptedAsd()
    # Its body looks like the start of a good reply, to catch a driver that merely searches on.
    refusal = (struct.pack(">ii", 200, -11) + unit.scan)[:length]
    unit.next_replies[SCAN] = [[refusal[:8], refusal[8:]]]
    with connected(unit) as driver:
        with pytest.raises(DriverError, match="could not take the scan: a SWIR detector") as caught:
            driver.acquire()
        assert not isinstance(caught.value, ConnectionLost)
        assert driver.acquire().raw == unit.scan


@pytest.mark.parametrize(
    "spoil",
    [
        lambda scan: scan[:4000] + b"Trigger" + scan[4000:-7],
        lambda scan: scan[4000:] + scan,
        lambda scan: struct.pack(">ii", 300, 0),
    ],
    ids=["trigger inside", "rest of an earlier reply", "calibration not loaded"],
)
def test_a_doubtful_reply_gives_no_frame(spoil):
    unit = ScriptedAsd()
    unit.next_replies[SCAN] = [spoil(unit.scan)]
    with connected(unit) as driver, pytest.raises(ConnectionLost):
        driver.acquire()


@pytest.mark.parametrize(
    ("parameters", "joins_nm"),
    [
        (FULL_RANGE | {"S1EndingWavelength": 1830}, (1000, 1830)),
        ({"S2StartingWavelength": 1831}, (1000, 1830)),
        ({}, (1000, 1800)),
    ],
)
@pytest.mark.parametrize("refusal_bytes", [8, 50])
def test_joins_come_from_the_parameters_that_exist(parameters, joins_nm, refusal_bytes):
    unit = ScriptedAsd(parameters=parameters)
    unit.missing = unit.missing[:refusal_bytes]
    with connected(unit) as driver:
        (reading,) = driver.decode(driver.acquire())
        assert ("assumed_s1_end_nm" in driver.describe()) == (not parameters)
    assert reading.joins_nm == joins_nm
    assert reading.wavelength_nm[[0, -1]].tolist() == [350, 2500]


@pytest.mark.parametrize(
    ("first_nm", "stated_last_nm", "channels"),
    [(350, 1050, 701), (325, 1075, 751), (350, 1000, 701), (350, None, 701)],
)
def test_a_vnir_unit_is_read_at_the_length_it_sends(first_nm, stated_last_nm, channels):
    limits = {"StartingWavelength": first_nm, "EndingWavelength": stated_last_nm}
    unit = ScriptedAsd(kind=1, channels=channels, parameters=FULL_RANGE | limits)
    with connected(unit) as driver:
        driver.optimise()
        (reading,) = driver.decode(driver.acquire())
    assert "OPT,1" in unit.commands
    assert reading.joins_nm == ()
    assert reading.wavelength_nm.tolist() == list(range(first_nm, first_nm + channels))


def test_old_firmware_is_refused_by_name():
    unit = ScriptedAsd()
    unit.version, unit.scan = 1.2, OK + unit.scan[256:]
    with pytest.raises(DriverError, match=r"8612 bytes.*before 1\.3"), connected(unit):
        pass


def test_a_unit_without_vnir_is_refused():
    with pytest.raises(DriverError, match="type 12"), connected(ScriptedAsd(kind=12)):
        pass


def test_restore_errors_have_their_own_meanings():
    unit = ScriptedAsd()
    unit.next_replies["RESTORE,1"] = [struct.pack(">ii", 400, -2)]
    with pytest.raises(ConnectionLost, match="VNIR settings did not load"), connected(unit):
        pass


def test_gains_of_minus_one_mean_that_optimising_failed():
    unit = ScriptedAsd()
    unit.next_replies["OPT,7"] = [OK + struct.pack(">5i", 2, -1, -1, -1, -1)]
    with connected(unit) as driver, pytest.raises(DriverError, match="could not optimise"):
        driver.optimise()


def test_a_scan_behind_a_stuck_shutter_is_no_measurement():
    unit = ScriptedAsd()
    unit.next_replies[SCAN] = [spectrum(np.full(2151, 1780), {SHUTTER: 1})]
    with connected(unit) as driver, pytest.raises(DriverError, match="shutter was closed"):
        driver.acquire()
    assert unit.commands[-1] == "IC,2,3,0"


def test_another_kind_of_server_is_given_up():
    unit = ScriptedAsd(b"SSH-2.0\r\n")
    unit.next_replies["V"] = [b"Protocol mismatch.\r\n"]
    with unit.serving() as address, pytest.raises(ConnectionLost, match="did not answer V"):
        AsdDriver(address, timeout_s=0.2).connect()
