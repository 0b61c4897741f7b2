"""Compares a store with a lab row by row. Raw bytes and spectra are compared by their SHA-256."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

from fieldkit.lab.database import Lab, open_lab
from fieldkit.lab.database.queries import digested_rows
from fieldkit.lab.database.schema import columns_of
from fieldkit.lab.database.sqlite import digest
from fieldkit.lab.sync.marks import stored_marks
from fieldkit.store.database import Store
from fieldkit.store.outbox import next_span, rows_by_id
from fieldkit.store.schema import TABLES
from fieldkit.store.streams import belongs_to

_BYTES_AT_ONCE = 1 << 20
_EXAMPLES = 5


@dataclass
class TableCheck:
    """How one table of the lab compares with the store's."""

    table: str
    in_store: int = 0
    missing: int = 0
    changed: int = 0
    examples: list[str] = field(default_factory=list)

    @property
    def agrees(self) -> bool:
        return not (self.missing or self.changed)


def verify(
    store: Store, target: str, covered: Mapping[str, int], *, include_simulated: bool = False
) -> Iterator[TableCheck]:
    """Checks each table up to `SyncResult.covered`, since logging may go on meanwhile.

    Simulated rows are checked if they were ever sent. What the lab has from other boxes, or has
    added itself, is not looked at.
    """
    with open_lab(target, write=False) as lab:
        simulated_to = covered if include_simulated else stored_marks(store, lab.id).simulated
        for table in TABLES:
            check, after = TableCheck(table), 0
            condition = f"(seq <= {simulated_to.get(table, 0)} OR {belongs_to('real', table)})"
            while after < covered[table]:
                span = next_span(
                    store,
                    table,
                    columns_of(table),
                    condition,
                    after,
                    covered[table],
                    _BYTES_AT_ONCE,
                )
                _compare(store, lab, list(span.sizes), check)
                after = span.last
            yield check


def _compare(store: Store, lab: Lab, ids: list[str], check: TableCheck) -> None:
    columns = columns_of(check.table)
    with lab.deadline():
        in_lab = digested_rows(lab, check.table, ids)
    for row in rows_by_id(store, check.table, columns, ids):
        check.in_store += 1
        ours, theirs = lab.as_kept(tuple(map(digest, row.values()))), in_lab.get(row["id"])
        if theirs is None:
            check.missing += 1
            check.examples.append(f"{row['id']} is missing")
        elif theirs != ours:
            check.changed += 1
            names = (name for name, a, b in zip(columns, ours, theirs, strict=True) if a != b)
            check.examples.append(f"{row['id']} differs in {', '.join(names)}")
    del check.examples[_EXAMPLES:]
