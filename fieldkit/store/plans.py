"""Plans in the store. Each change is a new version of its trial's plan, and so is an undo."""

import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace

from fieldkit.field.plot import Plot
from fieldkit.field.trials import plain_name
from fieldkit.store.database import Batch, Reader, Row, first
from fieldkit.store.ids import new_id
from fieldkit.store.values import json_text, time_text

UNDO = "undo"
"""The source of a version that goes back to an earlier one."""
DEMO = "demo"


@dataclass(frozen=True)
class PlanVersion:
    """One version of a trial's plan, without its plots."""

    id: str
    trial: str
    version: int
    source: str
    time_utc: str
    content_id: str | None = None
    """Where only the walking order is new: the version whose plots it repeats."""
    restores_id: str | None = None


def trials(reader: Reader) -> list[str]:
    """The trials that have plots, the one with the newest plan first."""
    return [x for x in planned_trials(reader) if _has_plots(reader, latest_plan(reader, x))]


def planned_trials(reader: Reader) -> list[str]:
    """As `trials`, but with those whose only plan was undone."""
    rows = reader.query("SELECT trial FROM plans GROUP BY trial ORDER BY max(id) DESC")
    return [row["trial"] for row in rows]


def plan_versions(reader: Reader, trial: str) -> list[PlanVersion]:
    """A trial's versions, with the one in force last. readings_flat ranks them in the same way."""
    rows = reader.query(
        "SELECT id, trial, version, source, time_utc, content_id, restores_id FROM plans "
        "WHERE trial = ? ORDER BY version, coalesce(content_id, id), id",
        [trial],
    )
    return [PlanVersion(**row) for row in rows]


def latest_plan(reader: Reader, trial: str) -> PlanVersion | None:
    return next(reversed(plan_versions(reader, trial)), None)


def current_plan(reader: Reader, trial: str, *, retired: bool = True) -> list[Plot]:
    """The trial's plots in walking order. Those dropped after being measured (retired) are last."""
    plan = latest_plan(reader, trial)
    return plots_of(reader, plan.id, retired=retired) if plan else []


def plots_of(reader: Reader, plan_id: str, *, retired: bool = False) -> list[Plot]:
    rows = reader.query(
        "SELECT * FROM plots WHERE plan_id = ? AND retired <= ? ORDER BY walk_order",
        [plan_id, int(retired)],
    )
    return [_plot(row) for row in rows]


def planned_plot(reader: Reader, trial: str | None, plot: str | None) -> Plot | None:
    """A plot as the newest version of the plan that has it describes it."""
    row = first(
        reader,
        "SELECT * FROM plots WHERE trial = ? AND plot = ? "
        "ORDER BY version DESC, coalesce(content_id, plan_id) DESC, id DESC LIMIT 1",
        [trial or "", plot or ""],
    )
    return _plot(row) if row else None


def measured_plots(reader: Reader, trial: str, *, voided: bool = True) -> set[str]:
    rows = reader.query(
        "SELECT DISTINCT plot FROM readings_flat WHERE id IN (SELECT id FROM readings "
        "WHERE trial = ?1 UNION SELECT reading_id FROM corrections WHERE trial = ?1) "
        "AND +trial = ?1 AND plot IS NOT NULL AND voided <= ?2",
        [trial, int(voided)],
    )
    return {row["plot"] for row in rows}


def plan_rows(
    reader: Reader, trial: str, plots: Sequence[Plot], source: str, restores_id: str | None = None
) -> Batch:
    """What to append to make these the trial's plan: nothing, where they already are."""
    earlier, before = latest_plan(reader, trial), current_plan(reader, trial, retired=False)
    if list(plots) == before:
        return []
    version, content_id = (earlier.version + 1 if earlier else 1), None
    if earlier and has_same_plots(plots, before):
        version, content_id = earlier.version, earlier.content_id or earlier.id
    plan = PlanVersion(new_id(), trial, version, source, time_text(), content_id, restores_id)
    dropped = measured_plots(reader, trial) - {plot.id for plot in plots}
    kept = [plot for plot in current_plan(reader, trial) if plot.id in dropped]
    return [("plans", asdict(plan))] + [
        ("plots", _plot_row(plan, plot, order, retired=plot.id in dropped))
        for order, plot in enumerate([*plots, *kept])
    ]


def has_same_plots(one: Sequence[Plot], other: Sequence[Plot]) -> bool:
    """Whether two plans differ only in their order and in the spelling of their headings."""
    return {plot.id: _gist(plot) for plot in one} == {plot.id: _gist(plot) for plot in other}


def _gist(plot: Plot) -> tuple[Plot, list[tuple[str, str]]]:
    said = sorted((plain_name(name), value) for name, value in plot.attributes.items() if value)
    return replace(plot, attributes={}), said


def _has_plots(reader: Reader, plan: PlanVersion | None) -> bool:
    sql = "SELECT 1 FROM plots WHERE plan_id = ? AND retired = 0 LIMIT 1"
    return bool(plan and first(reader, sql, [plan.id]))


def _plot(row: Row) -> Plot:
    return Plot(
        row["plot"],
        row["grid_row"],
        row["grid_column"],
        row["latitude"],
        row["longitude"],
        json.loads(row["attributes"]),
        row.get("outline"),
    )


def _plot_row(plan: PlanVersion, plot: Plot, order: int, *, retired: bool) -> Row:
    return {
        "id": new_id(),
        "plan_id": plan.id,
        "content_id": plan.content_id,
        "trial": plan.trial,
        "version": plan.version,
        "plot": plot.id,
        "walk_order": order,
        "grid_row": plot.row,
        "grid_column": plot.column,
        "latitude": plot.latitude,
        "longitude": plot.longitude,
        "retired": int(retired),
        "attributes": json_text(dict(plot.attributes)),
        "outline": plot.outline,
    }
