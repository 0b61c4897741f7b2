"""The store's format: its tables in the order of their references, and its migrations."""

import re
import sqlite3
from contextlib import closing
from importlib.resources import files

from sqlite_utils import Database, Migrations
from sqlite_utils.db import Column

APPLICATION_ID = int.from_bytes(b"FKit")
FORMAT_VERSION = 2

TABLES = (
    "settings",
    "recipes",
    "bands",
    "plans",
    "plots",
    "visits",
    "calibrations",
    "clock_fixes",
    "frames",
    "readings",
    "flags",
    "corrections",
    "results",
)
"""Append-only, each after those that it refers to."""

Columns = dict[str, list[Column]]

migrations = Migrations("fieldkit")


@migrations()
def format_1(db: Database) -> None:
    db.executescript(files(__package__).joinpath("schema_1.sql").read_text("utf-8"))
    for table in set(db.table_names()) - {"state", migrations.migrations_table}:
        for change in ("update", "delete"):
            db.execute(
                f"CREATE TRIGGER {table}_no_{change} BEFORE {change} ON {table} "
                f"BEGIN SELECT RAISE(ABORT, '{table} is append-only'); END"
            )
    db.execute(f"PRAGMA application_id = {APPLICATION_ID}")
    db.execute("PRAGMA user_version = 1")


@migrations()
def format_2(db: Database) -> None:
    for statement in (
        *statements(__package__, "schema_2.sql"),
        *statements(__package__, "indexes_2.sql"),
        "DROP VIEW plot_summary",
        "DROP VIEW readings_flat",
        *current_views(),
        "PRAGMA user_version = 2",
    ):
        db.execute(statement)


def current_views() -> list[str]:
    return [*statements(__package__, "readings_2.sql"), *statements(__package__, "means_2.sql")]


def statements(package: str, name: str) -> list[str]:
    script = re.sub(r"--.*", "", files(package).joinpath(name).read_text("utf-8"))
    return [each.strip() for each in re.split(r"; *\n", script) if each.strip()]


def columns_by_format() -> list[Columns]:
    """The append-only tables as each migration left them, format 1 first."""
    with closing(sqlite3.connect(":memory:", isolation_level=None)) as connection:
        model = Database(connection, execute_plugins=False)
        formats = []
        for migration in migrations.pending(model):
            migration.fn(model)
            formats.append({name: model[name].columns for name in TABLES if model[name].exists()})
        return formats
