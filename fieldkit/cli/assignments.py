"""Options of the form NAME=VALUE, whose values are spelt as in the config."""

import tomllib
from collections.abc import Callable, Sequence
from typing import Any

import click


def instrument_options(example: str) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """The option -o, for the settings of a driver or a simulator."""
    return click.option(
        "-o",
        "--option",
        "options",
        multiple=True,
        metavar="NAME=VALUE",
        callback=parse_assignments,
        help=f"Such as {example}. May be repeated.",
    )


def parse_assignments(
    _: click.Context, option: click.Parameter, given: Sequence[str]
) -> dict[str, Any]:
    """The callback of an option that may be repeated."""
    values = {}
    for each in given:
        name, equals, text = (part.strip() for part in each.partition("="))
        if not (name and equals):
            raise click.BadParameter(f"{each!r} is not {option.metavar}.")
        values[name] = parse_value(text)
    return values


def parse_value(text: str) -> Any:
    """A number, true or a list as in TOML; anything else is a word or a file name."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        return text
