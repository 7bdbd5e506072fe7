"""The mixture and the two methods that its paper compares it with, on the data that plants really give."""

import numpy as np
import pytest

from faultlens.packing import pack, unpack
from faultlens.plugin import Sensor, Window
from faultlens_plugins.autoencoder import Autoencoder, AutoencoderOptions
from faultlens_plugins.gmrf_mixture.detector import GmrfMixture, GmrfOptions
from faultlens_plugins.gmrf_mixture.router import GmrfModeFinder, ModeOptions
from faultlens_plugins.sparse_pca import SparsePca, SparsePcaOptions

DETECTORS = {
    "gmrf_mixture": GmrfMixture(GmrfOptions()),
    "gmrf_mixture from blocks": GmrfMixture(GmrfOptions(search=False, max_modes=3)),
    "sparse_pca": SparsePca(SparsePcaOptions()),
    "autoencoder": Autoencoder(AutoencoderOptions(iterations=30)),
}
DISCRETE = (Sensor("on", "binary", (0, 1)), Sensor("gear", "categorical", ("low", "mid", "high")))


def window(values, discrete=()):
    analogue = tuple(Sensor(f"x{i}") for i in range(values.shape[1] - len(discrete)))
    return Window(analogue + discrete, np.arange(len(values), dtype=float), values)


rng = np.random.default_rng(0)
NOISE = rng.standard_normal((200, 30))
SECOND = np.arange(200) >= 120
TWO_MODES = NOISE[:, :3] + 10 * SECOND[:, None]
STATES = np.column_stack([SECOND, rng.integers(3, size=200)]).astype(float)
MIXED = window(np.where(rng.random((200, 5)) < 0.15, np.nan, np.column_stack([TWO_MODES, STATES])), DISCRETE)

CASES = {
    "every kind, with gaps": MIXED,
    "only discrete sensors": window(STATES, DISCRETE),
    "a constant sensor": window(np.column_stack([TWO_MODES, np.full(200, 7.0)])),
    "constant within a mode": window(TWO_MODES * SECOND[:, None]),
    "duplicate sensors": window(np.tile(TWO_MODES, 2)),
    "identical rows": window(np.ones((200, 3))),
    "two rows, repeated": window(np.outer(SECOND, [1.0, 2, 3])),
    "a sensor with no readings": window(np.column_stack([TWO_MODES, np.full(200, np.nan)])),
    "no readings in one mode": window(np.column_stack([TWO_MODES, np.where(SECOND, np.nan, NOISE[:, 5])])),
    "no readings at all": window(np.full((60, 2), np.nan)),
    "sensors that take turns": window(np.where(np.arange(200)[:, None] % 3 == range(3), TWO_MODES, np.nan)),
    "one sensor": window(TWO_MODES[:, :1]),
    "one row": window(NOISE[:1, :3]),
    "twenty rows": window(NOISE[:20, :4]),
    "fewer rows than sensors": window(NOISE[:20]),
    "hardly more rows than sensors": window(NOISE[:50]),
    "huge readings": window(TWO_MODES * 1e28),
}


def with_extremes(healthy):
    extremes = np.outer([1e30, 0, np.nan], np.ones(len(healthy.sensors)))
    extremes[0, 1:] = 0
    values = np.vstack([healthy.values, extremes])
    return Window(healthy.sensors, np.arange(len(values), dtype=float), values)


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("name", DETECTORS)
def test_every_reading_gets_evidence_and_every_cell_an_expected_value(name, case):
    rows = with_extremes(CASES[case])

    evidence = DETECTORS[name].fit(CASES[case]).score(rows, {})

    np.testing.assert_array_equal(np.isfinite(evidence.values), np.isfinite(rows.values))
    assert np.isfinite(evidence.expected).all()
    assert evidence.values[-3].max() > 5


@pytest.mark.parametrize("case", CASES)
def test_every_row_is_routed_to_a_mode_that_training_used(case):
    routed = GmrfModeFinder(ModeOptions()).fit(CASES[case]).route(with_extremes(CASES[case]))
    assert set(routed) == set(routed[:-3]) <= {0, 1}


@pytest.mark.parametrize("name", DETECTORS)
def test_constant_sensor_is_quiet_until_it_moves(name):
    healthy = CASES["a constant sensor"]
    scorer = DETECTORS[name].fit(healthy)

    assert scorer.score(healthy, {}).values[:, 3].max() < 1
    assert scorer.score(window(healthy.values + np.eye(4)[3] / 10), {}).values[:, 3].min() > 100


@pytest.mark.parametrize("name", DETECTORS)
def test_fitting_twice_gives_the_same_model(name):
    assert pack(DETECTORS[name].fit(MIXED)) == pack(DETECTORS[name].fit(MIXED))


@pytest.mark.parametrize("name", DETECTORS)
def test_stored_model_scores_single_rows_as_it_does_windows(name):
    scorer = DETECTORS[name].fit(MIXED)
    restored = unpack(pack(scorer), DETECTORS[name].scorer_type)

    whole, singly = scorer.score(MIXED, {}), [restored.score(MIXED[n : n + 1], {}) for n in range(200)]

    np.testing.assert_allclose(np.vstack([e.values for e in singly]), whole.values, atol=1e-6)
    np.testing.assert_allclose(np.vstack([e.expected for e in singly]), whole.expected, atol=1e-9)
