"""The `tui` and `serve` commands."""

import gc
import os
import sys
from pathlib import Path

import click

from fieldkit.cli.options import config_option, db_override_option

_no_logger_option = click.option(
    "--no-logger", is_flag=True, help="Never start a logger: wait for one that runs as a service."
)


@click.command()
@config_option
@db_override_option
@_no_logger_option
def tui(config_path: Path | None, db: Path | None, no_logger: bool) -> None:
    """Open the field screen in this terminal.

    It starts a logger if none is running. The logger goes on after you close the screen, and
    writes its messages beside the store, in fieldkit.db.log.
    """
    from fieldkit.tui.app import FieldApp

    # A browser's session has no terminal either, but names its driver.
    if not (sys.stdin.isatty() or "TEXTUAL_DRIVER" in os.environ):
        raise click.ClickException("The screen needs a terminal. For a browser, use `serve`.")
    app = FieldApp(_store(config_path, db, start_logger=not no_logger))
    gc.freeze()  # or each full collection walks all that was imported, and a key waits 50 ms
    app.run()
    sys.exit(app.return_code)


@click.command()
@config_option
@db_override_option
@click.option(
    "--host",
    default="127.0.0.1",
    show_default=True,
    help="The address to listen on. Give 0.0.0.0 to let a tablet connect.",
)
@click.option(
    "--port",
    type=click.IntRange(0, 65535),
    default=8000,
    show_default=True,
    help="The port to listen on.",
)
@click.option("--token", is_flag=True, help="Ask for the token on this computer too.")
@click.option(
    "--link",
    is_flag=True,
    help="Only print the link and QR code of a server that runs with the same options.",
)
@_no_logger_option
def serve(
    config_path: Path | None,
    db: Path | None,
    host: str,
    port: int,
    token: bool,
    link: bool,
    no_logger: bool,
) -> None:
    """Show the field screen in a browser, such as a tablet's.

    The page /files takes plans and gives exports. When other devices can connect, they need a
    secret token, which is in the link and the QR code that this command prints.
    """
    from fieldkit.tui.web.access import Gate, is_loopback, stored_token
    from fieldkit.tui.web.invitation import invitation
    from fieldkit.tui.web.server import serve_until_signalled

    db = _store(config_path, db, start_logger=not (no_logger or link))
    gate = Gate(host, stored_token(db) if token or not is_loopback(host) else None)

    def invite(bound: int) -> None:
        private = f"Serving on port {bound}. `fieldkit serve --host {host} --link` prints the link."
        click.echo(private if gate.token and _writes_to_journal() else invitation(gate, bound))

    if link:
        click.echo(invitation(gate, port))
    else:
        serve_until_signalled(db, gate, port, invite, config_path)


def _writes_to_journal() -> bool:
    """Whether output goes to systemd's journal, which must not learn the token.

    The test is from systemd.exec(5).
    """
    output = os.fstat(1)
    return os.environ.get("JOURNAL_STREAM") == f"{output.st_dev}:{output.st_ino}"


def _store(config_path: Path | None, db: Path | None, *, start_logger: bool) -> Path:
    """The store's path. It first starts a logger for that store, if asked to and none runs."""
    if db and not start_logger:
        return db  # reading the config loads the models, which a browser tab should not wait for
    from fieldkit.config.settings import load_config
    from fieldkit.logger.launch import ensure_logger

    config = load_config(config_path, db)
    if start_logger:
        ensure_logger(config)
    return config.db
