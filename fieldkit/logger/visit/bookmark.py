"""Where each visit's walk stands, and what Undo would take back, kept for a restart."""

from typing import Any

from fieldkit.field.day.values import Deed
from fieldkit.logger.visit.visit import Visit
from fieldkit.store.database import Store
from fieldkit.store.ids import continue_after


class Bookmark:
    """Keeps the walk's place and the deeds in the store's state, writing only what has changed."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._place: object = None
        self._deeds: object = None

    def keep(self, visit: Visit, deeds: tuple[Deed, ...]) -> None:
        state: dict[str, Any] = {}
        place = {f"walk:{visit.id}": {"plot": visit.walk.plot.id, "route": visit.route}}
        if place != self._place:
            state |= place
        if (visit.id, deeds) != self._deeds:
            # A restart loses each instrument's set-up, so there is none to go back to.
            state[f"undo:{visit.id}"] = [vars(each) | {"unit": None} for each in deeds]
        if state:
            self._store.append([], state)
        self._place, self._deeds = place, (visit.id, deeds)

    def deeds(self, visit_id: str) -> list[Deed]:
        deeds = [Deed(**each) for each in self._store.state(f"undo:{visit_id}", [])]
        # After a reboot the clock may be behind, and new readings must still sort after these.
        for each in deeds:
            continue_after(each.id)
        return deeds
