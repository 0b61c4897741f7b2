"""The table that every writer takes. It needs no store, so commands on files start quickly."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple


class Table(NamedTuple):
    """Headings, and rows that can be gone through once."""

    title: str
    columns: Sequence[str | float]
    """A number is a wavelength."""
    rows: Iterable[Sequence[Any]]
