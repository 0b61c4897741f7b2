"""Groups of commands that report expected errors in one message, and that import lazily."""

import pkgutil
from collections.abc import Mapping
from typing import Any

import click

from fieldkit.errors import FieldkitError, message_of
from fieldkit_drivers.errors import DriverError


class ExplainingGroup(click.Group):
    """Turns an expected error into one message and a non-zero exit, with no traceback."""

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except BrokenPipeError:
            raise  # click ends quietly when `head` has seen enough
        except (FieldkitError, DriverError, OSError) as error:
            raise click.ClickException(message_of(error)) from error
        except UnicodeEncodeError as error:
            raise click.ClickException(
                f"{error.object[:80]!a} is not valid text. Set the terminal to UTF-8."
            ) from error


class LazyGroup(ExplainingGroup):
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
