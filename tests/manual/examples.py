"""Runs the examples of a page of the manual, as a reader would in an empty folder.

A block of `sh` or `python` is run, and a block of `text` straight after it is its output. There
`...` stands for any text in a line, and a line of `...` for any lines. A block after a sentence
that ends in "as `NAME`:" is saved as that file. A block of `console` needs hardware or a person.
"""

import contextlib
import io
import itertools
import os
import re
import subprocess
import sys
import textwrap
from pathlib import Path
from typing import NamedTuple

_BLOCK = re.compile(r"^( *)```(\w*)\n(.*?)^\1```$", re.MULTILINE | re.DOTALL)
_SAVED_AS = re.compile(r"\bas\s+`([^`]+)`:\s*\Z")
_LANGUAGES = ("sh", "python", "text", "console", "pycon", "toml", "sql", "r")


class Block(NamedTuple):
    language: str
    text: str
    prose_before: str

    @property
    def file_name(self):
        found = _SAVED_AS.search(self.prose_before)
        return found and found[1]

    @property
    def is_run(self):
        return self.language in ("sh", "python") and not self.file_name

    @property
    def is_output(self):
        return self.language == "text" and not self.prose_before.strip()


def blocks_of(page):
    end = 0
    for found in _BLOCK.finditer(page):
        yield Block(found[2], textwrap.dedent(found[3]), page[end : found.start()])
        end = found.end()


def unchecked_blocks(page):
    """The blocks that look like an example or its output, and yet could never fail."""
    for before, block in itertools.pairwise([None, *blocks_of(page)]):
        follows_example = before and before.is_run and block.language == "text"
        shows_output = block.is_output and block.text.replace("...", "").strip()
        is_wrong = block.language not in _LANGUAGES or (follows_example and not shows_output)
        if is_wrong and not block.file_name:
            yield block.text


def _folded(text):
    return [" ".join(line.split()) for line in text.splitlines() if line.strip()]


def agrees(shown, printed):
    pattern = "".join(
        r"(?:.*\n)*" if line == "..." else ".*".join(map(re.escape, line.split("..."))) + "\n"
        for line in _folded(shown)
    )
    return bool(re.fullmatch(pattern, "".join(f"{line}\n" for line in _folded(printed))))


def _run_shell(script):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(
        ["bash", "-eo", "pipefail", "-c", script], text=True,
        env=os.environ | {"PATH": path, "PYTHONUNBUFFERED": "1"},
        stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.STDOUT,
    )  # fmt: skip
    assert done.returncode == 0, f"{script}\nfailed:\n{done.stdout[-3000:]}"
    return done.stdout


def _run_python(script, names):
    printed = io.StringIO()
    with contextlib.redirect_stdout(printed), contextlib.redirect_stderr(printed):
        exec(script, names)
    return printed.getvalue()


def follow(page, folder):
    names = {"__name__": "__main__"}
    printed = None
    with contextlib.chdir(folder):
        for block in blocks_of(page):
            if block.is_output:
                assert printed is not None, f"No example was run to print:\n{block.text}"
                assert agrees(block.text, printed), f"Shown:\n{block.text}\nPrinted:\n{printed}"
            printed = None
            if block.file_name:
                Path(block.file_name).write_text(block.text, "utf-8")
            elif block.language == "sh":
                printed = _run_shell(block.text)
            elif block.language == "python":
                printed = _run_python(block.text, names)
