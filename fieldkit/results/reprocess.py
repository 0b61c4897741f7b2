"""New results for stored readings. The raw bytes and the earlier results stay."""

from collections.abc import Iterable, Iterator
from itertools import islice

from fieldkit.results.calculator import Calculator
from fieldkit.store.database import Batch, Writer

_READINGS_PER_COMMIT = 100


def reprocess(
    writer: Writer, calculator: Calculator, reading_ids: Iterable[str], interpolate: bool = False
) -> Iterator[int]:
    """Store a new result for each reading, and yield how many were in each commit.

    It can be interrupted at any time. A file is parsed only once if its readings come in the order
    of `in_order_of_frames`.
    """
    results = (calculator.result_of(each, interpolate=interpolate) for each in reading_ids)
    return commit_in_groups(writer, results)


def commit_in_groups(writer: Writer, batches: Iterable[Batch]) -> Iterator[int]:
    """Commit one batch per reading, a hundred at a time. Rows that they share are written once."""
    remaining = iter(batches)
    while group := list(islice(remaining, _READINGS_PER_COMMIT)):
        rows = {(table, row["id"]): (table, row) for batch in group for table, row in batch}
        writer.append(list(rows.values()))
        yield len(group)
