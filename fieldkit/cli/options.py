"""Options that several commands share."""

from pathlib import Path

import click

FILE = click.Path(dir_okay=False, path_type=Path)


def default_db() -> Path:
    from fieldkit.config.settings import load_config

    return load_config().db


db_option = click.option(
    "--db",
    type=FILE,
    default=default_db,
    help="The field store.  [default: the config's, or fieldkit.db]",
)
config_option = click.option(
    "--config",
    "config_path",
    type=FILE,
    help="The config file.  [default: $FIELDKIT_CONFIG, or fieldkit.toml if it exists]",
)
db_override_option = click.option("--db", type=FILE, help="The store, if not the config's.")


rows_format_option = click.option(
    "--format",
    "form",
    type=click.Choice(["table", "csv", "json"]),
    default="table",
    show_default=True,
)
