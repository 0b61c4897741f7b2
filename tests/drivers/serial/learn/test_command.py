"""From a pseudo-terminal to a profile, and on to a driver that uses it."""

import threading

import numpy as np
import pytest

from fieldkit_drivers.registry import decode, make_driver
from fieldkit_drivers.serial.profile import load_profile
from fieldkit_drivers.serial.transcript import Traffic, transcript_text
from fieldkit_simulators.cropscan import CropscanSimulator
from fieldkit_simulators.scene import Scene
from tests.commands import fieldkit
from tests.drivers.serial.bench import Wire, collect, wait_for


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


def learned_from_the_line(folder, driver, lesson, later, count, *options):
    def send_once_recording():
        wait_for(lambda: (folder / "t").exists() and (folder / "t").stat().st_size)
        wire.send(lesson)

    with Wire() as wire:
        threading.Thread(target=send_once_recording).start()
        fieldkit("serial", "record", wire.address, "--seconds", 1.5, "--out", "t")
        fieldkit("serial", "learn", "t", "--driver", driver, *options, "--out", "p.toml")
        with make_driver(driver, wire.address, profile="p.toml") as connected:
            wire.send(later)
            readings = [decode(frame)[0] for frame in collect(connected, count)]
    assert wire.heard == b""
    return readings


def test_the_rows_of_a_real_msr16r(folder, reference_data):
    lines = (reference_data / "cropscan/msr16r.txt").read_bytes().splitlines(keepends=True)
    rows = [line.decode().split() for line in lines[10:290]]
    shown = [word for value in rows[0][6:] for word in ("--shown", value)]
    lesson, later = b"".join(lines[:14]), b"".join(lines[10:290])
    readings = learned_from_the_line(folder, "cropscan", lesson, later, 280, *shown)
    percent = np.array([row[6:] for row in rows], dtype=float)
    np.testing.assert_allclose([100 * each.reflectance for each in readings], percent)
    assert readings[0].wavelength_nm.tolist() == list(map(int, lines[7].split()[6:]))
    assert str(readings[0].time) == "2012-07-24 10:24:19"
    assert readings[0].metadata["irradiance"] == 735


@pytest.mark.parametrize(
    ("first", "second"),
    [("GR083005.080", "GR083005.085"), ("ger1500_panel.sig", "ger1500_leaf.sig")],
)
def test_the_text_of_a_real_ger_file(folder, reference_data, first, second):
    own, later = reference_data / "ger" / first, (reference_data / "ger" / second).read_bytes()
    options = ("--wavelength-file", own)
    (reading,) = learned_from_the_line(folder, "ger", own.read_bytes(), later, 1, *options)
    nm, target, reference = np.loadtxt(later.partition(b"data=")[2].decode().splitlines()).T
    lit = reference > 0
    np.testing.assert_allclose(reading.wavelength_nm, nm)
    np.testing.assert_allclose(reading.reflectance[lit], target[lit] / reference[lit])


def test_a_dlc_that_gave_its_prompt_keeps_the_published_keys(folder):
    with CropscanSimulator(Scene(), speed=0) as dlc:
        profile = dlc.driver_options["profile"]
        options = ("--profile", profile, "--scans", 1, "--seconds", 0.2, "--out", "t")
        fieldkit("serial", "record", dlc.address, *options)
    shown = (folder / "t").read_text().splitlines()[-1].removesuffix('\\r\\n"').split(", ")[-5:]
    fieldkit("serial", "learn", "t", "--driver", "cropscan", "--shown", *shown, "--out", "p.toml")
    assert load_profile("p.toml").dialogue == load_profile("msr5").dialogue
    fieldkit("serial", "replay", "t", "--profile", "p.toml")


def test_nothing_is_written_in_doubt_and_nothing_is_overwritten(folder):
    traffic = [Traffic(1, "received", b"1 42,1 42,1\r"), Traffic(5, "received", b"2 38,5 40,3\r")]
    (folder / "t").write_text(transcript_text(traffic, "COM3, 76800 7E1"))
    command = ("serial", "learn", "t", "--driver", "SPAD", "--out", "p.toml", "--shown", "42,1")
    assert "Reading 2 decides" in fieldkit(*command, code=1).output
    assert not (folder / "p.toml").exists()
    fieldkit(*command, "--shown", "38,5")
    assert str(load_profile("p.toml").line) == "76800 7E1"
    assert "exists" in fieldkit(*command, "--shown", "40,3", code=1).output
