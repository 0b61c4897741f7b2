import json
import sys

import pytest

from fieldkit.errors import FieldkitError
from fieldkit.files.plans.tables import read_plan
from tests.commands import written

# The CN Tower, the worked example of Wikipedia's article on UTM: 17N 630084 4833438.
TOWER = pytest.approx((43.642567, -79.387139), abs=2e-5)
RING = [[630083, 4833437], [630085, 4833437], [630085, 4833439], [630083, 4833439]]
WKT = "POLYGON Z (({}))".format(", ".join(f"{x} {y} 80" for x, y in [*RING, RING[0]]))


def projected_geojson(**more):
    shape = {"type": "Polygon", "coordinates": [RING]}
    return json.dumps({"features": [{"properties": {"plot": "a"}, "geometry": shape}], **more})


@pytest.fixture
def plot(tmp_path):
    return lambda text, **options: read_plan(written(tmp_path / "p.txt", text), **options)[0]


@pytest.mark.parametrize(
    "text",
    [
        "plot,Latitude (°S),Longitude (°W)\na,33.5,70.25\n",
        "plot,Latitude (°S),Longitude (°W)\na,-33.5,-70.25\n",
        "plot,lat,lon\n-,°S,°W\na,33.5,70.25\n",
        "plot,lat_S,Long West\na,33.5,70.25\n",
        "plot,latitude,latitude_dir,longitude,longitude_dir\na,33.5,S,70.25,w\n",
        "plot,Lat,N/S,Lon,E/W\na,33.5,S,70.25,W\n",
        "plot,GPSLatitude,GPSLatitudeRef,GPSLongitude,GPSLongitudeRef\na,33.5,South,70.25,West\n",
        "plot,decimalLatitude,decimalLongitude\na,-33.5,-70.25\n",
        "plot,lat,lon\na,33°30'S,70°15'00\"W\n",
        "plot,Lat,Dir,Long,Dir\na,33.5,S,70.25,W\n",
        "plot,Lat,,Long,\na,33.5,S,70.25,W\n",
        "plot,centroid_lat,X_long\na,-33.5,-70.25\n",
        "plot,X,Y\na,-70.2500001,-33.5\n",
        'plot,GPS\na,"-33.5, -70.25"\n',
        "plot,geometry\na,POINT (-70.25 -33.5)\n",
    ],
)
def test_south_and_west_are_negative_wherever_they_are_written(plot, text):
    found = plot(text)
    assert (found.latitude, found.longitude) == pytest.approx((-33.5, -70.25), abs=1e-6)
    assert not found.attributes


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("plot,easting,northing\na,630084,4833438\n", {"crs": "EPSG:32617"}),
        ("plot;UTM_N (m);UTM_E (m)\na;4833438,0;630084,0\n", {"crs": "UTM 17N"}),
        ("plot,X,Y,Easting,Northing\na,1,1,630084,4833438\n", {"crs": "32617"}),
        ("plot,lat,lon\na,4833438,630084\n", {"crs": "epsg:32617"}),
        ("plot,POINT_X,POINT_Y,EPSG\na,630084,4833438,32617\n", {}),
        ("plot,E (EPSG:32617),N (EPSG:32617)\na,630084,4833438\n", {}),
        ("plot,Easting_UTM17N,Northing_UTM17N\na,630084,4833438\n", {"crs": "32617"}),
        ("plot,x,y\na,630084,4833438\n", {"fallback_crs": "EPSG:32617"}),
        (f'WKT,plot\n"{WKT}",a\n', {"crs": "EPSG:32617"}),
        (projected_geojson(), {"crs": "EPSG:32617"}),
        (projected_geojson(crs={"properties": {"name": "urn:ogc:def:crs:EPSG::32617"}}), {}),
    ],
    ids=range(11),
)
def test_projected_positions(plot, text, options):
    found = plot(text, **options)
    assert (found.latitude, found.longitude) == TOWER
    assert bool(found.outline) == ("polygon" in text.lower())


@pytest.mark.parametrize("cells", ["630084,4833438", "1.5,4.5"])
def test_coordinates_of_no_known_system_stay_attributes_and_it_is_said(plot, cells):
    notes = []
    found = plot(f"plot,x,y\na,{cells}\n", tell=notes.append)
    assert found.latitude is None
    assert ",".join(found.attributes.values()) == cells
    assert "--crs" in notes[0]


@pytest.mark.parametrize(
    ("text", "crs", "cause"),
    [
        (projected_geojson(), None, "feature 1: .*--crs"),
        (projected_geojson(), "EPSG:4326", "no longitudes and latitudes"),
        (projected_geojson(), "EPSG:99", "not a known system"),
        ("plot,x,y\na,4833438,630084\n", "EPSG:32617", "changed places"),
        ("plot,lat,lon\na,43.6,-79.4\n", "EPSG:32617", "look like degrees"),
        ("plot,rep\na,1\n", "EPSG:32617", "no columns hold positions"),
        ("plot,lat,lat_dir,lon\na,43.6,Q,79.4\n", None, "line 2.*'Q'"),
        ('plot,wkt\na,"POLYGON ((1 2, 3"\n', None, "line 2.*not a GeoJSON or WKT"),
    ],
    ids=range(8),
)
def test_refusals(plot, text, crs, cause):
    with pytest.raises(FieldkitError, match=cause):
        plot(text, crs=crs)


def test_only_other_systems_need_the_extra(plot, monkeypatch):
    for name in ("pyproj", "shapely", "pyogrio"):
        monkeypatch.setitem(sys.modules, name, None)
    assert plot('plot,wkt\na,"POLYGON ((1 2, 3 2, 3 4, 1 2))"\n', crs="EPSG:4326").outline
    with pytest.raises(FieldkitError, match=r"fieldkit-logger\[gis\]"):
        plot(projected_geojson(), crs="EPSG:32617")


def test_angles_that_are_not_used_are_named(plot):
    notes = []
    assert plot("plot,lat1,lon1,lat2,lon2\na,1,2,3,4\n", tell=notes.append).latitude is None
    assert "'lat1', 'lon1'" in notes[0]


def test_x_is_the_latitude_where_y_cannot_be(plot):
    found = plot("plot,x,y\na,39.0931,-96.5586\n")
    assert (found.latitude, found.longitude) == (39.0931, -96.5586)


def test_feet_are_not_taken_for_metres(tmp_path):
    path = tmp_path / "plan.csv"
    path.write_text("plot,easting,northing\n,ft,ft\n101,707000,4330000\n102,707010,4330000\n")
    with pytest.raises(FieldkitError, match="by the foot"):
        read_plan(path, crs="EPSG:32614")


@pytest.mark.parametrize(
    "text",
    [
        "plot,lat,lon,Dir\n1,39.1,96.5,SW\n",
        "plot,lat,lon,Dir,Dir\n1,39.1,96.5,S,W\n",
        "plot,Dir,lat,Dir,lon\n1,S,39.1,W,96.5\n",
    ],
)
def test_hemispheres_stand_on_either_side_of_the_angles(tmp_path, text):
    (plot,) = read_plan(written(tmp_path / "plan.csv", text))
    assert (plot.latitude, plot.longitude) == (-39.1, -96.5)
