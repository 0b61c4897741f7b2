"""Settings as dataclass fields that carry their own help and limits."""

from collections.abc import Iterable
from dataclasses import field
from typing import Any


def choice(default: str, choices: Iterable[str], help: str) -> Any:
    return field(default=default, metadata={"choices": tuple(choices), "help": help})


def between(default: float, limits: tuple[float, float], help: str) -> Any:
    return field(default=default, metadata={"range": limits, "help": help})


def switch(help: str) -> Any:
    return field(default=False, metadata={"choices": (False, True), "help": help})
