import numpy as np
import pytest
from scipy.stats import multivariate_normal, norm

from benchmarks.papers.ide_2016 import AS_PUBLISHED, SINGLE, STRONG_PENALTY, auc, equation_22, experiment
from faultlens_plugins.gmrf_mixture.detector import GmrfMixture, GmrfOptions
from faultlens_plugins.gmrf_mixture.gates import anomaly_score, fit_gates, log_gates
from faultlens_plugins.gmrf_mixture.variational import Prior, fit_mixture, responsibilities
from faultlens_plugins.linear.normal import Normal


def test_score_matches_equations_21_and_22_computed_directly():
    rng = np.random.default_rng(0)
    density, theta = rng.uniform(0.01, 2, (3, 10, 4)), rng.uniform(0.1, 1, (3, 1, 4))
    gates = theta * density / (theta * density).sum(axis=0)

    score = anomaly_score(log_gates(np.log(theta), np.log(density)), np.log(density))

    np.testing.assert_allclose(score, -np.log((gates * density).sum(axis=0)))


def test_score_stays_exact_where_the_densities_underflow():
    log_density = np.array([-5000.0, -9000.0]).reshape(2, 1, 1)
    assert anomaly_score(log_gates(np.zeros((2, 1, 1)), log_density), log_density) == pytest.approx(5000)


def test_each_sensor_learns_its_own_gate_from_its_own_readings():
    rng = np.random.default_rng(0)
    readings = rng.standard_normal((4000, 2)) + 4 * (rng.random((4000, 2)) < [0.2, 0.7])
    present = np.ones((4000, 2), dtype=bool)
    present[:2000, 1] = False
    log_density = np.array([norm.logpdf(readings, centre) * present for centre in (0, 4)])

    np.testing.assert_allclose(np.exp(fit_gates(log_density, present)), [[0.8, 0.3], [0.2, 0.7]], atol=0.02)


def test_responsibilities_follow_equations_29_and_30():
    rows = np.random.default_rng(0).standard_normal((6, 2))
    modes = [Normal(np.zeros(2), np.eye(2)), Normal(np.ones(2), 4 * np.eye(2))]
    first = 0.3 * multivariate_normal([0, 0], 1).pdf(rows) * np.exp(-1 / 2)
    second = 0.7 * multivariate_normal([1, 1], 1 / 4).pdf(rows) * np.exp(-1 / 5)

    weights = responsibilities(rows, np.array([0.3, 0.7]), modes, np.array([2.0, 5.0]))

    np.testing.assert_allclose(weights[0], first / (first + second))


def test_one_mode_follows_equations_31_to_37_worked_by_hand():
    # N = 2, mean 2, scatter 1, lambda = 3, Q = 1 + 4/3, and the penalty adds rho / N = 1/2.
    prior = Prior(rho=1.0, strength=1.0, noise=np.zeros(1), ridge=0.0, within_mode=False)

    (mode,) = fit_mixture(np.array([[1.0], [3.0]]), np.ones((1, 2)), prior, rounds=3).modes

    assert mode.mean == pytest.approx(4 / 3)
    assert mode.precision == pytest.approx(3 / 4 / (7 / 3 + 1 / 2))


def test_published_iteration_prunes_to_two_modes_under_a_strong_penalty():
    training, _ = experiment(0, noise=0.0)
    scorer = GmrfMixture(STRONG_PENALTY).fit(training)
    np.testing.assert_allclose(scorer.mixture.shares, [0.5, 0.5], atol=0.03)


def test_mixture_reaches_the_papers_auc_and_a_single_mode_does_not():
    training, testing = experiment(0, noise=0.0)

    published, single = (equation_22(GmrfMixture(o).fit(training), testing) for o in (AS_PUBLISHED, SINGLE))
    default = GmrfMixture(GmrfOptions()).fit(training).score(testing, {}).values ** 2

    assert min(auc(published.sum(axis=1)), auc(default.sum(axis=1))) > 0.72 > auc(single.sum(axis=1))
