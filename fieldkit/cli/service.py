"""Commands for the logger itself: init, run, stop and status."""

import json
import logging
from pathlib import Path

import click

from fieldkit.cli.options import FILE, config_option, db_override_option
from fieldkit.errors import FieldkitError
from fieldkit.logger.client import Client
from fieldkit.logger.messages import State
from fieldkit.words import counted


@click.command()
@click.option(
    "--config",
    "path",
    type=FILE,
    default="fieldkit.toml",
    show_default=True,
    help="Where to write it.",
)
def init(path: Path) -> None:
    """Write a config file, fieldkit.toml, with every key explained."""
    from fieldkit.config.settings import template

    if path.exists():
        raise FieldkitError(f"{path} exists already, and is left as it is.")
    path.write_text(template(), "utf-8")
    click.echo(f"Wrote {path}. Give your instruments' addresses there, or on the screen.", err=True)


@click.command()
@config_option
@db_override_option
def run(config_path: Path | None, db: Path | None) -> None:
    """Run the logger in this terminal until it is stopped.

    It reads the config once, when it starts.
    """
    from fieldkit.config.caveats import caveats
    from fieldkit.config.settings import load_config
    from fieldkit.logger.service import serve_until_signalled

    config = load_config(config_path, db)
    for caveat in caveats(config.method):
        click.echo(f"Note: {caveat}", err=True)
    logging.basicConfig(format="%(asctime)s %(levelname)s %(message)s")
    logging.getLogger("fieldkit").setLevel(logging.INFO)
    serve_until_signalled(config, lambda: click.echo(f"Logging to {config.db}.", err=True))


@click.command()
@config_option
@db_override_option
@click.option("--force", is_flag=True, help="Put unsaved readings aside for the next start.")
def stop(config_path: Path | None, db: Path | None, force: bool) -> None:
    """Stop the running logger. On a box, `sudo systemctl start fieldkit` starts it again.

    It refuses while readings wait for a full or locked disk.
    """
    from fieldkit.config.settings import load_config
    from fieldkit.logger.launch import stop_logger

    stop_logger(db or load_config(config_path).db, force=force)
    click.echo("The logger has stopped.", err=True)


@click.command()
@config_option
@db_override_option
@click.option("--json", "as_json", is_flag=True, help="Print the logger's whole state as JSON.")
def status(config_path: Path | None, db: Path | None, as_json: bool) -> None:
    """Show the health of the running logger.

    It exits with 1 if no logger is running.
    """
    from fieldkit.config.settings import load_config

    with Client(db or load_config(config_path).db, timeout_s=5) as logger:
        state = logger.request("state")
    click.echo(json.dumps(state, indent=1) if as_json else "\n".join(_status_lines(state)))


def _status_lines(state: State) -> list[str]:
    lines = ["Logger: running" + (", with SIMULATED instruments" if state["simulated"] else "")]
    if (visit := state["visit"]) and (plot := state["plot"]):
        done = "{done} of {total} plots done".format(**state["progress"])
        lines.append(f"Visit: {visit['trial']}, {visit['name']}; {done}; at plot {plot['id']}")
    lines.append(f"Next: {state['step']['title']}. {state['step']['instruction']}")
    lines += [f"{each['name']}: {each['status']} ({each['address']})" for each in state["devices"]]
    sync = state["sync"]
    lines.append(f"Sync: {counted(sync['backlog'], 'reading')} to send. {sync['message']}")
    return lines + [f"WARNING {warning}" for warning in state["warnings"]]
