import numpy as np
import pytest
from sklearn.covariance import graphical_lasso as reference_lasso

from faultlens_plugins.gmrf_mixture.lasso import graphical_lasso


def covariance_of(rows, columns, seed=0):
    rng = np.random.default_rng(seed)
    mixing = np.eye(columns) + rng.normal(0, 0.3, (columns, columns))
    return np.cov(rng.standard_normal((rows, columns)) @ mixing * rng.uniform(0.5, 2, columns), rowvar=False)


def ill_conditioned():
    axes, _ = np.linalg.qr(np.random.default_rng(0).standard_normal((30, 30)))
    return (axes * np.geomspace(1e-9, 10, 30)) @ axes.T


HARD = {
    "ill-conditioned": ill_conditioned(),
    "fewer rows than columns": covariance_of(4, 12),
    "identical columns": np.ones((5, 5)),
    "a constant column": np.diag([1.0, 0.0, 2.0]),
    "all constant": np.zeros((3, 3)),
    "one column": np.array([[4.0]]),
    "indefinite": np.array([[1, 0.9, -0.9], [0.9, 1, 0.9], [-0.9, 0.9, 1]]),
}


@pytest.mark.parametrize("penalty", [0.01, 0.1, 0.5])
@pytest.mark.parametrize("covariance", [covariance_of(200, 10), covariance_of(4, 12), ill_conditioned()])
def test_solution_meets_the_optimality_conditions(covariance, penalty):
    precision = graphical_lasso(covariance, penalty, tolerance=1e-8)

    slope = np.linalg.inv(precision) - covariance
    linked = precision != 0
    assert not linked.all()
    np.testing.assert_allclose(slope[linked], penalty * np.sign(precision[linked]), atol=1e-5)
    assert np.abs(slope[~linked]).max() <= penalty + 1e-5


@pytest.mark.parametrize("penalty", [0.02, 0.2])
def test_solution_matches_scikit_learn(penalty):
    covariance = covariance_of(300, 8)
    # scikit-learn leaves the diagonal unpenalised.
    _, expected = reference_lasso(
        covariance + penalty * np.eye(8), penalty, tol=1e-7, enet_tol=1e-8, max_iter=1000
    )

    precision = graphical_lasso(covariance, penalty)

    np.testing.assert_allclose(precision, expected, rtol=0.01, atol=1e-3)
    np.testing.assert_array_equal(precision == 0, expected == 0)


def test_no_penalty_gives_the_inverse():
    covariance = covariance_of(300, 8)
    np.testing.assert_allclose(graphical_lasso(covariance, 0.0) @ covariance, np.eye(8), atol=1e-4)


@pytest.mark.parametrize("penalty", [0.0, 1e-6, 1e-3, 100.0])
@pytest.mark.parametrize("case", HARD)
def test_result_is_positive_definite_for_every_input(case, penalty):
    precision = graphical_lasso(HARD[case], penalty)

    np.testing.assert_array_equal(precision, precision.T)
    assert np.linalg.eigvalsh(precision)[0] > 0


def test_stopping_early_warns_and_stays_positive_definite(caplog):
    precision = graphical_lasso(ill_conditioned(), 0.01, rounds=2)

    assert "did not converge" in caplog.text
    assert np.linalg.eigvalsh(precision)[0] > 0
