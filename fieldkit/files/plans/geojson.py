"""GeoJSON as a plan's table: a row per feature, and the middle of each shape."""

import json
from itertools import pairwise
from typing import Any

from fieldkit.errors import FieldkitError
from fieldkit.field.plans import check_size
from fieldkit_drivers.tables import Row, Table, limits
from fieldkit_drivers.tables.source import Source

GEOMETRY = "geo_coordinates"
"""Field Book's column, which holds GeoJSON too."""


def feature_table(source: Source, limit_bytes: int) -> Table:
    """Numbers stay as they are written, and a row's `line` is the number of its feature."""
    features = _features(source, limit_bytes)
    check_size(len(features), source.name)
    records = []
    for number, feature in enumerate(features, 1):
        properties = feature.get("properties") or {} if isinstance(feature, dict) else None
        if not isinstance(properties, dict):
            raise FieldkitError(f"{source.name}: feature {number} is not a GeoJSON feature.")
        own_id = {"feature_id": feature["id"]} if "id" in feature else {}
        records.append(properties | own_id | {GEOMETRY: feature.get("geometry")})
    header = list(dict.fromkeys(name for record in records for name in record))
    if len(header) * len(records) > limits.MAX_CELLS:
        raise FieldkitError(f"{source.name}: more than the limit of {limits.MAX_CELLS:,} cells.")
    rows = [
        Row(number, "", "", [_text(record.get(name)) for name in header])
        for number, record in enumerate(records, 1)
    ]
    return Table(source.name, [_text(name) for name in header], rows, row_word="feature")


def middle(geojson: str) -> tuple[float, float]:
    """Longitude and latitude of a point, or of a shape's middle. Raises ValueError."""
    try:
        shape = json.loads(geojson)
        shape = shape.get("geometry", shape)
        points = shape["coordinates"]
        if not isinstance(points[0], list):
            points = [points]
        while isinstance(points[0][0], list):
            points = points[0]  # the outer ring of the first part
        return _centroid([(float(point[0]), float(point[1])) for point in points])
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError, OverflowError):
        raise ValueError("not a GeoJSON point, line or polygon.") from None


def _centroid(points: list[tuple[float, float]]) -> tuple[float, float]:
    """By area for a ring, so that an edge with many corners does not pull the middle its way."""
    x0, y0 = points[0]
    near = [(x - x0, y - y0) for x, y in points]
    edges = [(x1 * y2 - x2 * y1, x1 + x2, y1 + y2) for (x1, y1), (x2, y2) in pairwise(near)]
    twice_area = sum(cross for cross, _, _ in edges)
    if points[0] != points[-1] or not twice_area:
        return x0 + sum(x for x, _ in near) / len(near), y0 + sum(y for _, y in near) / len(near)
    return (
        x0 + sum(cross * x for cross, x, _ in edges) / (3 * twice_area),
        y0 + sum(cross * y for cross, _, y in edges) / (3 * twice_area),
    )


def _features(source: Source, limit_bytes: int) -> list[Any]:
    source.limit_bytes = source.longest_line = limit_bytes
    text = "\n".join(line for _, line in source.lines())
    try:
        document = json.loads(text.strip().removeprefix("```json").strip("`"), parse_float=str)
    except json.JSONDecodeError as error:
        raise source.error(f"not valid JSON: {error.msg}.", error.lineno) from error
    except (RecursionError, ValueError) as error:
        raise source.error("not valid JSON: nested too deeply, or a number too long.") from error
    if isinstance(document, dict):
        document = [document] if document.get("type") == "Feature" else document.get("features")
    if not isinstance(document, list) or not document:
        raise source.error("this JSON holds no GeoJSON features.")
    return document


def _text(value: Any) -> str:
    text = "" if value is None else value if isinstance(value, str) else json.dumps(value)
    return text.encode(errors="replace").decode()  # JSON can spell half a character
