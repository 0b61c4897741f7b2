"""Writes records as they come: JSON, CSV, or a table for people."""

import csv
import json
from collections.abc import Iterable, Sequence
from itertools import chain, islice
from typing import Any, TextIO

from fieldkit.lab.export.writers import csv_text
from fieldkit.results.records import Record

ROWS_THAT_SET_WIDTHS = 200


def write_rows(rows: Iterable[Record], fields: Sequence[str], form: str, out: TextIO) -> None:
    """Writes rows as "json", "csv" or "table". JSON has every field, the others only `fields`."""
    if form == "json":
        write_json(rows, out)
    else:
        (write_csv if form == "csv" else write_table)(rows, fields, out)


def write_json(rows: Iterable[Record], out: TextIO) -> None:
    """Writes a list with an object on each line, and closes it even after an error."""
    out.write("[")
    try:
        for number, row in enumerate(rows):
            out.write(("," if number else "") + "\n" + json.dumps(row, allow_nan=False))
    finally:
        out.write("\n]\n")


def write_csv(rows: Iterable[Record], fields: Sequence[str], out: TextIO) -> None:
    writer = csv.writer(out, lineterminator="\n")
    writer.writerow(map(csv_text, fields))
    writer.writerows([_csv_cell(row[field]) for field in fields] for row in rows)


def _csv_cell(value: Any) -> Any:
    if isinstance(value, list):
        value = " ".join(value)
    return csv_text(value) if isinstance(value, str) else value


def write_table(rows: Iterable[Record], fields: Sequence[str], out: TextIO) -> None:
    """Writes aligned columns, whose widths are set by the first rows."""
    remaining = iter(rows)
    first = list(islice(remaining, ROWS_THAT_SET_WIDTHS))
    if not first:
        return
    widths = [max(len(field), *(len(_text(row[field])) for row in first)) for field in fields]
    numeric = [any(isinstance(row[field], float) for row in first) for field in fields]
    lines = chain([fields], ([_text(row[f]) for f in fields] for row in chain(first, remaining)))
    for cells in lines:
        padded = (
            cell.rjust(width) if is_number else cell.ljust(width)
            for cell, width, is_number in zip(cells, widths, numeric, strict=True)
        )
        out.write("  ".join(padded).rstrip() + "\n")


def _text(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.4g}" if abs(value) < 1000 else f"{value:.0f}"
    if value is None or value is False:
        return "-"
    text = " ".join(value) if isinstance(value, list) else str(value)
    # A name out of a file must not be able to steer the terminal.
    return "".join(each if each.isprintable() else " " for each in text) or "-"
