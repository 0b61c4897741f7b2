"""The drivers' validator of tables, with errors of ours that name their file."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, TypeVar

from fieldkit.errors import FieldkitError
from fieldkit_drivers import from_table as tables
from fieldkit_drivers.errors import DecodeError

T = TypeVar("T")


def from_table(kind: type[T], table: Any, where: str, **given: Any) -> T:
    """Build a dataclass from a table. `given` are the fields that do not come from the table."""
    with _as_our_error():
        return tables.from_table(kind, table, f"{where}: ", **given)


def refuse_unknown(table: Mapping[str, Any], known: list[str], where: str) -> None:
    with _as_our_error():
        tables.refuse_unknown(table, known, f"{where}: ")


@contextmanager
def _as_our_error() -> Iterator[None]:
    try:
        yield
    except DecodeError as error:
        raise FieldkitError(str(error)) from error
