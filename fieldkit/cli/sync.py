"""`fieldkit sync` and `fieldkit publish`: between a box and the lab's database."""

from collections.abc import Iterable
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING

import click

from fieldkit.cli.messages import say
from fieldkit.cli.options import FILE, db_option
from fieldkit.cli.plan import plan_file_options
from fieldkit.cli.progress import Progress

if TYPE_CHECKING:
    from fieldkit.lab.sync import SyncResult
    from fieldkit.lab.sync.verify import TableCheck

_target_argument = click.argument("target", required=False, callback=lambda _, __, x: _target(x))


@click.command()
@_target_argument
@db_option
@click.option("--include-simulated", is_flag=True, help="Also send what simulators measured.")
@click.option(
    "--verify",
    "verifying",
    is_flag=True,
    help="Then compare every row with the lab's, and exit with 1 if one is missing or differs.",
)
@click.option("--resend", is_flag=True, help="Offer every row again, to mend gaps in the lab.")
def sync(target: str, db: Path, include_simulated: bool, verifying: bool, resend: bool) -> None:
    """Send everything new to the lab, and fetch its plans and calibrations.

    TARGET is postgresql://USER@HOST/DATABASE or the path of a SQLite file; by default, the
    config's. Keep the password in ~/.pgpass. After an interruption, run it again.
    """
    from fieldkit.lab import sync as syncing
    from fieldkit.lab.sync.verify import verify
    from fieldkit.logger.api.writer import writer_for
    from fieldkit.store.database import Store

    with writer_for(db, create=False) as (store, writer), Progress("row") as progress:
        result = syncing.sync(
            store,
            writer,
            target,
            include_simulated=include_simulated,
            progress=progress.update,
            resend=resend,
        )
    _tell(result)
    if verifying:
        with Store(db) as store:
            _show(verify(store, target, result.covered, include_simulated=include_simulated))


@click.command()
@_target_argument
@click.option("--plan", "file", type=FILE, help="A plan, in any form that `plan import` reads.")
@click.option("--trial", help="The plan's trial. Alone, it publishes the plan that the lab has.")
@plan_file_options
@click.option(
    "--calibration",
    "calibrations",
    multiple=True,
    metavar="NAME[@N]",
    help="A saved calibration. An older one becomes the newest version of its name. Repeatable.",
)
@click.option("--db", metavar="PATH|URL", help="Where the calibration is.  [default: TARGET]")
def publish(
    target: str,
    file: Path | None,
    trial: str | None,
    calibrations: tuple[str, ...],
    db: str | None,
    **reading: str | None,
) -> None:
    """Offer a plan or a calibration to every box that syncs. List what is on offer.

    TARGET is the lab, as for `sync`. Its tables are created or updated first.
    """
    from fieldkit.files.plans.stored import plan_change
    from fieldkit.files.plans.tables import read_plan
    from fieldkit.lab.database import open_lab, open_reader
    from fieldkit.lab.sync import publishing
    from fieldkit.store.calibrations import find_calibration

    plots = read_plan(file, **reading, tell=say) if file else None
    with open_lab(target) as lab, open_reader(db) if db else nullcontext(lab) as source:
        for wanted in calibrations:
            find_calibration(source, wanted)  # A misspelt name must fail before a plan goes out.
        if file and plots:
            change = plan_change(lab, plots, file.name, trial)
            publishing.publish_plan(lab, change.trial, change.rows)
        elif trial:
            publishing.publish_plan(lab, trial)
        for wanted in calibrations:
            publishing.publish_calibration(lab, wanted, source)
        offered = publishing.publications(lab)
    for publication in offered:
        click.echo(publication)
    if not offered:
        say(f"{lab.name} is ready, and has published nothing yet.")


def _target(given: str | None) -> str:
    if given is not None:
        return given
    from fieldkit.config.settings import load_config

    if configured := load_config().sync.target:
        return configured
    raise click.UsageError("Name the lab as TARGET, or give [sync] a target in the config.")


def _tell(result: "SyncResult") -> None:
    from fieldkit.words import counted

    for note in result.notes:
        say(note)
    if result.rows:
        readings, rows = counted(result.readings, "reading"), counted(result.rows, "row")
        say(f"Sent {readings} ({rows} in all) to {result.lab}.")
    else:
        say(f"Nothing new for {result.lab}.")
    if result.withheld:
        withheld = counted(result.withheld, "simulated reading")
        say(f"Left out {withheld}: --include-simulated sends them.")
    for publication in result.received:
        say(f"Received the {publication}.")


def _show(checks: "Iterable[TableCheck]") -> None:
    agrees = True
    click.echo(f"{'table':14}{'store':>10}{'lab':>10}{'changed':>10}")
    for check in checks:
        in_lab = check.in_store - check.missing
        click.echo(f"{check.table:14}{check.in_store:10}{in_lab:10}{check.changed:10}")
        for example in check.examples:
            say(f"{check.table}: {example}.")
        agrees &= check.agrees
    if not agrees:
        raise click.ClickException(
            "The lab differs from the store. --resend adds missing rows; to mend a changed row, "
            "delete it in the lab first."
        )
    say("The lab agrees with the store.")
