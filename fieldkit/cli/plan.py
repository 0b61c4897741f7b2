"""`fieldkit plan`: put a trial's plots into the store, and show them."""

import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from fieldkit.cli.messages import say
from fieldkit.cli.options import FILE, db_option, rows_format_option
from fieldkit.field import grids, routes
from fieldkit.field.plot import Plot

_Command = Callable[..., None]
_COUNT = click.IntRange(min=1)
_TRIAL = click.option("--trial", help="Name of the trial.  [default: the one whose plan came last]")


@click.group()
def plan() -> None:
    """Import, generate and show the plots of a trial."""


def _saving_options(command: _Command) -> _Command:
    options = [
        db_option,
        click.option(
            "--trial", help="Name of the trial.  [default: the one whose plots it repeats, or new]"
        ),
        click.option(
            "--route",
            "pattern",
            type=click.Choice(routes.PATTERNS),
            help="Walk back and forth (the default), or start each row on the same side.",
        ),
        click.option(
            "--corner",
            type=click.Choice(routes.CORNERS),
            help="Where the route starts. The lowest row is at the top, and the lowest column on "
            "the left.  [default: top-left]",
        ),
        click.option(
            "--along",
            type=click.Choice(routes.ALONG),
            help="Which way the route runs.  [default: rows]",
        ),
    ]
    for option in reversed(options):
        command = option(command)
    return command


def _ground_options(spacing_m: tuple[float, float]) -> Callable[[_Command], _Command]:
    pair: dict[str, Any] = {"type": float, "nargs": 2, "show_default": True}
    spacing = click.option(
        "--spacing",
        "spacing_m",
        default=spacing_m,
        metavar="M M",
        help="Metres between rows, and between the plots of a row.",
        **pair,
    )
    origin = click.option("--origin", metavar="LAT LON", help="Position of the first plot.", **pair)
    bearing = click.option(
        "--bearing",
        "bearing_deg",
        default=90.0,
        show_default=True,
        help="Degrees from north along a row. Further rows lie to its right.",
    )
    return lambda command: spacing(origin(bearing(_saving_options(command))))


def plan_file_options(command: _Command) -> _Command:
    """Named as the arguments of `read_plan`."""
    options = [
        click.option("--id-column", help="Column that names each plot, or several, as block+plot."),
        click.option("--encoding", help="Code page of a file that is not UTF-8, such as cp1251."),
        click.option("--sheet", "--layer", "sheet", help="Sheet of a workbook, or layer of a map."),
        click.option("--crs", help="Coordinate system of the positions, such as EPSG:32614."),
    ]
    for option in reversed(options):
        command = option(command)
    return command


@plan.command("import")
@click.argument("file", type=FILE)
@plan_file_options
@_saving_options
def import_(file: Path, **given: Any) -> None:
    """Import a plan from a table or a map. Importing again updates the plan.

    A map is GeoJSON, a shapefile, a GeoPackage or KML.
    """
    from fieldkit.files.plans.tables import read_plan

    reading = {name: given.pop(name) for name in ("id_column", "encoding", "sheet", "crs")}
    _save(read_plan(file, **reading, tell=say), file.name, **given)


@plan.command()
@click.argument("rows", type=_COUNT)
@click.argument("columns", type=_COUNT)
@click.option(
    "--corners",
    type=float,
    nargs=8,
    metavar="LAT LON x4",
    help="The trial's four outer corners: at the first plot, at the other end of the first row, "
    "and on round the trial.",
)
@click.option(
    "--plot-size",
    "size_m",
    type=float,
    nargs=2,
    metavar="M M",
    help="With --corners: a plot's metres across the rows and along them. The rest is alleys.",
)
@click.option("--crs", help="The corners are eastings and northings in this system.")
@_ground_options(grids.GRID_SPACING_M)
def grid(
    rows: int,
    columns: int,
    corners: tuple[float, ...] | None,
    size_m: tuple[float, float] | None,
    crs: str | None,
    **given: Any,
) -> None:
    """Generate a grid of plots."""
    ground, source_of = _ground(given), click.get_current_context().get_parameter_source
    if not corners:
        if size_m or crs:
            raise click.UsageError("--plot-size and --crs go with --corners.")
        _save(grids.grid(rows, columns, **ground), "grid", **given)
        return
    if any(source_of(name) is not click.core.ParameterSource.DEFAULT for name in ground):
        raise click.UsageError("--corners takes the place of --origin, --bearing and --spacing.")
    _save(grids.grid_between(rows, columns, _positions(corners, crs), size_m), "grid", **given)


def _positions(numbers: tuple[float, ...], crs: str | None) -> list[grids.Position]:
    from fieldkit.files.plans.systems import in_wgs84, is_wgs84

    pairs = list(zip(numbers[::2], numbers[1::2], strict=True))
    if crs is None or is_wgs84(crs):
        return pairs
    return [(latitude, longitude) for longitude, latitude in in_wgs84(pairs, crs, "--corners")]


@plan.command()
@click.argument("count", type=_COUNT)
@click.argument("plots", type=_COUNT)
@_ground_options(grids.TRANSECT_SPACING_M)
def transects(count: int, plots: int, **given: Any) -> None:
    """Generate parallel lines of plots. There are COUNT lines, with PLOTS plots each."""
    _save(grids.transects(count, plots, **_ground(given)), "transects", **given)


@plan.command()
@click.argument("rows", type=_COUNT)
@click.argument("columns", type=_COUNT)
@click.option(
    "--nest",
    "nests_m",
    multiple=True,
    type=float,
    default=grids.NESTS_M,
    show_default=True,
    help="Metres to the four points of a nest. Repeat it for nests within nests.",
)
@click.option("--every", type=_COUNT, default=4, show_default=True, help="Nest every Nth plot.")
@_ground_options(grids.NESTED_SPACING_M)
def nested(rows: int, columns: int, nests_m: tuple[float, ...], every: int, **given: Any) -> None:
    """Generate a grid with extra points close to some of its plots.

    Four points surround such a plot at the first --nest distance. The last of them is surrounded
    in turn at the next distance. They all share the row and column of their plot.
    """
    plots = grids.nested_grid(rows, columns, nests_m=nests_m, every=every, **_ground(given))
    _save(plots, "nested", **given)


@plan.command()
@db_option
@_TRIAL
@rows_format_option
def show(db: Path, trial: str | None, form: str) -> None:
    """List the plots in walking order.

    Each has its id, row, column, latitude, longitude and attributes. CSV and JSON also give the
    outline, if the plot has one.
    """
    from fieldkit.cli.plan_text import write_plan
    from fieldkit.files.plans.stored import stored_plan
    from fieldkit.store.database import Store

    with Store(db) as store:
        plots = stored_plan(store, trial)
    write_plan(plots, form, sys.stdout)


@plan.command()
@db_option
@_TRIAL
@rows_format_option
def history(db: Path, trial: str | None, form: str) -> None:
    """List the versions of a trial's plan. The last is in force."""
    from fieldkit.cli.output import write_rows
    from fieldkit.files.plans.stored import chosen_trial
    from fieldkit.store import plans
    from fieldkit.store.database import Store

    with Store(db) as store:
        versions = plans.plan_versions(store, chosen_trial(trial, plans.planned_trials(store)))
        rows = [
            {
                "number": number,
                "trial": each.trial,
                "time_utc": each.time_utc,
                "source": each.source,
                "plots": len(plans.plots_of(store, each.id)),
            }
            for number, each in enumerate(versions, 1)
        ]
    write_rows(rows, list(rows[0]), form, sys.stdout)


@plan.command()
@db_option
@_TRIAL
@click.option("--to", "number", type=_COUNT, help="Go to this number of `plan history` instead.")
def undo(db: Path, trial: str | None, number: int | None) -> None:
    """Take back the last change of a plan. Each further undo goes back one more.

    Undoing the first plan of a trial that has no readings removes the trial.
    """
    from fieldkit.files.plans.stored import plan_undo
    from fieldkit.logger.api.writer import writer_for

    with writer_for(db, create=False) as (store, writer):
        change = plan_undo(store, trial, number)
        writer.append(change.rows)
    say(change.summary)


def _ground(given: dict[str, Any]) -> dict[str, Any]:
    return {name: given.pop(name) for name in ("spacing_m", "origin", "bearing_deg")}


def _save(plots: list[Plot], source: str, db: Path, trial: str | None, **route: str | None) -> None:
    from fieldkit.files.plans.stored import plan_change
    from fieldkit.logger.api.writer import writer_for
    from fieldkit.store.plans import current_plan, has_same_plots

    if asked := {name: value for name, value in route.items() if value}:
        plots = routes.route(plots, **asked)
    with writer_for(db) as (store, writer):
        change = plan_change(store, plots, source, trial)
        before = current_plan(store, change.trial, retired=False)
        writer.append(change.rows)
    say(change.summary)
    if before and not has_same_plots(before, plots):
        say("If this is a separate trial, run `fieldkit plan undo`, and then give --trial NAME.")
