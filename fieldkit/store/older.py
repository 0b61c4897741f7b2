"""Reading a store or lab of an older format as if it had the newest, without changing it.

Only a write migrates. So backups, read-only copies, and a lab that older boxes still sync to all
open as they are. Each query gets a WITH clause that stands in for what the migrations would add.
"""

import re
from collections.abc import Iterable, Mapping

from fieldkit.store.schema import Columns

_VIEW = re.compile(r"CREATE VIEW (\w+) AS(.*)", re.DOTALL)


class OlderFormat:
    """Rewrites queries for the newest format so that they run on an older one."""

    def __init__(
        self,
        stored: Columns,
        newest: Columns,
        views: Iterable[str],
        schema: str = "",
        types: Mapping[str, str] | None = None,
    ) -> None:
        """`schema` goes before a table's name to mean the table itself; `types` renames them."""
        queries = {}
        for table, columns in newest.items():
            present = {column.name for column in stored.get(table, ())}
            added = ", ".join(
                f"CAST({x.default_value or 'NULL'} AS {(types or {}).get(x.type, x.type)}) "
                f"AS {x.name}"
                for x in columns
                if x.name not in present
            )
            if not present:
                queries[table] = f"SELECT {added} WHERE 0 = 1"
            elif added:
                queries[table] = f"SELECT *, {added} FROM {schema}{table}"
        queries |= {view[1]: view[2] for view in map(_VIEW.fullmatch, views) if view}
        parts = (f"{name} AS NOT MATERIALIZED ({query})" for name, query in queries.items())
        self._clause = f"WITH {', '.join(parts)} "

    def adapt(self, sql: str) -> str:
        return self._clause + sql if sql.startswith("SELECT") else sql
