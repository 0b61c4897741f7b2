"""The driver against the simulator, over a real socket."""

import json
import socket
import threading

import numpy as np
import pytest

from fieldkit_drivers.asd import conversation
from fieldkit_drivers.asd import driver as asd
from fieldkit_drivers.asd.driver import AsdDriver
from fieldkit_drivers.errors import Cancelled, ConnectionLost, DriverError, NeedsCap
from fieldkit_drivers.reading import Trigger
from fieldkit_drivers.registry import make_driver
from fieldkit_simulators.registry import make_simulator
from fieldkit_simulators.scene import Scene
from tests.drivers.serial.bench import wait_for


@pytest.fixture
def scene():
    return Scene(seed=3, panel_reflectance=0.98)


@pytest.fixture
def unit(scene, request):
    with make_simulator("asd", scene, speed=0, **getattr(request, "param", {})) as simulator:
        yield simulator


@pytest.fixture
def driver(unit):
    with make_driver("asd", unit.address, **unit.driver_options) as connected:
        yield connected


def measure(driver, dark):
    return driver.decode(driver.acquire(), dark)[0]


def take_dark(driver, scene):
    view = scene.view
    if driver.traits.needs_cap:
        scene.point_at("cap")
    dark = driver.dark()
    scene.view = view
    return dark


def outside_water_bands(nm):
    return ((nm < 1340) | (nm > 1480)) & ((nm < 1780) | (nm > 2000)) & (nm <= 2400)


@pytest.mark.parametrize(
    "unit", [{}, {"second_join_nm": 1830}, {"vnir_only": True}, {"shutter": False}], indirect=True
)
@pytest.mark.parametrize("target", ["canopy", "soil"])
def test_reflectance_is_within_half_a_percent_of_the_truth(driver, scene, target):
    driver.optimise()
    dark = take_dark(driver, scene)
    white = measure(driver, dark)
    scene.point_at(target, "A1", 2)
    reading = measure(driver, dark)
    compared = outside_water_bands(reading.wavelength_nm)
    reflectance = 0.98 * reading.signal[compared] / white.signal[compared]
    assert reflectance == pytest.approx(
        scene.reflectance(reading.wavelength_nm[compared]), abs=5e-3
    )
    assert 0.3 < white.exposure < 0.62


def test_drift_since_the_dark_is_removed(driver, scene):
    scene.point_at("panel", lamp=True)
    driver.optimise()
    dark = driver.dark()
    white = measure(driver, dark)
    scene.advance(3600)
    scene.point_at("leaf", "A1")
    leaf = measure(driver, dark)
    assert leaf.metadata["drift_dn"] - white.metadata["drift_dn"] > 50
    reflectance = 0.98 * leaf.signal[50:] / white.signal[50:]
    assert reflectance == pytest.approx(scene.reflectance(leaf.wavelength_nm[50:]), abs=5e-3)


def test_signal_does_not_depend_on_exposure_until_it_saturates(driver, scene):
    scene.point_at("panel", lamp=True)
    driver.optimise()
    first = measure(driver, driver.dark())
    scene.point_at("soil", lamp=True)
    driver.optimise()
    dark = driver.dark()
    scene.panel_reflectance /= 4
    scene.point_at("panel", lamp=True)
    second = measure(driver, dark)
    assert second.metadata["integration_ms"] > first.metadata["integration_ms"]
    assert second.metadata["swir_gains"] != first.metadata["swir_gains"]
    assert second.signal[100:] * 4 == pytest.approx(first.signal[100:], rel=0.01)
    scene.panel_reflectance *= 8
    assert measure(driver, dark).metadata["saturated_detectors"] == ["VNIR", "SWIR1", "SWIR2"]


def test_a_cloud_over_half_a_scan_dims_it_by_half_its_shade(driver, scene):
    dark = driver.dark()
    clear = measure(driver, dark)
    with AsdDriver(driver.address, scans=2000) as slow:  # 200 s
        scene.pass_cloud(0.4, seconds=100)
        shaded = measure(slow, dark)
    assert shaded.signal[200] / clear.signal[200] == pytest.approx(0.7, abs=0.02)


@pytest.mark.parametrize("unit", [{"shutter": False}], indirect=True)
@pytest.mark.parametrize(("shutter", "advice"), [(True, "shutter = false"), (False, "cap the")])
def test_a_dark_with_light_in_it_is_refused(unit, shutter, advice):
    with (
        AsdDriver(unit.address, shutter=shutter) as driver,
        pytest.raises(DriverError, match=advice),
    ):
        driver.dark()


def test_optimising_on_the_cap_fails_in_plain_words(driver, scene):
    scene.point_at("cap")
    with pytest.raises(DriverError, match="point at the panel"):
        driver.optimise()


@pytest.mark.parametrize("fault", ["error", "short_error"])
def test_the_shutter_opens_after_a_refused_dark(driver, unit, fault):
    unit.inject(fault)
    with pytest.raises(DriverError, match="VNIR detector timed out"):
        driver.dark()
    assert not unit.firmware.detectors.shutter_closed


@pytest.mark.parametrize("fault", ["cut", "disconnect", "stall", "silence"])
def test_a_broken_dark_gives_no_frame_and_reconnecting_restores_everything(unit, scene, fault):
    timeout_s = 1.0 if fault in ("stall", "silence") else 8.0
    with AsdDriver(unit.address, scans=1, timeout_s=timeout_s) as driver:
        scene.set_cloud(0.2)
        driver.optimise()
        before = measure(driver, None).metadata
        unit.inject(fault)
        with pytest.raises(ConnectionLost, match=unit.address):
            driver.dark()
        assert unit.firmware.detectors.shutter_closed
        driver.close()
        driver.connect()
        after = measure(driver, None)
    assert after.exposure > 0.3
    for setting in ("integration_ms", "swir_gains", "swir_offsets"):
        assert after.metadata[setting] == before[setting]


def test_the_frame_is_exactly_what_came_in_pieces(driver, unit):
    traffic = []
    driver.on_traffic = lambda direction, data: traffic.append((direction, data))
    unit.inject("split")
    frame = driver.preview()
    assert traffic[0] == ("sent", b"A,1,1")
    assert b"".join(data for _, data in traffic[1:]) == frame.raw
    assert frame.settings == driver.acquire().settings == json.loads(json.dumps(frame.settings))


def test_the_triggers_lamp_stays_lit_until_the_scan_is_over(driver, unit):
    for _ in range(3):
        unit.press()
        driver.preview()
        assert driver.poll(10) == [Trigger()]
        driver.poll(0)
        driver.acquire()
        driver.preview()
        assert not unit.firmware.trigger_armed
        driver.poll(0)
        assert unit.firmware.trigger_armed


def test_a_press_that_is_passed_over_leaves_the_trigger_usable(driver, unit, monkeypatch):
    monkeypatch.setattr(asd, "_PRESS_HOLDS_S", 0.05)
    unit.press()
    assert driver.poll(10) == [Trigger()]
    assert driver.poll(0.1) == []
    assert unit.firmware.trigger_armed


@pytest.mark.parametrize("call", ["acquire", "dark"])
def test_a_scan_is_aborted_from_another_thread(scene, call):
    with (
        make_simulator("asd", scene, speed=20) as unit,
        AsdDriver(unit.address, scans=30_000) as driver,
    ):

        def cancel_once_scanning():
            wait_for(lambda: "A,1,30000" in unit.commands)
            driver.cancel()

        threading.Thread(target=cancel_once_scanning).start()
        with pytest.raises(Cancelled):
            getattr(driver, call)()
        assert "ABORT" in unit.commands
        assert not unit.firmware.detectors.shutter_closed
        driver.cancel()  # with nothing under way, this spoils nothing
        assert driver.decode(driver.preview())[0].metadata["scans"] == 1


def test_a_job_may_take_as_long_as_its_scans(driver, unit):
    unit.firmware.detectors.time_index = 8
    driver.preview()
    assert driver.longest_job_s() > (25 + 25 + 2) * 4.352


def test_a_unit_left_at_a_long_integration_time_gives_its_first_scan(scene):
    with make_simulator("asd", scene, speed=20) as unit:
        unit.firmware.detectors.time_index = 15
        with AsdDriver(unit.address, scans=1, timeout_s=3) as driver:
            assert measure(driver, None).metadata["integration_ms"] == 17


@pytest.mark.parametrize("has_shutter", [True, False])
def test_optimising_finds_out_whether_there_is_a_shutter(scene, has_shutter):
    with (
        make_simulator("asd", scene, speed=0, shutter=has_shutter) as unit,
        AsdDriver(unit.address) as driver,
    ):
        driver.optimise()
        assert driver.traits.needs_cap is not has_shutter
        assert 0.3 < measure(driver, take_dark(driver, scene)).exposure < 0.62


@pytest.mark.parametrize("unit", [{"shutter": False}], indirect=True)
def test_a_first_dark_without_a_shutter_asks_for_the_cap(unit):
    with AsdDriver(unit.address) as driver:
        with pytest.raises(NeedsCap, match="Cap the fibre"):
            driver.dark()
        assert driver.traits.needs_cap


def test_a_press_is_handed_over_before_the_loss_of_the_link(driver, unit):
    unit.press()
    unit.unplug()
    assert driver.poll(10) == [Trigger()]
    with pytest.raises(ConnectionLost):
        driver.poll(10)
    with pytest.raises(ConnectionLost):
        driver.connect()
    unit.replug()
    driver.connect()
    assert np.isfinite(measure(driver, driver.dark()).signal).all()


def test_polling_notices_a_pulled_cable(unit, monkeypatch):
    monkeypatch.setattr(conversation, "_HEARTBEAT_S", 0)
    with AsdDriver(unit.address, timeout_s=1) as driver:
        unit.inject("silence", "V")
        with pytest.raises(ConnectionLost, match="did not answer"):
            driver.poll(0)


def test_the_cooler_alarm_is_flagged(driver, unit):
    unit.set_cooler_alarm(True)
    assert measure(driver, driver.dark()).flags == ("cooler_alarm",)


def test_the_flash_is_only_read(driver, unit):
    driver.optimise()
    measure(driver, driver.dark())
    driver.close()
    driver.connect()
    kinds = {
        command[:6] if "INIT" in command else command.split(",")[0] for command in unit.commands
    }
    assert kinds == {"V", "RESTORE", "INIT,0", "OPT", "IC", "A"}


def test_nobody_at_the_address():
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        with pytest.raises(ConnectionLost, match="cannot be reached"):
            AsdDriver(f"127.0.0.1:{unused.getsockname()[1]}").connect()


@pytest.mark.parametrize(
    ("address", "options", "cause"),
    [
        ("", {}, "not HOST or HOST:PORT"),
        (":8080", {}, "not HOST or HOST:PORT"),
        ("127.0.0.1:http", {}, "not HOST or HOST:PORT"),
        ("127.0.0.1:70000", {}, "between 1 and 65535"),
        ("127.0.0.1", {"scans": 0}, "scans"),
        ("127.0.0.1", {"scans": "1,SAVE"}, "scans"),
        ("127.0.0.1", {"shutter": "no"}, "true or false"),
        ("127.0.0.1", {"timeout_s": float("nan")}, "timeout_s"),
    ],
)
def test_bad_options_are_refused_before_connecting(address, options, cause):
    with pytest.raises(DriverError, match=cause):
        AsdDriver(address, **options)
