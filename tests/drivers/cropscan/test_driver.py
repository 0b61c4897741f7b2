import time
from itertools import pairwise

import pytest

from fieldkit_drivers.errors import DriverError
from fieldkit_drivers.registry import decode, make_driver
from fieldkit_drivers.serial.profile import load_profile
from fieldkit_simulators.cropscan import CropscanSimulator
from fieldkit_simulators.konza.scene import KonzaScene
from fieldkit_simulators.scene import Scene
from tests.drivers.serial.bench import Wire, collect, connected, hear

# Plot 11 of grid 020BE, as the thesis prints it.
KONZA_PLOT, KONZA_REFLECTANCE = "020BE-11", [0.0546, 0.0939, 0.0785, 0.4345, 0.5007]


def test_the_shipped_profile_wakes_it_with_enters_a_second_apart():
    sent = []
    with CropscanSimulator(Scene(), speed=0) as simulator:
        driver = make_driver("cropscan", simulator.address)
        driver.on_traffic = lambda way, _: way == "sent" and sent.append(time.monotonic())
        with driver:
            driver.acquire()
            assert driver.poll(0) == []  # banner and prompts are no frames
    assert simulator.heard == b"\r\r\r\r1 "
    assert all(later - earlier >= 1 for earlier, later in pairwise(sent[:3]))


def test_without_its_prompt_no_further_key_is_sent_and_it_still_listens():
    with Wire() as wire:
        wire.use_profile(
            'based_on = "msr5"\n[dialogue]\nprompt_timeout_s = 0.05\n'
            'wake = [{send = "\\r", expect = "Menu"}, {send = "1"}]'
        )
        with make_driver("cropscan", wire.address, **wire.driver_options) as driver:
            assert driver.describe()["awake"] is False
            wire.send(b"6/15/2001, 9:30:00, 40.1, 700, 1, 1, 4.10, 7.25, 5.02, 41.30, 22.75\r\n")
            assert decode(*collect(driver, 1))[0].reflectance[3] == pytest.approx(0.413)
    assert b"1" not in wire.heard


def test_real_percent_values_come_through_unchanged():
    scene = KonzaScene(date="2002-05-29")
    scene.point_at("canopy", KONZA_PLOT)
    with connected("cropscan", CropscanSimulator(scene, speed=0)) as driver:
        assert not (driver.traits.needs_reference or driver.traits.needs_dark)
        (reading,) = decode(driver.acquire())
        scene.set_cloud(0.2)
        (dull,) = decode(driver.acquire())
    assert reading.reflectance.tolist() == pytest.approx(KONZA_REFLECTANCE, abs=1e-12)
    assert reading.wavelength_nm.tolist() == [485, 560, 660, 830, 1650]
    assert reading.band_widths_nm.tolist() == [70, 80, 60, 140, 200]
    assert (reading.flags, dull.flags) == ((), ("low_irradiance",))


def test_two_point_calibration_gives_reflectance_even_under_a_cloud():
    scene = KonzaScene(date="2002-05-29")
    with connected("cropscan", CropscanSimulator(scene, speed=0, millivolts=True)) as driver:
        traits = driver.traits
        assert traits.needs_dark and traits.needs_cap and traits.needs_reference
        with pytest.raises(DriverError, match="not dark"):
            driver.dark()
        panel = driver.acquire()
        scene.point_at("cap")
        dark = driver.dark()
        scene.point_at("canopy", KONZA_PLOT)
        scene.set_cloud(0.5)
        target = driver.acquire()
    reflectance = decode(target, dark)[0].signal / decode(panel, dark)[0].signal
    assert reflectance.tolist() == pytest.approx(KONZA_REFLECTANCE, abs=2e-5)
    assert decode(target)[0].flags == ("no_dark",)


def test_only_a_head_with_a_long_band_warms_up():
    assert make_driver("cropscan", "unused").traits.warm_up_s == 900
    assert make_driver("cropscan", "unused", profile="msr87").traits.warm_up_s == 0


def test_an_msr87_record_is_not_read_as_an_msr5s():
    record = b"6/15/2001, 9:30:00, 40.1, 700, 1, 1" + b", 10.00" * 8 + b"\r\n"
    assert decode(*hear(load_profile("msr87"), record))[0].wavelength_nm[-1] == 810
    with pytest.raises(DriverError, match=r"8 of \{value\}, not 5"):
        decode(*hear(load_profile("msr5"), record))
