"""Runs each module of this folder that has `ratios()`. One that sets `SLOW` runs only if asked."""

import json
import pkgutil
import sys
from contextlib import redirect_stdout
from importlib import import_module
from pathlib import Path

import click

_FOLDER = Path(__file__).parent


def topics() -> dict[str, bool]:
    """Each topic, and whether it is slow. Read as text, so that only what runs is imported."""
    names = (module.name for module in pkgutil.iter_modules([str(_FOLDER)]) if not module.ispkg)
    sources = {name: (_FOLDER / f"{name}.py").read_text("utf-8") for name in names}
    return {
        name: "\nSLOW = True" in text for name, text in sources.items() if "\ndef ratios(" in text
    }


@click.command()
@click.argument("chosen", nargs=-1, type=click.Choice(list(topics())))
@click.option("--all", "everything", is_flag=True, help="Also run the slow topics.")
@click.option("--json", "as_json", is_flag=True, help='Print {"ratios": {...}}.')
def main(chosen: tuple[str, ...], everything: bool, as_json: bool) -> None:
    """Print the peer's time over ours, for the topics named or for all the quick ones."""
    ratios: dict[str, float] = {}
    for topic in chosen or [name for name, slow in topics().items() if everything or not slow]:
        click.echo(f"{topic}...", err=True)
        with redirect_stdout(sys.stderr):
            measured = import_module(f"benchmarks.{topic}").ratios()
        ratios |= {key: float(f"{value:.4g}") for key, value in measured.items()}
    if as_json:
        click.echo(json.dumps({"ratios": ratios}))
    else:
        for key, value in ratios.items():
            click.echo(f"{key:40} {value:g}")


if __name__ == "__main__":
    main()
