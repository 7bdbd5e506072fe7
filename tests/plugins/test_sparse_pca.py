import numpy as np
from sklearn.decomposition import PCA

from faultlens.plugin import Sensor, Window
from faultlens_plugins.sparse_pca import SparsePca, SparsePcaOptions, sparse_components


def two_groups(seed):
    """Sensors 0 to 3 follow one cause, 4 to 6 another, and 7 is noise."""
    rng = np.random.default_rng(seed)
    causes = np.repeat(rng.standard_normal((1000, 3)), [4, 3, 1], axis=1)
    return causes + rng.normal(0, 0.1, (1000, 8))


def window(values):
    return Window(tuple(Sensor(f"x{i}") for i in range(8)), np.arange(len(values), dtype=float), values)


SCORER = SparsePca(SparsePcaOptions()).fit(window(two_groups(0)))


def test_no_penalty_gives_the_principal_components():
    rows = two_groups(0)
    loadings = sparse_components(np.cov(rows, rowvar=False), 2, penalty=0.0)
    np.testing.assert_allclose(np.abs(loadings.T), np.abs(PCA(2).fit(rows).components_), atol=1e-6)


def test_penalty_leaves_each_component_one_group_of_sensors():
    loadings = sparse_components(np.corrcoef(two_groups(0), rowvar=False), 2, penalty=0.2)

    assert set(np.flatnonzero(loadings[:, 0])) == {0, 1, 2, 3}
    assert set(np.flatnonzero(loadings[:, 1])) == {4, 5, 6}


def test_healthy_evidence_is_about_one_standard_deviation():
    evidence = SCORER.score(window(two_groups(1)), {}).values
    np.testing.assert_allclose(np.sqrt((evidence**2).mean(axis=0)), 1, atol=0.35)


def test_sensor_that_stops_following_its_group_is_named():
    rows = two_groups(1)
    rows[:, 2] = rows[::-1, 2]

    evidence = SCORER.score(window(rows), {}).values.mean(axis=0)

    assert evidence.argmax() == 2
    assert evidence[2] > 4


def test_missing_reading_is_expected_to_follow_its_group():
    rows = two_groups(1)
    hidden = np.where(np.arange(8) == 2, np.nan, rows)
    assert np.std(SCORER.score(window(hidden), {}).expected[:, 2] - rows[:, 2]) < 0.15


def test_links_stay_within_a_group():
    assert SCORER.links()[0, 1] > 0.1 > 0.01 > SCORER.links()[0, 5]
