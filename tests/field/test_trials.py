from dataclasses import replace

import pytest

from fieldkit.errors import Undecided
from fieldkit.field.plot import Plot
from fieldkit.field.trials import Trial, matching_trial


def plots(ids, treatments=None, column="treatment"):
    given = zip(ids, treatments or ids, strict=True)
    return [Plot(name, attributes={column: treatment}) for name, treatment in given]


TRIALS = [Trial("wheat", plots("abcdef")), Trial("maize", plots("uvwxyz"))]
NORTH = Trial("north", plots("123", "ABC"), {"1", "2", "3"})
SOUTH = Trial("South field", plots("123", "XYZ"), {"1"})


@pytest.mark.parametrize(
    ("ids", "name", "trial"),
    [
        ("abcdeQ", "wheat (corrected)", "wheat"),
        ("uvw", "part", "maize"),
        ("abcdefghijklmnop", "extended", "wheat"),
        ("aQRST", "wheat", "wheat"),
        ("aQRST", "barley", "barley"),
        ("QRST", "wheat", "wheat-2"),
    ],
)
def test_a_plan_updates_the_trial_that_it_repeats(ids, name, trial):
    assert matching_trial(plots(ids), name, TRIALS) == trial


@pytest.mark.parametrize(
    ("new", "name", "trial"),
    [
        (plots("12", "XY"), "south_field", "South field"),
        (plots("123", "ABC"), "SOUTH-FIELD", "South field"),
        (plots("123", "ABQ"), "fixed", "north"),
        (plots("123", "XYQ"), "fixed", "South field"),
        (plots("123", "abc", column="Trt"), "renamed", "north"),
        ([replace(x, row=1, latitude=5.0, longitude=5.0) for x in NORTH.plots], "gps", "north"),
    ],
)
def test_name_or_content_decides_between_trials_with_the_same_plots(new, name, trial):
    assert matching_trial(new, name, [NORTH, SOUTH]) == trial


@pytest.mark.parametrize(
    ("new", "name", "trials", "choices"),
    [
        (plots("123", "PQC"), "east", [NORTH], ["east", "north"]),
        (plots("123", "PQR", column="water"), "east", [NORTH], ["east", "north"]),
        ([Plot(name) for name in "123"], "grid", [NORTH], ["grid", "north"]),
        (plots("123", "PQR"), "east", [NORTH, SOUTH], ["east", "north", "South field"]),
        (plots("123", "PQR"), "plan", [replace(NORTH, name="plan")], ["plan-2", "plan"]),
    ],
)
def test_a_plan_that_may_be_another_trial_is_a_question(new, name, trials, choices):
    with pytest.raises(Undecided, match="--trial") as asked:
        matching_trial(new, name, trials)
    assert list(asked.value.choices) == choices


def test_the_same_ids_a_kilometre_away_are_another_field():
    here, there = ([Plot("1", latitude=x, longitude=5.0)] for x in (52.0, 52.01))
    with pytest.raises(Undecided):
        matching_trial(there, "far", [Trial("near", here, {"1"})])
