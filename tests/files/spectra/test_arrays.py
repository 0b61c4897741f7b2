import numpy as np
import pandas as pd
import pytest

import fieldkit

NM = np.arange(400.0, 1001, 5)
CHL = [20, 40, 60]
LEAVES = fieldkit.prospect(chl_ug_cm2=CHL, wavelength_nm=NM)
R = LEAVES.reflectance


@pytest.mark.parametrize("scale", ["leaf", "canopy"])
def test_a_data_frame_gives_what_its_file_gives(tmp_path, scale):
    values = R if scale == "leaf" else fieldkit.prosail(lai=[0, 2, 4], wavelength_nm=NM).reflectance
    values = values.round(5)
    pd.DataFrame(values, pd.Index(list("abc"), name="id"), NM).to_csv(tmp_path / "spectra.csv")
    table = pd.read_csv(tmp_path / "spectra.csv", index_col="id")
    found = fieldkit.analyze_arrays(table.columns, table, scale, smoothing="gaussian")
    rows = fieldkit.analyze(tmp_path / "spectra.csv", scale, smoothing="gaussian")
    assert list(found) == list(rows[0])
    for field in found.keys() - {"file"}:
        assert [None if x != x else x for x in found[field]] == [row[field] for row in rows], field
    assert found["chl_ug_cm2"].dtype == float
    assert len(pd.DataFrame(found)) == 3


def test_brown_litter_in_a_cameras_bands_is_not_taken_for_a_dark_leaf():
    centres_nm = [560, 650, 730, 860]
    dead = {"chl_ug_cm2": 0, "carotenoids_ug_cm2": 1, "water_cm": 0.001, "brown": [0.5, 2]}
    litter = fieldkit.prosail(**dead, wavelength_nm=centres_nm).reflectance
    found = fieldkit.analyze_arrays(centres_nm, litter, "leaf", band_widths_nm=[32, 32, 32, 52])
    assert not (found["chl_ug_cm2"] > 10).any()


def test_any_layout_gives_the_same_chlorophyll():
    expected = fieldkit.analyze_arrays(NM, R, "leaf")["chl_ug_cm2"]
    assert expected == pytest.approx(CHL, abs=8)
    for wavelengths, values in [
        (NM[::-1], R[:, ::-1]),
        (NM.astype(int).tolist(), R.tolist()),
        (NM, np.asfortranarray(R, np.float32)),
    ]:
        found = fieldkit.analyze_arrays(wavelengths, values, "leaf")
        assert found["chl_ug_cm2"] == pytest.approx(expected, abs=0.01)
    assert fieldkit.analyze_arrays(NM, R[1], "leaf")["chl_ug_cm2"].tolist() == [expected[1]]
    assert fieldkit.analyze_arrays(NM, R[:0], "leaf")["chl_ug_cm2"].shape == (0,)


def test_gaps_cost_only_what_needs_them():
    masked = np.ma.masked_array(R.copy(), False)
    masked[0], masked[1, :3] = np.ma.masked, np.ma.masked
    for values in (masked, pd.DataFrame(masked.filled(np.nan)).convert_dtypes()):
        found = fieldkit.analyze_arrays(NM, values, "leaf")
        assert np.isnan(found["chl_ug_cm2"]).tolist() == [True, False, False]
        assert found["reason"][0]


def test_one_row_in_percent_is_flagged():
    found = fieldkit.analyze_arrays(NM, R * [[1], [100], [1]], "leaf")
    assert "ambiguous_unit" in found["flags"][1]
    assert np.isnan(found["chl_ug_cm2"][1])


def test_each_row_may_have_its_own_measured_values():
    canopies = fieldkit.prosail(lai=[1, 2, 4], wavelength_nm=NM).reflectance
    measured = {"lai": pd.Series([1, None, 4]), "sun_zenith_deg": np.float32(30)}
    found = fieldkit.analyze_arrays(NM, canopies, "canopy", measured=measured)
    np.testing.assert_equal(found["lai_measured"], [1, np.nan, 4])
    assert found["sun_zenith_deg"].tolist() == [30] * 3
    assert "no_lai" in found["flags"][1]


def test_transmittance_takes_part_in_the_fit():
    found = [
        fieldkit.analyze_arrays(NM, R, "leaf", transmittance=through)["chl_ug_cm2"][1]
        for through in (LEAVES.transmittance, LEAVES.transmittance[[2, 2, 2]])
    ]
    assert found[1] > found[0] + 1


@pytest.mark.parametrize(
    ("wavelengths", "values", "settings", "message"),
    [
        (NM, 100 * R, {}, "percent, divide it by 100"),
        (NM, (10_000 * R).astype(np.uint16), {}, "must be a fraction"),
        (NM / 1000, R, {}, "µm, multiply it by 1000"),
        (NM, R.T, {}, "Transpose"),
        (NM, R[:, 1:], {}, r"121 wavelengths, but its shape is \(3, 120\)"),
        (NM, R[None], {}, "Flatten"),
        (R, NM, {}, "one row of wavelengths"),
        (np.roll(NM, 1), R, {}, "must be in order"),
        (np.minimum(NM, 995), R, {}, "995 follows 995 at position 120"),
        (np.where(NM == 410, np.nan, NM), R, {}, r"wavelength_nm\[2\] is nan"),
        (NM, [R[0], R[1, 1:]], {}, "rows differ in length"),
        (NM, pd.DataFrame(R).assign(plot="north"), {}, "numbers only.*north"),
        (NM, pd.DataFrame(R, columns=NM).iloc[:, ::-1], {}, "another order"),
        (NM, R, {"measured": {"lai": [1, 2]}}, "each of the 3 spectra"),
        (NM, R, {"measured": {"lai": "column"}}, "arrays have none"),
        (NM, R, {"transmittance": R[:2]}, "a row for each leaf"),
        (NM, pd.DataFrame(R), {"transmittance": pd.DataFrame(R)[::-1]}, "rows of transmittance"),
        (NM, pd.DataFrame(R), {"measured": {"lai": pd.Series(CHL)[::-1]}}, "rows of measured.lai"),
        (NM, R, {"band_widths_nm": [10, 10]}, "one for each wavelength"),
        (NM, R, {"smothing": "gaussian"}, "Did you mean smoothing"),
    ],
)
def test_bad_input_is_refused_with_its_cause(wavelengths, values, settings, message):
    with pytest.raises(fieldkit.FieldkitError, match=message):
        fieldkit.analyze_arrays(wavelengths, values, "leaf", **settings)
