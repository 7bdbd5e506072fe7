import numpy as np
import pytest
from scipy.stats import norm

from faultlens.plugin import Sensor, Window
from faultlens_plugins.gaussian import Gaussian, GaussianOptions


def window(values):
    values = np.array(values, dtype=float)
    return Window(
        tuple(Sensor(name) for name in "abcdefgh"[: values.shape[1]]), np.arange(len(values)), values
    )


def fit(values, **options):
    return Gaussian(GaussianOptions(**options)).fit(window(values))


def linked(rows):
    """Unit variances and a correlation of 0.8: given a, b has mean 0.8 a and deviation 0.6."""
    return np.random.default_rng(0).multivariate_normal([0, 0], [[1, 0.8], [0.8, 1]], rows)


def test_full_form_judges_a_sensor_given_the_others():
    evidence = fit(linked(50_000), covariance="full").score(window([[1, -1]]), {})
    assert evidence.expected[0] == pytest.approx([-0.8, 0.8], abs=0.03)
    assert evidence.values[0] == pytest.approx([3, 3], abs=0.1)


def test_independent_form_gives_the_fall_in_each_log_density_even_far_out():
    evidence = fit(linked(50_000), covariance="independent").score(window([[1, -400]]), {})
    assert evidence.values[0] ** 2 / 2 == pytest.approx(norm.logpdf(0) - norm.logpdf([1, -400]), rel=0.04)


@pytest.mark.parametrize(("rows", "uses_links"), [(9, False), (10, True)])
def test_auto_links_sensors_only_given_enough_rows(rows, uses_links):
    scorer = fit(linked(rows))
    assert scorer.links().any() == uses_links
    assert any("too few" in note for note in scorer.notes()) != uses_links


def test_full_form_works_with_fewer_rows_than_sensors_and_says_so():
    values = np.random.default_rng(0).standard_normal((5, 8))
    scorer = fit(values, covariance="full")
    assert np.isfinite(scorer.score(window(values + 1), {}).values).all()
    assert "5 rows are too few to link 8 sensors" in scorer.notes()[0]


def test_redundant_sensor_is_named_and_a_break_in_the_sum_is_seen():
    a, b, c = np.random.default_rng(0).standard_normal((3, 500))
    scorer = fit(np.column_stack([a, b, c, a + c, np.ones(500)]))

    assert [note.partition(".")[0] for note in scorer.notes()] == ["d is redundant: it follows from a and c"]
    kept, broken = scorer.score(window([[1, 0, 1, 2, 1], [1, 0, 1, 0, 1]]), {}).values.max(axis=1)
    assert kept < 1
    assert broken > 8
