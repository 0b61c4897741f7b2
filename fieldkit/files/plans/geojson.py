"""GeoJSON as a plan's table: a row per feature, with its shape in a cell."""

import json
from typing import Any

from fieldkit.errors import FieldkitError
from fieldkit.field.plans import check_size
from fieldkit_drivers.tables import Row, Table, limits
from fieldkit_drivers.tables.source import Source

GEOMETRY = "geo_coordinates"
"""Field Book's column, which holds GeoJSON too."""


def feature_table(source: Source, limit_bytes: int) -> tuple[Table, str | None]:
    """The features as a table, and their coordinate system if named. Numbers stay as written."""
    document = _document(source, limit_bytes)
    features = document
    if isinstance(document, dict):
        features = [document] if document.get("type") == "Feature" else document.get("features")
    if not isinstance(features, list) or not features:
        raise source.error("this JSON holds no GeoJSON features.")
    check_size(len(features), source.name)
    records = []
    for number, feature in enumerate(features, 1):
        properties = feature.get("properties") or {} if isinstance(feature, dict) else None
        if not isinstance(properties, dict):
            raise FieldkitError(f"{source.name}: feature {number} is not a GeoJSON feature.")
        own_id = {"feature_id": feature["id"]} if "id" in feature else {}
        records.append(properties | own_id | {GEOMETRY: feature.get("geometry")})
    return table_of(records, source.name), _named_system(document)


def table_of(records: list[dict[str, Any]], file_name: str) -> Table:
    """A table with a row for each record. A row's `line` is the number of its feature."""
    header = list(dict.fromkeys(name for record in records for name in record))
    if len(header) * len(records) > limits.MAX_CELLS:
        raise FieldkitError(f"{file_name}: more than the limit of {limits.MAX_CELLS:,} cells.")
    rows = [
        Row(number, "", "", [_text(record.get(name)) for name in header])
        for number, record in enumerate(records, 1)
    ]
    return Table(file_name, [_text(name) for name in header], rows, row_word="feature")


def _named_system(document: Any) -> str | None:
    """The member `crs` of GeoJSON before RFC 7946, which GIS programs still write."""
    try:
        named = document["crs"]["properties"]
        return str(named["name"]) if "name" in named else f"EPSG:{named['code']}"
    except (LookupError, TypeError):
        return None


def _document(source: Source, limit_bytes: int) -> Any:
    source.limit_bytes = source.longest_line = limit_bytes
    text = "\n".join(line for _, line in source.lines())
    try:
        return json.loads(text.strip().removeprefix("```json").strip("`"), parse_float=str)
    except json.JSONDecodeError as error:
        raise source.error(f"not valid JSON: {error.msg}.", error.lineno) from error
    except (RecursionError, ValueError) as error:
        raise source.error("not valid JSON: nested too deeply, or a number too long.") from error


def _text(value: Any) -> str:
    text = "" if value is None else value if isinstance(value, str) else json.dumps(value)
    return text.encode(errors="replace").decode()  # JSON can spell half a character
