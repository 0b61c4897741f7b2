"""What a box remembers of each lab, in its store's state, and the backlog that follows from it."""

from dataclasses import asdict, dataclass, field, replace
from typing import Any
from weakref import WeakKeyDictionary

from fieldkit.lab.database import Lab, target_name
from fieldkit.store import outbox, unsent
from fieldkit.store.database import Store
from fieldkit.store.streams import Stream, table_ends

BOX_KEY = "sync.box"
_LAB_KEY = "sync.lab."
_TARGET_KEY = "sync.target."


@dataclass
class Marks:
    """How far a store has been sent to one lab.

    Marks are kept by the lab's id, so that a stick is known wherever it is mounted.
    """

    real: dict[str, int] = field(default_factory=dict)
    simulated: dict[str, int] = field(default_factory=dict)
    """By table, the `seq` up to which the lab has that stream's rows."""
    witnesses: dict[str, str] = field(default_factory=dict)
    """By table, an id that the lab must have. That of `deliveries` is the last receipt."""
    anchors: list[str | None] = field(default_factory=list)
    """The ids of the rows at the marks. In a store that was rebuilt, other rows stand there."""
    withheld: int = 0
    """How many simulated readings were passed over, and not sent since."""
    turned_real: int = 0
    """What `streams.turned_real` gave when the marks were last rewound."""

    def of(self, stream: Stream) -> dict[str, int]:
        return self.real if stream == "real" else self.simulated


def lab_id_at(store: Store, name: str) -> str | None:
    """The lab that was at this path or URL the last time."""
    lab_id: str | None = store.state(_TARGET_KEY + name)
    return lab_id


def stored_marks(store: Store, lab_id: str | None) -> Marks:
    """The marks for this lab. They start from nothing if the store was rebuilt since."""
    marks = Marks(**store.state(f"{_LAB_KEY}{lab_id}", {}))
    return marks if marks.anchors == _anchors(store, marks) else Marks()


def marks_state(store: Store, lab: Lab, marks: Marks) -> dict[str, Any]:
    """The entries of the store's state that save these marks."""
    anchored = replace(marks, anchors=_anchors(store, marks))
    return {_LAB_KEY + lab.id: asdict(anchored), _TARGET_KEY + lab.name: lab.id}


def _anchors(store: Store, marks: Marks) -> list[str | None]:
    places = (*marks.real.items(), *marks.simulated.items())
    return [outbox.id_at(store, table, seq) for table, seq in places]


def backlog(store: Store, target: str | None, include_simulated: bool = False) -> int:
    """Counts the readings that this lab, or with no target any lab, lacks or has out of date.

    Where it lacks only other rows, such as a plan or a skip, that counts as one. It needs no
    network.
    """
    if target is None:
        keys = outbox.state_keys(store, _LAB_KEY)
        labs = [Marks(), *(stored_marks(store, key.removeprefix(_LAB_KEY)) for key in keys)]
    else:
        labs = [stored_marks(store, lab_id_at(store, target_name(target)))]
    ends = table_ends(store)
    marks = max(labs, key=lambda each: sum(each.real.values()))
    if include_simulated:
        new = min(ends["readings"] - x.real.get("readings", 0) + x.withheld for x in labs)
    else:
        new = _real_readings(store, marks.real.get("readings", 0), ends["readings"])
    streams: list[Stream] = ["real", "simulated"] if include_simulated else ["real"]
    changed = sum(unsent.count_changed(store, x, marks.of(x)) for x in streams)
    return new + changed or int(
        any(unsent.lacks_rows(store, x, marks.of(x), ends) for x in streams)
    )


_counted: WeakKeyDictionary[Store, tuple[int, int, int]] = WeakKeyDictionary()


def _real_readings(store: Store, after: int, end: int) -> int:
    """Counts the real readings between two marks.

    The logger asks every second, so only what has come since its last call is read.
    """
    start, counted_to, count = _counted.get(store, (after, after, 0))
    if start != after:
        counted_to, count = after, 0
    count += outbox.count_real_readings(store, counted_to, end)
    _counted[store] = after, end, count
    return count
