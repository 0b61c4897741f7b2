"""The kernel cache, in real processes, with a kernel small enough to compile at once."""

import os
import shutil
import subprocess
import sys

import pytest

from fieldkit.core.models import jit

KERNEL = """
import sys
sys.modules["scipy"] = None  # As in a field install; numba would spend a second loading it.
from fieldkit.core.models.jit import kernel
from part import factor

@kernel
def scaled(x):
    return factor() * x

print(scaled(7), "cached" if scaled.stats.cache_hits else "compiled")
"""
PART = "from fieldkit.core.models.jit import helper\n@helper\ndef factor():\n    return {}\n"


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "main.py").write_text(KERNEL)
    (tmp_path / "part.py").write_text(PART.format(6))
    return tmp_path


def start(folder):
    nowhere = str(folder / "main.py" / "below-a-file")
    environment = {k: v for k, v in os.environ.items() if k != "NUMBA_CACHE_DIR"}
    environment |= {"HOME": nowhere, "XDG_CACHE_HOME": nowhere}
    command = [sys.executable, "-B", "-W", "error", str(folder / "main.py")]
    return subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, text=True)


def output(process):
    printed = process.communicate()[0].strip()
    assert process.returncode == 0
    return printed


def test_a_damaged_cache_is_rebuilt(folder):
    assert output(start(folder)) == "42 compiled"
    (cached,) = (folder / "__pycache__").iterdir()
    sound = cached.read_bytes()
    middle = len(sound) // 2
    for damaged in (b"", sound[:middle] + bytes(64) + sound[middle + 64 :] + b"\0"):
        cached.write_bytes(damaged)
        assert output(start(folder)) == "42 compiled"
    assert output(start(folder)) == "42 cached"


def test_two_first_starts_at_once_leave_a_cache_that_an_edited_helper_outdates(folder):
    together = [start(folder), start(folder)]
    assert [output(process).split()[0] for process in together] == ["42", "42"]
    assert output(start(folder)) == "42 cached"
    (folder / "part.py").write_text(PART.format(2))
    assert output(start(folder)) == "14 compiled"


def test_a_constant_that_changes_elsewhere_in_the_core_outdates_the_cache(folder):
    for package in ("models", "retrieval"):
        (folder / "core" / package).mkdir(parents=True)
    shutil.copy(jit.__file__, folder / "core/models")
    (folder / "main.py").write_text(KERNEL.replace("fieldkit.core", "core"))
    (folder / "part.py").write_text("from core.retrieval import prior\n" + PART.format("prior.K"))
    for value, printed in ((6, "42 compiled"), (2, "14 compiled")):
        (folder / "core/retrieval/prior.py").write_text(f"K = {value}\n")
        assert output(start(folder)) == printed


def test_runs_with_nowhere_to_write(folder):
    (folder / "__pycache__").write_text("A file in the way stops root too, unlike a mode.")
    assert output(start(folder)) == "42 compiled"


def test_runs_when_the_cache_file_can_be_neither_read_nor_replaced(folder):
    output(start(folder))
    (cached,) = (folder / "__pycache__").iterdir()
    cached.unlink()
    cached.mkdir()
    assert output(start(folder)) == "42 compiled"
    assert list(cached.parent.iterdir()) == [cached]
