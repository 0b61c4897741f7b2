"""The files that a user names."""

import os
from pathlib import Path

from fieldkit.errors import FieldkitError
from fieldkit_drivers.companions import without_companions
from fieldkit_drivers.libraries.envi import data_beside
from fieldkit_drivers.tables.account import Account

_MOST_FILES = 200_000


def files_at(path: Path, account: Account | None = None) -> list[Path]:
    """The file itself, or the visible files in and below a folder, in the order of their names."""
    if not path.is_dir():
        return [data_beside(path)]
    account = account or Account()
    found: list[Path] = []
    count = 0
    for parent, folders, names in os.walk(path, onerror=_raise):
        folders[:] = sorted(x for x in folders if x[0] not in ".$" and x != "__MACOSX")
        for link in filter(Path.is_symlink, (Path(parent, name) for name in folders)):
            account.add("skipped", "a link to a folder is read only if it is named.", str(link))
        if (count := count + len(names) + 1) > _MOST_FILES:
            raise FieldkitError(f"{path}: more than the limit of {_MOST_FILES:,} files.")
        files = (Path(parent, name) for name in sorted(names) if name[0] != ".")
        found += without_companions([file for file in files if file.is_file()], account)
    if not found:
        raise FieldkitError(f"{path}: the folder has no files that could hold readings.")
    return found


def _raise(error: OSError) -> None:
    raise error
