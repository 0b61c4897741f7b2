"""The `{name:kind*count}` fields of a profile's templates, and the record that they fill."""

import re
from dataclasses import dataclass, field

from fieldkit_drivers.errors import DecodeError

SERIES = ("value", "reference", "up", "down", "wavelength")
"""Names that hold one number a channel. Any other name holds one thing a record."""

MAX_CHANNELS = 4096

_TOKEN = re.compile(r"\{\{|\}\}|\{[^{}]*\}|[{}]|[^{}]+")
_FIELD = re.compile(r"\{([A-Za-z_]\w*)?(?::(\w+(?:\|\w+)*))?(\*\d{0,4})?\}", re.ASCII)


@dataclass(frozen=True)
class Field:
    """One pair of braces in a template."""

    name: str
    """Empty for what is read and thrown away."""
    kind: str
    count: int | None
    """None for as many as there are."""


def split_template(template: str) -> list[str | Field]:
    """Its literal stretches and its fields, in order."""
    parts: list[str | Field] = []
    for token in _TOKEN.findall(template):
        if token[0] in "{}" and token not in ("{{", "}}"):
            parts.append(_field(token))
            continue
        literal = token[0] if token in ("{{", "}}") else token
        if parts and isinstance(parts[-1], str):
            parts[-1] += literal
        else:
            parts.append(literal)
    return parts


def _field(token: str) -> Field:
    found = _FIELD.fullmatch(token)
    if not found:
        raise DecodeError(f"{token!r} is no field. Write {{name}}, and {{{{ for a brace itself.")
    name, kind, repeat = found.groups("")
    if repeat and name and name not in SERIES:
        raise DecodeError(f"{token} repeats, which only {', '.join(SERIES)} may.")
    count = None if repeat == "*" else int(repeat[1:] or 1)
    if count is not None and not 0 < count <= MAX_CHANNELS:
        raise DecodeError(f"{token} must repeat from 1 to {MAX_CHANNELS} times.")
    return Field(name, kind, count)


@dataclass
class Record:
    """What one record holds, as the instrument wrote it."""

    series: dict[str, list[float]] = field(default_factory=dict)
    facts: dict[str, float | str] = field(default_factory=dict)

    def add(self, other: "Record") -> None:
        for name, numbers in other.series.items():
            self.series.setdefault(name, []).extend(numbers)
        self.facts |= other.facts
