import pytest

from fieldkit.errors import FieldkitError
from fieldkit.lab.calibrate.measurements import Measurement
from fieldkit.lab.calibrate.pairing import pair
from fieldkit_drivers.errors import DecodeError
from tests.files.lab_values.test_table import read


def reading(mtci, label=None, **place):
    return Measurement(f"r{mtci}", "spectrum", {"mtci": mtci}, label, **place)


def points(text, readings, others=(), by=None):
    pairing = pair(read(text, by=by), readings, others, by)
    return [(each.observed, each.predictors["mtci"]) for each in pairing.pairs]


def test_replicates_are_averaged_and_the_lonely_are_named():
    readings = [reading(1, "A"), reading(2, "A"), reading(5, "Z")]
    pairing = pair(read("sample,chl\nA,10\nB,50\nA,20\n"), readings, [], None)
    assert [(each.observed, each.predictors) for each in pairing.pairs] == [(15, {"mtci": 1.5})]
    assert (pairing.lab_alone, pairing.readings_alone) == (["B"], ["Z"])


def test_labels_survive_a_spreadsheet():
    readings = [reading(1, "007"), reading(2, "Leaf 2"), reading(3, "x1"), reading(4, "1-10")]
    lab = "id,chl\n7.0,10\nleaf2,20\nx1.asd,30\n11-0,40\n"
    assert points(lab, readings) == [(10, 1), (20, 2), (30, 3)]


def test_a_label_that_could_be_two_is_refused():
    readings = [reading(1, "ab"), reading(2, "AB")]
    assert points("id,chl\nab,1\nAB,2\n", readings) == [(1, 1), (2, 2)]
    with pytest.raises(FieldkitError, match="line 2: 'Ab' could be ab, AB"):
        points("id,chl\nAb,1\nc,2\n", readings)


def test_sample_numbers_are_not_taken_for_plots_unless_asked():
    readings, lab = [reading(1, plot="1"), reading(2, plot="2")], "id,chl\n1,10\n2,20\n"
    assert points(lab, readings) == []
    assert points(lab, readings, by="plot") == [(10, 1), (20, 2)]


def test_a_labelled_leaf_finds_the_canopy_of_its_plot_and_day():
    canopies = [reading(1, plot="P", day="2025-06-01"), reading(2, plot="P", day="2025-07-01")]
    leaf = Measurement("s", "spad", {"spad": 40}, "0701-P-1", "P", day="2025-07-01")
    lab = "sample,date,chl\n0701-P-1,2025-07-20,30\nother,2025-07-20,5\n"
    assert points(lab, canopies, [leaf]) == [(30, 2)]


def test_a_plot_of_several_days_needs_a_clear_date():
    readings = [reading(1, plot="P", day="2025-06-01"), reading(2, plot="P", day="2025-07-01")]
    assert points("plot,date,chl\nP,2025-07-01,30\nP,2025-06-01,9\n", readings) == [(30, 2), (9, 1)]
    with pytest.raises(FieldkitError, match="P has readings of 2025-06-01, 2025-07-01"):
        points("plot,chl\nP,30\nQ,2\n", readings)
    with pytest.raises(DecodeError, match="ambiguous"):
        points("plot,date,chl\nP,01/07/2025,30\nQ,01/07/2025,2\n", readings)


def test_lab_values_of_another_day_stay_out():
    lab = "plot,date,chl\nP,2025-07-01,30\nP,2025-06-01,9\n"
    assert points(lab, [reading(2, plot="P", day="2025-07-01")]) == [(30, 2)]
    with pytest.raises(FieldkitError, match="its readings have no date"):
        points(lab, [reading(2, plot="P")])


def test_trials_with_the_same_plot_names_stay_apart():
    readings = [reading(1, plot="P", trial="oats"), reading(2, plot="P", trial="rye")]
    assert points("plot,trial,chl\nP,Rye,30\nP,oats,9\n", readings) == [(30, 2), (9, 1)]
    with pytest.raises(FieldkitError, match="P has readings of oats, rye"):
        points("plot,chl\nP,30\nQ,1\n", readings)
