"""The one validator of settings: configs, methods, protocols, profiles and socket requests.

A table becomes a dataclass. Each value must fit its field's type or, where the field's metadata has
them, its `choices` or its `range`. Whatever does not is refused by name.
"""

import dataclasses
import sys
from collections.abc import Collection, Mapping, Sequence
from difflib import get_close_matches
from functools import cache
from types import NoneType, UnionType
from typing import Any, Literal, TypeVar, Union, get_args, get_origin, get_type_hints

from fieldkit_drivers.errors import DecodeError, DriverError

_T = TypeVar("_T")
_WORDS = {str: "text", int: "a whole number", float: "a number", bool: "true or false"}
_hints = cache(get_type_hints)


def from_table(cls: type[_T], table: object, place: str = "", **given: Any) -> _T:
    """`place` goes before each key in messages. `given` fields do not come from the table."""
    if not isinstance(table, Mapping):
        raise DecodeError(f"{place.rstrip('.: ')} must be a table of keys and values.")
    hints = _hints(cls)  # type: ignore[arg-type]
    own = [each for each in dataclasses.fields(cls) if each.name not in given]  # type: ignore[arg-type]
    refuse_unknown(table, [field.name for field in own], place)
    values = {}
    for field in own:
        if field.name in table:
            values[field.name] = _checked(table[field.name], field, hints[field.name], place)
        elif field.default is field.default_factory is dataclasses.MISSING:
            raise DecodeError(f"{place}{field.name} is missing.")
    try:
        return cls(**values, **given)
    except (DriverError, ValueError) as error:
        raise DecodeError(f"{place}{str(error).removesuffix('.')}.") from error


def to_table(instance: Any) -> dict[str, Any]:
    """Plain JSON. Defaults are written out, so that it reads the same whatever they become."""
    return {
        key: list(value) if isinstance(value, tuple) else value
        for key, value in vars(instance).items()
        if value is not None
    }


def refuse_unknown(table: Mapping[str, Any], known: Collection[str], place: str) -> None:
    for key in table:
        if key not in known:
            near = [each for each in known if each.endswith(f".{key}")]
            near += get_close_matches(key, known, n=1)
            advice = f"Did you mean {near[0]}?" if near else f"Known: {', '.join(known)}."
            hint = "" if near else " Is the [heading] above it missing, or commented out?"
            raise DecodeError(f"{place}{key} is not a key. {advice}{hint}")


def check_number(
    name: str, value: object, low: float, high: float, *, above: bool = False
) -> float:
    """With `above`, the low end itself is refused."""
    if (
        isinstance(value, bool)
        or not isinstance(value, int | float)
        or not low <= value <= high
        or (above and value == low)
    ):
        limits = f"above {low:g} and up to" if above else f"from {low:g} to"
        raise DecodeError(f"{name} must be a number {limits} {high:g}, not {value!r}.")
    return float(value)


def fits(value: Any, hint: Any) -> bool:
    if hint is float:
        return type(value) in (int, float) and abs(value) <= sys.float_info.max
    origin, parts = get_origin(hint), get_args(hint)
    if origin in (UnionType, Union):
        return any(fits(value, part) for part in parts)
    if origin is Literal:
        return value in parts
    if origin in (tuple, Sequence):
        return isinstance(value, list | tuple) and all(fits(each, parts[0]) for each in value)
    if origin is dict:
        return isinstance(value, dict) and all(fits(each, parts[1]) for each in value.values())
    return hint is Any or type(value) is hint


def describe(hint: Any) -> str:
    origin, parts = get_origin(hint), get_args(hint)
    if origin in (UnionType, Union):
        return " or ".join(describe(part) for part in parts if part is not NoneType)
    if origin is Literal:
        return "one of " + ", ".join(x if x[0].isalnum() else f'"{x}"' for x in parts)
    if origin in (tuple, Sequence):
        return f"a list, each item {describe(parts[0])}"
    return "a table" if origin is dict else _WORDS[hint]


def _checked(value: Any, field: dataclasses.Field[Any], hint: Any, place: str) -> Any:
    if limits := field.metadata.get("range"):
        return check_number(place + field.name, value, *limits)
    if not (choices := field.metadata.get("choices")):
        return _converted(value, hint, place + field.name)
    if value not in choices:
        listed = ", ".join(str(each).lower() for each in choices)
        raise DecodeError(f"{place}{field.name} must be one of {listed}, not {value!r}.")
    return value


def _converted(value: Any, hint: Any, place: str) -> Any:
    """A lone value stands for a list of one."""
    if get_origin(hint) is tuple:
        items, item_hint = value if isinstance(value, list | tuple) else [value], get_args(hint)[0]
        return tuple(_converted(item, item_hint, place) for item in items)
    if isinstance(hint, type) and dataclasses.is_dataclass(hint):
        return from_table(hint, value, f"{place}.")
    if not fits(value, hint):
        raise DecodeError(f"{place} must be {describe(hint)}, not {value!r:.40}.")
    return float(value) if type(value) is int and float in (hint, *get_args(hint)) else value
