"""Commands on the store's records: import, reprocess and check."""

from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING

import click

from fieldkit.cli.batch import batch
from fieldkit.cli.file_options import read_options
from fieldkit.cli.messages import say
from fieldkit.cli.options import config_option, db_option, db_override_option
from fieldkit.cli.progress import Progress
from fieldkit.cli.selection import DAY, selection_options
from fieldkit.core.types import Scale
from fieldkit.errors import FieldkitError, message_of
from fieldkit_drivers.errors import DecodeError
from fieldkit_drivers.files import Account, ReadOptions, Together

if TYPE_CHECKING:
    from fieldkit.store.selection import Selection

_SCALES = click.Choice(["leaf", "canopy"])


@click.command("import")
@click.argument("files", nargs=-1, required=True, type=click.Path(path_type=Path, readable=False))
@db_override_option
@config_option
@click.option(
    "--scale", type=_SCALES, help="What was measured. Without it, results use the config's scale."
)
@click.option("--trial", help="Their trial.  [default: a table's trial column, or the plot's]")
@click.option("--plot", help="Their plot.  [default: a table's plot column, or none]")
@click.option("--day", help="The day of readings that have no date.", **DAY)
@click.option(
    "--replace", "is_correction", is_flag=True, help="These correct tables imported before."
)
@click.option(
    "--add", "is_addition", is_flag=True, help="These are new, however alike an earlier table."
)
@read_options
def import_(
    files: tuple[Path, ...],
    db: Path | None,
    config_path: Path | None,
    scale: Scale | None,
    trial: str | None,
    plot: str | None,
    day: datetime | None,
    is_correction: bool,
    is_addition: bool,
    options: ReadOptions,
) -> None:
    """Put files, or whole folders, into the store. Importing twice adds nothing.

    If a table's rows have changed since an earlier import, the command lists them and exits with
    1. Another --sheet of the same workbook needs no --replace. Rows of a fieldkit export that are
    simulated or void stay so. `fieldkit readings files` shows what each import skipped or assumed.
    """
    from fieldkit.config.paths import files_at
    from fieldkit.config.settings import load_config
    from fieldkit.files.importing import Importer, Mode
    from fieldkit.files.places import Stated
    from fieldkit.logger.api.writer import writer_for
    from fieldkit.store.calibrations import with_stored

    if is_correction and is_addition:
        raise click.UsageError("Give --replace or --add, but not both.")
    mode: Mode = "replace" if is_correction else "add" if is_addition else "keep"
    stated = Stated(
        scale,
        (trial or "").strip() or None,
        (plot or "").strip() or None,
        day.date() if day else None,
    )
    config, spectra = load_config(config_path, db), 0
    with batch() as on_error, writer_for(config.db) as (store, writer):
        method = with_stored(store, config.method, config.logger.calibrations)
        importer = Importer(store, writer, method, stated, mode)
        account = Account()
        paths = [file for each in files for file in files_at(each, account)]
        together = Together(paths)
        for path in paths:
            try:
                with Progress("reading") as progress:
                    done = importer.import_file(path, options, together, progress.advance)
            except (DecodeError, OSError) as error:
                on_error(message_of(error))
                continue
            account.extend(done.account)
            spectra += done.spectra
            say(f"{path}: {done.added} added, {done.known} there already")
            for note in done.notes:
                say(f"  {note}")
            if done.held_back:
                on_error(f"{path}: {done.held_back}")
        for note in account.brief():
            say(note)
        if spectra and scale is None:
            say(
                f"With no --scale, results are for a {method.scale}. "
                "`fieldkit reprocess --scale` changes that."
            )


@click.command()
@db_override_option
@config_option
@selection_options
@click.option(
    "--calibration",
    "calibrations",
    multiple=True,
    metavar="NAME[@VERSION]",
    help="A stored calibration, instead of the config's. May be repeated.",
)
@click.option("--interpolate", is_flag=True, help="Use the references before and after.")
@click.option(
    "--scale",
    type=_SCALES,
    help="For files that were imported without one. It holds until you give another.",
)
def reprocess(
    db: Path | None,
    config_path: Path | None,
    selection: "Selection",
    calibrations: tuple[str, ...],
    interpolate: bool,
    scale: Scale | None,
) -> None:
    """Compute results again with the config's panel, methods and calibrations.

    The raw bytes and the earlier results stay in the store.
    """
    from fieldkit.config.settings import load_config
    from fieldkit.logger.api.writer import writer_for
    from fieldkit.results.calculator import Calculator
    from fieldkit.results.reprocess import reprocess as compute_again
    from fieldkit.store.calibrations import with_stored
    from fieldkit.store.imports import in_order_of_frames
    from fieldkit.store.selection import select_readings

    config = load_config(config_path, db)
    with writer_for(config.db, create=False) as (store, writer):
        method = with_stored(store, config.method, calibrations or config.logger.calibrations)
        selected = [each.id for each in select_readings(store, selection) if each.kind != "trait"]
        ids = in_order_of_frames(store, selected)
        with Progress("reading") as progress:
            for done in compute_again(writer, Calculator(store, method, scale), ids, interpolate):
                progress.advance(done, len(ids))
    say(f"{len(ids)} readings have a new result.")


@click.command()
@db_option
def check(db: Path) -> None:
    """Check that the store is undamaged and has lost nothing.

    This checks the file's pages, the links between rows, the guards against changes, and the
    checksums of raw bytes and current spectra. It exits with 0 only when the store is whole.
    """
    from fieldkit.store.database import Store
    from fieldkit.store.integrity import incomplete_files, problems
    from fieldkit.store.readings import count_readings

    with Store(db) as store:
        found = list(problems(store)) or list(incomplete_files(store))
        if found:
            raise FieldkitError("\n".join([f"{db} is not whole:", *found[:50]]))
        count = count_readings(store)
    click.echo(f"{db} is whole, with {count} readings.")
