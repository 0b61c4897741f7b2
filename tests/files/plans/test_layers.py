import zipfile

import numpy as np
import pyogrio.raw
import pytest
import shapely

from fieldkit.errors import FieldkitError
from fieldkit.files.plans.tables import read_plan
from tests.commands import written
from tests.files.plans.test_positions import RING, TOWER

FIELDS = {"id": [0, 0], "plot": [101.0, 102.0], "Sorte": ["Jubilär", None], "rate": [1.5, np.nan]}
KML = """<?xml version="1.0"?><kml xmlns="http://www.opengis.net/kml/2.2"><Document>
<Folder><name>I</name><Placemark id="ID_0"><name>101</name>
<ExtendedData><Data name="seed"><value>Oahe</value></Data></ExtendedData><MultiGeometry>
<Point><coordinates>7,45</coordinates></Point><Polygon><outerBoundaryIs><LinearRing><coordinates>
7,45,0 7.2,45,0 7.2,45.2,0 7,45.2,0 7,45,0</coordinates></LinearRing></outerBoundaryIs></Polygon>
</MultiGeometry></Placemark></Folder><Folder><name>II</name><Placemark id="ID_1"><name>201</name>
<Point><coordinates>8,46,0</coordinates></Point></Placemark></Folder></Document></kml>"""


def save_map(path, fields=FIELDS, **options):
    shapes = shapely.to_wkb([shapely.Polygon(RING), shapely.Polygon(np.add(RING, 5))])
    columns = [np.array(each) for each in fields.values()]
    options |= {"geometry_type": "Polygon", "crs": "EPSG:32617"}
    pyogrio.raw.write(path, shapes, columns, list(fields), **options)
    return path


def zipped(path, files):
    with zipfile.ZipFile(path, "w") as archive:
        for file in files:
            archive.write(file, f"trial/{file.name.upper()}")
            archive.writestr(f"__MACOSX/trial/._{file.name}", "x")
    return path


@pytest.mark.parametrize("name", ["a.shp", "a.dbf", "a.gpkg", "a!b.zip"])
def test_maps_give_plots_with_outlines(tmp_path, name):
    save_map(tmp_path / "a.shp")
    zipped(tmp_path / "a!b.zip", list(tmp_path.iterdir()))
    save_map(tmp_path / "a.gpkg")
    first, second = read_plan(tmp_path / name)
    assert (first.id, second.id) == ("101", "102")
    assert (first.latitude, first.longitude) == TOWER
    assert first.attributes == {"id": "0", "Sorte": "Jubilär", "rate": "1.5"}
    assert second.attributes == {"id": "0", "Sorte": "", "rate": ""}
    assert len(shapely.from_geojson(first.outline).exterior.coords) == 5


@pytest.mark.parametrize("packed", [False, True])
def test_kml_with_folders(tmp_path, packed):
    path = written(tmp_path / "doc.kml", KML)
    first, second = read_plan(zipped(tmp_path / "a.kmz", [path]) if packed else path)
    assert (first.id, first.latitude, first.longitude) == ("101", 45.1, 7.1)
    assert first.attributes == {"folder": "I", "seed": "Oahe"}
    assert (second.id, second.latitude, second.outline) == ("201", 46, None)


def test_one_of_several_layers_must_be_named(tmp_path):
    save_map(tmp_path / "a.gpkg", layer="Plots")
    path = save_map(tmp_path / "a.gpkg", {"id": [0, 0]}, layer="border")
    with pytest.raises(FieldkitError, match="--layer, one of: Plots, border"):
        read_plan(path)
    assert read_plan(path, sheet="plots")[0].id == "101"
    notes = []
    assert [plot.id for plot in read_plan(path, sheet="border", tell=notes.append)] == ["1", "2"]
    assert "numbered in the order" in notes[-1]


def test_a_shapefile_that_lacks_a_part(tmp_path):
    path = save_map(tmp_path / "a.shp")
    path.with_suffix(".prj").unlink()
    with pytest.raises(FieldkitError, match="--crs"):
        read_plan(path)
    first, _ = read_plan(path, crs="EPSG:32617")
    assert (first.latitude, first.longitude) == TOWER
    path.with_suffix(".dbf").unlink()
    with pytest.raises(FieldkitError, match=r"its \.dbf must lie beside it"):
        read_plan(path)


@pytest.mark.parametrize("name", ["a.shp", "a.dbf", "a.shx", "a.gpkg", "a.kml", "a.zip"])
def test_a_file_cut_short_is_refused(tmp_path, name):
    save_map(tmp_path / "a.shp")
    zipped(tmp_path / "a.zip", list(tmp_path.iterdir()))
    save_map(tmp_path / "a.gpkg")
    written(tmp_path / "a.kml", KML)
    data = (tmp_path / name).read_bytes()
    (tmp_path / name).write_bytes(data[: len(data) * 9 // 10 if name != "a.gpkg" else 9000])
    with pytest.raises(FieldkitError, match=r"cut short|damaged"):
        read_plan(tmp_path / name)


def test_a_coordinate_system_named_in_a_windows_code_page(tmp_path):
    system = save_map(tmp_path / "a.shp").with_suffix(".prj")
    system.write_bytes(system.read_text().replace("UTM_Zone", "Système").encode("cp1252"))
    first, _ = read_plan(tmp_path / "a.shp")
    assert (first.latitude, first.longitude) == TOWER
