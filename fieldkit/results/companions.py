"""Readings that enter the results of others: a plot's LAI, a soil, or a leaf's other side."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from fieldkit.field.flags import Effect, has_effect
from fieldkit.results.means import plot_means
from fieldkit.store.corrections import destinations, recent_changes
from fieldkit.store.database import Reader
from fieldkit.store.readings import (
    StoredReading,
    readings_by_id,
    readings_of_plot,
    readings_of_visit,
)


def served_by(reader: Reader, readings: Iterable[StoredReading]) -> list[str]:
    """The ids of the readings whose results these enter."""
    return sorted({each.id for reading in readings for each in _served(reader, reading)})


def outdated(reader: Reader) -> list[str]:
    """Results older than a recent reading or correction that they depend on, as after a stop."""
    changed_at: dict[str, str] = {}
    for change in recent_changes(reader):
        (reading,) = readings_by_id(reader, [change.reading_id])
        been = destinations(reader, reading.id)
        served = served_by(
            reader, (replace(reading, visit_id=x.visit_id, plot=x.plot) for x in been)
        )
        changed_at |= dict.fromkeys(served + [reading.id] * change.changes_own_result, change.id)
    readings = readings_by_id(reader, list(changed_at))
    return [x.id for x in readings if x.result_id and x.result_id < changed_at[x.id]]


def typed_lai(served: StoredReading, here: Iterable[StoredReading]) -> float | None:
    """The plot's mean typed LAI on the reading's own day, or else its newest."""
    means = [x for x in plot_means(filter(_is_lai, here)) if x.counted]
    means = [x for x in means if x.key.day == served.day] or means
    return means[-1].mean("value") if means else None


def best_spectrum(served: StoredReading, others: Iterable[StoredReading]) -> StoredReading | None:
    """The soil or transmittance for a reading: the last without a flag, or else the last."""
    fit = [
        x
        for x in others
        if not x.trait and _serves(x, served) and not has_effect(x.flags, Effect.NO_FIT)
    ]
    return max(fit, key=lambda x: (not x.flags, x.id), default=None)


def _served(reader: Reader, one: StoredReading) -> Iterator[StoredReading]:
    if one.visit_id is None:
        return
    if one.plot is None and (one.target, one.kind) == ("soil", "spectrum"):
        others = [each for each in readings_of_visit(reader, one.visit_id) if each.plot]
    elif one.plot and (_is_lai(one) or one.target in ("soil", "transmittance")):
        others = readings_of_plot(reader, one.visit_id, one.plot)
    else:
        return
    yield from (each for each in others if not each.trait and _serves(one, each))


def _serves(one: StoredReading, other: StoredReading) -> bool:
    """Whether `one` enters the result of `other`, given that they are of the same plot."""
    if _is_lai(one):
        return other.target in ("canopy", "leaf")
    if one.target == "soil":
        return (other.target, other.device) == ("canopy", one.device)
    same_leaf = (one.device, one.station, one.replicate) == (
        other.device,
        other.station,
        other.replicate,
    )
    return same_leaf and (one.target, other.target) == ("transmittance", "leaf")


def _is_lai(reading: StoredReading) -> bool:
    return (reading.trait or "").lower() == "lai"
