"""Names each reading in a meter's memory, so that one sent again is known for what it is.

A number and a value do not name a reading: after the memory is cleared, number 1 will be 42.1
again one day. So an identity also names its *run*, a stretch of consecutive numbers known to have
been in the memory together. A reading sent live is always new. A dump takes over the identities
of the runs that it repeats from their start. The identities alone rebuild all this after a restart.

A dump repeats a run if it agrees with it, number by number, from the run's first reading. If the
dump later contradicts that run or a newer one, the memory was cleared in between, and then three
readings must agree.
"""

import hashlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

_CONVINCING = 3  # equal readings in a row; about one chance in a million for SPAD values
_PREFIX = "memory"


@dataclass(frozen=True)
class Entry:
    """One reading in a meter's memory."""

    number: int
    values: str
    """A digest of what was measured."""
    time: str = ""
    """A digest of the instrument's time stamp, where it sends one."""

    def is_same(self, other: "Entry") -> bool:
        return self.values == other.values and len({self.time, other.time} - {""}) < 2


def digest(*things: object) -> str:
    return hashlib.sha256(repr(things).encode()).hexdigest()[:16]


class Memory:
    """The readings that a meter has sent so far, in runs."""

    def __init__(self) -> None:
        self._runs: dict[str, dict[int, Entry]] = {}  # the one last heard of comes last
        self._live: tuple[str, int] | None = None  # the run and number that would come next

    def copy(self) -> "Memory":
        twin = Memory()
        twin._runs = {run: dict(entries) for run, entries in self._runs.items()}
        return twin

    def remember(self, identities: Iterable[str]) -> None:
        """Rebuild the runs from stored identities, oldest first. Foreign ones are passed over."""
        for identity in identities:
            match identity.split(":"):
                case [prefix, run, number, values, time] if prefix == _PREFIX:
                    if int(number) not in self._runs.get(run, ()):
                        self._file(run, Entry(int(number), values, time))

    def name_live(self, entry: Entry, new_run: str) -> str:
        """The identity of a live reading. It begins `new_run` unless it follows the last one."""
        run = self._live[0] if self._live and self._live[1] == entry.number else new_run
        self._live = (run, entry.number + 1)
        return self._file(run, entry)

    def name_dump(self, entries: Sequence[Entry], *, is_whole: bool) -> list[str]:
        """The identity of each reading of a dump. One that was heard before keeps its own."""
        self._live = None
        names = []
        for dump in _single_dumps(entries):
            runs = self._recognise(dump, is_whole)
            new_run = digest(list(dump.values()))
            while new_run in self._runs:
                new_run = digest(new_run)
            run = new_run
            for number in dump:
                # A new reading joins the run of the one before it, if there is room.
                has_room = number not in self._runs.get(run, ())
                run = runs.setdefault(number, run if has_room else new_run)
            names += self._file_dump(dump, runs)
        return names

    def name_old_dump(self, entries: Sequence[Entry], label: str) -> list[str]:
        """As `name_dump` for stored bytes, which must get the same names at every start."""
        self._live = None
        names = []
        for index, dump in enumerate(_single_dumps(entries)):
            own_run = digest(label, index)
            runs = dict.fromkeys(dump, own_run) | self._recognise(dump, is_whole=False)
            names += self._file_dump(
                dump, runs | dict.fromkeys(self._runs.get(own_run, ()), own_run)
            )
        return names

    def _file_dump(self, dump: Mapping[int, Entry], runs: Mapping[int, str]) -> list[str]:
        # As it was first heard: one of the two deliveries may lack the time stamp.
        return [
            self._file(runs[number], self._runs.get(runs[number], {}).get(number, entry))
            for number, entry in dump.items()
        ]

    def _recognise(self, dump: Mapping[int, Entry], is_whole: bool) -> dict[int, str]:
        """The run of each reading that was heard before, going back in time."""
        known: dict[int, str] = {}
        last = max(dump)
        was_cleared = False
        for run, entries in reversed(self._runs.items()):
            agreed, is_contradicted = [], False
            for number in sorted(entries):
                if number in known:  # deleted on the meter and measured again
                    break
                if number in dump and dump[number].is_same(entries[number]):
                    agreed.append(number)
                elif number in dump or (number > last and is_whole):
                    is_contradicted = True
                    break
            was_cleared |= is_contradicted
            if len(agreed) >= _CONVINCING or not was_cleared:
                known |= dict.fromkeys(agreed, run)
        return known

    def _file(self, run: str, entry: Entry) -> str:
        self._runs[run] = self._runs.pop(run, {})
        self._runs[run][entry.number] = entry
        return f"{_PREFIX}:{run}:{entry.number}:{entry.values}:{entry.time}"


def _single_dumps(entries: Sequence[Entry]) -> list[dict[int, Entry]]:
    """Split the entries where a number comes again, since another dump begins there."""
    stretches: list[dict[int, Entry]] = []
    for entry in entries:
        if not stretches or entry.number in stretches[-1]:
            stretches.append({})
        stretches[-1][entry.number] = entry
    return stretches
