"""The `image` group of commands, and the flags that say how an image is read."""

import math
import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import fields
from datetime import datetime
from functools import wraps
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import click

from fieldkit.cli.groups import LazyGroup
from fieldkit.cli.options import FILE
from fieldkit.errors import FieldkitError
from fieldkit.image.options import ImageOptions
from fieldkit.image.sensors import CAMERAS

_COMMANDS = {
    "atmosphere": "image_atmosphere:atmosphere",
    "clean": "image_clean:clean",
    "compare": "image_ground:compare",
    "info": "image_info:info",
    "line": "image_ground:line",
    "map": "image_map:map_",
    "plots": "image_plots:plots",
    "reflectance": "image_atmosphere:reflectance",
    "simulate": "image_simulate:simulate",
    "unmix": "image_unmix:unmix",
}


@click.group(cls=LazyGroup, homes=_COMMANDS)
def image() -> None:
    """Make plot values and maps from drone and satellite images."""


def _factor(text: str) -> float:
    above, _, below = text.replace(",", ".").partition("/")
    try:
        value = float(above) / float(below or 1)
    except (ValueError, ZeroDivisionError):
        value = math.nan
    if not 0 < value < math.inf:
        raise ValueError("give what the stored values are multiplied by, as in 0.0001 or 1/32768")
    return value


def number_within(low: float, high: float, hint: str = "") -> Callable[[str], float]:
    """A flag's type: a number in this range, with a decimal point or comma, and never NaN."""

    def number(text: str) -> float:
        with suppress(ValueError):
            if low <= (value := float(str(text).replace(",", "."))) <= high:
                return value
        raise ValueError(f"give a number from {low:g} to {high:g}{hint}")

    return number


def _time(text: str) -> datetime:
    try:
        return datetime.fromisoformat(text)
    except ValueError:
        raise ValueError("write it as 2025-07-08, or as 2025-07-08T11:45-05:00") from None


def _names(text: str) -> tuple[str, ...]:
    return tuple(
        each.strip() for each in re.split("[,;]" if re.search("[,;]", text) else " +", text)
    )


def _band_numbers(text: str) -> tuple[int, ...]:
    spans = [re.fullmatch(r"(\d{1,4})(?:-(\d{1,4}))?", each) for each in _names(text)]
    if not all(spans):
        raise ValueError("give band numbers, as in 1-7,58")
    return tuple(n for x in spans if x for n in range(int(x[1]), int(x[2] or x[1]) + 1))


_OFFSET = number_within(-100, 100, ". It counts after the scale: Sentinel-2's 1000 is -0.1")
_FLAGS: dict[str, tuple[Any, str, str]] = {
    "sensor": (str, "NAME", f"Whose bands these are: {', '.join(CAMERAS)}."),
    "bands": (
        _names,
        "LIST",
        "In the file's order: blue,green,... or 475/20,... in nm; - skips one.",
    ),
    "band_file": (FILE, "FILE", "A row for each band, with its centre and width."),
    "response": (FILE, "FILE", "Measured responses: wavelengths down, and a column for each band."),
    "bad_bands": (_band_numbers, "LIST", "Bands to leave out, as in 1-7,58."),
    "scale": (_factor, "FACTOR", "Multiplies the stored values, as in 0.0001 or 1/32768."),
    "offset": (_OFFSET, "NUMBER", "Is added after the scale, as in -0.1."),
    "nodata": (float, "NUMBER", "The stored value of empty pixels."),
    "time": (_time, "TIME", "When it was taken: 2025-07-08 or 2025-07-08T16:45Z."),
}


def image_input(command: Callable[..., Any]) -> Callable[..., Any]:
    """Adds IMAGE and its flags, as `paths` and `options`. Asks for a missing extra."""
    names = [field.name for field in fields(ImageOptions)]

    @wraps(command)
    def with_image(*arguments: Any, **given: Any) -> Any:
        require_extra()
        stated = {name: value for name in names if (value := given.pop(name)) is not None}
        return command(*arguments, options=ImageOptions(**stated), **given)

    click.option("--keep-clouds", is_flag=True, help="Ignore the product's cloud mask.")(with_image)
    for name, (kind, metavar, text) in reversed(_FLAGS.items()):
        click.option("--" + name.replace("_", "-"), type=kind, metavar=metavar, help=text)(
            with_image
        )
    path = click.Path(path_type=Path, readable=False)
    return click.argument("paths", metavar="IMAGE...", nargs=-1, required=True, type=path)(
        with_image
    )


def require_extra() -> None:
    if not all(map(find_spec, ("rasterio", "shapely", "scipy"))):
        raise FieldkitError("Images need an extra: pip install 'fieldkit-logger[image]'")
