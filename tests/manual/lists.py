"""Writes the pages of the manual that list what the code has: `python -m tests.manual.lists`."""

import tempfile
from pathlib import Path

import click

from fieldkit.cli.main import main
from fieldkit.field.flags import FLAGS, Effect
from tests.commands import fieldkit

DOCS = Path(__file__).parents[2] / "docs"
MADE = "<!-- Made by `python -m tests.manual.lists`. Edit the source, not this page. -->\n"


def commands_of(group, prefix=""):
    for name in group.list_commands(None):
        command = group.get_command(None, name)
        if isinstance(command, click.Group):
            yield from commands_of(command, f"{prefix}{name} ")
        elif not command.hidden:
            yield prefix + name, command


def commands_page():
    rows = "".join(
        f"| `{name}` | {command.get_short_help_str(1000)} |\n"
        for name, command in commands_of(main)
    )
    return f"""# Commands

Type each command after `fieldkit`. Add `--help` to see its options, as in `fieldkit export --help`.

| Command | What it does |
|---|---|
{rows}"""


def config_page():
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "fieldkit.toml"
        fieldkit("init", "--config", path)
        template = path.read_text("utf-8")
    return f"""# Config keys

The file `fieldkit.toml` tells the logger which instruments you have and how to treat their
readings. `fieldkit init` writes it as it is shown here.

```toml
{template}```
"""


def flags_page():
    def rows(is_wanted):
        return "".join(
            f"| `{code}` | {f'{flag.words} {flag.remedy}'.strip()} |\n"
            for code, flag in sorted(FLAGS.items())
            if is_wanted(flag.effects)
        )

    head = "| Flag | What it means, and what to do |\n|---|---|\n"
    return f"""# Flags

A flag marks a reading that may be wrong. [Checks](checks.md) says how faults are found.
Flags such as `NAME_extrapolated`, `no_KEY` and `impossible_KEY` are named after
[your own calibration or measured value](methods.md).

## Flags that keep a reading out of the plot mean

{head}{rows(lambda effects: Effect.NO_MEAN in effects)}
## Warnings

A reading with one of these flags stays in the plot mean until you void it.

{head}{rows(lambda effects: not effects & (Effect.NO_MEAN | Effect.REMARK))}
## Remarks

A remark tells you more about a result. It does not mean that the reading is wrong.

{head}{rows(lambda effects: Effect.REMARK in effects)}"""


PAGES = {"commands.md": commands_page, "config.md": config_page, "flags.md": flags_page}

if __name__ == "__main__":
    for name, page in PAGES.items():
        (DOCS / name).write_text(MADE + page(), "utf-8")
