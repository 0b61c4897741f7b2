"""The `demo` command."""

import json
import logging
import subprocess
import sys
import tempfile
from pathlib import Path

import click

from fieldkit.cli.options import FILE

_PRINTED = ("id", "plot", "device", "target", "replicate", "time_utc", "value", "simulated")


@click.command()
@click.option("--db", type=FILE, help="Keep the day here, and resume it.  [default: not kept]")
@click.option(
    "--plots", type=click.IntRange(1, 100_000), help="How many plots the trial has.  [default: 48]"
)
@click.option("--headless", is_flag=True, help="No screen: print a JSON line per saved reading.")
@click.option("--konza", is_flag=True, help="Replay real MSR-5 and SPAD values from Konza Prairie.")
def demo(db: Path | None, plots: int | None, headless: bool, konza: bool) -> None:
    """Walk a sample trial with simulated instruments.

    Press Space to do each step. Without a terminal, a scripted operator walks at full speed.
    """
    from fieldkit.cli.demo_day import DemoDay
    from fieldkit.tui.launch import screen_command

    headless = headless or not (sys.stdin.isatty() and sys.stdout.isatty())
    # The screen shows notices itself, and a log line would be drawn over it.
    logging.basicConfig(level=logging.ERROR if headless else logging.CRITICAL)
    click.echo("Starting the simulators. The first start compiles the models.", err=True)
    with tempfile.TemporaryDirectory(prefix="fieldkit-demo-") as scratch:
        store = db or Path(scratch, "demo.db")
        with DemoDay(store, plots, speed=0 if headless else 1, konza=konza):
            if headless:
                _print_walk(store)
            elif code := subprocess.call(screen_command(store)):
                sys.exit(code)
    click.echo(f"The day is in {db}." if db else "The day was not kept; --db keeps it.", err=True)


def _print_walk(db: Path) -> None:
    from fieldkit.cli.demo_walk import walk

    for reading in walk(db):
        line = {key: value for key, value in reading.items() if key in _PRINTED}
        click.echo(json.dumps(line | {"flags": [flag["code"] for flag in reading["flags"]]}))
    click.echo("Every plot is done.", err=True)
