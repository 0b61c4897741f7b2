"""The files that a user names."""

from pathlib import Path

from fieldkit.errors import FieldkitError
from fieldkit_drivers.tables.account import Account


def files_at(path: Path, account: Account | None = None) -> list[Path]:
    """The file itself, or the visible files of a folder, in the order of their names."""
    if not path.is_dir():
        return [path]
    found = sorted(each for each in path.iterdir() if each.is_file() and each.name[0] != ".")
    if not found:
        raise FieldkitError(f"{path}: the folder has no files")
    return found
