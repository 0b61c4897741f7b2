import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from fieldkit.field import outlines
from fieldkit.field.locator import PlotLocator
from fieldkit.field.plot import Plot

NORTH, EAST = 1 / 110_574, 1 / 111_320
"""A metre on the equator, in degrees."""


def in_degrees(ring):
    return [(x * EAST, y * NORTH) for x, y in ring]


def box(name, west, south, east, north):
    ring = [(west, south), (east, south), (east, north), (west, north)]
    outline = outlines.outline_text([[in_degrees(ring)]])
    longitude, latitude = outlines.middle(outline)
    return Plot(name, None, None, latitude, longitude, outline=outline)


STRIP, SMALL, POINT = (
    box("strip", 0, 0, 4, 100),
    box("small", 5, 90, 15, 100),
    Plot("p", 1, 1, 0, 30 * EAST),
)


@pytest.mark.parametrize(
    ("meant", "x", "y", "found"),
    [
        (STRIP, 3, 95, None),  # far nearer to the small plot's middle than to its own
        (SMALL, 1, 95, "strip"),
        (SMALL, 3, 95, None),  # within the margin
        (STRIP, 10, 95, "small"),
        (STRIP, 29, 0, "p"),
        (POINT, 2, 1, "strip"),
        (Plot("nowhere"), 2, 1, None),
    ],
)
def test_the_wrong_plot_is_judged_by_outlines(meant, x, y, found):
    locator = PlotLocator([STRIP, SMALL, POINT, Plot("nowhere")])
    assert locator.other_plot(meant, (y * NORTH, x * EAST), 3) == found


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.floats(-20, 60), st.floats(-20, 40))
def test_distance_and_middle_agree_with_shapely(x, y):
    bent = [(0, 0), (30, 0), (30, 8), (12, 8), (10, 30), (0, 30)], [(2, 2), (8, 2), (8, 20)]
    apart = [(40, 0), (40, 9), (50, 0)]
    shape = shapely.MultiPolygon([(bent[0], [bent[1]]), (apart, [])])
    outline = outlines.outline_text([list(map(in_degrees, bent)), [in_degrees(apart)]])
    distance_m = outlines.distance_m(outlines.polygons_of(outline), y * NORTH, x * EAST)
    assert distance_m == pytest.approx(shape.distance(shapely.Point(x, y)), abs=0.002)
    centroid = in_degrees(shape.centroid.coords)[0]
    assert outlines.middle(outline) == pytest.approx(centroid, abs=3e-9)
    assert shapely.from_wkt(outlines.well_known_text(outline)) == shapely.from_geojson(outline)
