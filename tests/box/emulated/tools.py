"""The host's programs that `make box` needs, and the one way in which it gives up."""

import os
import platform
import shutil
import subprocess
import time
from pathlib import Path

CHECKOUT = Path(__file__).parents[3]
BUILD = CHECKOUT / "build" / "box"
DEBIAN_PACKAGES = {
    "mmdebstrap": "mmdebstrap",
    "qemu-system-x86_64": "qemu-system-x86",
    "qemu-img": "qemu-utils",
    "mke2fs": "e2fsprogs",
    "apt-get": "apt",
    "git": "git",
}
# Debian keeps mke2fs in a folder that is not on an ordinary user's path.
SEARCH_PATH = os.environ["PATH"] + ":/usr/sbin:/sbin"
_STARTED_S = time.monotonic()


class Failure(Exception):
    """The run cannot go on, or the box did something wrong. The message says which."""


def say(news):
    minutes, seconds = divmod(round(time.monotonic() - _STARTED_S), 60)
    print(f"{minutes:3}:{seconds:02}  {news}", flush=True)


def require(condition, message):
    if not condition:
        raise Failure(message)


def require_tools():
    missing = [
        package
        for program, package in DEBIAN_PACKAGES.items()
        if not shutil.which(program, path=SEARCH_PATH)
    ]
    require(not missing, f"Install these Debian packages first: {' '.join(missing)}")
    require(platform.machine() == "x86_64", "This needs an x86-64 computer with Debian.")
    require(os.geteuid() == 0, "Run this as root, who alone can build a system with its owners.")


def run(*command, within_s=600, **variables):
    """Runs a program in the checkout, and returns what it printed."""
    words = [str(word) for word in command]
    try:
        done = subprocess.run(
            words,
            cwd=CHECKOUT,
            env={**os.environ, "PATH": SEARCH_PATH, **variables},
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            timeout=within_s,
        )
    except subprocess.TimeoutExpired:
        raise Failure(f"{words[0]} did not end within {within_s} s.") from None
    require(done.returncode == 0, f"{' '.join(words)} failed:\n{done.stderr[-3000:]}")
    return done.stdout
