import numpy as np
import pytest
from scipy import signal, stats

from benchmarks.papers import laby_2016 as paper
from faultlens.offline.changepoints import (
    CRITICAL_VALUE,
    bridge_tail,
    centred_ranks,
    correlation_time,
    find_change,
    wilcoxon_path,
)


def slow_noise(columns, rows, memory):
    noise = np.random.default_rng(0).normal(size=(columns, rows))
    return signal.lfilter([np.sqrt(1 - memory**2)], [1, -memory], noise)


def share_flagged(columns, **options):
    return np.mean([find_change(column, **options).p_value < 0.05 for column in columns])


def test_a_step_is_placed_at_its_row_and_gaps_keep_their_row_numbers():
    column = np.random.default_rng(0).normal(10, 0.1, size=300)
    column[120:] += 5
    column[10:50] = np.nan

    change = find_change(column)

    assert change.row == 120
    assert change.p_value < 1e-6
    assert (change.median_before, change.median_after) == pytest.approx((10, 15), abs=0.05)


def test_a_switch_that_flips_once_is_a_change():
    change = find_change(np.repeat([1.0, 0.0], [30, 70]))

    assert (change.row, change.median_before, change.median_after) == (30, 1, 0)
    assert change.p_value < 1e-6


@pytest.mark.parametrize("column", [[], [1.0], [np.nan] * 5, [2.0, np.nan, 2.0, 2.0]])
def test_a_column_that_never_moves_has_no_change(column):
    assert find_change(np.array(column)) is None


def test_two_readings_prove_nothing():
    assert find_change(np.array([1.0, 2.0])).p_value > 0.5


def test_each_split_gives_the_mann_whitney_test_with_ties():
    readings = np.random.default_rng(1).integers(5, size=60).astype(float)

    path = wilcoxon_path(centred_ranks(readings))

    for split in (5, 30, 52):
        test = stats.mannwhitneyu(*np.split(readings, [split]), use_continuity=False, method="asymptotic")
        deviation = np.sqrt(split * (60 - split) / (60 * 59))
        assert 2 * stats.norm.sf(abs(path[split - 1]) / deviation) == pytest.approx(test.pvalue)


@pytest.mark.parametrize("level", [0.0, 0.11, 0.5, CRITICAL_VALUE, 3.0, 50.0])
def test_p_values_follow_kolmogorovs_distribution(level):
    assert bridge_tail(level) == pytest.approx(stats.kstwobign.sf(level))


def test_correlation_time_matches_that_of_an_autoregression():
    assert correlation_time(slow_noise(1, 100_001, 0.8)[0]) == pytest.approx(1.8 / 0.2, rel=0.1)


@pytest.mark.parametrize("autocorrelated", [False, True])
def test_independent_rows_are_flagged_about_one_time_in_twenty(autocorrelated):
    assert 0.025 < share_flagged(slow_noise(600, 500, 0.0), autocorrelated=autocorrelated) < 0.07


def test_the_correction_quiets_a_slow_sensor_and_still_finds_its_step():
    columns = slow_noise(200, 2000, 0.9)

    assert share_flagged(columns, autocorrelated=False) > 0.9
    assert share_flagged(columns) < 0.1
    assert share_flagged(columns + 2 * (np.arange(2000) > 700)) > 0.95


def test_the_unchanged_neighbours_of_the_papers_changed_variable_are_flagged_too():
    random = np.random.default_rng(2)
    runs = np.array([paper.EXPERIMENTS[0].run(random) for _ in range(50)])

    for name in ("Q0", "Q1", "Q2"):
        assert share_flagged(runs[:, :, paper.NAMES.index(name)], autocorrelated=False) > 0.85


def test_a_level_that_goes_and_comes_back_is_an_episode():
    column = slow_noise(1, 1000, 0.5)[0]
    column[400:700] -= 4

    change = find_change(column, episodes=True)

    assert (change.row, change.until) == pytest.approx((400, 700), abs=5)
    assert change.median_after == pytest.approx(-4, abs=0.3)
    assert change.p_value < 1e-6


def test_looking_for_episodes_too_seldom_flags_a_steady_sensor():
    assert share_flagged(slow_noise(400, 1000, 0.5), episodes=True) < 0.08
