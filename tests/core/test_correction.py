import numpy as np
import pytest
from scipy.stats import multivariate_normal

from fieldkit.core.correction import SHRINKAGES
from fieldkit.core.fitting import Default, run_contest

CHL = SHRINKAGES["chl"]


def test_the_line_is_the_posterior_mean():
    """The same model as a mixture of Gaussian processes, which shares no algebra with the code."""
    default, observed = np.array([20.0, 35, 42, 55, 61]), np.array([31.0, 44, 58, 66, 80])
    terms = np.column_stack([np.ones(7), np.append(default, [0, 1]) - 40])
    weights, means = [], []
    for size in (0.35, 1, 2.5):
        for scatter, odds in ((4, 2), (8, 2), (16, 1)):
            kernel = size**2 * terms @ np.diag([5.6**2, 0.14**2]) @ terms.T
            covariance = kernel[:5, :5] + scatter**2 * np.eye(5)
            weights.append(odds * multivariate_normal(default, covariance).pdf(observed))
            means.append([0, 1] + kernel[5:, :5] @ np.linalg.solve(covariance, observed - default))
    at_0, at_1 = np.average(means, axis=0, weights=weights)
    assert CHL.line(default, observed) == pytest.approx((at_0, at_1 - at_0))


def test_many_samples_overrule_the_prior():
    default = np.linspace(10, 70, 2000)
    assert CHL.line(default, 9 + 1.5 * default) == pytest.approx((9, 1.5), abs=0.02)


def test_three_lucky_samples_claim_no_small_error():
    values = np.array([20.0, 40, 60])
    default = Default("default_chl()", values, CHL)
    contest = run_contest([], np.empty((3, 0)), values + 0.1, range(3), default=default)
    assert contest.predicts
    assert contest.scores.rmse > 5


@pytest.mark.parametrize(("samples", "winner"), [(8, "default_chl()"), (200, "index")])
def test_a_somewhat_better_index_wins_only_on_many_samples(samples, winner):
    random = np.random.default_rng(0)
    truth = np.linspace(10, 80, samples)
    default = Default("default_chl()", random.normal(truth, 6), CHL)
    index = random.normal(truth, 4)[:, None]
    contest = run_contest(["index"], index, truth, range(samples), ["linear"], default)
    assert contest.ranking[0].predictor == winner
    assert contest.scores.rmse == pytest.approx(4, abs=0.6) or winner != "index"
