"""Correcting stored readings, for the tablet and the command line alike."""

from collections.abc import Sequence
from dataclasses import asdict, replace

from fieldkit.config.protocols import protocol_of
from fieldkit.field.protocol import only_step
from fieldkit.results.companions import served_by
from fieldkit.store.corrections import Destination, correction_row, destinations
from fieldkit.store.database import Batch, Reader
from fieldkit.store.readings import StoredReading, readings_by_id
from fieldkit.store.visits import stored_visit


def correction_rows(
    action: str, readings: Sequence[StoredReading], time_utc: str, reason: str
) -> Batch:
    """The rows that void, restore or annotate readings. `action` is void, restore or note."""
    return [
        ("corrections", correction_row(action, time_utc, reason, reading_id=each.id))
        for each in readings
    ]


def move_rows(
    reader: Reader, reading: StoredReading, to: Destination, time_utc: str, reason: str
) -> Batch:
    """The rows that move a reading. What `to` leaves open stays as it is.

    A reading leaves its visit only when it leaves its trial.
    """
    given = {name: value for name, value in asdict(to).items() if value is not None}
    places = destinations(reader, reading.id)
    place = replace(places[-1], **given)
    if place.trial != reading.trial and to.visit_id is None:
        # Moved back, it rejoins the visit that it left.
        visits = {each.trial: each.visit_id for each in places}
        place = replace(place, visit_id=visits.get(place.trial))
    visit = stored_visit(reader, place.visit_id)
    if visit and not (reading.step or place.step):
        place = replace(
            place, step=only_step(protocol_of(visit), reading.kind, reading.target, reading.device)
        )
    row = correction_row("move", time_utc, reason, reading_id=reading.id, **asdict(place))
    return [("corrections", row)]


def to_recompute(reader: Reader, before: Sequence[StoredReading]) -> list[str]:
    """The results that are out of date, now that these readings have been corrected."""
    after = readings_by_id(reader, [each.id for each in before])
    places = {each.id: (each.trial, each.visit_id, each.plot, each.target) for each in before}
    moved = [
        each.id
        for each in after
        if each.kind != "trait"
        and places[each.id] != (each.trial, each.visit_id, each.plot, each.target)
    ]
    return list(dict.fromkeys([*moved, *served_by(reader, [*before, *after])]))
