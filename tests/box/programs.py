"""What the tests of a box share."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from fieldkit.config.settings import Config, DeviceSpec, LoggerSettings

CHECKOUT = Path(__file__).parents[2]
FIELDKIT = [sys.executable, "-m", "fieldkit"]


def run(*command, **options):
    """The outcome of a command that must succeed."""
    done = subprocess.run(command, capture_output=True, text=True, check=False, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done


def require(program):
    if not shutil.which(program):
        pytest.skip(f"{program} is not installed")


def require_root():
    if os.geteuid():
        pytest.skip("only root can act as other users")


def in_own_mounts():
    """The start of a command whose mounts nobody else sees, and that end with it."""
    require("unshare")
    command = ["unshare", "--map-root-user", "--mount"]
    if subprocess.run([*command, "true"], capture_output=True, check=False).returncode:
        pytest.skip("this user may not make a mount namespace")
    return command


def watching(folder, db, **settings):
    """A logger's config whose one instrument is this folder."""
    device = DeviceSpec("files", "folder", str(folder), options={"settle_s": 0.05})
    return Config(db, logger=LoggerSettings(**settings), devices=(device,))


def drop_spectrum(folder, name):
    nm = np.arange(400, 1001)
    green = 0.04 + 0.08 * np.exp(-(((nm - 550) / 35) ** 2)) + 0.42 / (1 + np.exp((718 - nm) / 11))
    rows = "".join(f"{x},{y:.5f}\n" for x, y in zip(nm, green, strict=True))
    (folder / f"{name}.csv").write_text(f"wavelength,{name}\n{rows}")
