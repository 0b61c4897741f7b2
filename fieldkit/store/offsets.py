"""How far local time was from UTC at each reading."""

from collections.abc import Sequence

from fieldkit.store.database import AMONG_IDS, Reader
from fieldkit.store.values import json_text


def utc_offsets_min(reader: Reader, reading_ids: Sequence[str]) -> dict[str, int | None]:
    sql = f"SELECT id, utc_offset_min FROM readings WHERE {AMONG_IDS}"
    return {x["id"]: x["utc_offset_min"] for x in reader.query(sql, [json_text(list(reading_ids))])}
