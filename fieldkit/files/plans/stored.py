"""Changing a trial's plan in a store or a lab, and taking a change back."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from fieldkit.errors import FieldkitError
from fieldkit.field.plot import Plot
from fieldkit.field.trials import Trial, known_as, matching_trial, warily_matching_trial
from fieldkit.store.database import Batch, Reader
from fieldkit.store.imports import imported_without_trial
from fieldkit.store.plans import (
    UNDO,
    PlanVersion,
    current_plan,
    has_same_plots,
    measured_plots,
    plan_rows,
    plan_versions,
    planned_trials,
    plots_of,
    trials,
)
from fieldkit.words import counted, listed


class PlanChange(NamedTuple):
    """The rows that would change a trial's plan, and what to tell the user of it."""

    trial: str
    rows: Batch
    summary: str


def plan_change(
    reader: Reader, plots: Sequence[Plot], source: str, trial: str | None, *, wary: bool = False
) -> PlanChange:
    """Makes these plots the plan of the named trial, the trial they correct, or a new one."""
    source = source.encode(errors="replace").decode()
    if trial is None:
        name = Path(source.removesuffix(".gz")).stem
        known = [_trial(reader, each) for each in trials(reader)]
        trial = (warily_matching_trial if wary else matching_trial)(plots, name, known)
    elif not (trial := known_as(trial.strip(), trials(reader))):
        raise FieldkitError("A trial needs a name.")
    summary = _summary(_trial(reader, trial), plots)
    ids = {plot.id for plot in plots}
    if waiting := sum(n for plot, n in imported_without_trial(reader).items() if plot in ids):
        summary += (
            f" These plots have {counted(waiting, 'imported reading')} with no trial: "
            f"`fieldkit readings assign --to-trial {trial!r}` gives them this one."
        )
    return PlanChange(trial, plan_rows(reader, trial, plots, source), summary)


def plan_undo(reader: Reader, trial: str | None, number: int | None = None) -> PlanChange:
    """Back one change, and further each time; or to the version with this number in the history."""
    trial = chosen_trial(trial, planned_trials(reader))
    versions = plan_versions(reader, trial)
    if number is not None and not 1 <= number <= len(versions):
        raise FieldkitError(f"The plan of {trial!r} has the versions 1 to {len(versions)}.")
    wanted = versions[number - 1] if number else _version_before(versions)
    now, plots = _trial(reader, trial), plots_of(reader, wanted.id) if wanted else []
    if not plots and (now.measured or not now.plots):
        raise FieldkitError(f"The trial {trial!r} has no earlier plan to go back to.")
    rows = plan_rows(reader, trial, plots, UNDO, wanted.id if wanted else None)
    if wanted is None or not plots:
        return PlanChange(trial, rows, f"The trial {trial!r} had no other plan, and is withdrawn.")
    return PlanChange(trial, rows, f"Back to the plan from {wanted.source}. {_summary(now, plots)}")


def stored_plan(reader: Reader, trial: str | None) -> list[Plot]:
    """The named trial's plots, or those of the trial whose plan came last."""
    known = trials(reader)
    return current_plan(reader, chosen_trial(trial, known)) if known or trial else []


def chosen_trial(trial: str | None, known: Sequence[str]) -> str:
    """The one named, or else the first that is known."""
    if trial is None and known:
        return known[0]
    if trial is None or (trial := known_as(trial, known)) not in known:
        wanted = "no plan yet" if trial is None else f"no trial {trial!r}"
        raise FieldkitError(f"There is {wanted}. Known: {', '.join(known) or 'none'}.")
    return trial


def _version_before(versions: Sequence[PlanVersion]) -> PlanVersion | None:
    """An undo stands where the version that it went back to stood."""
    places = {each.id: at for at, each in enumerate(versions)}
    at = len(versions) - 1
    while (restored := places.get(versions[at].restores_id or "", at)) < at:
        at = restored
    return versions[at - 1] if at else None


def _trial(reader: Reader, name: str) -> Trial:
    plots = current_plan(reader, name, retired=False)
    return Trial(name, plots, measured_plots(reader, name, voided=False))


def _summary(trial: Trial, after: Sequence[Plot]) -> str:
    plots, before = counted(len(after), "plot"), trial.plots
    if not before:
        return f"New trial {trial.name!r}: {plots}."
    if list(before) == list(after):
        return f"Trial {trial.name!r} already has these {len(after)} plots."
    if has_same_plots(before, after):
        is_reordered = [plot.id for plot in before] != [plot.id for plot in after]
        how = "in another order" if is_reordered else "under other headings"
        return f"Updated trial {trial.name!r}: the same {plots}, {how}."
    earlier = {plot.id: plot for plot in before}
    kept = [plot for plot in after if plot.id in earlier]
    changed = sum(plot != earlier[plot.id] for plot in kept)
    summary = (
        f"Updated trial {trial.name!r}: {plots}, {len(after) - len(kept)} new, "
        f"{changed} changed, {len(before) - len(kept)} dropped. Every reading keeps its plot."
    )
    if measured := trial.measured_among(trial.rewritten_by(after)):
        summary += f" Already measured, and now changed or dropped: {listed(measured)}."
    return summary
