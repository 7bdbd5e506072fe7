import numpy as np
import pytest
from scipy.signal import lfilter

from benchmarks.papers.ide_2016 import ORDERS, known_modes, window
from faultlens_plugins.gmrf_mixture.detector import GmrfMixture, GmrfOptions
from faultlens_plugins.gmrf_mixture.router import GmrfModeFinder, ModeOptions

DETECTOR = GmrfMixture(GmrfOptions())
FINDER = GmrfModeFinder(ModeOptions())


def noise(rng, memory=0.0, rows=600, sensors=4):
    return lfilter([np.sqrt(1 - memory**2)], [1, -memory], rng.standard_normal((rows, sensors)), axis=0)


def jittered_levels(rng):
    flow = 32 + (rng.random(600) < 0.3) + rng.normal(0, 0.01, 600).round(2)
    return np.column_stack([noise(rng), flow])


STEADY = {
    "autocorrelated": lambda rng: noise(rng, 0.98),
    "skewed": lambda rng: np.exp(noise(rng, 0.5)),
    "heavy-tailed": lambda rng: rng.standard_t(3, (600, 4)),
    "coarsely rounded": lambda rng: (noise(rng, 0.9) / 2).round(),
    "rounded with jitter": jittered_levels,
    "wandering": lambda rng: np.column_stack([noise(rng), noise(rng, sensors=2).cumsum(axis=0)]),
    "cycling smoothly": lambda rng: np.sin(np.arange(600) / 20)[:, None] + noise(rng) / 20,
    "one thermostat": lambda rng: noise(rng) + np.outer(np.arange(600) // 40 % 2, [4, 0, 0, 0]),
    "many slow sensors": lambda rng: noise(rng, 0.99, sensors=30),
}


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize("modes", range(1, 6))
def test_true_modes_are_found_with_no_options(modes, order):
    healthy, truth = known_modes(100, modes, order)

    routed = FINDER.fit(healthy).route(healthy)

    assert len(DETECTOR.fit(healthy).mixture.modes) == modes
    by_falling_share = np.argsort(np.argsort(-np.bincount(truth), kind="stable"))
    assert np.mean(routed == by_falling_share[truth]) > 0.98


@pytest.mark.parametrize("order", ORDERS)
def test_modes_that_differ_only_in_correlation_matter_to_the_detector_alone(order):
    healthy, _ = known_modes(100, 3, order, shifted=False)

    assert len(DETECTOR.fit(healthy).mixture.modes) == 3
    assert not FINDER.fit(healthy).route(healthy).any()


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("case", STEADY)
def test_one_steady_state_is_one_operating_mode(case, seed):
    healthy = window(STEADY[case](np.random.default_rng(seed)))
    assert not FINDER.fit(healthy).route(healthy).any()


def test_modes_are_found_through_gaps():
    healthy, _ = known_modes(100, 3, "blocks")
    gappy = window(np.where(np.random.default_rng(0).random((1200, 8)) < 0.2, np.nan, healthy.values))

    assert len(DETECTOR.fit(gappy).mixture.modes) == 3
    assert np.mean(FINDER.fit(gappy).route(gappy) == FINDER.fit(healthy).route(healthy)) > 0.98


def test_modes_are_found_in_more_rows_than_the_search_takes():
    truth = np.arange(80_000) % 1000 < 200
    healthy = window(noise(np.random.default_rng(0), rows=80_000, sensors=8) + 6 * truth[:, None])

    np.testing.assert_allclose(DETECTOR.fit(healthy).mixture.shares, [0.8, 0.2], atol=0.01)
    np.testing.assert_array_equal(FINDER.fit(healthy).route(healthy), truth)


def test_a_rare_state_is_a_mode_only_if_the_options_allow_it():
    values = noise(np.random.default_rng(0), rows=1500)
    values[700:725] += 15
    healthy = window(values)

    assert not FINDER.fit(healthy).route(healthy).any()
    assert GmrfModeFinder(ModeOptions(min_share=0.01, min_rows=20)).fit(healthy).route(healthy).sum() == 25
    assert "only 25 rows" in DETECTOR.fit(healthy).notes()[0]


def test_running_out_of_modes_is_noted():
    scorer = GmrfMixture(GmrfOptions(max_modes=2)).fit(known_modes(100, 4, "blocks")[0])

    assert len(scorer.mixture.modes) == 2
    assert "max_modes" in scorer.notes()[0]
