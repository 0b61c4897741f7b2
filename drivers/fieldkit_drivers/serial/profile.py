"""TOML profiles: everything about a serial instrument that its maker has not published."""

import re
import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import Path
from typing import Any

from fieldkit_drivers.errors import DecodeError
from fieldkit_drivers.from_table import from_table
from fieldkit_drivers.serial.codec import grammar_of
from fieldkit_drivers.serial.grammar import Grammar
from fieldkit_drivers.serial.layout import Layout, as_bytes
from fieldkit_drivers.serial.port import LineSettings
from fieldkit_drivers.tables.limits import MB
from fieldkit_drivers.tables.source import open_source

MAX_PROFILE_BYTES = MB
_MAX_WAIT_S = 120.0
_MAX_OTHER_ROWS = 10


@dataclass(frozen=True)
class Step:
    """Send, wait for a prompt if one is named, then pause."""

    send: str
    expect: str = ""
    pause_s: float = 0.0

    def __post_init__(self) -> None:
        as_bytes(self.send + self.expect, "send or expect")
        if not 0 <= self.pause_s <= 10:
            raise DecodeError("pause_s must be from 0 to 10.")


@dataclass(frozen=True)
class Dialogue:
    """A profile's `[dialogue]` table: what is sent, and how long an answer may take."""

    wake: tuple[Step, ...] = ()
    trigger: str = ""
    prompt_timeout_s: float = 3.0
    answer_timeout_s: float = 10.0
    quiet_s: float = 1.0
    """A silence this long ends whatever was being sent."""

    def __post_init__(self) -> None:
        as_bytes(self.trigger, "trigger")
        for key in ("prompt_timeout_s", "answer_timeout_s", "quiet_s"):
            if not 0 < getattr(self, key) <= _MAX_WAIT_S:
                raise DecodeError(f"{key} must be above 0 and at most {_MAX_WAIT_S:g}.")
        if len(self.wake) > 20:
            raise DecodeError("wake may have at most 20 steps.")


@dataclass(frozen=True)
class Dump:
    """How the instrument's memory, sent at once, differs from readings sent as they are made."""

    start: str = ""
    end: str = ""
    row: str = ""
    burst: int = 0
    """So many records with no silence between them are a dump. 0 for never."""

    def __post_init__(self) -> None:
        if self.burst < 0:
            raise DecodeError("burst must be 0 or more.")


@dataclass(frozen=True)
class Profile:
    """A whole profile, checked so that a driver can use it."""

    instrument: str
    driver: str
    record: Layout
    sourced: tuple[str, ...] = ()
    assumed: tuple[str, ...] = ()
    warm_up_s: float = 0.0
    field_of_view_deg: float | None = None
    line: LineSettings = field(default_factory=LineSettings)
    dialogue: Dialogue = field(default_factory=Dialogue)
    dump: Dump = field(default_factory=Dump)
    other_rows: tuple[str, ...] = ()
    """Tried in turn on a line that does not fit the record's row."""

    def __post_init__(self) -> None:
        markers = self.dump.start or self.dump.end or self.dump.row
        if markers and (self.record.binary or self.record.until_silence):
            raise DecodeError("dump.start, end and row are for lines of text. Use dump.burst.")
        if len(self.other_rows) > _MAX_OTHER_ROWS:
            raise DecodeError(f"other_rows may have at most {_MAX_OTHER_ROWS} templates.")
        if self.other_rows and (len(self.record.lines) > 1 or self.record.until_silence):
            raise DecodeError("other_rows is for records of one line with a terminator.")
        try:
            self.grammars()
            datetime.strptime("", self.record.time_format or "")
        except DecodeError as error:
            raise DecodeError(f"record: {error}") from error
        except (ValueError, re.error) as error:
            if "does not match" not in str(error):
                raise DecodeError(f"record.time_format: {error}.") from error

    @property
    def has_dump_row(self) -> bool:
        return self.dump.row not in ("", self.record.row)

    def knows_wavelengths(self) -> bool:
        return bool(self.record.wavelength_nm) or "wavelength" in self.grammars()[0].names

    def grammars(self) -> list[Grammar]:
        """The grammar of a record, those of its other rows, and last that of a dump's row."""
        markers = tuple(filter(None, (self.dump.start, self.dump.end)))
        layouts = [replace(self.record, ignore=self.record.ignore + markers)]
        layouts += [replace(layouts[0], row=row) for row in self.other_rows]
        if self.has_dump_row:
            layouts.append(replace(layouts[0], row=self.dump.row))
        return [grammar_of(layout) for layout in layouts]


def shipped_profiles() -> dict[str, Path]:
    return {path.stem: path for path in sorted(Path(__file__).parents[1].glob("*/*.toml"))}


def profile_text(name_or_path: str | Path) -> str:
    shipped = shipped_profiles()
    try:
        source = open_source(shipped.get(str(name_or_path), name_or_path), MAX_PROFILE_BYTES)
    except DecodeError as error:
        raise DecodeError(f"{error} Shipped profiles: {', '.join(shipped)}.") from error
    return "".join(f"{line}\n" for _, line in source.lines(any_code_page=True))


def load_profile(name_or_path: str | Path, wavelength_nm: Sequence[float] = ()) -> Profile:
    """Read a shipped profile or a file. `wavelength_nm` replaces its wavelength table."""
    text = profile_text(name_or_path)
    try:
        return parse_profile(text, wavelength_nm)
    except DecodeError as error:
        raise DecodeError(f"{name_or_path}: {error}") from error


def parse_profile(text: str, wavelength_nm: Sequence[float] = ()) -> Profile:
    table = {"record": {"wavelength_nm": list(wavelength_nm)}} if wavelength_nm else {}
    return from_table(Profile, _merged(_table(text), table))


def _table(text: str) -> dict[str, Any]:
    try:
        table = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise DecodeError(f"this is not TOML: {error}.") from error
    base, shipped = table.pop("based_on", None), shipped_profiles()
    if base is None:
        return _merged({}, table)
    if not isinstance(base, str) or base not in shipped:
        raise DecodeError(f"based_on must name a shipped profile: {', '.join(shipped)}.")
    return _merged(_table(profile_text(base)), table)


def _merged(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """The base with the changes made, table by table. `false` takes a key away."""
    merged = dict(base)
    for key, value in changes.items():
        if value is False:
            merged.pop(key, None)
        elif isinstance(value, Mapping) and isinstance(base.get(key, {}), Mapping):
            merged[key] = _merged(base.get(key, {}), value)
        else:
            merged[key] = value
    return merged
