import csv
import shutil

import numpy as np
import pytest
import rasterio
import shapely
from hypothesis import given
from hypothesis import strategies as st
from rasterio.transform import Affine

import fieldkit as package
from fieldkit.image.georeference import pixels_in
from fieldkit.image.raster import Grid
from fieldkit.store.database import Store
from tests.commands import fieldkit, table_of, written
from tests.image.plans import bands_of, box, degrees, point, write_plan
from tests.image.rasters import SENTINEL, field, write_image


@pytest.fixture
def image(tmp_path):
    return write_image(tmp_path / "wheat_2022-05-11.tif", field(), SENTINEL)


@pytest.fixture
def plan(tmp_path):
    return write_plan(tmp_path / "plan.geojson", thin=box(0, 0, 8, 4), thick=box(10, 5, 16, 11))


def plots(image, plan, *flags):
    return table_of("image", "plots", image, "--plots", plan, "--format", "csv", *flags)


def test_a_row_has_the_mean_spectrum_and_what_analyze_makes_of_it(image, plan, tmp_path):
    thin, thick = plots(image, plan)
    assert (thin["plot"], thin["n_pixels"], thick["n_pixels"]) == ("thin", "32", "36")
    mean = field()[:, 5:11, 10:].mean(axis=(1, 2))
    np.testing.assert_allclose(bands_of(thick), mean, atol=1e-6)
    table = "id,492,560,665,704,740,783,865,1614,2202\nthick," + ",".join(map(str, mean))
    (analysed,) = package.analyze(written(tmp_path / "mean.csv", table), "canopy")
    assert analysed.keys() <= thick.keys()
    assert float(thick["lai"]) == pytest.approx(analysed["lai"], abs=0.01)


@pytest.mark.parametrize(
    ("flags", "rows", "columns"),
    [
        (["--shrink", 10], slice(1, 3), slice(1, 7)),
        (["--brightest"], slice(0, 4), slice(6, 8)),
        (["--min-ndvi", 0.38], slice(0, 4), slice(4, 8)),
    ],
)
def test_choices_of_pixels(image, plan, flags, rows, columns):
    thin, chosen = plots(image, plan, *flags)[0], field()[:, rows, columns]
    assert int(thin["n_pixels"]) == chosen[0].size
    np.testing.assert_allclose(bands_of(thin), chosen.mean(axis=(1, 2)), atol=1e-6)


def test_the_soil_mask_leaves_the_rows_of_plants(tmp_path, plan):
    values = field()
    values[:, :, ::2], values[:, :, 1::2] = field()[:, :, :1], field()[:, :, -1:]
    thin, _ = plots(write_image(tmp_path / "rows.tif", values, SENTINEL), plan, "--mask-soil")
    assert thin["n_pixels"] == "16"
    np.testing.assert_allclose(bands_of(thin), field()[:, 0, -1], atol=1e-6)


def test_a_position_gives_its_pixel_or_a_circle(image, tmp_path):
    plan = write_plan(tmp_path / "points.geojson", a=point(9.5, 3.5))
    np.testing.assert_allclose(bands_of(plots(image, plan)[0]), field()[:, 3, 9], atol=1e-6)
    assert plots(image, plan, "--radius", 12)[0]["n_pixels"] == "5"


def test_an_image_in_degrees_is_shrunk_in_metres(tmp_path, plan):
    (west, north), (east, south) = degrees(0, 0), degrees(16, 12)
    place = Affine((east - west) / 16, 0, west, 0, (south - north) / 12, north)
    image = write_image(tmp_path / "a.tif", field(), SENTINEL, crs="EPSG:4326", transform=place)
    assert [row["n_pixels"] for row in plots(image, plan, "--shrink", 10)] == ["12", "16"]


def test_each_plot_that_is_lost_or_doubtful_is_named(tmp_path):
    values = field()
    values[:, :2] = np.nan
    shapes = {"far": box(40, 0, 44, 4), "cut": box(12, 4, 20, 8), "blank": box(0, 0, 4, 2)}
    plan = write_plan(tmp_path / "plan.geojson", **shapes, tiny=box(9.6, 5.6, 9.9, 5.9))
    image = write_image(tmp_path / "a.tif", values, SENTINEL)
    done = fieldkit("image", "plots", image, "--plots", plan, "--format", "csv")
    assert [line.split(",")[:2] for line in done.stdout.split()[1:3]] == [
        ["cut", "16"],
        ["tiny", "1"],
    ]
    said = {"far": "Outside", "cut": "Partly", "blank": "no data", "tiny": "Smaller"}
    for plot, words in said.items():
        assert any(words in line and f"({plot})" in line for line in done.stderr.splitlines())


def test_plots_elsewhere_and_an_image_nowhere_are_refused(image, plan, tmp_path):
    far = write_plan(tmp_path / "far.geojson", a=point(-500, 3))
    assert "outside the image" in fieldkit("image", "plots", image, "--plots", far, code=1).stderr
    bare = write_image(tmp_path / "bare.tif", field(), SENTINEL, crs=None, transform=None)
    assert "not georeferenced" in fieldkit("image", "plots", bare, "--plots", plan, code=1).stderr


_COORDINATE = st.integers(-40, 240).map(lambda n: n / 10 + 0.013)


@given(st.lists(st.tuples(_COORDINATE, _COORDINATE), min_size=3, max_size=7), st.integers(1, 400))
def test_the_pixels_of_a_shape_are_those_whose_centres_it_contains(corners, most_pixels):
    outer = shapely.MultiPoint(corners).convex_hull.buffer(0.31)
    shape, found = outer.difference(shapely.Point(9, 9).buffer(3.1)), np.zeros((20, 18), bool)
    if not shape.is_empty:
        for window, inside in pixels_in(shape, Grid(18, 20, None, None), most_pixels):
            found[window.toslices()] = inside
    centres = np.meshgrid(np.arange(18) + 0.5, np.arange(20) + 0.5)
    np.testing.assert_array_equal(found, shapely.contains_xy(shape, *centres))


def stored(db):
    return table_of("export", "--db", db, "--format", "csv")


def test_stored_plots_are_readings_that_outlive_the_image(image, plan, db):
    fieldkit("plan", "import", plan, "--db", db, "--trial", "wheat")
    printed = table_of("image", "plots", image, "--db", db, "--format", "csv")
    copy = shutil.move(image, image.with_name("copy_2022-05-11.tif"))
    assert "0 added, 2 there" in fieldkit("image", "plots", copy, "--db", db).stderr
    copy.unlink()
    fieldkit("reprocess", "--db", db)
    fieldkit("check", "--db", db)
    for row, shown in zip(stored(db), printed, strict=True):
        assert (row["trial"], row["plot"], row["day"]) == ("wheat", shown["plot"], "2022-05-11")
        assert float(row["lai"]) == pytest.approx(float(shown["lai"]), abs=1e-3)


def test_other_pixels_of_the_same_day_never_join_a_mean_unasked(image, plan, db):
    command = ("image", "plots", image, "--plots", plan, "--db", db)
    fieldkit(*command)
    first = {row["id"] for row in stored(db)}
    assert "--replace" in fieldkit(*command, "--brightest", code=1).stderr
    fieldkit(*command, "--brightest", "--replace")
    assert len(stored(db)) == 2 and first.isdisjoint(row["id"] for row in stored(db))
    fieldkit(*command, "--replace")
    assert {row["id"] for row in stored(db)} == first
    fieldkit(*command, "--brightest", "--add")
    assert len(stored(db)) == 4


def test_each_flight_of_a_day_has_its_own_mean_and_is_replaced_alone(image, plan, db):
    command = ("image", "plots", image, "--plots", plan, "--db", db, "--time")
    fieldkit(*command, "2022-05-11T09:00Z")
    morning = {row["id"] for row in stored(db)}
    for _ in range(2):
        fieldkit(*command, "2022-05-11T13:00Z", "--scale", 0.9, "--add")
    refused = fieldkit(*command, "2022-05-11", "--brightest", "--replace", code=1)
    assert "2 flights" in refused.stderr
    fieldkit(*command, "2022-05-11T13:00Z", "--brightest", "--replace")
    assert len(stored(db)) == 4 and morning < {row["id"] for row in stored(db)}
    with Store(db) as store:
        means = store.query("SELECT visit FROM plot_summary WHERE plot = 'thin'")
        assert sorted(row["visit"] for row in means) == ["flight 1", "flight 2"]


def test_a_plan_that_comes_later_gives_the_readings_their_trial(image, plan, db):
    fieldkit("image", "plots", image, "--plots", plan, "--db", db)
    fieldkit("plan", "import", plan, "--db", db, "--trial", "wheat")
    fieldkit("image", "plots", image, "--plots", plan, "--db", db)
    assert [row["trial"] for row in stored(db)] == ["wheat", "wheat"]


@pytest.mark.soak
def test_plots_are_found_in_a_corner_of_an_enormous_empty_image(image, plan, tmp_path):
    size = {"width": 200_000, "height": 200_000, "blockxsize": 256, "blockysize": 256}
    with rasterio.open(image) as small:
        profile = small.profile | size | {"tiled": True, "sparse_ok": True}
    with rasterio.open(tmp_path / "huge.tif", "w", **profile) as huge:
        huge.write(field(), window=((0, 12), (0, 16)))
    rows = plots(tmp_path / "huge.tif", plan, "--sensor", "sentinel2")
    assert [row["n_pixels"] for row in rows] == ["32", "36"]


def test_an_image_without_a_date_is_not_stored(plan, db, tmp_path):
    image = write_image(tmp_path / "a.tif", field(), SENTINEL)
    assert "--time" in fieldkit("image", "plots", image, "--plots", plan, "--db", db, code=1).stderr


@pytest.mark.soak
def test_real_chips_give_lai_as_well_as_the_same_points_spectra(reference_data):
    chips = reference_data / "images/sentinel2_wheat"
    analysed = package.analyze(reference_data / "canopy/swiss_wheat_s2/spectra.csv.gz", "canopy")
    expected = {row["id"]: row["lai"] for row in analysed}
    points = list(csv.DictReader((chips / "points.csv").read_text().splitlines()))
    found = {}
    for name in {each["image"] for each in points}:
        rows = {row["plot"]: row["lai"] for row in plots(chips / name, chips / "points.csv")}
        found |= {each["id"]: rows[each["id"]] for each in points if each["image"] == name}
    chips_rmse, spectra_rmse = (
        np.sqrt(np.mean([(float(lai[x["id"]] or 0) - float(x["lai"])) ** 2 for x in points]))
        for lai in (found, expected)
    )
    assert len(found) == 176 and chips_rmse == pytest.approx(spectra_rmse, abs=0.05)


def test_a_colour_mosaic_tells_the_yellow_plots_and_gives_no_chlorophyll(reference_data):
    drone = reference_data / "images/drone"
    rows = plots(drone / "soy_rgb.tif", drone / "soy_plots.geojson", "--mask-soil")
    assert len(rows) == 15 and not any(row["chl_ug_cm2"] or row["lai"] for row in rows)
    assert sum(float(row["vari_green_broad"]) < 0.15 for row in rows) == 4


def test_replacing_without_a_store_is_refused():
    said = fieldkit("image", "plots", "a.tif", "--plots", "a.csv", "--replace", code=2).stderr
    assert "--replace needs --db" in said
