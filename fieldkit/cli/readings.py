"""`fieldkit readings`: list and correct stored readings, imported or logged."""

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from fieldkit.cli.messages import say
from fieldkit.cli.options import config_option, db_override_option, rows_format_option
from fieldkit.cli.selection import DAY, selection_options, source_option
from fieldkit.errors import FieldkitError
from fieldkit.words import counted

if TYPE_CHECKING:
    from fieldkit.results.editing import Editor
    from fieldkit.store.readings import StoredReading
    from fieldkit.store.selection import Selection

_Command = Callable[..., None]
_FIELDS = (
    *("id", "trial", "visit", "day", "plot", "step", "sample", "device", "target", "value"),
    *("chl_ug_cm2", "chl_sd_ug_cm2", "chl_method", "flags", "voided", "simulated"),
)


def _with(*options: Callable[[_Command], _Command]) -> Callable[[_Command], _Command]:
    def decorate(command: _Command) -> _Command:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate


_choosing = _with(
    click.argument("ids", nargs=-1),
    click.option("--plot", help="Only this plot."),
    click.option("--sample", help="Only this label, or this name in a file."),
    click.option("--device", help="Only this device. Imported readings have the device `file`."),
    click.option("--file", "file_name", metavar="NAME", help="Only those imported from this file."),
    selection_options,
)
_changing = _with(
    db_override_option,
    config_option,
    _choosing,
    click.option("--reason", default="", help="Kept with the change."),
)
_destination = _with(
    click.option("--to-trial", metavar="NAME", help="The trial."),
    click.option("--to-plot", metavar="ID", help="The plot."),
    click.option("--to-day", help="The day.", **DAY),
)


@click.group()
def readings() -> None:
    """List, void, restore, move and assign readings. Nothing is ever deleted.

    Choose them by IDS, of which the last eight characters are enough, or by the filters.
    """


@readings.command("list")
@source_option
@click.option("--unassigned", is_flag=True, help="Only those that lack a trial, a plot or a day.")
@rows_format_option
@_choosing
def list_(db: str, unassigned: bool, form: str, **chosen: Any) -> None:
    """List readings, with the file that each imported one came from."""
    from fieldkit.cli.output import write_rows
    from fieldkit.lab.database import open_reader
    from fieldkit.store.imports import imported_files
    from fieldkit.store.selection import select_readings

    with open_reader(db) as reader:
        files = imported_files(reader)
        rows = (
            {name: getattr(each, name) for name in _FIELDS}
            | {
                "flags": list(each.flags),
                "file": files[each.frame_id].name if each.frame_id in files else None,
            }
            for each in select_readings(reader, _selection(**chosen))
            if not (unassigned and each.trial and each.plot and each.day)
        )
        write_rows(rows, [*_FIELDS, "file"], form, sys.stdout)


@readings.command()
@source_option
@rows_format_option
def files(db: str, form: str) -> None:
    """List the imported files, and what was skipped or assumed in each."""
    from fieldkit.cli.output import write_rows
    from fieldkit.lab.database import open_reader
    from fieldkit.store.imports import file_accounts

    with open_reader(db) as reader:
        rows = (
            {"file": each.file, "time_utc": each.time_utc, "readings": each.readings, "note": note}
            for each in file_accounts(reader)
            for note in each.account or [""]
        )
        write_rows(rows, ["file", "time_utc", "readings", "note"], form, sys.stdout)


@readings.command()
@_changing
def void(reason: str, **chosen: Any) -> None:
    """Take readings out of every mean and export. `restore` brings them back."""
    with _editing(**chosen) as (editor, found):
        say(f"Voided {counted(editor.void(found, reason), 'reading')}.")


@readings.command()
@_changing
def restore(reason: str, **chosen: Any) -> None:
    """Bring voided readings back."""
    with _editing(**chosen, with_voided=True) as (editor, found):
        say(f"Restored {counted(editor.restore(found, reason), 'reading')}.")


@readings.command()
@_destination
@_changing
def move(
    reason: str, to_trial: str | None, to_plot: str | None, to_day: datetime | None, **chosen: Any
) -> None:
    """Put readings into another trial, plot or day."""
    place = _place(to_trial, to_plot, to_day)
    with _editing(**chosen) as (editor, found):
        say(f"Moved {counted(editor.move(found, *place, reason), 'reading')}.")


@readings.command()
@_destination
@_changing
def assign(
    reason: str, to_trial: str | None, to_plot: str | None, to_day: datetime | None, **chosen: Any
) -> None:
    """Give readings a trial, plot or day where they have none. What they have stays."""
    place = _place(to_trial, to_plot, to_day)
    # A plan says which readings a trial can have, so that needs no choice.
    with _editing(**chosen, may_be_all=not (to_plot or to_day)) as (editor, found):
        say(f"Assigned {counted(editor.assign(found, *place, reason), 'reading')}.")


def _place(
    trial: str | None, plot: str | None, day: datetime | None
) -> tuple[str | None, str | None, str | None]:
    if not (trial or plot or day):
        raise click.UsageError("Say where to: --to-trial, --to-plot or --to-day.")
    return trial, plot, day.date().isoformat() if day else None


def _selection(selection: "Selection", ids: Sequence[str], **more: Any) -> "Selection":
    return replace(selection, ids=tuple(ids), **more)


@contextmanager
def _editing(
    db: Path | None,
    config_path: Path | None,
    *,
    with_voided: bool = False,
    may_be_all: bool = False,
    **chosen: Any,
) -> "Iterator[tuple[Editor, list[StoredReading]]]":
    from fieldkit.config.settings import load_config
    from fieldkit.logger.api.writer import writer_for
    from fieldkit.results.editing import Editor
    from fieldkit.store.calibrations import with_stored
    from fieldkit.store.selection import Selection, select_readings

    selection, config = _selection(**chosen), load_config(config_path, db)
    if replace(selection, include_voided=False) == Selection() and not may_be_all:
        raise click.UsageError("Choose readings by their ids, or with a filter such as --plot.")
    with writer_for(config.db, create=False) as (store, writer):
        selection = replace(selection, include_voided=selection.include_voided or with_voided)
        if not (found := list(select_readings(store, selection))):
            raise FieldkitError("No reading matches.")
        method = with_stored(store, config.method, config.logger.calibrations)
        yield Editor(store, writer, method, say), found
