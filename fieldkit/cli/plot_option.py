"""The flag `--plot-to`."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import click

Command = TypeVar("Command", bound=Callable[..., Any])


def plot_option(subject: str) -> Callable[[Command], Command]:
    return click.option(
        "--plot-to",
        type=click.Path(dir_okay=False, path_type=Path),
        callback=_checked,
        help=f"Also draw {subject} in this .png, .svg or .pdf file.",
    )


def _checked(context: click.Context, option: click.Parameter, path: Path | None) -> Path | None:
    if path is not None:
        from fieldkit.files.pictures.canvas import check_picture

        check_picture(path)
    return path
