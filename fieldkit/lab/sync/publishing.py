"""Plans and calibrations that a lab hands to its boxes. A box only ever adds them."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Literal

from fieldkit.errors import FieldkitError
from fieldkit.lab.database import Lab, queries
from fieldkit.store.calibrations import calibration_row, calibration_rows, find_calibration
from fieldkit.store.database import Batch, Reader, Row, Store, Writer
from fieldkit.store.outbox import holds
from fieldkit.store.plans import has_same_plots, latest_plan, plan_versions, plots_of
from fieldkit.store.values import time_text

_LONGEST_PLAN_S = 120


@dataclass(frozen=True)
class Publication:
    """A plan or a calibration that the lab offers to its boxes."""

    id: str
    kind: Literal["plan", "calibration"]
    name: str
    version: int
    clash: str | None = None
    """Set by a pull, where the box's own calibration stands in the way."""

    def __str__(self) -> str:
        return f"{self.kind} {self.name}@{self.version}"


def publications(lab: Lab) -> list[Publication]:
    return [Publication(*row) for row in queries.published(lab)]


def publish_plan(lab: Lab, trial: str, new_version: Batch = ()) -> None:
    """Publishes the rows of a new version, or else the plan that the lab has for this trial."""
    if new_version:
        lab.append([*new_version, _published(new_version[0][1]["id"])])
    elif plan := latest_plan(lab, trial):
        lab.append([_published(plan.id)])
    else:
        raise FieldkitError(f"{lab.name} has no plan of the trial {trial!r}. Give one with --plan.")


def publish_calibration(lab: Lab, wanted: str, source: Reader) -> None:
    """Publishes a calibration as the highest version of its name, which is the one boxes use."""
    calibration = find_calibration(source, wanted)
    known = calibration_rows(lab, calibration.name)
    highest = known[-1][0].version if known else 0
    newest = {each for each, _ in known if each.version == highest}
    if newest == {replace(calibration, version=highest)}:
        row = known[-1][1]
    elif highest < calibration.version:
        *_, row = (
            x for each, x in calibration_rows(source, calibration.name) if each == calibration
        )
    else:
        row = calibration_row(lab, calibration)
    lab.append([("calibrations", row), _published(row["id"])])


def pull(store: Store, writer: Writer, lab: Lab) -> list[Publication]:
    """Adds to the store what the lab has published and it lacks, each whole or not at all."""
    with lab.deadline():
        offered = publications(lab)
    received = []
    for each in offered:
        if holds(store, f"{each.kind}s", each.id):
            continue
        with lab.deadline(_LONGEST_PLAN_S):
            batch = [
                *queries.rows_with(lab, f"{each.kind}s", "id", each.id),
                *queries.rows_with(lab, "plots", "plan_id", each.id),
            ]
        clash = _clash(store, each, batch[0][1]) if each.kind == "calibration" else None
        writer.append(batch)
        received.append(replace(each, clash=clash))
    return received


def rival_plans(store: Store, lab: Lab, trials: Iterable[str]) -> list[str]:
    """A note for each trial that the lab knows by another plan than this box.

    A trial is known by its name, so two boxes can mean different fields by it. The lab describes
    the plots by the newest plan, and a change of walking order alone makes no plan the newer one.
    """
    with lab.deadline(_LONGEST_PLAN_S):
        disputed = [trial for trial in sorted(trials) if _is_disputed(store, lab, trial)]
    return [
        f"The lab has another plan of the trial {trial!r} than this box uses, and describes its "
        "plots by the newest. Publish the right plan, or give each field its own trial name."
        for trial in disputed
    ]


def _is_disputed(store: Store, lab: Lab, trial: str) -> bool:
    """Whether a plan that is as new as the box's, or the last published, has other plots."""
    ours = latest_plan(store, trial)
    assert ours is not None
    same_age = [each.id for each in plan_versions(lab, trial) if each.version >= ours.version]
    published = [x.id for x in publications(lab) if (x.kind, x.name) == ("plan", trial)][-1:]
    if published == [ours.id]:
        return False
    plots, rivals = plots_of(lab, ours.id), {*same_age, *published} - {ours.id}
    return not all(has_same_plots(plots_of(lab, plan_id), plots) for plan_id in rivals)


def _clash(store: Store, offered: Publication, row: Row) -> str | None:
    """A note, where a calibration of the box's own has this version number or a higher one."""
    rivals = [
        each.version
        for each, own in calibration_rows(store, offered.name)
        if each.version >= offered.version and own["json"] != row["json"]
    ]
    if not rivals:
        return None
    return (
        f"The lab published {offered.name}@{offered.version}, but this box has a different "
        f"{offered.name}@{rivals[-1]}. Publish it again, and it gets a number of its own."
    )


def _published(row_id: str) -> tuple[str, Row]:
    return "published", {"id": row_id, "time_utc": time_text()}
