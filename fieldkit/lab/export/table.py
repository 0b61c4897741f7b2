"""What a writer takes. It needs no store, so commands on files alone start quickly."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple


class Table(NamedTuple):
    title: str
    columns: Sequence[str | float]
    """A number is a wavelength."""
    rows: Iterable[Sequence[Any]]
