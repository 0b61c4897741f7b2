"""Figures are read as matplotlib holds them, which is quicker and surer than reading pixels."""

import sys

import numpy as np
import pytest
from matplotlib.figure import Figure
from PIL import Image

from fieldkit import prospect
from tests.cli.test_calibrate import write
from tests.commands import fieldkit

NM = np.arange(400.0, 901, 5)
CHL = [20, 30, 40, 50, 60]
LEAVES = prospect(chl_ug_cm2=CHL, wavelength_nm=NM).reflectance
NAMES = ["$\\nope$", "_low", "叶", "a\x1bb", "x" * 300]


@pytest.fixture(autouse=True)
def leaves(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rows = ([name, chl + 10, *x] for name, chl, x in zip(NAMES, CHL, LEAVES, strict=True))
    write("leaves.csv", [["id", "chl_ug_cm2", *NM], *rows])


@pytest.fixture
def figures(monkeypatch):
    def keep(figure, path, **options):
        kept.append(figure)
        path.touch()

    kept = []
    monkeypatch.setattr(Figure, "savefig", keep)
    return kept


def test_any_names_can_be_drawn_and_the_output_stays_the_same():
    plain = fieldkit("inspect", "leaves.csv", "--json").stdout
    assert fieldkit("inspect", "leaves.csv", "--json", "--plot-to", "a.PNG").stdout == plain
    with Image.open("a.PNG") as image:
        assert image.format == "PNG"


def test_a_long_table_is_thinned_from_end_to_end(figures):
    write("many.csv", [["id", 550, 670, 800], *([at, 0.1, 0.05, at / 1000] for at in range(500))])
    fieldkit("inspect", "many.csv", "--plot-to", "a.svg")
    drawn = [line.get_ydata()[-1] for line in figures[0].axes[0].lines]
    assert drawn == pytest.approx(np.arange(0, 0.5, 0.004))
    assert figures[0].get_suptitle().startswith("125 of 500")


def test_the_fitted_model_lies_over_the_measured_spectrum(figures):
    fieldkit("analyze", "leaves.csv", "--scale", "leaf", "--plot-to", "a.png")
    for axes, leaf in zip(figures[0].axes, LEAVES, strict=True):
        measured, fitted = axes.lines
        assert measured.get_ydata() == pytest.approx(leaf)
        expected = np.interp(fitted.get_xdata(), NM, leaf)
        assert np.nanmax(np.abs(fitted.get_ydata() - expected)) < 0.02


def test_a_calibration_shows_its_pairs_and_correlations(figures):
    fieldkit("calibrate", "leaves.csv", "--scale", "leaf", "--plot-to", "a.pdf")
    agreement, correlation = figures[0].axes
    observed, predicted = np.array(agreement.collections[-1].get_offsets()).T
    assert observed.tolist() == [30, 40, 50, 60, 70]
    assert predicted == pytest.approx(observed, abs=6)
    assert correlation.lines[0].get_ydata()[30] == pytest.approx(
        np.corrcoef(LEAVES[:, 30], CHL)[0, 1], abs=1e-4
    )


@pytest.mark.parametrize(("name", "message"), [("a.csv", "must end in"), ("no/a.png", "no folder")])
def test_a_bad_name_is_refused_before_any_work(name, message):
    result = fieldkit("analyze", "leaves.csv", "--scale", "leaf", "--plot-to", name, code=1)
    assert message in result.stderr
    assert not result.stdout


def test_without_the_extra_the_command_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    assert "[pictures]" in fieldkit("inspect", "leaves.csv", "--plot-to", "a.png", code=1).stderr


def test_spad_values_alone_make_no_picture(tmp_path):
    write("spad.csv", [["spad"], [40]])
    assert "no spectrum" in fieldkit("inspect", "spad.csv", "--plot-to", "a.png", code=1).stderr
    assert not (tmp_path / "a.png").exists()
