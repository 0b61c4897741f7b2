"""Configs, protocols and calibrations: UTF-8 or UTF-16, as editors on any system save them."""

import codecs
import tomllib
from pathlib import Path
from typing import Any

from fieldkit.errors import FieldkitError

_MB = 1_000_000
_UTF16_MARKS = (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)


def read_toml(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(read_text(path, limit_mb=1))
    except (ValueError, RecursionError) as error:
        raise FieldkitError(f"{path} is not valid TOML: {error}.") from error


def read_text(path: Path, limit_mb: int) -> str:
    with path.open("rb") as file:
        data = file.read(limit_mb * _MB + 1)
    if len(data) > limit_mb * _MB:
        raise FieldkitError(f"{path} is larger than the limit of {limit_mb} MB.")
    try:
        return data.decode("utf-16" if data.startswith(_UTF16_MARKS) else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise FieldkitError(f"{path}, line {line}: save the file as UTF-8.") from error
