"""What every picture shares: its style, its file, and the care that users' labels need."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fieldkit.errors import FieldkitError
from fieldkit.store.durable import drafted

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SUFFIXES = (".png", ".svg", ".pdf")
# From Okabe and Ito's palette, which colour-blind readers can tell apart.
BLUE, ORANGE, GREY = "#0072b2", "#d55e00", "#999999"
_STYLE: dict[Any, Any] = {
    "text.parse_math": False,  # A $ in a sample's name is no formula.
    "font.size": 10,
    "axes.titlesize": 10,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "legend.fontsize": 9,
    "savefig.dpi": 130,
}


def check_picture(path: Path) -> None:
    """Refuses, before any long work, a picture that could not be made."""
    if path.suffix.lower() not in SUFFIXES:
        raise FieldkitError(f"{path}: a picture's name must end in {', '.join(SUFFIXES)}.")
    if not path.parent.is_dir():
        raise FieldkitError(f"There is no folder {path.parent}.")
    if find_spec("matplotlib") is None:
        raise FieldkitError("Pictures need matplotlib: pip install 'fieldkit-logger[pictures]'")


@contextmanager
def picture(path: Path, width_in: float, height_in: float) -> Iterator["Figure"]:
    """A figure that needs no display. Its file appears whole, or not at all."""
    check_picture(path)
    from matplotlib import style
    from matplotlib.figure import Figure

    with style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        figure = Figure((width_in, height_in), layout="constrained")
        yield figure
        try:
            with drafted(path) as draft:
                figure.savefig(draft, format=path.suffix[1:].lower())
        except OSError as error:
            raise FieldkitError(f"{path} could not be written: {error.strerror}.") from error


def short(label: str, most: int = 32) -> str:
    """A user's text on one line. Its middle goes first, since names differ at their ends."""
    text = "".join(each if each.isprintable() else " " for each in label)
    return text if len(text) <= most else f"{text[: most // 2]}…{text[1 - most // 2 :]}"
