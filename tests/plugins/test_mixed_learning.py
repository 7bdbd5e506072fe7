"""The pseudo-likelihood, its solver and the choice of penalty."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import norm

from benchmarks.papers import laby_2016 as paper
from faultlens.plugin import Sensor, Window
from faultlens_plugins.mixed_cusum import MixedCusum, learning
from faultlens_plugins.mixed_cusum.blocks import Training
from faultlens_plugins.mixed_cusum.layout import Layout
from faultlens_plugins.mixed_cusum.solver import minimise

SENSORS = (
    Sensor("flow"),
    Sensor("gear", "categorical", ("low", "middle", "high")),
    Sensor("running", "binary", (0, 1)),
    Sensor("current"),
    Sensor("door", "categorical", ("open", "ajar", "shut")),
)


def training_of(sensors, values):
    layout = Layout.fit(Window(sensors, np.arange(float(len(values))), values))
    return layout, Training.of(layout, values, ridge=0.0)


@pytest.fixture(scope="module")
def values():
    random = np.random.default_rng(0)
    gear, door = random.integers(3, size=(2, 600))
    running = random.random(600) < 0.3 + 0.2 * gear
    flow = gear + running + random.normal(size=600)
    return np.column_stack([flow, gear, running, flow + random.normal(size=600), door])


@pytest.fixture(scope="module")
def loss(values):
    _, training = training_of(SENSORS, values)
    return training.loss(training.blocks)


@pytest.fixture
def weights(loss):
    free = loss.coordinates.free
    half = np.random.default_rng(1).normal(scale=0.1, size=free.shape)
    return (half + half.T + 2 * np.eye(len(free))) * free


def test_gradient_matches_finite_differences(loss, weights):
    _, gradient = loss(weights)

    for i, j in zip(*np.nonzero(np.triu(loss.coordinates.free)), strict=True):
        nudge = np.zeros_like(weights)
        nudge[i, j] = nudge[j, i] = 1e-6
        slope = (loss(weights + nudge)[0] - loss(weights - nudge)[0]) / 2e-6
        assert np.vdot(gradient, nudge) / 1e-6 == pytest.approx(slope, abs=1e-6)


def test_loss_is_the_mean_surprise_of_each_sensor_given_the_others(values, loss, weights):
    layout, _ = training_of(SENSORS, values)
    encoded, model = layout.encode(values), loss.coordinates.model(weights)
    discrete, analogue = layout.chances(encoded).round(), encoded[:, layout.analogue]
    chances = model.states.probabilities(model.logits(discrete, analogue))
    total = (
        np.log(chances[discrete == 1]).sum() + np.log1p(-chances[(discrete == 0) & model.states.binary]).sum()
    )
    total += norm.logpdf(analogue, *model.analogue_conditionals(discrete, analogue)).sum()

    value, _ = replace(loss, outcomes=discrete)(weights)

    assert value + np.log(2 * np.pi) == pytest.approx(-total / len(values), abs=1e-3)


def test_weights_survive_the_trip_through_the_papers_parameters(loss, weights):
    assert loss.coordinates.weights(loss.coordinates.model(weights)) == pytest.approx(weights)


def test_solution_meets_the_optimality_conditions_of_the_group_lasso(loss, weights):
    penalty, sensor = 0.1, loss.coordinates.sensor

    solution = minimise(loss, penalty, weights, tolerance=1e-7, most_steps=5000)

    gradient, dropped = 2 * loss(solution)[1], set()
    for i, j in zip(*np.triu_indices(len(SENSORS), k=1), strict=True):
        block = np.ix_(sensor == i, sensor == j)
        rate, size = penalty * np.sqrt(solution[block].size), np.linalg.norm(solution[block])
        if size > 0:
            assert gradient[block] == pytest.approx(-rate * solution[block] / size, abs=1e-4)
        else:
            assert np.linalg.norm(gradient[block]) <= rate
            dropped.add((i, j))
    assert np.abs([gradient[-1], gradient.diagonal()]).max() < 1e-4
    door = 2  # Discrete sensors come first.
    assert {(0, door), (1, door), (door, 3), (door, 4)} <= dropped


@pytest.mark.parametrize("missing", [0.0, 0.2])
@pytest.mark.parametrize("refit_states", [False, True])
def test_learning_recovers_the_papers_model(missing, refit_states):
    random = np.random.default_rng(2)
    rows = paper.draw(paper.HEALTHY, 20_000, random)
    rows[random.random(rows.shape) < missing] = np.nan
    options = paper.AS_PUBLISHED.model_copy(update={"refit_states": refit_states})

    scorer = MixedCusum(options).fit(paper.window(rows))

    model, scale = scorer.model, scorer.layout.columns.scale[4:]
    assert model.delta / np.outer(scale, scale) == pytest.approx(paper.HEALTHY.delta, abs=0.06)
    assert model.phi / scale == pytest.approx(paper.HEALTHY.phi, abs=0.1)
    assert np.triu(model.theta, k=1) == pytest.approx(np.triu(paper.HEALTHY.theta, k=1), abs=0.12)


def test_held_out_blocks_choose_a_heavier_penalty_for_unrelated_sensors():
    random = np.random.default_rng(3)
    sensors, noise = tuple(Sensor(f"s{i}") for i in range(12)), random.normal(size=(300, 12))

    unrelated, related = (
        learning.choose_penalty(training_of(sensors, rows)[1], None).penalty
        for rows in (noise, noise @ random.normal(size=(12, 12)))
    )

    assert unrelated > 10 * related


def test_an_indefinite_delta_is_made_positive_definite():
    broken = replace(paper.HEALTHY, delta=np.eye(4) - 0.5 * (1 - np.eye(4)))

    assert np.linalg.eigvalsh(learning.with_definite_delta(broken).delta)[0] > 0


@pytest.mark.parametrize("experiment", paper.EXPERIMENTS, ids=["mu", "theta", "phi"])
def test_papers_experiments_flag_exactly_the_changed_variables(experiment):
    random = np.random.default_rng(4)
    scorer = MixedCusum(paper.AS_PUBLISHED).fit(paper.window(paper.draw(paper.HEALTHY, 2000, random)))
    level = paper.threshold(paper.given_statistics(paper.healthy_runs(1000, random)))
    runs = np.array([experiment.run(random) for _ in range(200)])

    for statistics in (paper.given_statistics(runs), paper.learned_statistics(scorer, runs)):
        flagged = statistics.max(axis=1) > level
        assert (flagged == np.isin(paper.NAMES, experiment.changed)).all(axis=1).mean() >= 0.95
