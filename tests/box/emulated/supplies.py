"""Makes the read-only disk from which the box installs: wheels, two checkouts and the agent."""

import shutil
import sys
import tomllib
from pathlib import Path

from tests.box.emulated.tools import BUILD, run

RELEASE = "1a80cc5"
_PLATFORMS = ("manylinux2014_x86_64", "manylinux_2_27_x86_64", "manylinux_2_28_x86_64")


def build(commit, python_version):
    """Returns the disk. It holds the commit as `new`, and the last release as `old`."""
    folder, disk = BUILD / "supplies", BUILD / "supplies.raw"
    shutil.rmtree(folder, ignore_errors=True)
    shutil.copytree(Path(__file__).with_name("guest"), folder / "guest")
    for name, revision in (("old", RELEASE), ("new", commit)):
        archive = folder / f"{name}.tar"
        run("git", "archive", "--output", archive, revision)
    shutil.unpack_archive(folder / "new.tar", folder / "new")
    _download_wheels(folder / "new", folder / "wheels", python_version)
    shutil.rmtree(folder / "new")
    disk.unlink(missing_ok=True)
    run("mke2fs", "-q", "-t", "ext4", "-d", folder, disk, "1G")
    shutil.rmtree(folder)
    return disk


def _download_wheels(checkout, wheels, python_version):
    """Only the pinned versions are on the disk, so the old release gets those too."""
    settings = tomllib.loads((checkout / "pyproject.toml").read_text())
    project = settings["project"]
    run(
        *(sys.executable, "-m", "pip", "download", "--quiet", "--dest", wheels),
        *("--constraint", checkout / "constraints.txt", "--only-binary", ":all:"),
        *("--python-version", python_version),
        *(f"--platform={platform}" for platform in _PLATFORMS),
        *settings["build-system"]["requires"],
        *project["dependencies"],
        *project["optional-dependencies"]["lab"],
        within_s=1800,
    )
