"""The checks of `fieldkit doctor`: what is wrong with this box, and how to mend it.

It changes nothing, opens no serial port, and connects only to addresses in the config.
"""

import os
import re
import shutil
import stat
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, NamedTuple

from fieldkit.config.settings import Config, DeviceSpec, load_config
from fieldkit.errors import FieldkitError
from fieldkit.lab.database import open_lab
from fieldkit.lab.database.targets import is_url, target_name
from fieldkit.logger.client import Client, NoLogger
from fieldkit.logger.devices.clock import system_clock
from fieldkit.logger.messages import State
from fieldkit.store.database import Store
from fieldkit.store.errors import StoreDamaged
from fieldkit.store.frames import last_real_time_utc
from fieldkit.store.values import time_text
from fieldkit_drivers.errors import DriverError
from fieldkit_drivers.registry import make_driver
from fieldkit_drivers.serial.port import Port, list_ports
from fieldkit_drivers.tcp import TcpLink

Level = Literal["ok", "warning", "fault"]
Verdict = tuple[Level, str]

_ASD_READING_MB = 0.02
_NO_ROOM_MB = 10
_CONNECT_S = 3
_MODEM_MANAGER = Path("/usr/sbin/ModemManager")
_OUR_UDEV_RULES = Path("/etc/udev/rules.d/77-fieldkit.rules")
_GPSD = Path("/usr/sbin/gpsd")
_GPSD_DEFAULTS = Path("/etc/default/gpsd")
_USBAUTO = re.compile(r"""^\s*(?:export\s+)?USBAUTO=["']?(\w*)""", re.MULTILINE)


class Diagnosis(NamedTuple):
    """One line of the doctor's report."""

    topic: str
    level: Level
    message: str


@dataclass
class _Stored:
    """What later checks need from the store. It stays empty where the store cannot be read."""

    newest_utc: str = ""
    devices: dict[str, Any] = field(default_factory=dict)
    """Instruments that were set up on the screen, by name. One that was removed there is None."""


def examine(config_path: Path | None, db: Path | None) -> Iterator[Diagnosis]:
    """Runs every check, and gives each finding as soon as it is made."""
    try:
        config = load_config(config_path, db)
    except (FieldkitError, OSError) as error:
        yield Diagnosis("config", "fault", f"{error} Mend that first: the other checks need it.")
        return
    yield Diagnosis("config", "ok", str(config.path or "None. `fieldkit init` writes one."))
    stored = _Stored()
    try:
        yield Diagnosis("store", *_store(config.db, stored))
    except StoreDamaged as error:
        yield Diagnosis(
            "store", "fault", f"{error} Start the logger: it salvages what still reads."
        )
    except (FieldkitError, OSError) as error:
        yield Diagnosis("store", "fault", str(error))
    if os.access(folder := config.db.resolve().parent, os.X_OK):
        yield Diagnosis("disk", *_disk(folder, config.logger.low_disk_mb))
    specs = _instruments_in_use(config, stored)
    yield Diagnosis("clock", *_clock(stored.newest_utc, [each.driver for each in specs]))
    if any(map(_is_serial, specs)) and _gpsd_takes_adapters():
        yield Diagnosis(
            "gpsd",
            "warning",
            "It takes USB serial adapters for receivers, eats their bytes and writes to them. "
            f'Set USBAUTO="false" in {_GPSD_DEFAULTS}, and name its receiver in DEVICES.',
        )
    yield from _logger_and_instruments(config.db, specs, stored)
    yield Diagnosis("lab", *_lab(config.sync.target))


def _instruments_in_use(config: Config, stored: _Stored) -> list[DeviceSpec]:
    """Those of the config, with the changes that were made on the screen."""
    specs = {spec.name: spec for spec in config.devices}
    for name, fields in stored.devices.items():
        if fields:
            specs[name] = DeviceSpec(**fields)
        else:
            specs.pop(name, None)
    return list(specs.values())


def _logger_and_instruments(
    db: Path, specs: list[DeviceSpec], stored: _Stored
) -> Iterator[Diagnosis]:
    try:
        state = _logger_state(db)
    except FieldkitError as error:
        # Its instruments are left alone: an ASD takes one connection only.
        yield Diagnosis("logger", "fault", f"{error} Join its group, or restart it if it hangs.")
        return
    if state:
        yield from _as_the_logger_sees_it(state)
        return
    yield Diagnosis("logger", "warning", "Not running. Start its service, or `fieldkit run`.")
    if not specs:
        yield Diagnosis(
            "instruments", "warning", "None is set up. Add them in the config or on screen."
        )
    for spec in specs:
        is_in_config = spec.name not in stored.devices
        yield Diagnosis(spec.name, *_instrument(spec, may_connect=is_in_config))


def _is_serial(spec: DeviceSpec) -> bool:
    return spec.driver in ("ger", "cropscan", "spad") or spec.address.startswith("/dev/")


def _gpsd_takes_adapters() -> bool:
    try:
        settings = _USBAUTO.findall(_GPSD_DEFAULTS.read_text(encoding="latin-1"))
    except OSError:
        return False
    return _GPSD.exists() and settings[-1:] == ["true"]


def _store(db: Path, stored: _Stored) -> Verdict:
    """Checks that the store can be written and opened, and fills in `stored` from it."""
    folder = db.resolve().parent
    if not folder.is_dir():
        return "fault", f"There is no folder {folder}. Make it, or mount its disk."
    if os.statvfs(folder).f_flag & os.ST_RDONLY:
        return (
            "fault",
            f"The disk of {folder} is read-only. Copy the store off, and replace the card.",
        )
    for path in (folder, *(Path(f"{db}{suffix}") for suffix in ("", "-wal", "-shm", ".lock"))):
        if path.exists() and not os.access(path, os.R_OK | os.W_OK):
            return "fault", (
                f"You may not write to {path}. Join its group with `sudo usermod -aG GROUP $USER` "
                "and log in again, or give the group that right with `chmod g+rw`."
            )
    if not (db.exists() and db.stat().st_size):
        return "ok", f"{db} will be made when logging starts."
    with Store(db) as store:
        stored.devices = store.state("devices", {})
        stored.newest_utc = last_real_time_utc(store)
    if damaged := sorted(
        x.name for x in folder.iterdir() if x.name.startswith(f"{db.name}.damaged-")
    ):
        return "warning", f"{db} was salvaged. Copy {damaged[0]} off the box, and replace the card."
    return "ok", f"{db} opens. `fieldkit check` reads all of it."


def _disk(folder: Path, low_disk_mb: float) -> Verdict:
    free_mb = shutil.disk_usage(folder).free / 1e6
    room = f"{free_mb:,.0f} MB free, room for about {free_mb / _ASD_READING_MB:,.0f} ASD readings."
    if free_mb >= max(low_disk_mb, _NO_ROOM_MB):
        return "ok", room
    return "fault" if free_mb < _NO_ROOM_MB else "warning", f"{room} Move old backups off the box."


def _clock(newest_utc: str, drivers: list[str]) -> Verdict:
    now = time_text()
    shown = f"{now[:10]} {now[11:16]} UTC"
    if system_clock().follow_ntp():
        return "ok", f"{shown}, set by NTP."
    if "gps" in drivers:
        return "ok", f"{shown} by the system. The logger takes the true time from GPS."
    mend = "Add a GPS, join a network, or set it with `sudo date -s`."
    if now < newest_utc:
        return "fault", f"{shown} is before the last reading, of {newest_utc[:16]}. {mend}"
    return "warning", f"{shown}, and nothing vouches for it. Sun angles depend on it. {mend}"


def _logger_state(db: Path) -> State | None:
    try:
        client = Client(db, timeout_s=5)
    except NoLogger:
        return None
    except OSError as error:
        raise FieldkitError(f"Its socket cannot be reached ({error.strerror}).") from error
    with client:
        state: State = client.request("state")
    return state


def _as_the_logger_sees_it(state: State) -> Iterator[Diagnosis]:
    yield Diagnosis("logger", "ok", "Running.")
    for device in state["devices"]:
        levels: dict[str, Level] = {"offline": "fault", "connecting": "warning"}
        said = f"{device['address']}: {device['status']}. {device['message']}".strip()
        yield Diagnosis(device["name"], levels.get(device["status"], "ok"), said)
    for warning in state["warnings"]:
        yield Diagnosis("logger", "fault" if "NOT SAVED" in warning else "warning", warning)


def _instrument(spec: DeviceSpec, *, may_connect: bool) -> Verdict:
    try:
        driver = make_driver(spec.driver, spec.address, **spec.options)
        # Not `connect`, which would talk to the instrument.
        for link in vars(driver).values():
            if isinstance(link, Port):
                return _serial_port(link.address)
            if isinstance(link, TcpLink) and may_connect:
                link.open(_CONNECT_S)
                link.close()
                return "ok", f"{spec.address} accepts a connection."
    except DriverError as error:
        return "fault", str(error)
    if spec.driver != "folder":
        return "warning", f"{spec.address} was not tried. Start the logger, and ask again."
    if Path(spec.address).is_dir() and os.access(spec.address, os.R_OK | os.X_OK):
        return "ok", f"{spec.address} can be read."
    return "fault", f"{spec.address} is no folder that you may read. Make it, or mount its disk."


def _serial_port(address: str) -> Verdict:
    port, known = Path(address), list_ports()
    if not port.exists():
        others = ", ".join(each.address for each in known) or "none"
        return "fault", f"{address} is not there. Plug the instrument in. Ports present: {others}."
    if not stat.S_ISCHR(port.stat().st_mode):
        return "fault", f"{address} is no serial port. `fieldkit serial ports` lists the ports."
    if not os.access(port, os.R_OK | os.W_OK):
        return "fault", f"You may not open {address}. {_how_to_get_access(port)}"
    stable = next((each.address for each in known if each.device == address), address)
    if stable != address:
        return "warning", f"{address} may be another instrument after a replug. Use {stable}."
    if _MODEM_MANAGER.exists() and not _OUR_UDEV_RULES.exists():
        return "warning", f"ModemManager may write to {address}. Install fieldkit's udev rules."
    return "ok", f"{address} is there, and you may open it."


def _how_to_get_access(port: Path) -> str:
    """Nobody should join the group root, and joining a group helps only if it may use the port."""
    status, read_and_write = port.stat(), stat.S_IRGRP | stat.S_IWGRP
    if status.st_gid and status.st_mode & read_and_write == read_and_write:
        with suppress(KeyError):  # the group has no name
            return f"Run `sudo usermod -aG {port.group()} $USER`, and log in again."
    return "Give it to the group dialout with mode 660, as fieldkit's udev rules do for adapters."


def _lab(target: str | None) -> Verdict:
    """Checks that the lab answers. If not, that is no fault: a box is away for most of its day."""
    if not target:
        return "warning", "None is set, so readings stay on the box. Give [sync] a target."
    try:
        name = target_name(target)
        if not is_url(target) and not Path(name).exists() and os.access(Path(name).parent, os.W_OK):
            return "ok", f"{name} will be made at the first sync."
        with open_lab(target, write=False):
            return "ok", f"{name} answers."
    except (FieldkitError, OSError) as error:
        return "warning", f"{error} Readings wait on the box meanwhile."
