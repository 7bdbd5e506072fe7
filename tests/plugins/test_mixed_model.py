"""The model's conditionals and its sampler, against eq. 1 summed and integrated by brute force."""

from itertools import product

import numpy as np
import pytest
from scipy.special import logsumexp, softmax

from faultlens_plugins.mixed_cusum import sampling
from faultlens_plugins.mixed_cusum.gaps import infer_states
from faultlens_plugins.mixed_cusum.model import MixedModel
from faultlens_plugins.mixed_cusum.states import States

# Two binary sensors, with one of three states between them.
COMBINATIONS = np.array([[a, *state, b] for a, state, b in product((0, 1), np.eye(3), (0, 1))], dtype=float)
GRID = np.linspace(-12, 12, 121)
DISCRETE, ANALOGUE = np.array([1.0, 0, 1, 0, 0]), np.array([0.7, -1.2])


@pytest.fixture(scope="module")
def model():
    random = np.random.default_rng(0)
    theta = random.normal(scale=0.2, size=(5, 5))
    delta = np.array([[1.5, -0.6], [-0.6, 1.0]])
    phi = random.normal(scale=0.6, size=(5, 2))
    return MixedModel(theta + theta.T, np.array([0.3, -0.5]), delta, phi, States(np.array([0, 1, 1, 1, 2])))


def enumerate_given(model, discrete, analogue):
    """Every completion of a row's gaps, analogue ones on a grid, and the log of eq. 1 for each."""
    fitting = COMBINATIONS[((discrete == COMBINATIONS) | np.isnan(discrete)).all(axis=1)]
    points = np.array(list(product(*(GRID if np.isnan(x) else [x] for x in analogue))))
    c, q = np.repeat(fitting, len(points), axis=0), np.tile(points, (len(fitting), 1))
    quadratic = (c @ model.theta * c).sum(axis=1) - (q @ model.delta * q).sum(axis=1) / 2
    return c, q, quadratic + q @ model.mu + (c @ model.phi * q).sum(axis=1)


def without(row, columns):
    row = row.copy()
    row[columns] = np.nan
    return row


@pytest.mark.parametrize("group", [[0], [1, 2, 3], [4]])
def test_chances_of_a_sensor_given_the_rest_match_enumeration(model, group):
    c, _, energy = enumerate_given(model, without(DISCRETE, group), ANALOGUE)
    chances = (softmax(energy) @ c)[group]

    logits = model.logits(DISCRETE[None], ANALOGUE[None])

    assert model.states.probabilities(logits)[0, group] == pytest.approx(chances)
    assert model.states.log_odds(logits)[0, group] == pytest.approx(np.log(chances / (1 - chances)))


@pytest.mark.parametrize("gaps", [[], [1]])
def test_analogue_mean_and_deviation_match_integration(model, gaps):
    _, q, energy = enumerate_given(model, DISCRETE, without(ANALOGUE, [0, *gaps]))
    mean = softmax(energy) @ q[:, 0]

    e, sigma = model.analogue_conditionals(DISCRETE[None], without(ANALOGUE, gaps)[None])

    assert e[0, 0] == pytest.approx(mean)
    assert sigma[0, 0] ** 2 == pytest.approx(softmax(energy) @ (q[:, 0] - mean) ** 2)


@pytest.mark.parametrize("group", [[0], [1, 2, 3]])
def test_analogue_gaps_are_integrated_out_of_a_states_chances_exactly(model, group):
    analogue = np.array([without(ANALOGUE, gaps) for gaps in ([], [0], [1], [0, 1])])
    discrete = np.tile(without(DISCRETE, group), (4, 1))

    filled, _ = infer_states(model, discrete, analogue, guess=np.full((4, 5), 0.3))

    for row, chances in zip(analogue, filled, strict=True):
        c, _, energy = enumerate_given(model, discrete[0], row)
        assert chances == pytest.approx(softmax(energy) @ c)


def test_several_missing_states_are_inferred_nearly(model):
    discrete = np.full(5, np.nan)
    c, _, energy = enumerate_given(model, discrete, ANALOGUE)

    filled, _ = infer_states(model, discrete[None], ANALOGUE[None], guess=np.zeros((1, 5)))

    assert filled[0] == pytest.approx(softmax(energy) @ c, abs=0.03)


def test_states_alone_follow_the_ising_model_of_equation_3(model):
    integrals = [logsumexp(enumerate_given(model, c, np.full(2, np.nan))[2]) for c in COMBINATIONS]

    energies = (COMBINATIONS @ model.marginal_theta() * COMBINATIONS).sum(axis=1)

    assert softmax(energies) == pytest.approx(softmax(integrals))


@pytest.mark.parametrize("most_listed", [100, 0], ids=["listing", "gibbs"])
def test_samples_have_the_moments_of_the_model(model, monkeypatch, most_listed):
    monkeypatch.setattr(sampling, "_MOST_COMBINATIONS", most_listed)
    monkeypatch.setattr(sampling, "_SWEEPS", 20)
    c, q, energy = enumerate_given(model, np.full(5, np.nan), np.full(2, np.nan))
    exact = np.hstack([c, q])

    drawn = np.hstack(sampling.sample(model, 20_000, np.random.default_rng(1)))

    assert drawn.mean(axis=0) == pytest.approx(softmax(energy) @ exact, abs=0.025)
    assert np.cov(drawn.T) == pytest.approx(np.cov(exact.T, aweights=softmax(energy), ddof=0), 0.04, 0.02)
