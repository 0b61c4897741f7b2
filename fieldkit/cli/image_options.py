"""Flags that the image commands share: which plots, which of their pixels, and which method."""

from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from fieldkit.cli.assignments import parse_assignments
from fieldkit.cli.image import number_within
from fieldkit.cli.messages import say
from fieldkit.cli.options import FILE
from fieldkit.errors import FieldkitError
from fieldkit.words import listed

if TYPE_CHECKING:
    from fieldkit.core.method import Method
    from fieldkit.field.plot import Plot
    from fieldkit.image.reader import Image

_Command = Callable[..., Any]
_METRES: dict[str, Any] = {"type": number_within(0, 10_000), "default": 0, "metavar": "METRES"}
_PLAN_FLAGS = (
    click.option(
        "--plots",
        "plan_file",
        type=click.Path(path_type=Path),
        help="A plan with positions or outlines.  [default: the plan in --db]",
    ),
    click.option("--id-column", help="The plan's column that names each plot."),
    click.option("--crs", help="The plan's coordinate system, where its file names none."),
    click.option("--trial", help="The trial, where --db holds several."),
    click.option("--shrink", help="Leave out a border of each outline.", **_METRES),
    click.option("--radius", help="Take a circle around each position.", **_METRES),
    click.option(
        "--mask-soil",
        is_flag=True,
        help="Only pixels with a red edge, or in a colour image those greener than red and blue.",
    ),
    click.option(
        "--min-ndvi", type=number_within(-1, 1), metavar="NDVI", help="Only pixels this green."
    ),
    click.option(
        "--brightest", is_flag=True, help="Only the 25 % brightest near 800 nm: no shade."
    ),
)
_METHOD_FLAGS = (
    click.option("--config", type=FILE, help="Use the [analysis] table of this TOML file."),
    click.option("--sun-zenith", type=float, metavar="DEGREES", help="[default: from the time]"),
    click.option(
        "--calibration",
        "calibrations",
        multiple=True,
        metavar="FILE|NAME",
        help="A file from `fieldkit calibrate`, or a published name. May be repeated.",
    ),
    click.option(
        "--set",
        "settings",
        multiple=True,
        metavar="KEY=VALUE",
        callback=parse_assignments,
        help="Any [analysis] setting, as for `fieldkit analyze`. May be repeated.",
    ),
)


def plan_options(command: _Command) -> _Command:
    """Adds the flags for plots, as `choice` and `find_plots(image, db)`: plots and their trial."""

    @wraps(command)
    def with_plan(*arguments: Any, **given: Any) -> Any:
        from fieldkit.image.georeference import check_georeferenced
        from fieldkit.image.plots import PixelChoice

        flags = ("shrink", "radius", "mask_soil", "min_ndvi", "brightest")
        choice = PixelChoice(*(given.pop(flag) for flag in flags))
        file, id_column, crs, trial = map(given.pop, ("plan_file", "id_column", "crs", "trial"))

        def find_plots(image: "Image", db: Path | None) -> "tuple[list[Plot], str | None]":
            check_georeferenced(image)
            if file:
                return _plots_in_file(file, id_column, crs, image), trial
            if db is None:
                raise click.UsageError("Give the plan with --plots, or a store with --db.")
            return _plots_in_store(db, trial)

        return command(*arguments, choice=choice, find_plots=find_plots, **given)

    return _with(_PLAN_FLAGS, with_plan)


def method_options(command: _Command) -> _Command:
    """Adds the flags for the method, as `config` and the `settings` that override it."""

    @wraps(command)
    def with_method(*arguments: Any, settings: dict[str, Any], **given: Any) -> Any:
        flags = {
            "measured.sun_zenith_deg": given.pop("sun_zenith"),
            "calibrations": given.pop("calibrations") or None,
        }
        settings |= {key: value for key, value in flags.items() if value is not None}
        return command(*arguments, settings=settings, **given)

    return _with(_METHOD_FLAGS, with_method)


def canopy_method(config: Path | None, settings: dict[str, Any]) -> "Method":
    from fieldkit.config.caveats import caveats
    from fieldkit.config.method import choose_method

    method = choose_method("canopy", config, settings)
    note(*caveats(method))
    return method


def note(*notes: str) -> None:
    for each in notes:
        say(f"Note: {each}")


def _with(flags: tuple[Callable[[_Command], _Command], ...], command: _Command) -> _Command:
    for flag in reversed(flags):
        command = flag(command)
    return command


def _plots_in_file(
    file: Path, id_column: str | None, crs: str | None, image: "Image"
) -> "list[Plot]":
    from fieldkit.files.plans.tables import read_plan

    own = image.grid.crs.to_string()
    return read_plan(file, id_column=id_column, crs=crs, fallback_crs=own, tell=note)


def _plots_in_store(db: Path, trial: str | None) -> "tuple[list[Plot], str]":
    from fieldkit.field.trials import known_as
    from fieldkit.store.database import Store
    from fieldkit.store.plans import current_plan, planned_trials

    with Store(db) as store:
        trials = planned_trials(store)
        chosen = known_as(trial, trials) if trial else trials[0] if len(trials) == 1 else None
        if chosen is None or chosen not in trials:
            raise FieldkitError(
                f"Give the plan with --plots, or name one of {db} with --trial. "
                f"Its plans: {listed(trials) or 'none'}."
            )
        return current_plan(store, chosen, retired=False), chosen
