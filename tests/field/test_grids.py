import json

import numpy as np
import pytest

from fieldkit.errors import FieldkitError
from fieldkit.field.grids import grid, grid_between, nested_grid, transects
from fieldkit.field.plot import Plot
from fieldkit.field.routes import distance_and_bearing


def way(start, end):
    found = distance_and_bearing(start.latitude, start.longitude, end.latitude, end.longitude)
    return pytest.approx(found, abs=0.05)


def test_a_grid_is_serpentine_and_has_no_positions_without_an_origin():
    assert grid(2, 2) == [
        Plot("R1C1", 1, 1),
        Plot("R1C2", 1, 2),
        Plot("R2C2", 2, 2),
        Plot("R2C1", 2, 1),
    ]


def test_transects_follow_the_bearing():
    plots = {plot.id: plot for plot in transects(2, 3, origin=(39.1, -96.6), bearing_deg=30)}
    assert (plots["T1-1"].latitude, plots["T1-1"].longitude) == (39.1, -96.6)
    assert way(plots["T1-1"], plots["T1-3"]) == (10, 30)
    assert way(plots["T1-1"], plots["T2-1"]) == (20, 120)


def test_nests_lie_within_nests():
    plots = {plot.id: plot for plot in nested_grid(4, 5, origin=(-33.0, 151.0))}
    assert len(plots) == 20 + 5 * 8
    assert way(plots["R1C5"], plots["R1C5-1"]) == (3, 90)
    assert way(plots["R1C5-4"], plots["R1C5-4-2"]) == (1.5, 180)


@pytest.mark.parametrize(
    ("size", "options", "cause"),
    [
        ((0, 3), {}, "at least one"),
        ((10**6, 10**6), {}, "limit of 100,000 plots"),
        ((2, 2), {"origin": (-96.6, 39.1)}, "origin"),
        ((2, 2), {"spacing_m": (float("nan"), 1)}, "Distances"),
    ],
)
def test_refusals(size, options, cause):
    with pytest.raises(FieldkitError, match=cause):
        grid(*size, **options)


# 30 m to the east by 20 m to the south, by the lengths of a degree at 45° on WGS 84.
NORTH, EAST = 1 / 111_132, 1 / 78_847
CORNERS = [(45, 7), (45, 7 + 30 * EAST), (45 - 20 * NORTH, 7 + 30 * EAST), (45 - 20 * NORTH, 7)]


def box_m(plot):
    x, y = np.array(json.loads(plot.outline)["coordinates"][0]).T
    x, y = (x - 7) / EAST, (45 - y) / NORTH
    return pytest.approx([min(x), max(x), min(y), max(y)], abs=0.01)


def test_plots_fill_the_corners_or_leave_even_alleys():
    whole = {plot.id: plot for plot in grid_between(2, 3, CORNERS)}
    assert list(whole)[2:4] == ["R1C3", "R2C3"]
    assert box_m(whole["R2C2"]) == [10, 20, 10, 20]
    assert (whole["R2C2"].latitude, whole["R2C2"].longitude) == pytest.approx(
        (45 - 15 * NORTH, 7 + 15 * EAST), abs=1e-8
    )
    small = {plot.id: plot for plot in grid_between(2, 3, CORNERS, (8, 6))}
    assert [box_m(small[x]) for x in ("R1C1", "R2C2", "R2C3")] == [
        [0, 6, 0, 8],
        [12, 18, 12, 20],
        [24, 30, 12, 20],
    ]


@pytest.mark.parametrize(
    ("corners", "size_m", "cause"),
    [
        ([CORNERS[at] for at in (0, 1, 3, 2)], None, "do not go round"),
        ([CORNERS[0]] * 4, None, "do not go round"),
        ([(500_000, 4_000_000), *CORNERS[1:]], None, "--crs"),
        (CORNERS, (12, 6), "2 rows of 12 m do not fit into the 20.0 m"),
    ],
)
def test_corners_that_make_no_trial(corners, size_m, cause):
    with pytest.raises(FieldkitError, match=cause):
        grid_between(2, 3, corners, size_m)
