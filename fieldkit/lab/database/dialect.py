"""The field store's queries as PostgreSQL takes them. It covers the idioms that fieldkit uses."""

import re
from collections.abc import Sequence
from itertools import count
from typing import Any

_LITERAL = re.compile(r"('[^']*')")
_PLACEHOLDER = re.compile(r"(?P<is> IS )?\?(?P<number>\d*)")
_IDIOMS = {
    r"IN \(SELECT value FROM json_each\((\$\d+)\)\)": (
        r"= ANY (ARRAY(SELECT json_array_elements_text(\1::json)))"
    ),
    r"\bNOT ((\w+\.)?(voided|simulated|retired))\b": r"\1 = 0",
    r"\b(AND|WHERE) \+": r"\1 ",  # a hint to SQLite's planner
    r" INDEXED BY \w+": "",
}


def to_postgres(sql: str, parameters: Sequence[Any] | None = None) -> str:
    """Translates one query. With its parameters, `IS ?` can become a test that uses an index."""
    numbers = count(1)

    def placeholder(found: re.Match[str]) -> str:
        number = int(found["number"] or next(numbers))
        if not found["is"]:
            return f"${number}"
        # Only = can use an index.
        is_null = parameters is None or parameters[number - 1] is None
        return f" IS NOT DISTINCT FROM ${number}" if is_null else f" = ${number}"

    def translated(code: str) -> str:
        code = _PLACEHOLDER.sub(placeholder, code)
        for idiom, replacement in _IDIOMS.items():
            code = re.sub(idiom, replacement, code)
        return code

    parts = _LITERAL.split(sql)
    return "".join(part if part.startswith("'") else translated(part) for part in parts)
