import threading

import numpy as np
import pytest

from fieldkit_drivers.errors import Cancelled, DecodeError, DriverError
from fieldkit_drivers.ger.wavelengths import read_wavelengths
from fieldkit_drivers.registry import decode, make_driver
from fieldkit_simulators.ger import GerSimulator
from fieldkit_simulators.scene import Scene
from tests.drivers.serial.bench import Wire, collect, connected, wait_for


@pytest.mark.parametrize(
    ("model", "binary", "channels"), [(1500, False, 512), (2600, False, 640), (3700, True, 647)]
)
def test_target_over_panel_is_the_scenes_reflectance(model, binary, channels):
    scene = Scene()
    with connected("ger", GerSimulator(scene, speed=0, model=model, binary=binary)) as driver:
        assert driver.traits.needs_reference and not driver.traits.needs_dark
        (panel,) = decode(driver.acquire())
        scene.point_at("soil", "A1")
        (soil,) = decode(driver.acquire())
    assert soil.wavelength_nm.size == channels
    assert soil.metadata["integration"] > panel.metadata["integration"]
    bright = panel.signal > 0.1 * panel.signal.max()
    expected = scene.reflectance(soil.wavelength_nm[bright])
    np.testing.assert_allclose(soil.signal[bright] / panel.signal[bright], expected, atol=0.003)


def test_the_shipped_profile_hears_the_units_own_key_and_sends_nothing():
    simulator = GerSimulator(Scene(), speed=0, listen_only=True)
    with simulator, make_driver("ger", simulator.address) as driver:
        assert not driver.traits.can_acquire
        simulator.press()
        assert decode(*collect(driver, 1))[0].quantity == "counts"
    assert simulator.heard == b""


def test_a_3700s_values_pass_65535_and_a_narrow_range_is_named():
    with GerSimulator(Scene(), speed=0, model=3700) as unit:
        with make_driver("ger", unit.address, profile="ger3700") as driver:
            unit.press()
            (panel,) = decode(*collect(driver, 1))
        assert panel.signal.max() * panel.metadata["integration"] > 200_000
        assert panel.flags == ()
        unit.use_profile(
            'based_on = "ger3700"\n[record]\nrange = [0, 65535]\n'
            '[dialogue]\ntrigger = "?"\nanswer_timeout_s = 0.5\nquiet_s = 0.1'
        )
        with make_driver("ger", unit.address, **unit.driver_options) as driver:
            with pytest.raises(DriverError, match="range, 0 to 65535"):
                driver.acquire()
            for frame in collect(driver, 2):
                with pytest.raises(DecodeError, match="outside the range 0 to 65535"):
                    decode(frame)


def test_the_answer_to_a_cancelled_scan_is_kept_on_no_plot():
    with Wire() as wire:
        wire.use_profile('based_on = "ger1500"\n[dialogue]\ntrigger = "?"\n[record]\nchannels = 1')
        with make_driver("ger", wire.address, **wire.driver_options) as driver:
            threading.Thread(target=lambda: (wait_for(lambda: wire.heard), driver.cancel())).start()
            with pytest.raises(Cancelled):
                driver.acquire()
            wire.send(b"SCAN 1 INTEGRATION 1\r\n500 11\r\nEND\r\n")
            wire.answers.append(b"SCAN 2 INTEGRATION 1\r\n500 22\r\nEND\r\n")
            assert decode(driver.acquire())[0].signal.tolist() == [22]
            assert [frame.recalled for frame in driver.poll(0)] == [True]


def test_binary_scans_need_a_wavelength_file():
    with pytest.raises(DecodeError, match="Set wavelength_file"):
        make_driver("ger", "unused", profile="ger-binary")


def test_the_wavelengths_are_a_signature_files_first_column(tmp_path):
    path = tmp_path / "unit.sig"
    path.write_text("///GER SIGNATUR FILE///\ndata=\n350.5  1.0 -2.0\n352.0  1.0  2.0\n")
    assert read_wavelengths(path) == [350.5, 352]
    path.write_text("data=\n1  350.5\n2  352.0\n")
    with pytest.raises(DecodeError, match=r"unit\.sig: its wavelengths"):
        read_wavelengths(path)


def test_a_real_file_keeps_its_channel_order(reference_data):
    table_nm = read_wavelengths(next((reference_data / "svc").rglob("BNL13001_000.sig")))
    assert len(table_nm) == 1024
    assert (np.flatnonzero(np.diff(table_nm) < 0) + 1).tolist() == [512, 768]
