"""The lab's database: the field store's tables and views, in PostgreSQL or in a SQLite file."""

from contextlib import AbstractContextManager
from pathlib import Path

from fieldkit.lab.database.base import Lab, LabError
from fieldkit.lab.database.schema import APPLICATION_ID
from fieldkit.lab.database.sqlite import SqliteLab, application_id
from fieldkit.lab.database.targets import is_url, target_name
from fieldkit.store.database import Reader, Store

__all__ = ["Lab", "LabError", "is_lab", "open_lab", "open_reader", "target_name"]


def is_lab(source: str) -> bool:
    """Whether this is a URL or a lab's file, and not a field store or a missing file."""
    return is_url(source) or application_id(Path(target_name(source))) == APPLICATION_ID


def open_reader(source: str) -> AbstractContextManager[Reader]:
    """Opens a field store, a lab's file or a postgresql:// URL, and changes nothing."""
    return open_lab(source, write=False) if is_lab(source) else Store(Path(source).expanduser())


def open_lab(target: str, *, write: bool = True) -> Lab:
    """Opens a lab. For writing, its schema is first created or brought up to date."""
    name = target_name(target)
    if not is_url(target):
        return SqliteLab(name, write=write)
    try:
        from fieldkit.lab.database.postgres import PostgresLab
    except ImportError as error:
        raise LabError(
            f"{name} needs the PostgreSQL client. "
            "Install it with: pip install 'fieldkit-logger[lab]'"
        ) from error
    return PostgresLab(target, write=write)
