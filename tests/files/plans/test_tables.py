import io
import json
from dataclasses import replace
from datetime import datetime

import openpyxl
import pytest

from fieldkit.errors import FieldkitError
from fieldkit.field import plans
from fieldkit.field.plot import Plot
from fieldkit.files.plans.tables import read_plan
from tests.drivers.file_samples import workbook

EXPECTED = [
    Plot("0102", 1, 2, 39.5, -96.5, {"seed": "A, b"}),
    Plot("0101", 1, 1, attributes={"seed": "007"}),
]
# The extra corners on one edge would pull a plain mean of the corners off the middle.
RING = [[-97, 39], [-96.9, 39], [-96.8, 39], [-96, 39], [-96, 40], [-97, 40], [-97, 39]]


def features(geometry):
    properties = [
        {"plot_id": p.id, "row": p.row, "col": p.column, **p.attributes} for p in EXPECTED
    ]
    pairs = zip(properties, [geometry, None], strict=True)
    listed = [{"type": "Feature", "properties": known, "geometry": shape} for known, shape in pairs]
    return json.dumps({"type": "FeatureCollection", "features": listed}, indent=1)


FORMS = {
    "field book": "plot_id,row,column,seed,geo_coordinates\n"
    '0102,1,2,"A, b",-96.5;39.5\n0101,1,1,007,\n',
    "field book export": "plot_id,row,column,seed,location\n"
    '0102,1,2,"A, b",39.5 ; -96.5\n0101,1,1,007,\n',
    "geojson in a cell": "plot_id\trow\tcolumn\tseed\tgeo_coordinates\n0102\t1\t2\tA, b\t"
    '{"type":"Feature","geometry":{"type":"Point","coordinates":[-96.5,39.5,300]}}\n0101\t1\t1\t007\t\n',
    "european": "Trial 7\n\nseed;Range;Row;Plot;Lat;Long\n"
    "A, b;B;1.0;0102;39,5;96°30'W\n007;A;1.0;0101;0;0\n",
    "xlsx": workbook(
        [
            ["Plot ID", "Row", "Col", "seed", "Latitude", "Longitude"],
            [102, 1, 2, "A, b", 39.5, -96.5],
            ["0101", 1, 1, "007"],
        ],
        formats=[("A2", "0000")],
    ),
    "points": features({"type": "Point", "coordinates": [-96.5, 39.5]}),
    "polygons": features({"type": "MultiPolygon", "coordinates": [[RING]]}),
}


@pytest.fixture
def plan(tmp_path):
    def read(content, *arguments, **options):
        path = tmp_path / "plan.any"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_plan(path, *arguments, **options)

    return read


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_plots_in_file_order(plan, form):
    plots = plan(FORMS[form])
    assert [replace(plot, outline=None) for plot in plots] == EXPECTED
    if form == "polygons":
        assert json.loads(plots[0].outline) == {"type": "Polygon", "coordinates": [RING]}


@pytest.mark.parametrize(
    ("content", "ids"),
    [
        ("A1\nA2\nA3\n", ["A1", "A2", "A3"]),
        ("Trial 7\n\nplot\nPlot 1\nPlot 2\n", ["Plot 1", "Plot 2"]),
        ("row,column\n1,1\n1,2\n", ["R1C1", "R1C2"]),
        ("plot,rep\n101.0,1\n102.0,1\n", ["101", "102"]),
        ("plot,plot_id\n1,x\n1,y\n", ["x", "y"]),
        ('"","plots","block","trt"\n"1",101,"1","B"\n"2",102,"1","A"\n', ["101", "102"]),
        ("plots,splots,block\n101,1,1\n101,2,1\n102,1,1\n", ["101-1", "101-2", "102-1"]),
        ("ID,LOCATION,PLOT,REP\n61,N,101,1\n62,N,102,1\n", ["101", "102"]),
        ("ID,LOCATION,PLOT\n1,N,101\n2,N,102\n3,S,101\n", ["N-101", "N-102", "S-101"]),
        ("id,plot\n2,b\n1,a\n", ["b", "a"]),
        ("id,plot\n7012,1\n7013,2\n", ["7012", "7013"]),
        ("id,plot\n1,a\n2,a\n", ["1", "2"]),
        (",tree,tag\n0,oak,x\n1,ash,x\n", ["oak", "ash"]),
    ],
)
def test_ids(plan, content, ids):
    assert [plot.id for plot in plan(content)] == ids


def test_a_row_of_units_is_no_plot(plan):
    plots = plan("plot_id,N rate,area\n-,kg/ha,m2\nA1,60,12\nA2,120,12\n")
    assert [(x.id, x.attributes["N rate (kg/ha)"]) for x in plots] == [("A1", "60"), ("A2", "120")]


def test_a_workbook_is_read_as_it_is_shown(plan):
    rows = [["plot", "block"], [2.1, "I"], [2.11], [2.2, "II"]]
    book = openpyxl.load_workbook(io.BytesIO(workbook(rows, formats=[("A2", "0.00")])))
    book.active.merge_cells("B2:B3")
    book.save(saved := io.BytesIO())
    found = [(x.id, x.attributes["block"]) for x in plan(saved.getvalue())]
    assert found == [("2.10", "I"), ("2.11", "I"), ("2.2", "II")]


def test_sheets_are_one_plan_unless_they_repeat_its_ids(plan):
    first, second = ([["plot", "rep"], [n + 1, 1], [n + 2, 2]] for n in (100, 200))
    assert [x.id for x in plan(workbook(first, second))] == ["101", "102", "201", "202"]
    assert [x.id for x in plan(workbook(first, second), sheet="2")] == ["201", "202"]
    notes = []
    assert len(plan(workbook(first, first), tell=notes.append)) == 2
    assert "--sheet" in notes[-1]


def test_columns_can_be_joined_to_ids(plan):
    plots = plan("block,plot\nA,1\nB,1\n", "block+plot")
    assert plots[1] == Plot("B-1", attributes={"block": "B", "plot": "1"})


def test_an_id_column_that_was_guessed_is_named(plan):
    notes = []
    assert plan("tree,tag\noak,x\nash,y\n", tell=notes.append)[0].id == "oak"
    assert "'tree'" in notes[0]
    assert plan("tree,tag\noak,x\nash,y\n", "Tag")[0] == Plot("x", attributes={"tree": "oak"})


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("plot,row\na,1\nb,1\n\na,2\n", "'a' is in row 2 and in row 5"),
        ("plot,row\na,1\n,2\n", "line 3, column 'plot': this plot has no id"),
        ("plot,row\na,1\nb,1.5\n", "line 3, column 'row': '1.5' is not a whole number"),
        ("plot,row\n1.23457E+11,1\n", "rounded this id"),
        ("plot,geo_coordinates\na,39.5;-96.5\n", "Longitude comes first"),
        ("plot,lat,lon\na,4327465,709716\n", "not in degrees"),
        ("101,1,1\n102,1,2\n", "must name the columns"),
        ("seed,rep\na,1\na,2\n", "--id-column"),
        (features({"coordinates": [709716, 4327465]}), r"feature 1.*WGS 84"),
        (features({"coordinates": "here"}), r"feature 1.*not a GeoJSON"),
        (features(None).replace("0101", "0102"), "feature 1 and in feature 2"),
        (features(None)[:-20], r"line \d+: not valid JSON"),
        ('{"name": "x"}', "no GeoJSON features"),
        ("Notes of the day\nIt rained until noon\n", "no column of plot ids"),
        ("", "empty"),
        ("plot,row\n1-Jan,1\n2-Jan,2\n", "line 2.*date"),
        (workbook([["plot", "row"], [datetime(2026, 1, 2), 1]]), "line 2.*date"),
    ],
    ids=range(17),
)
def test_refusals(plan, content, cause):
    with pytest.raises(FieldkitError, match=rf"plan\.any.*{cause}"):
        plan(content)


@pytest.mark.parametrize("form", ["field book", "points"])
def test_the_limit(plan, form, monkeypatch):
    monkeypatch.setattr(plans, "MAX_PLOTS", 1)
    with pytest.raises(FieldkitError, match="limit of 1 "):
        plan(FORMS[form])


def test_real_field_book_files(reference_data):
    field, rtk, training = (
        read_plan(reference_data / f"plans/{name}_sample.csv")
        for name in ("field", "rtk", "training")
    )
    assert (len(field), len(rtk), len(training)) == (200, 200, 50)
    assert (rtk[0].latitude, rtk[0].longitude, rtk[1].latitude) == (36.6677618, -96.3431604, None)
    assert training[0].attributes["plot"] == "0101"
    assert training[0].attributes["pedigree"] == "BW429, CPSR1//CNR17/3/NI98133/SALWIN"
