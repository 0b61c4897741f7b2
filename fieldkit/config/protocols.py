"""Protocols from TOML: those that come with fieldkit, and a user's own."""

import tomllib
from collections.abc import Mapping
from functools import cache
from importlib.resources import files
from typing import Any

from fieldkit.config.validator import from_table
from fieldkit.errors import FieldkitError
from fieldkit.field.protocol import Protocol, Step
from fieldkit.store.visits import StoredVisit


def parse_protocol(name: str, table: Mapping[str, Any], where: str) -> Protocol:
    listed = table.get("steps", [])
    if not isinstance(listed, list | tuple):
        raise FieldkitError(f"{where}: each step needs a [[steps]] heading.")
    steps = tuple(from_table(Step, step, f"{where}, step {n}") for n, step in enumerate(listed, 1))
    rest = {key: value for key, value in table.items() if key != "steps"}
    return from_table(Protocol, rest, where, name=name, steps=steps)


@cache
def built_in_protocols() -> dict[str, Protocol]:
    texts = {
        file.name.removesuffix(".toml"): file.read_text("utf-8")
        for file in files(__package__).joinpath("built_in").iterdir()
    }
    # Whoever presses on through the set-up gets the first.
    names = sorted(texts, key=lambda name: (name != "quick", name != "spad", name))
    return {name: parse_protocol(name, tomllib.loads(texts[name]), name) for name in names}


def protocol_of(visit: StoredVisit) -> Protocol:
    table = dict(visit.protocol)
    return parse_protocol(table.pop("name"), table, "The visit's protocol")
