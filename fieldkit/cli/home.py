"""Where a running logger keeps its owner's files, and replacing one of them safely."""

import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fieldkit.errors import FieldkitError
from fieldkit.logger.client import Client, Refused
from fieldkit.store.durable import drafted


@dataclass(frozen=True)
class Home:
    """The logger's files, as the logger names them: the web server may have another config."""

    db: Path
    config: Path
    folder: Path
    devices: dict[str, tuple[str, str | None]]
    """The driver and the profile of each instrument."""

    @classmethod
    def of(cls, db: Path) -> "Home":
        where = request(db, "_where")
        return cls(db, Path(where["config"]), Path(where["folder"]), where["devices"])

    def place_for(self, folder: str, file: Path, suffix: str | None = None) -> Path:
        """Where a sent file is kept in one of the folders, under a safe name."""
        name = re.sub(r"[^\w-]+", "-", file.stem).strip("-") or "unnamed"
        return self.folder / folder / (name + (suffix or file.suffix))


@contextmanager
def replaced(path: Path, data: bytes) -> Iterator[list[str]]:
    """Writes a file, and puts the old one back if the block fails. Yields notes for the user."""
    path = path.resolve()
    path.parent.mkdir(exist_ok=True)
    before = path.read_bytes() if path.exists() else None
    notes = []
    if before not in (None, b"", data):
        _write(kept := path.with_name(f"{path.name}.before"), before or b"")
        notes.append(f"It replaces the file of that name, which is kept as {kept.name}.")
    _write(path, data)
    try:
        yield notes
    except FieldkitError as refusal:
        if before is None:
            path.unlink()
        else:
            _write(path, before)
        if isinstance(refusal, Refused):
            raise FieldkitError(f"{refusal} Nothing was changed.") from refusal
        raise


def _write(path: Path, data: bytes) -> None:
    with drafted(path) as draft:
        draft.write_bytes(data)
        with suppress(FileNotFoundError):
            shutil.copymode(path, draft)  # a config may hold a password


def request(db: Path, op: str, **arguments: Any) -> Any:
    with Client(db, timeout_s=120) as logger:
        return logger.request(op, **arguments)
