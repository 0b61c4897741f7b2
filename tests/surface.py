"""All that a program may rely on, as lines of text.

Before a release, `python -m tests.surface FOLDER` writes them to FOLDER/surface.txt.
"""

import csv
import inspect
import io
import json
import pkgutil
import re
import sqlite3
import sys
import tempfile
import typing
from contextlib import closing
from dataclasses import fields, is_dataclass
from pathlib import Path

import click
from click.testing import CliRunner

import fieldkit
from fieldkit.cli.demo_day import DemoDay
from fieldkit.cli.main import main
from fieldkit.logger import messages

ROOT = Path(__file__).parent.parent


def run(*arguments):
    result = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


def commands(group=main, path="fieldkit"):
    for name in group.list_commands(None):
        command = group.get_command(None, name)
        yield f"command {path} {name}"
        for each in command.params:
            for flag in each.opts if isinstance(each, click.Option) else ():
                yield f"command {path} {name} {flag}"
                yield from (
                    f"command {path} {name} {flag} {x}" for x in getattr(each.type, "choices", ())
                )
        if isinstance(command, click.Group):
            yield from commands(command, f"{path} {name}")


def parameters(name, thing):
    yield name
    if not (inspect.isclass(thing) and issubclass(thing, Exception)):
        for place, each in enumerate(inspect.signature(thing).parameters.values()):
            yield f"{name} {each.name}" + f" at {place}" * (each.kind is each.POSITIONAL_OR_KEYWORD)


def python_names():
    found = [f"fieldkit:{name}" for name in fieldkit.__all__]
    table = (ROOT / "docs/python.md").read_text().partition("## Other public names")[2]
    for modules, names in re.findall(r"(?m)^\| (`field.*?) \| (.*?) \|", table):
        first, *others = re.findall("`(.*?)`", modules)
        modules = [first, *(first.rpartition(".")[0] + each for each in others)]
        for name in re.findall("`(.*?)`", names):
            found += [f"{x}:{name}" for x in modules if hasattr(pkgutil.resolve_name(x), name)][:1]
    for name in found:
        thing = pkgutil.resolve_name(name)
        yield from parameters(f"python {name}", thing)
        for method, function in vars(thing).items() if inspect.isclass(thing) else ():
            if inspect.isfunction(function) and not method.startswith("_"):
                yield from parameters(f"python {name}.{method}", function)


def socket(logger):
    for name, handler in logger._server._handlers.items():
        if not name.startswith("_"):
            yield f"request {name}"
            yield from (f"request {name} {each}" for each in inspect.signature(handler).parameters)
    for name, shape in vars(messages).items():
        if typing.is_typeddict(shape):
            yield from (f"message {name} {field}" for field in shape.__annotations__)


def config_keys(config):
    parts = {x.name: getattr(config, x.name) for x in fields(config)} | {
        "retrieval": config.method.retrieval,
        "protocol": config.protocols["quick"],
        "step": config.protocols["quick"].steps[0],
    }
    for name, part in parts.items():
        yield from (
            f"config {name} {each.name}" for each in (fields(part) if is_dataclass(part) else ())
        )


def columns(folder):
    db, lab = folder / "day.db", folder / "lab.db"
    yield from (
        f"demo {name}"
        for name in json.loads(run("demo", "--headless", "--plots", 1, "--db", db).split("\n")[0])
    )
    run("sync", lab, "--db", db, "--include-simulated")
    for kind, path in (("store", db), ("lab", lab)):
        with closing(sqlite3.connect(path)) as connection:
            for table, place, column in connection.execute(
                "SELECT t.name, c.cid, c.name "
                "FROM sqlite_master AS t, pragma_table_info(t.name) AS c "
                "WHERE t.type IN ('table', 'view') AND t.name NOT IN ('mean_members')"
            ):
                yield f"{kind} {table} {column} at {place}"
    spectra = folder / "spectra.csv"
    spectra.write_text(run("export", "--db", db, "--table", "spectra", "--device", "asd"))
    outputs = {
        **{
            f"export {x}": ("export", "--db", db, "--table", x)
            for x in ("readings", "plots", "spectra")
        },
        **{f"export {x}": ("export", "--db", db, "--format", x) for x in ("fieldbook", "ecosis")},
        **{
            f"analyze {x}": ("analyze", spectra, "--scale", x, "--format", "csv")
            for x in ("leaf", "canopy")
        },
        "plan": ("plan", "show", "--db", db, "--format", "csv"),
        "suggest": ("calibrate", "suggest", "--db", db, "--format", "csv"),
    }
    for name, arguments in outputs.items():
        header = next(csv.reader(io.StringIO(run(*arguments))))
        yield from (f"{name} {column}" for column in header if not column[0].isdigit())
    yield from (f"inspect {field}" for field in json.loads(run("inspect", spectra, "--json"))[0])


def surface(folder):
    with DemoDay(folder / "idle.db", 1, speed=0) as day:
        of_logger = [*socket(day.logger), *config_keys(day.config())]
    return {*commands(), *python_names(), *of_logger, *columns(folder)}


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        lines = sorted(surface(Path(scratch)))
    Path(sys.argv[1], "surface.txt").write_text("".join(f"{line}\n" for line in lines))
