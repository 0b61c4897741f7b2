"""Options of the commands that read a field store or a lab."""

from collections.abc import Callable
from datetime import date, datetime
from functools import wraps
from typing import Any

import click

from fieldkit.cli.options import default_db

_Command = Callable[..., None]
DAY: dict[str, Any] = {"type": click.DateTime(["%Y-%m-%d"]), "metavar": "YYYY-MM-DD"}

source_option = click.option(
    "--db",
    metavar="PATH|URL",
    default=lambda: str(default_db()),
    help="A field store, a lab's file or a postgresql:// URL.  "
    "[default: the config's store, or fieldkit.db]",
)

_FILTERS = (
    click.option("--trial", help="Only this trial."),
    click.option("--day", help="Only this local day.", **DAY),
    click.option("--from", "first_day", help="Only from this day on.", **DAY),
    click.option("--to", "last_day", help="Only up to this day.", **DAY),
    click.option("--visit", help="Only the visits of this name."),
    click.option("--step", help="Only this step of the protocol."),
    click.option("--include-voided", is_flag=True, help="Also the readings that were voided."),
)


def selection_options(command: _Command) -> _Command:
    """Adds the filters, and passes them on as one `selection`."""

    @wraps(command)
    def with_selection(
        trial: str | None,
        day: datetime | None,
        first_day: datetime | None,
        last_day: datetime | None,
        visit: str | None,
        step: str | None,
        include_voided: bool,
        **others: Any,
    ) -> None:
        from fieldkit.store.selection import Selection

        if day and (first_day or last_day):
            raise click.UsageError("Give --day, or --from and --to, but not both.")
        days = _date(day or first_day), _date(day or last_day)
        command(selection=Selection(trial, *days, include_voided, visit=visit, step=step), **others)

    decorated: _Command = with_selection
    for option in reversed(_FILTERS):
        decorated = option(decorated)
    return decorated


def _date(time: datetime | None) -> date | None:
    return time.date() if time else None
