"""Whether a store is whole: its pages, its links, its guards and its checksums."""

import zlib
from collections.abc import Iterator

from fieldkit.store.database import Store
from fieldkit.store.pieces import lost_pieces, piece_ids
from fieldkit.store.values import DAMAGED_SPECTRUM


def problems(store: Store) -> Iterator[str]:
    """Yield a sentence for each thing that is wrong with the store."""
    for row in store.query("PRAGMA integrity_check(20)"):
        if row["integrity_check"] != "ok":
            yield f"SQLite finds damage: {row['integrity_check']}"
    names = {row["name"] for row in store.query("SELECT name FROM sqlite_master")}
    guards = (f"{table}_no_{change}" for table in store.tables for change in ("update", "delete"))
    for name in (*store.tables, *guards, "readings_flat", "plot_summary"):
        if name not in names:
            yield f"{name} is missing from the schema."
    for row in store.query("PRAGMA foreign_key_check"):
        yield f"Row {row['rowid']} of {row['table']} refers to a missing row of {row['parent']}."
    for table in store.tables:
        (row,) = store.query(f"SELECT count(*) AS n, coalesce(max(seq), 0) AS last FROM {table}")
        if row["n"] != row["last"]:
            yield f"{row['last'] - row['n']} rows of {table} are gone."
    yield from _wrong_checksums(store)


def incomplete_files(store: Store) -> Iterator[str]:
    """Yield a sentence for each imported file that has lost a piece.

    These are not among `problems`, since what a salvage could not find must not stop every backup.
    """
    for row in store.query(
        "SELECT id, context FROM frames WHERE role != 'target' AND role = 'file' "
        "AND json_valid(context)"
    ):
        if lost_pieces(store, piece_ids(row["context"])):
            yield f"A piece of the file in frame {row['id']} is gone. Import that file again."


def _wrong_checksums(store: Store) -> Iterator[str]:
    for row in store.query("SELECT id, crc32, raw FROM frames"):
        if not isinstance(row["raw"], bytes) or zlib.crc32(row["raw"]) != row["crc32"]:
            yield f"The raw bytes of frame {row['id']} have changed."
    for row in store.query(
        "SELECT reading_id, reflectance FROM results WHERE reflectance IS NOT NULL "
        "AND id IN (SELECT max(id) FROM results GROUP BY reading_id)"
    ):
        try:
            zlib.decompress(row["reflectance"])
        except (zlib.error, TypeError):
            yield f"Reading {row['reading_id']}: {DAMAGED_SPECTRUM}"
