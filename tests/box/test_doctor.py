import os
import select
import socket

import pytest
from click.testing import CliRunner

from fieldkit.cli import doctor
from fieldkit.cli.main import main
from fieldkit.config.settings import load_config
from fieldkit.lab.database import open_lab
from fieldkit.logger.devices.clock import Clock
from fieldkit.logger.service import running
from fieldkit.store.database import Store
from fieldkit_drivers.serial.port import PortInfo
from tests.box.programs import require_root
from tests.logger.rig import until
from tests.store.stores import add_readings


@pytest.fixture
def examine(folder, monkeypatch):
    """Gives each topic's line for a config, on a box without NTP or ModemManager."""
    monkeypatch.setenv("FIELDKIT_CONFIG", str(folder / "fieldkit.toml"))
    monkeypatch.setattr(doctor, "system_clock", lambda: Clock("boot", float, float))
    monkeypatch.setattr(doctor, "_MODEM_MANAGER", folder / "ModemManager")
    monkeypatch.setattr(doctor, "_OUR_UDEV_RULES", folder / "rules")
    monkeypatch.setattr(doctor, "_GPSD", folder / "gpsd")
    monkeypatch.setattr(doctor, "_GPSD_DEFAULTS", folder / "gpsd-defaults")

    def lines(config=""):
        (folder / "fieldkit.toml").write_text(config)
        result = CliRunner().invoke(main, ["doctor"], catch_exceptions=False)
        found = result.stdout.splitlines()
        assert result.exit_code == any(line.startswith("fault") for line in found)
        return {line[8:].partition(":")[0]: line for line in found}

    return lines


@pytest.fixture
def listener():
    with socket.create_server(("127.0.0.1", 0)) as server:
        yield server


def address_of(server):
    return "{}:{}".format(*server.getsockname())


def has_news(source):
    return bool(select.select([source], [], [], 0)[0])


def test_a_new_box_has_no_fault_and_nothing_is_written(examine, folder):
    lines = examine('[sync]\ntarget = "lab.db"\n[logger]\nlow_disk_mb = 1')
    assert {topic: line.split()[0] for topic, line in lines.items()} == {
        **dict.fromkeys(("config", "store", "disk", "lab"), "ok"),
        **dict.fromkeys(("clock", "logger", "instruments"), "warning"),
    }
    assert [path.name for path in folder.iterdir()] == ["fieldkit.toml"]


@pytest.mark.parametrize(
    ("config", "topic", "level", "words"),
    [
        ("[loger]", "config", "fault", "loger"),
        ('[logger]\ndb = "stick/day.db"', "store", "fault", "mount its disk"),
        ("[logger]\nlow_disk_mb = 1e12", "disk", "warning", "Move old backups"),
        ('[devices.spad]\naddress = "/nowhere/tty"', "spad", "fault", "Plug the instrument in"),
        ('[devices.spad]\naddress = "/"', "spad", "fault", "no serial port"),
        ('[devices.spad]\naddress = "x"\nspeed = 1', "spad", "fault", "Its options"),
        ('[devices.folder]\naddress = "in"', "folder", "fault", "Make it"),
        ('[devices.folder]\naddress = "."', "folder", "ok", "can be read"),
        ('[devices.gps]\naddress = "/nowhere/tty"', "clock", "ok", "from GPS"),
        ('[sync]\ntarget = "stick/lab.db"', "lab", "warning", "mounted"),
    ],
)
def test_each_finding_says_what_to_do(examine, config, topic, level, words):
    line = examine(config)[topic]
    assert line.startswith(level)
    assert words in line


def test_a_network_instrument_gets_a_connection_and_no_byte(examine, listener):
    config = f'[devices.asd]\naddress = "{address_of(listener)}"'
    assert examine(config)["asd"].startswith("ok")
    with listener.accept()[0] as connection:
        assert connection.recv(1) == b""
    listener.shutdown(socket.SHUT_RD)
    assert "cannot be reached" in examine(config)["asd"]


def test_an_address_that_the_config_does_not_name_is_not_tried(examine, listener, folder):
    spec = {"name": "asd", "driver": "asd", "address": address_of(listener)}
    with Store(folder / "fieldkit.db", write=True) as store:
        store.append([], {"devices": {"asd": spec}})
    assert "not tried" in examine()["asd"]
    assert not has_news(listener)


def test_a_serial_instrument_gets_no_byte(examine, folder, monkeypatch):
    far, near = os.openpty()
    with os.fdopen(far, "rb", 0) as instrument, os.fdopen(near, "rb", 0):
        config = f'[devices.cropscan]\naddress = "{os.ttyname(near)}"'
        assert examine(config)["cropscan"].startswith("ok")
        (folder / "ModemManager").touch()
        assert "udev rules" in examine(config)["cropscan"]
        ports = [PortInfo("/dev/serial/by-id/usb-x", os.ttyname(near), "")]
        monkeypatch.setattr(doctor, "list_ports", lambda: ports)
        assert "Use /dev/serial/by-id/usb-x" in examine(config)["cropscan"]
        assert not has_news(instrument)


@pytest.mark.parametrize(
    ("group", "mode", "advice"),
    [
        (1, 0o660, "usermod -aG"),
        (1, 0o620, "mode 660"),
        (0, 0o660, "mode 660"),
        (54321, 0o660, "mode 660"),  # a group without a name
    ],
)
def test_joining_a_ports_group_is_advised_only_if_it_helps(
    examine, monkeypatch, group, mode, advice
):
    require_root()
    far, near = os.openpty()
    with os.fdopen(far, "rb", 0), os.fdopen(near, "rb", 0):
        port = os.ttyname(near)
        os.chown(port, -1, group)
        os.fchmod(near, mode)
        monkeypatch.setattr(os, "access", lambda path, _: str(path) != port)
        line = examine(f'[devices.spad]\naddress = "{port}"')["spad"]
    assert line.startswith("fault") and advice in line


def test_a_gpsd_that_takes_every_adapter_is_named(examine, folder):
    config = '[devices.spad]\naddress = "/nowhere/tty"'
    (folder / "gpsd").touch()
    (folder / "gpsd-defaults").write_text('DEVICES=""\nUSBAUTO="true"\n')
    assert 'USBAUTO="false"' in examine(config)["gpsd"]
    assert "gpsd" not in examine()
    (folder / "gpsd-defaults").write_text('#USBAUTO="true"\nUSBAUTO=false\n')
    assert "gpsd" not in examine(config)


def test_a_running_logger_is_asked_instead(examine):
    config = '[devices.spad]\naddress = "/nowhere/tty"'
    examine(config)
    with running(load_config()):
        until(lambda: examine(config)["spad"].startswith("fault   spad: /nowhere/tty: offline"))


def test_a_clock_before_the_last_reading_is_a_fault(examine, folder, monkeypatch):
    with Store(folder / "fieldkit.db", write=True) as store:
        add_readings(store, 1)
    monkeypatch.setattr(doctor, "time_text", lambda: "2020-01-01T00:00:00.000Z")
    assert "fault   clock: 2020-01-01 00:00 UTC is before the last" in examine()["clock"]


def test_a_damaged_store_is_left_to_the_logger(examine, folder):
    (folder / "fieldkit.db").write_bytes(bytes(8192))
    assert "it salvages" in examine()["store"]
    assert (folder / "fieldkit.db").read_bytes() == bytes(8192)


def test_a_lab_that_answers(examine, folder):
    with open_lab(str(folder / "lab.db")):
        assert examine('[sync]\ntarget = "lab.db"')["lab"].startswith("ok")
