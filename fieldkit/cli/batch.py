"""Commands on many files: one that is bad gets a message, and the others still go through."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

import click

from fieldkit.cli.messages import say
from fieldkit_drivers.tables.account import Account


@contextmanager
def batch() -> Iterator[Callable[[str], None]]:
    """Gives the function that reports a bad file, and exits with 1 at the end if there was one."""
    failures = []

    def on_error(message: str) -> None:
        failures.append(message)
        click.echo(f"Error: {message}", err=True)

    yield on_error
    if failures:
        raise click.exceptions.Exit(1)


@contextmanager
def accounted(*, in_full: bool = False) -> Iterator[Account]:
    """Gives the account for the readers to fill, and shows it on standard error at the end."""
    account = Account()
    try:
        yield account
    finally:
        for note in account.full() if in_full else account.brief():
            say(f"Note: {note}")
