"""A group of commands that imports each only when it is asked for."""

import pkgutil
from collections.abc import Mapping
from typing import Any

import click


class LazyGroup(click.Group):
    """Finds its commands by name, so that starting one does not import the others."""

    def __init__(self, *arguments: Any, homes: Mapping[str, str], **settings: Any) -> None:
        """`homes` gives each command's `module:name` within `fieldkit.cli`."""
        super().__init__(*arguments, **settings)
        self._homes = homes

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self._homes)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in self._homes:
            return None
        command: click.Command = pkgutil.resolve_name(f"fieldkit.cli.{self._homes[cmd_name]}")
        return command
