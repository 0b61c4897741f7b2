"""Loads fieldkit.toml. Paths in it start from its own folder, and template.toml explains it."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from importlib.resources import files
from pathlib import Path
from typing import Any

from fieldkit.config.method import load_method
from fieldkit.config.method_template import TEMPLATE
from fieldkit.config.protocols import built_in_protocols, parse_protocol
from fieldkit.config.text_files import read_toml
from fieldkit.config.validator import from_table, refuse_unknown
from fieldkit.core.method import Method
from fieldkit.errors import FieldkitError
from fieldkit.field.checks import Thresholds
from fieldkit.field.protocol import KEYPAD, Protocol

DEFAULT_CONFIG = Path("fieldkit.toml")
_TABLES = ["logger", "devices", "analysis", "checks", "sync"]


@dataclass(frozen=True)
class LoggerSettings:
    """The [logger] table."""

    db: str = "fieldkit.db"
    protocol: str = "quick"
    operator: str = ""
    indices: tuple[str, ...] = ("ndvi", "mtci", "rep", "pri")
    calibrations: tuple[str, ...] = ()
    latitude: float | None = None
    longitude: float | None = None
    plot_width_m: float | None = None
    low_disk_mb: float = 500
    hung_after_s: float = 180

    def __post_init__(self) -> None:
        if (self.latitude is None) != (self.longitude is None):
            raise ValueError("give both latitude and longitude, or neither")
        if abs(self.latitude or 0) > 90 or abs(self.longitude or 0) > 180:
            raise ValueError("latitude runs from -90 to 90, and longitude from -180 to 180")
        if self.hung_after_s <= 0:
            raise ValueError("hung_after_s must be above 0")


@dataclass(frozen=True)
class SyncSettings:
    """The [sync] table."""

    target: str | None = None
    every_s: float = 60
    include_simulated: bool = False

    def __post_init__(self) -> None:
        if self.every_s <= 0:
            raise ValueError("every_s must be above 0")


@dataclass(frozen=True)
class DeviceSpec:
    """One [devices.NAME] table."""

    name: str
    driver: str
    address: str
    simulated: bool = False
    options: dict[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if not 0 < len(self.name) <= 40 or self.name == KEYPAD:
            raise ValueError(f"a name has 1 to 40 characters, and is not {KEYPAD!r}")
        if not self.address.strip():
            raise ValueError("address is empty")


@dataclass(frozen=True)
class Config:
    """All of fieldkit.toml, checked, with the protocols that lie beside it."""

    db: Path
    path: Path | None = None
    logger: LoggerSettings = field(default_factory=LoggerSettings)
    devices: tuple[DeviceSpec, ...] = ()
    method: Method = field(default_factory=Method)
    checks: Thresholds = field(default_factory=Thresholds)
    sync: SyncSettings = field(default_factory=SyncSettings)
    protocols: Mapping[str, Protocol] = field(default_factory=built_in_protocols)

    @property
    def folder(self) -> Path:
        return (self.path or self.db).parent


def template() -> str:
    """The commented config that `fieldkit init` writes."""
    text = files(__package__).joinpath("template.toml").read_text("utf-8")
    return f"{text}\n{TEMPLATE}"


def load_config(config_path: Path | None = None, db: Path | None = None) -> Config:
    """Load this file, or else $FIELDKIT_CONFIG, or else fieldkit.toml, or else the defaults."""
    path = config_path or _default_path()
    if path is None:
        return Config(db or Path(LoggerSettings.db))
    tables, folder = read_toml(path), path.parent
    refuse_unknown(tables, _TABLES, str(path))
    for name, table in tables.items():
        if not isinstance(table, dict):
            raise FieldkitError(f"{path}: {name} must be a table, written [{name}].")
    logger = from_table(LoggerSettings, tables.get("logger", {}), f"{path} [logger]")
    protocols = built_in_protocols() | {
        file.stem: parse_protocol(file.stem, read_toml(file), str(file))
        for file in sorted(folder.glob("protocols/*.toml"))
    }
    if logger.protocol not in protocols:
        known = ", ".join(protocols)
        raise FieldkitError(f"{path} [logger]: no protocol {logger.protocol!r}. Known: {known}.")
    return Config(
        db or folder / Path(logger.db).expanduser(),
        path,
        logger,
        tuple(
            device_spec(name, table, folder, f"{path} [devices.{name}]")
            for name, table in tables.get("devices", {}).items()
        ),
        load_method(tables.get("analysis", {}), folder),
        from_table(Thresholds, tables.get("checks", {}), f"{path} [checks]"),
        _sync_settings(tables.get("sync", {}), path),
        protocols,
    )


def _default_path() -> Path | None:
    if named := os.environ.get("FIELDKIT_CONFIG"):
        return Path(named)
    return DEFAULT_CONFIG if DEFAULT_CONFIG.is_file() else None


def device_spec(name: str, table: Any, folder: Path, where: str) -> DeviceSpec:
    """Check one device's table. Keys but driver, address and simulated go to the driver."""
    if not isinstance(table, dict):
        raise FieldkitError(f"{where} must be a table of keys and values.")
    options = {key: _resolved(key, value, folder) for key, value in table.items()}
    own = {key: options.pop(key) for key in ("driver", "address", "simulated") if key in options}
    own.setdefault("driver", name)
    if own["driver"] == "folder" and isinstance(own.get("address"), str) and own["address"]:
        own["address"] = str(folder / Path(own["address"]).expanduser())
    return from_table(DeviceSpec, own, where, name=name, options=options)


def _resolved(key: str, value: Any, folder: Path) -> Any:
    names_file = key.endswith("_file") or (key == "profile" and bool({".", "/"} & set(str(value))))
    return (
        str(folder / Path(value).expanduser()) if names_file and isinstance(value, str) else value
    )


def _sync_settings(table: dict[str, Any], path: Path) -> SyncSettings:
    target = table.get("target")
    if target and isinstance(target, str) and "://" not in target:
        table = table | {"target": str(path.parent / Path(target).expanduser())}
    return from_table(SyncSettings, table, f"{path} [sync]")
