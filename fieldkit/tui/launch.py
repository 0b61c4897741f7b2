"""Starting a screen in a process of its own, as the demo and each browser tab do."""

import sys
from pathlib import Path


def screen_command(db: Path) -> list[str]:
    """The command line of a screen that reads no config and starts no logger."""
    # -P: a file in the current folder must never stand in for a module.
    return [sys.executable, "-P", "-m", "fieldkit", "tui", "--no-logger", f"--db={db.resolve()}"]
