"""Changing one line of a user's config, and leaving their comments and the rest as they are."""

import json
import re
import tomllib
from contextlib import suppress

from fieldkit.errors import FieldkitError


def with_setting(text: str, table: str, key: str, value: str) -> str:
    """The config's text with one key set.

    Each possible edit is parsed, and only one that changes nothing else is taken.
    """
    wanted = tomllib.loads(text)
    wanted.setdefault(table, {})[key] = value
    line = f"{key} = {json.dumps(value, ensure_ascii=False)}"
    text = text.replace("\r\n", "\n")
    settings = re.finditer(rf"^[ \t]*{key}[ \t]*=.*", text, re.MULTILINE)
    headings = re.finditer(rf"^[ \t]*\[ *{table} *\].*", text, re.MULTILINE)
    for edited in (
        *(text[: x.start()] + line + text[x.end() :] for x in settings),
        *(f"{text[: x.end()]}\n{line}{text[x.end() :]}" for x in headings),
        f"{text}\n[{table}]\n{line}\n",
    ):
        with suppress(tomllib.TOMLDecodeError):
            if tomllib.loads(edited) == wanted:
                return edited
    raise FieldkitError(f"The config cannot be changed from here. Under [{table}], write {line}.")
