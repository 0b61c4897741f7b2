import numpy as np
import pandas as pd
import pytest

import fieldkit
from tests.core.xleaf_or_skip import xleaf


def test_leaves_from_a_data_frame_match_the_fortran_program():
    names = ["chl_ug_cm2", "carotenoids_ug_cm2", "anthocyanins_ug_cm2", "water_cm"]
    names += ["dry_matter_g_cm2", "structure"]
    rows = np.random.default_rng(0).uniform([0] * 5 + [1], [99, 20, 9, 0.05, 0.02, 3], (30, 6))
    leaves = fieldkit.prospect(**pd.DataFrame(rows, columns=names))
    expected = np.array([xleaf.simulate_leaf(*row, transmittance=True) for row in rows])
    np.testing.assert_allclose(leaves.reflectance, expected[:, 0], atol=1e-5)
    np.testing.assert_allclose(leaves.transmittance, expected[:, 1], atol=1e-5)
    assert leaves.wavelength_nm.tolist() == list(range(400, 2501))


def test_each_canopy_has_its_own_sun_and_view():
    names = ["lai", "leaf_angle_deg", "soil_dryness", "sun_zenith_deg", "relative_azimuth_deg"]
    names += ["view_zenith_deg", "hot_spot"]
    rows = np.random.default_rng(0).uniform(
        [0, 5, 0, 0, 0, 0, 0], [9, 85, 1, 80, 360, 70, 1], (40, 7)
    )
    rows[1, 3] = rows[0, 3]
    rows[3, 3:6] = rows[2, 3:6]
    ours = fieldkit.prosail(**dict(zip(names, rows.T, strict=True)))
    expected = [
        xleaf.simulate_canopy(40, 8, 0.5, 0.01, 0.005, 1.5, *row[:6], 0, row[6]) for row in rows
    ]
    np.testing.assert_allclose(ours.reflectance, expected, atol=1e-5)


@pytest.mark.parametrize("angles", ["spherical", (-0.35, -0.15)])
def test_named_leaf_angles_on_chosen_wavelengths(angles):
    ours = fieldkit.prosail(leaf_angles=angles, wavelength_nm=[800, 550])
    expected = xleaf.simulate_canopy(lma=0.005, soil_dryness=1, hot_spot=0.05)
    np.testing.assert_allclose(ours.reflectance, expected[[400, 150]], atol=1e-5)


def test_bare_ground_is_the_soil_given():
    bare = fieldkit.prosail(lai=0, soil=[0.1, 0.3], soil_brightness=2, wavelength_nm=[550, 800])
    assert bare.reflectance == pytest.approx([0.2, 0.6])


def test_under_an_overcast_sky_the_sun_does_not_matter():
    low, high = fieldkit.prosail(sun_zenith_deg=[70, 10], diffuse_share=1).reflectance
    assert low == pytest.approx(high)


def test_parameters_broadcast_into_a_grid():
    grid = fieldkit.prosail(chl_ug_cm2=[[20], [60]], lai=range(1, 4)).reflectance
    assert grid.shape == (2, 3, 2101)
    assert np.array_equal(grid[1, 0], fieldkit.prosail(chl_ug_cm2=60, lai=1).reflectance)
    assert fieldkit.prosail(lai=[]).reflectance.shape == (0, 2101)


def test_a_caller_may_change_a_result():
    fieldkit.prospect().wavelength_nm[:] = 0
    assert fieldkit.prospect().wavelength_nm[0] == 400


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"chl_ug_cm2": [40, np.nan]}, r"chl_ug_cm2\[1\] is nan"),
        ({"chl_ug_cm2": pd.Series([40, None], dtype="Int64")}, r"chl_ug_cm2\[1\] is nan"),
        ({"lai": -1}, "lai is -1, but must be from 0"),
        ({"dry_matter_g_cm2": 50}, "dry_matter_g_cm2 is 50"),
        ({"lai": "dense"}, "lai must hold numbers"),
        ({"lai": [1, 2], "brown": [0, 0, 0]}, r"brown \(3,\), lai \(2,\)"),
        ({"wavelength_nm": [0.55, 0.8]}, "µm"),
        ({"wavelength_nm": [350, 800]}, "from 400 to 2500"),
        ({"soil": np.full(2101, 25)}, "a fraction"),
        ({"soil": [0.1, 0.2]}, "2101 wavelengths"),
        ({"soil_brightness": 5}, "more light than it receives"),
        ({"sun_zenith_deg": 90}, "sun_zenith_deg is 90"),
        ({"leaf_angles": "round"}, "spherical"),
        ({"leaf_angles": (0.9, 0.9)}, "at most 1"),
        ({"leaf_angles": "uniform", "leaf_angle_deg": 40}, "not both"),
        ({"lai": np.ones((9999, 1)), "brown": np.ones(9999)}, "in parts"),
    ],
)
def test_bad_parameters_are_refused_by_name(given, message):
    with pytest.raises(fieldkit.FieldkitError, match=message):
        fieldkit.prosail(**given)
