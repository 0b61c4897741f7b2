"""Commands that look after a box: backup, doctor, compile and benchmark."""

import sys
import time
from pathlib import Path

import click

from fieldkit.cli.options import config_option, db_override_option

_COLOURS = {"ok": "green", "warning": "yellow", "fault": "red"}


@click.command()
@click.argument("destination", type=click.Path(path_type=Path), required=False)
@config_option
@db_override_option
@click.option(
    "--keep",
    type=click.IntRange(1),
    help="Keep this many copies in the folder, and make none if nothing has changed.",
)
def backup(
    destination: Path | None, config_path: Path | None, db: Path | None, keep: int | None
) -> None:
    """Make a verified copy of the store, while logging goes on.

    DESTINATION is a new file, or a folder for numbered copies. The default is the folder
    `backups` beside the store. Prints the copy's path.
    """
    from fieldkit.config.settings import load_config
    from fieldkit.store.backup import back_up

    config = load_config(config_path, db)
    copy = back_up(config.db, destination, keep=keep, spare_mb=config.logger.low_disk_mb)
    done = "Copied and verified" if copy.is_new else "Nothing has changed. Verified the last copy"
    click.echo(f"{done}: {copy.readings} readings.", err=True)
    click.echo(copy.path)


@click.command()
@config_option
@db_override_option
def doctor(config_path: Path | None, db: Path | None) -> None:
    """Check config, store, disk, clock, instruments and lab, and say how to mend each.

    Sends nothing to an instrument. Exits with 1 on a fault, but not on a warning.
    """
    from fieldkit.cli.doctor import examine

    levels = set()
    for topic, level, message in examine(config_path, db):
        levels.add(level)
        click.echo(f"{click.style(level.ljust(8), _COLOURS[level])}{topic}: {message}")
    sys.exit(int("fault" in levels))


@click.command("compile")
def compile_kernels() -> None:
    """Compile the models now, so that the day's first result does not wait."""
    from fieldkit.cli.benchmark import warm_up

    start = time.monotonic()
    warm_up()
    click.echo(f"The models are ready ({time.monotonic() - start:.1f} s).", err=True)


@click.command()
@config_option
@db_override_option
def benchmark(config_path: Path | None, db: Path | None) -> None:
    """Say whether this box keeps up with an ASD.

    Times saving on the store's disk, and results by the config's method. The store is not
    touched. Exits with 1 where something is too slow.
    """
    from fieldkit.cli.benchmark import time_box
    from fieldkit.config.settings import load_config

    config = load_config(config_path, db)
    click.echo("Timing. The first run compiles the models.", err=True)
    timings = time_box(config.db.resolve().parent, config.method)
    click.echo(f"{'':16}{'usual':>12}{'slowest':>12}{'limit':>12}")
    for each in timings:
        figures = (f"{1000 * s:9.1f} ms" for s in (each.usual_s, each.slowest_s, each.limit_s))
        click.echo(f"{each.task:16}{''.join(figures)}")
    slow = [
        f"Too slow: {each.task.lower()}. {each.advice}" for each in timings if not each.keeps_up
    ]
    click.echo("\n".join(slow) or "This box keeps up.")
    sys.exit(int(bool(slow)))
