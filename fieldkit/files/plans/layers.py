"""A shapefile, GeoPackage or KML file as a plan's table, through GDAL.

GDAL is shown a copy under a plain name, since it reads much into paths, and may write beside them.
"""

import io
import re
import tempfile
import warnings
import zipfile
import zlib
from dataclasses import replace
from pathlib import Path, PurePosixPath
from typing import Any

from fieldkit.errors import FieldkitError
from fieldkit.field.plans import MAX_PLOTS, check_size
from fieldkit.files.plans.geojson import GEOMETRY, table_of
from fieldkit.files.plans.systems import gis_library
from fieldkit.words import listed
from fieldkit_drivers.tables import Table, limits

_SHAPEFILE = (".shp", ".shx", ".dbf", ".prj", ".cpg")
_KML_STYLE = {"id", "altitudeMode", "tessellate", "extrude", "visibility", "drawOrder", "icon"}
_GDAL_ERRORS = (RuntimeError, ValueError, LookupError, UnboundLocalError)
"""What pyogrio raises. The last is its answer to a coordinate system that is not in UTF-8."""
_Parts = dict[str, bytes]
"""The files of a map by their suffixes, the main one first."""


def map_parts(path: Path, data: bytes, layer: str | None, limit_bytes: int) -> _Parts | None:
    """The files that make up a map, unpacked. None for a file that is no map."""
    if data.startswith(b"PK\x03\x04"):
        return _zipped(data, str(path), layer, limit_bytes)
    if data.startswith(b"SQLite format 3\0") and data[68:70] == b"GP":
        journal = path.with_name(f"{path.name}-wal")  # holds the last edits while a GIS is open
        edits = {".gpkg-wal": limits.read_bytes(journal, limit_bytes)} if journal.exists() else {}
        return {".gpkg": data, **edits}
    if data.lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"<") and b"<kml" in data[:4096]:
        return {".kml": data}
    if path.suffix.lower() in _SHAPEFILE:
        beside = {x.suffix.lower(): x for x in path.parent.iterdir() if x.stem == path.stem}
        found = {x: limits.read_bytes(beside[x], limit_bytes) for x in _SHAPEFILE if x in beside}
        return _whole_shapefile(found, str(path))
    return None


def layer_table(
    parts: _Parts, name: str, layer: str | None, encoding: str | None
) -> tuple[Table, str | None]:
    """A map's shapes as a table, and its coordinate system if it names one."""
    pyogrio, suffix = gis_library("pyogrio", name), next(iter(parts))
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        for each, data in parts.items():
            Path(folder, f"plan{each}").write_bytes(_in_utf8(data) if each == ".prj" else data)
        path = Path(folder, f"plan{suffix}")
        try:
            layers = [str(title) for title, shapes in pyogrio.list_layers(path) if shapes]
            chosen = layers if suffix == ".shp" else _chosen(layers, layer, name, suffix == ".kml")
            records: list[dict[str, Any]] = []
            crs = None
            for title in chosen:
                found, crs = _records(path, title, encoding if suffix == ".shp" else None)
                in_folder = {"folder": title} if len(chosen) > 1 else {}
                records += [in_folder | record for record in found]
                check_size(len(records), name)
        except _GDAL_ERRORS as error:
            cause = str(error).replace(str(path), name).split(";")[0].split("\n")[0].rstrip(".")
            raise FieldkitError(f"{name}: damaged, or cut short ({cause[:200]}).") from error
    if not records:
        raise FieldkitError(f"{name}: it holds no shapes.")
    if suffix == ".kml":
        records = _without_style(records)
    notes = []
    if len(chosen) < len(layers):
        notes.append(f"{name}: only the layer {chosen[0]!r} was read.")
    return replace(table_of(records, name), notes=notes), crs


def _in_utf8(text: bytes) -> bytes:
    """Programs on Windows write the name of a coordinate system in their own code page."""
    return text.decode(errors="replace").encode()


def _records(path: Path, layer: str, encoding: str | None) -> tuple[list[dict[str, Any]], Any]:
    shapely = gis_library("shapely", path.name)
    about, _, shapes, columns = gis_library("pyogrio.raw", path.name).read(
        path,
        layer=layer,
        encoding=encoding,
        force_2d=True,
        max_features=MAX_PLOTS + 1,
        datetime_as_string=True,
    )
    texts = shapely.to_wkt(parsed := shapely.from_wkb(shapes, on_invalid="ignore"), -1)
    records = []
    for at, (shape, text) in enumerate(zip(parsed, texts, strict=True)):
        record = {x: _cell(column[at]) for x, column in zip(about["fields"], columns, strict=True)}
        is_collection = text and text.startswith("GEOMETRYCOLLECTION")
        records.append(record | {GEOMETRY: shapely.to_geojson(shape) if is_collection else text})
    crs = about["crs"]
    return records, None if crs and re.search("Undefined (geographic|Cartesian)", crs) else crs


def _cell(value: Any) -> str:
    """A field as text. Whole numbers arrive as floats, once one of their column is missing."""
    text = "" if value is None else str(value)
    if isinstance(value, str):
        return text
    return "" if text == "nan" else text.removesuffix(".0")


def _without_style(records: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Drops the fields for drawing, and the empty ones, that GDAL gives every placemark."""
    used = {name for record in records for name, cell in record.items() if cell} - _KML_STYLE
    return [{name: cell for name, cell in record.items() if name in used} for record in records]


def _chosen(layers: list[str], asked: str | None, name: str, are_folders: bool) -> list[str]:
    if asked is None and (len(layers) < 2 or are_folders):
        return layers
    if found := [x for x in layers if asked is not None and x.casefold() == asked.casefold()]:
        return found[:1]
    problem = "it has several layers" if asked is None else f"it has no layer {asked!r}"
    raise FieldkitError(f"{name}: {problem}. Give --layer, one of: {listed(layers)}.")


def _zipped(data: bytes, name: str, layer: str | None, limit_bytes: int) -> _Parts | None:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            members = {
                PurePosixPath(each.filename.replace("\\", "/")): each
                for each in archive.infolist()
                if not re.search(r"(^|/)(__MACOSX|\._)", each.filename)
            }
            maps = [x for x in members if x.suffix.lower() in (".shp", ".gpkg", ".kml")]
            maps = [x for x in maps if x.suffix.lower() == ".shp"] or maps[:1]
            if not maps:
                return None
            stems = [x.stem for x in maps]
            if len(set(stems)) < len(stems):
                stems = [str(x.with_suffix("")) for x in maps]
            main = maps[stems.index(_chosen(stems, layer, name, False)[0]) if maps[1:] else 0]
            suffix = main.suffix.lower()
            beside = {
                x.suffix.lower(): member
                for x, member in members.items()
                if (x.parent, x.stem) == (main.parent, main.stem)
            }
            wanted = [x for x in (_SHAPEFILE if suffix == ".shp" else [suffix]) if x in beside]
            if sum(beside[each].file_size for each in wanted) > limit_bytes:
                raise limits.too_large(f"{name}, unpacked", limit_bytes)
            parts = {each: archive.read(beside[each]) for each in wanted}
    except (zipfile.BadZipFile, zlib.error, RuntimeError, EOFError, ValueError) as error:
        raise FieldkitError(f"{name}: a zip archive that is damaged or locked.") from error
    return _whole_shapefile(parts, name) if suffix == ".shp" else parts


def _whole_shapefile(parts: _Parts, name: str) -> _Parts:
    if missing := [suffix for suffix in _SHAPEFILE[:3] if suffix not in parts]:
        raise FieldkitError(
            f"{name}: a shapefile is several files of one name, and its {' and '.join(missing)} "
            "must lie beside it."
        )
    if not parts[".shp"].startswith(b"\0\0\x27\x0a"):
        raise FieldkitError(f"{name}: its .shp is not a shapefile.")
    if 2 * int.from_bytes(parts[".shp"][24:28]) > len(parts[".shp"]):
        raise FieldkitError(f"{name}: its .shp is cut short.")  # GDAL would drop the last shapes
    return parts
