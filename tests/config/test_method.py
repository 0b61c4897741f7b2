import json
import re
import tomllib
from dataclasses import asdict
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fieldkit.config.method import load_method
from fieldkit.config.method_template import TEMPLATE
from fieldkit.core.calibration import Calibration
from fieldkit.core.method import Method
from fieldkit.core.types import Spectrum
from fieldkit.errors import FieldkitError
from tests.core.spectra import NM, canopy, soil, write_table

WHEAT = Calibration("wheat", 2, "mtci", "linear", (5.0, 12.0), (0.5, 4.0), 4.2, "canopy")


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "panel.csv").write_text("wavelength,reflectance\n350,0.98\n1000,0.98\n2500,0.94\n")
    (tmp_path / "wheat.json").write_text(json.dumps(asdict(WHEAT)))
    write_table(tmp_path / "soil.csv", {f"s{n}": soil(n / 2) for n in range(3)})
    write_table(tmp_path / "healthy.csv", {"best": canopy()})
    write_table(
        tmp_path / "check_plot.csv",
        {f"z{zenith}": canopy(solar_zenith=zenith) for zenith in (25, 40, 55)},
        time=["2024-06-21T12:00Z", "2024-06-21T14:30Z", "2024-06-21T16:00Z"],
        latitude=[48] * 3,
        longitude=[0.5] * 3,
    )
    return tmp_path


def test_the_template_as_written_is_the_default(tmp_path):
    assert load_method(tomllib.loads(TEMPLATE)["analysis"], tmp_path) == Method()


def test_the_template_loads_with_every_line_switched_on(folder):
    table = tomllib.loads(re.sub(r"(?m)^# (\w+ = |\[)", r"\1", TEMPLATE))["analysis"]
    method = load_method(table, folder)
    assert method.calibrations[0] == WHEAT
    assert method.soil.y[400] == pytest.approx(0.98 * soil(0.5).values[400], abs=1e-5)
    assert method.sun_angle.check_plot[0][0] == pytest.approx(48 - 23.44, abs=0.1)
    assert Method.from_dict(json.loads(json.dumps(method.to_dict(), allow_nan=False))) == method


def test_overrides_merge_into_tables_and_their_files_start_from_here(folder, monkeypatch):
    monkeypatch.chdir(folder)
    table = {"panel": "missing.csv", "measured": {"lai": 1, "utc_offset_h": 2}}
    method = load_method(table, folder / "elsewhere", {"panel": "panel.csv", "measured.lai": "L"})
    assert method.measured == (("lai", "L"), ("utc_offset_h", 2))
    assert method.panel.y == (0.98, 0.98, 0.94)


def test_a_soil_line_is_fitted_from_the_users_spectra(tmp_path):
    soils = {f"s{n}": Spectrum(NM, np.where(NM < 600, 0.1, 0.15) * n) for n in (1, 2, 3)}
    write_table(tmp_path / "bare.csv", soils)
    lines = load_method({"vegetation_fraction": {"soil": "bare.csv"}}, tmp_path).vegetation_fraction
    assert np.ravel(lines.soil) == pytest.approx([10, 15, 30, 45])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("smothing = 1", "smothing is not a key. Did you mean smoothing?"),
        ("lai = 3", "Did you mean measured.lai?"),
        ("sun_angle.base = 3", "sun_angle.base is not a key"),
        ("sun_angle = 35", "must be a table"),
        ("splice = 'best'", "splice must be one of parabolic"),
        ("hot_spot = 7", "hot_spot must be"),
        ("lai_from_ratio = 'yes'", "false, true"),
        ("spad_equation = 'ling'", "markwell"),
        ("panel = 'lost.csv'", "lost.csv: No such file"),
        ("panel = 3", "panel: expected a file name"),
        ("panel = 'soil.csv'", "one panel"),
        ("panel_by_zenith = [1, 2]", "one factor for each zenith"),
        ("panel_by_zenith = [[10, 98], [50, 95]]", "factor must be a number from 0.5 to 1.5"),
        ("calibrations = ['gao']", "neither a file nor one of gao_spad"),
        ("calibrations = ['panel.csv']", "not a calibration"),
        ("indices.ndvi = 'R800'", "ndvi is already the name"),
        ("indices.lai = 'R800'", "lai is already the name"),
        ("indices.R700 = 'R800'", "cannot name an index"),
        ("indices.own = 3", "formula in quotes"),
        ("indices.own = 'R800 +'", "index own: cannot read"),
        ("measured.lai = nan", "from 0 to 15"),
        ("measured.par_above = 'a'", "also needs measured.par_below"),
        ("vegetation_fraction.bands = '550'", "550/700 or 500/670"),
        ("vegetation_fraction.soil = 'kansas'", "neither a file nor nebraska or israel"),
        ("vegetation_fraction.soil = 'healthy.csv'", "3 or more spectra"),
        ("sun_angle.check_plot = 'soil.csv'", "each spectrum needs a sun"),
    ],
)
def test_a_bad_setting_is_refused_with_its_cause(folder, text, cause):
    with pytest.raises(FieldkitError, match=re.escape(cause)):
        load_method(tomllib.loads(text), folder)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"curve": "spline"}, "curve must be one of"),
        ({"coefficients": [1]}, "has 2 coefficients"),
        ({"coefficients": [1, None]}, "must be a number"),
        ({"predictor": "mine"}, "needs the index mine"),
        ({"name": "ndvi"}, "already the name"),
    ],
)
def test_a_damaged_calibration_is_refused(tmp_path, change, cause):
    (tmp_path / "c.json").write_text(json.dumps(asdict(WHEAT) | change))
    with pytest.raises(FieldkitError, match=cause):
        load_method({"calibrations": ["c.json"]}, tmp_path)


_NAMES = re.findall(r"(?m)^# (?:\[analysis\.)?(\w+)(?: =|\])", TEMPLATE)
_VALUES = st.recursive(
    st.booleans() | st.integers() | st.floats() | st.text("ab0", min_size=1, max_size=4),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(_NAMES), inner),
    max_leaves=4,
)


@settings(max_examples=300)
@given(st.sampled_from(_NAMES), _VALUES)
def test_any_value_gives_a_method_or_one_message(key, value):
    try:
        method = load_method({key: value}, Path("no such folder"))
    except FieldkitError as error:
        assert str(error).startswith("[analysis]")
    else:
        assert Method.from_dict(json.loads(json.dumps(method.to_dict()))) == method


@pytest.mark.parametrize(
    "wrong", [{"method": "guess"}, {"backing": None}, {"hot_spot": -1}, {"leaf_structure": "2"}]
)
def test_wrong_options_are_named(wrong):
    with pytest.raises(FieldkitError, match=next(iter(wrong))):
        load_method(wrong, Path())
