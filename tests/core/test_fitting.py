import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import curve_fit

from fieldkit.core import fitting
from fieldkit.core.calibration import CURVES
from fieldkit.core.curves import fit

TRUE = {
    "linear": (3, 8),
    "quadratic": (5, -2, 1.5),
    "quadratic_origin": (9, 0.7),
    "exponential": (4, 0.5),
    "logarithmic": (10, 22),
    "power": (6, 1.4),
}


def contest(x, y, groups=None, **more):
    names = [f"x{column}" for column in range(x.shape[1])]
    return fitting.run_contest(names, x, y, range(len(y)) if groups is None else groups, **more)


@pytest.mark.parametrize("curve", CURVES)
def test_fits_agree_with_scipy(curve):
    random = np.random.default_rng(1)
    x = random.uniform(1, 5, 60)
    y = CURVES[curve](TRUE[curve], x) + random.normal(0, 2, 60)
    expected, _ = curve_fit(lambda x, *c: CURVES[curve](c, x), x, y, TRUE[curve])
    assert fit(curve, x[:, None], y)[:, 0] == pytest.approx(expected, rel=1e-3)


def test_a_predictor_far_from_zero_keeps_its_precision():
    x = np.linspace(700, 725, 30)
    y = 0.08 * (x - 690) ** 2
    assert fit("quadratic", x[:, None], y)[:, 0] == pytest.approx((38088, -110.4, 0.08))


def test_scores_worked_by_hand():
    # Errors 1, -1, 2 about a mean of 4: their squares sum to 6, and Willmott's terms to 9 + 1 + 36.
    scores = fitting.score(np.array([3.0, 3, 8]), np.array([2.0, 4, 6]))
    assert (scores.rmse, scores.bias) == pytest.approx((2**0.5, 2 / 3))
    assert (scores.r2, scores.d) == pytest.approx((1 - 6 / 8, 1 - 6 / 46))


def test_correlations_pass_over_gaps():
    random = np.random.default_rng(2)
    columns, y = random.random((20, 4)), random.random(20)
    columns[:5, 1], columns[:, 2], columns[:, 3] = np.nan, 0.1, np.nan
    gathered = fitting.Correlations(columns.shape[1])
    for row, observed in zip(columns, y, strict=True):
        gathered.add(row, observed)
    r = gathered.r()
    assert r[0] == pytest.approx(np.corrcoef(columns[:, 0], y)[0, 1])
    assert r[1] == pytest.approx(np.corrcoef(columns[5:, 1], y[5:])[0, 1])
    assert np.isnan(r[2:]).all()


@given(st.lists(st.integers(0, 30), min_size=1, max_size=200))
def test_folds_keep_groups_whole_and_none_is_empty(groups):
    folds = fitting.grouped_folds(groups)
    assert len(set(zip(groups, folds, strict=True))) == len(set(groups))
    assert set(folds) == set(range(min(10, len(set(groups)))))


def test_nested_validation_equals_the_plain_loops():
    random = np.random.default_rng(3)
    y = random.normal(size=36)
    x, groups = y[:, None] + random.normal(0, 1.5, (36, 6)), np.arange(36) // 3
    folds = fitting.grouped_folds(groups)

    def predict(column, seen, unseen):
        return np.polyval(np.polyfit(x[seen, column], y[seen], 1), x[unseen, column])

    def inner_error(column, outer):
        return sum(
            np.sum((predict(column, ~np.isin(folds, (outer, k)), folds == k) - y[folds == k]) ** 2)
            for k in set(folds) - {outer}
        )

    expected, winners = np.empty(36), set()
    for outer in set(folds):
        winner = min(range(6), key=lambda column, outer=outer: inner_error(column, outer))
        expected[folds == outer] = predict(winner, folds != outer, folds == outer)
        winners.add(winner)
    assert len(winners) > 1
    assert contest(x, y, groups, curves=["linear"]).predicted == pytest.approx(expected)


def test_the_true_predictor_and_curve_win():
    random = np.random.default_rng(4)
    x = random.uniform(1, 5, (80, 10))
    found = contest(x, 10 + 22 * np.log(x[:, 7]) + random.normal(0, 0.2, 80))
    assert (found.ranking[0].predictor, found.ranking[0].curve) == ("x7", "logarithmic")
    assert found.scores.rmse == pytest.approx(0.2, rel=0.25)
    assert found.predicts


def test_the_best_of_many_noises_looks_good_only_outside_the_nesting():
    random = np.random.default_rng(5)
    found = [contest(random.random((16, 80)), random.random(16)) for _ in range(6)]
    assert np.mean([each.ranking[0].scores.r2 for each in found]) > 0.2
    assert np.mean([each.scores.r2 for each in found]) < 0
    assert not any(each.predicts for each in found)


def test_replicates_of_a_few_plots_are_not_taken_for_evidence():
    random = np.random.default_rng(6)
    plots = np.arange(60) // 10
    x = random.random((6, 40))[plots] + random.normal(0, 0.01, (60, 40))
    y = random.random(6)[plots] + random.normal(0, 0.01, 60)
    assert contest(x, y).predicts
    assert not contest(x, y, plots).predicts


def test_curves_outside_their_domain_do_not_compete():
    x = np.column_stack([np.linspace(-1, 1, 12), np.ones(12)])
    ranked = {(each.predictor, each.curve) for each in contest(x, 5 + x[:, 0]).ranking}
    assert ranked == {("x0", curve) for curve in CURVES if curve not in ("logarithmic", "power")}
    assert contest(x[:, 1:], x[:, 0]) is None
