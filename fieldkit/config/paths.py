"""The files that a user names."""

from pathlib import Path

from fieldkit.errors import FieldkitError


def files_at(path: Path) -> list[Path]:
    """The file itself, or the visible files of a folder, in the order of their names."""
    if not path.is_dir():
        return [path]
    found = sorted(each for each in path.iterdir() if each.is_file() and each.name[0] != ".")
    if not found:
        raise FieldkitError(f"{path}: the folder has no files")
    return found
