"""Plans: tables, GeoJSON, KML, shapefiles and GeoPackages."""

import json
import sqlite3
import zipfile
from contextlib import closing

from fieldkit.files.plans.tables import read_plan
from tests.files.plans.test_layers import KML, save_map
from tests.fuzz.target import file_target, files_written_by


def plots_of(path):
    plots = read_plan(path, fallback_crs="EPSG:32617")
    assert len({plot.id for plot in plots}) == len(plots)
    for plot in plots:
        assert plot.id and abs(plot.latitude or 0) <= 90 and abs(plot.longitude or 0) <= 180
        plain = [plot.id, plot.attributes, json.loads(plot.outline or "null")]
        json.dumps(plain, allow_nan=False, ensure_ascii=False).encode()
    return plots


def write_maps(folder):
    save_map(folder / "a.shp")
    with zipfile.ZipFile(folder / "a.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for suffix in ("shp", "shx", "dbf", "prj"):
            archive.write(folder / f"a.{suffix}", f"a.{suffix}")
    with closing(sqlite3.connect(save_map(folder / "a.gpkg"))) as database:
        database.executescript("PRAGMA page_size = 512; VACUUM")  # less padding to change in vain


_MAPS = files_written_by(write_maps)
_SHAPEFILE = {f"a.{each}": _MAPS[f"a.{each}"] for each in ("shp", "shx", "dbf", "prj", "cpg")}
_TEXTS = {
    "field book.csv": b"plot_id,row,column,geo_coordinates\na,1,A,-96.5;39.1\nb,1,B,\n",
    "degrees.csv": "block;plot;lat;lon;N\n;;;;kg/ha\n1;1;39°6'1\"N;96,5 W;0\n2;2;;;9\n".encode(),
    "projected.csv": b"plot,range,pass,easting,northing,epsg\n1,1,1,500000,4330000,32614\n",
    "wkt.csv": b'plot,WKT\n1,"POLYGON ((7 45,7.1 45,7.1 45.1,7 45))"\n2,POINT Z (7 46 0)\n',
    "a.geojson": b'{"crs":{"properties":{"name":"EPSG:4326"}},"features":[{"id":1,'
    b'"properties":{"row":1},"geometry":{"coordinates":[[[0,1],[2,1],[2,3],[0,1]]]}},'
    b'{"id":2,"geometry":{"type":"GeometryCollection","geometries":[{"coordinates":[3,4]}]}}]}',
}
TEXT_FILES = {name: file_target(plots_of, {name: seed}) for name, seed in _TEXTS.items()}
TARGETS = TEXT_FILES | {
    "a.kml": file_target(plots_of, {"a.kml": KML.encode()}),
    **{name: file_target(plots_of, {name: _MAPS[name]}) for name in ("a.zip", "a.gpkg")},
    **{name: file_target(plots_of, _SHAPEFILE, name) for name in _SHAPEFILE},
}
