"""Sync: everything that a box holds goes to the lab, and what the lab publishes comes back.

Every row has an id that is unique among all boxes, and a lab takes each id once, so sending
twice is harmless. Marks on the box only save work: they move after the lab's commit, and count
only while the lab still shows the receipt that was committed with them.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from fieldkit.lab.database import open_lab
from fieldkit.lab.sync.marks import backlog
from fieldkit.lab.sync.publishing import pull, rival_plans
from fieldkit.lab.sync.push import Progress, Push
from fieldkit.store.database import Store, Writer

__all__ = ["SyncResult", "backlog", "sync"]


@dataclass(frozen=True)
class SyncResult:
    """What one sync sent and received."""

    lab: str
    """Without its password."""
    readings: int
    rows: int
    """Of all tables. Both count only what the lab lacked."""
    withheld: int
    """Simulated readings that have not been sent to this lab."""
    received: tuple[str, ...]
    """Plans and calibrations, in words."""
    notes: tuple[str, ...]
    """What the operator should know, such as that the lab was restored. Each is said once."""
    complete: bool
    """False when `should_stop` ended it."""
    covered: Mapping[str, int]
    """The last `seq` of each table when it began."""


def sync(
    store: Store,
    writer: Writer,
    target: str,
    *,
    include_simulated: bool = False,
    progress: Progress | None = None,
    should_stop: Callable[[], bool] | None = None,
    resend: bool = False,
) -> SyncResult:
    """Sends what the lab lacks, and then fetches what it has published.

    `progress` gets the rows dealt with and their total. `resend` offers every row again.
    """
    with open_lab(target) as lab:
        push = Push(store, writer, lab, resend=resend)
        complete = push.run(include_simulated, progress, should_stop)
        received = pull(store, writer, lab) if complete else []
        trials = push.trials | {each.name for each in received if each.kind == "plan"}
        rivals = rival_plans(store, lab, trials) if complete else []
        doubled = push.notes_on_doubled_files()
    return SyncResult(
        lab=lab.name,
        readings=push.sent["readings"],
        rows=push.sent.total(),
        withheld=push.marks.withheld,
        received=tuple(map(str, received)),
        notes=(*push.notes, *rivals, *doubled, *(each.clash for each in received if each.clash)),
        complete=complete,
        covered=push.ends,
    )
