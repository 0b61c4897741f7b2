import json

import click
import pytest
from click.testing import CliRunner

from fieldkit.cli.file_options import read_options
from fieldkit.cli.main import main
from fieldkit_drivers.files import ReadOptions

PLAN = "plot_id,row,column,note\na,1,1,=1+1\nb,1,2,\nc,2,1,\nd,2,2,\n"


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "wheat.csv").write_text(PLAN)
    return lambda line: CliRunner().invoke(
        main, ["plan", *line.split(), "--db", "f.db"], catch_exceptions=False
    )


def ids(run, more=""):
    return [plot["id"] for plot in json.loads(run(f"show --format json {more}").stdout)]


def test_import_and_show(run):
    assert "New trial 'wheat': 4 plots" in run("import wheat.csv").stderr
    assert json.loads(run("show --format json").stdout)[0] == {
        **{"id": "a", "row": 1, "column": 1, "latitude": None, "longitude": None},
        "attributes": {"note": "=1+1"},
    }
    assert run("show --format csv").stdout.splitlines()[1] == "a,1,1,,,'=1+1"
    assert run("show").stdout.splitlines()[1].split() == ["a", "1", "1", "-", "-", "=1+1"]
    assert "already has" in run("import wheat.csv").stderr


def test_a_corrected_file_updates_its_trial_unless_another_is_named(run, tmp_path):
    run("import wheat.csv")
    (tmp_path / "fixed.csv").write_text(PLAN.replace("d,", "e,"))
    assert (
        "Updated trial 'wheat': 4 plots, 1 new, 0 changed, 1 dropped"
        in run("import fixed.csv").stderr
    )
    run("import wheat.csv --trial other --route serpentine --corner bottom-left")
    assert (ids(run), ids(run, "--trial wheat")) == (list("cdba"), list("abce"))
    assert "Known: other, wheat" in run("show --trial maize").stderr


def test_a_refused_plan_stores_nothing(run, tmp_path):
    (tmp_path / "bad.csv").write_text(PLAN + "a,3,1,\n")
    result = run("import bad.csv")
    assert (result.exit_code, (tmp_path / "f.db").exists()) == (1, False)
    assert "row 2 and in row 6" in result.stderr


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("grid 2 2 --route straight", ["R1C1", "R1C2", "R2C1", "R2C2"]),
        ("transects 1 2 --origin 39.1 -96.6", ["T1-1", "T1-2"]),
        ("nested 1 2 --nest 2", ["R1C1", "R1C1-1", "R1C1-2", "R1C1-3", "R1C1-4", "R1C2"]),
    ],
)
def test_generated_plans(run, line, expected):
    run(line)
    assert ids(run) == expected


def test_file_flags_become_read_options():
    given = []
    command = click.command("x")(read_options(lambda options: given.append(options)))
    CliRunner().invoke(command, ["--date-order", "DMY", "--overlap-cuts", "970", "1901"])
    assert given == [ReadOptions(date_order="dmy", overlap_cuts_nm=(970, 1901))]


AWKWARD = (
    "plot_name,id,plot,Row,row,N rate,outline,WKT,lat,lon\n"
    '1,x,101,1,7,+N,"a, b","POLYGON ((7 45, 7.001 45, 7.001 45.002, 7 45))",,\n'
    "2,y,102,2,8,=1+1,-,,45.1,7.1\n3,z,103,3,9,@home,,,,\n"
)


def test_a_plan_shown_as_csv_comes_back_equal(run, tmp_path):
    (tmp_path / "awkward.csv").write_text(AWKWARD)
    run("import awkward.csv --id-column plot_name")
    before = json.loads(run("show --format json").stdout)
    assert before[0]["outline"]["coordinates"] == [[[7, 45], [7.001, 45], [7.001, 45.002], [7, 45]]]
    assert [plot["latitude"] for plot in before[1:]] == [45.1, None]
    (tmp_path / "shown.csv").write_text(run("show --format csv").stdout)
    assert "already has" in run("import shown.csv").stderr


def test_a_grid_between_projected_corners(run):
    corners = "--corners 499990 20 500010 20 500010 10 499990 10"
    assert run(f"grid 1 1 {corners} --crs EPSG:32614").exit_code == 0
    (plot,) = json.loads(run("show --format json").stdout)
    # Zone 14 has its middle at 99° W, where 15 m north of the equator are 15 / 0.9996 / 110574°.
    assert (plot["longitude"], plot["latitude"]) == pytest.approx((-99, 0.00013571), abs=1e-8)
    assert "--crs" in run(f"grid 1 1 {corners}").stderr
    assert "takes the place" in run(f"grid 1 1 {corners} --spacing 2 2").stderr
