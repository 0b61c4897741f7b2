"""New results for stored readings. The raw bytes and the earlier results stay."""

from collections.abc import Iterable, Iterator
from itertools import islice

from fieldkit.results.calculator import Calculator
from fieldkit.store.database import Writer

_READINGS_PER_COMMIT = 100


def reprocess(
    writer: Writer, calculator: Calculator, reading_ids: Iterable[str], interpolate: bool = False
) -> Iterator[int]:
    """Yields how many more are done after each commit, so it can be interrupted at any time."""
    remaining = iter(reading_ids)
    while group := list(islice(remaining, _READINGS_PER_COMMIT)):
        results = [calculator.result_of(each, interpolate=interpolate) for each in group]
        writer.append([row for batch in results for row in batch])
        yield len(group)
