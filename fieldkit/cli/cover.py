"""`fieldkit cover`: green cover from photographs."""

import sys
from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from fieldkit.cli.batch import batch
from fieldkit.cli.messages import say
from fieldkit.cli.options import rows_format_option
from fieldkit.cli.progress import Progress
from fieldkit.errors import FieldkitError, message_of
from fieldkit.words import counted, listed

if TYPE_CHECKING:
    from fieldkit.image.cover import Circle

_ENDINGS = {".jpg", ".jpeg", ".png", ".tif", ".tiff", ".webp", ".bmp", ".heic", ".heif", ".avif"}
_MOST_FILES = 200_000
_MASK_ENDINGS = (".cover.png", "_mask.png")


def _above_zero(most: float) -> Callable[[click.Context, click.Parameter, Any], float | None]:
    def check(context: click.Context, parameter: click.Parameter, value: Any) -> float | None:
        if value is not None and not 0 < value <= most:  # click's ranges let nan through
            raise click.BadParameter(f"must be above 0 and at most {most:g}.")
        return None if value is None else float(value)

    return check


@click.command()
@click.argument("photos", nargs=-1, required=True, type=click.Path(path_type=Path, readable=False))
@click.option(
    "--masks",
    type=click.Path(file_okay=False, path_type=Path),
    help="Write each photograph beside its mask into this folder, as NAME.cover.png.",
)
@click.option(
    "--fov",
    type=float,
    metavar="DEGREES",
    callback=_above_zero(120),
    help="Count only the circle seen by a radiometer with this field of view, beside the camera.",
)
@click.option(
    "--camera-fov",
    type=float,
    metavar="DEGREES",
    callback=_above_zero(170),
    help="The camera's view along the longer side.  [default: from its focal length]",
)
@click.option(
    "--circle",
    "share",
    type=float,
    metavar="SHARE",
    callback=_above_zero(1),
    help="Count only a circle in the middle, whose diameter is this share of the shorter side.",
)
@rows_format_option
def cover(
    photos: tuple[Path, ...],
    masks: Path | None,
    fov: float | None,
    camera_fov: float | None,
    share: float | None,
    form: str,
) -> None:
    """Measure the green cover in photographs, in percent.

    PHOTOS are files or folders of pictures taken from straight above.

    The camera's rotation and colour profile are applied. A photograph that cannot be read gets a
    message, and the others still go through. In a folder, names that end in .cover.png or _mask.png
    are skipped.
    """
    from fieldkit.cli.output import write_rows
    from fieldkit.image.cover import Circle

    if fov and share:
        raise click.UsageError("Give --fov or --circle, but not both.")
    if camera_fov and not fov:
        raise click.UsageError("--camera-fov also needs the radiometer's --fov.")
    circle = Circle(share, fov, camera_fov) if fov or share else None
    with batch() as on_error:
        rows = _rows(list(_photos_at(photos, on_error)), circle, masks, on_error)
        write_rows(rows, ["file", "cover_pct"], form, sys.stdout)


def _photos_at(paths: Sequence[Path], on_error: Callable[[str], None]) -> Iterator[Path]:
    for path in paths:
        if not path.is_dir():
            yield path
            continue
        entries = list(islice(path.rglob("*"), _MOST_FILES + 1))
        if len(entries) > _MOST_FILES:
            on_error(f"{path}: more than the limit of {_MOST_FILES:,} files.")
            continue
        files = sorted(x for x in entries if not _is_hidden(x.relative_to(path)) and x.is_file())
        if skipped := [each.name for each in files if not _is_photo(each)]:
            others = counted(len(skipped), "other file")
            say(f"Note: {path}: skipped {others}: {listed(skipped, 3)}.")
        if len(skipped) == len(files):
            on_error(f"{path}: the folder has no photographs.")
        yield from filter(_is_photo, files)


def _is_hidden(path: Path) -> bool:
    return any(part.startswith((".", "$", "__MACOSX")) for part in path.parts)


def _is_photo(path: Path) -> bool:
    return path.suffix.lower() in _ENDINGS and not path.name.lower().endswith(_MASK_ENDINGS)


def _rows(
    paths: list[Path], circle: "Circle | None", masks: Path | None, on_error: Callable[[str], None]
) -> Iterator[dict[str, Any]]:
    from fieldkit.image.cover import cover_of
    from fieldkit.image.photos import read_photo_file
    from fieldkit.lab.saving import saving

    if masks:
        masks.mkdir(parents=True, exist_ok=True)
    taken: set[str] = set()
    with Progress("photograph", shares_screen=sys.stdout.isatty()) as progress:
        for path in paths:
            progress.advance(total=len(paths))
            try:
                found = cover_of(read_photo_file(path), circle)
            except (FieldkitError, OSError) as error:
                on_error(message_of(error) if isinstance(error, OSError) else f"{path}: {error}")
                continue
            for warning in found.warnings:
                say(f"Warning: {path}: {warning}")
            if masks:
                with saving(masks / _mask_name(path, taken)) as file:
                    file.write(found.mask_picture())
            yield {"file": str(path), "cover_pct": found.cover_pct}


def _mask_name(path: Path, taken: set[str]) -> str:
    """A name not yet taken. Cameras count from 1 again, so folders often share names."""
    stem, number = path.stem, 1
    while stem.casefold() in taken:
        number += 1
        stem = f"{path.stem}-{number}"
    taken.add(stem.casefold())
    if number > 1:
        say(f"Note: the mask of {path} is {stem}.cover.png.")
    return f"{stem}.cover.png"
