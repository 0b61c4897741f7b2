"""From any coordinate system to WGS 84, through pyproj."""

import importlib
import re
from collections.abc import Sequence
from types import ModuleType

from fieldkit.errors import FieldkitError
from fieldkit.field.outlines import Point, rounded

_WGS_84 = re.compile(r"(.*EPSG[:/\d.]*[:/])?(4326|4979)|.*CRS:?84h?|WGS[ _-]?84", re.I)
_UTM = re.compile(r"UTM[ :_-]*(?:zone ?)?([1-9]|[1-5]\d|60) ?(N|north|south)", re.I)
_BEYOND_AREA_DEG = 6
"""A country may stretch its UTM zone over the next one."""


def gis_library(name: str, needed_by: str) -> ModuleType:
    try:
        return importlib.import_module(name)
    except ImportError as error:
        raise FieldkitError(
            f"{needed_by} needs the map libraries. "
            "Install them with: pip install 'fieldkit-logger[gis]'"
        ) from error


def is_wgs84(crs: str) -> bool:
    return len(crs) < 100 and bool(_WGS_84.fullmatch(crs.strip()))


def are_degrees(points: Sequence[Point]) -> bool:
    return all(abs(x) <= 180 and abs(y) <= 90 for x, y in points)


def in_wgs84(points: Sequence[Point], crs: str, name: str, unit: str = "") -> list[Point]:
    """The points as longitude and latitude. Refuses those that cannot be in the system `crs`.

    Easting or longitude comes first, whatever order the system itself declares. `unit` is "metre"
    or "foot", where the file says so.
    """
    if is_wgs84(crs) or not points:
        if not are_degrees(points):
            raise FieldkitError(
                f"{name}: the positions are no longitudes and latitudes, as {crs} would have "
                "them. Name their system with --crs."
            )
        return list(points)
    pyproj = gis_library("pyproj", f"{name}, whose positions are not in WGS 84,")
    if utm := _UTM.fullmatch(crs.strip()):
        crs = f"EPSG:{(32700 if utm[2].lower() == 'south' else 32600) + int(utm[1])}"
    try:
        system = pyproj.CRS.from_user_input(crs.strip())
        if not (system.is_projected or system.is_geographic):
            raise pyproj.exceptions.CRSError(crs)
        transformer = pyproj.Transformer.from_crs(system, "EPSG:4326", always_xy=True)
    except pyproj.exceptions.ProjError as error:
        raise FieldkitError(
            f"{name}: {crs[:60]!r} is not a known system of map coordinates. "
            "Give its code to --crs, such as EPSG:32614 for UTM zone 14 north."
        ) from error
    if system.is_projected and are_degrees(points):
        raise FieldkitError(
            f"{name}: the positions look like degrees, and not like those of {system.name}. "
            "If they are, give --crs EPSG:4326."
        )
    if system.is_projected and unit not in (own := system.axis_info[0].unit_name):
        raise FieldkitError(
            f"{name}: its positions count by the {unit}, and {system.name} by the {own}. "
            "Check --crs."
        )
    moved = list(transformer.itransform(points))
    area = system.area_of_use
    if not are_degrees(moved) or (area and not _lie_near(moved, *area.bounds)):
        raise FieldkitError(
            f"{name}: the positions lie far outside the area of {system.name}. Check --crs, "
            "and whether easting and northing have changed places."
        )
    return [rounded(point) for point in moved]


def _lie_near(points: list[Point], west: float, south: float, east: float, north: float) -> bool:
    width = (east - west) % 360 or 360
    return all(
        south - _BEYOND_AREA_DEG <= y <= north + _BEYOND_AREA_DEG
        and (x - west + _BEYOND_AREA_DEG) % 360 <= width + 2 * _BEYOND_AREA_DEG
        for x, y in points
    )
