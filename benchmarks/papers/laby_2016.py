"""The experiments of Laby, Roueff and Gramfort 2016: three changes to a known model, and a rank test."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from rich.console import Console
from rich.table import Table

from faultlens.offline.changepoints import CRITICAL_VALUE, centred_ranks, find_change, wilcoxon_path
from faultlens.plugin import Matrix, Scorer, Sensor, Window
from faultlens_plugins.mixed_cusum import MixedCusum, MixedCusumOptions
from faultlens_plugins.mixed_cusum.cusum import bernoulli_increments, cusum, gaussian_increments
from faultlens_plugins.mixed_cusum.model import MixedModel
from faultlens_plugins.mixed_cusum.sampling import sample
from faultlens_plugins.mixed_cusum.states import States

SEEDS = 200
HALF = 50
"""Each run has this many healthy rows, and then as many changed ones."""
TRAINING_ROWS = 2000
HEALTHY_RUNS = 1000
FALSE_ALARMS = 0.01
"""The share of healthy runs in which any variable may cross the threshold."""

NAMES = ("C0", "C1", "C2", "C3", "Q0", "Q1", "Q2", "Q3")
SENSORS = tuple(Sensor(name, "binary", (0, 1)) if name[0] == "C" else Sensor(name) for name in NAMES)
COLOURS = ("tab:red", "tab:green", "tab:blue", "tab:orange")
AS_PUBLISHED = MixedCusumOptions(memory=None, clip=None, ridge=0, widen=False, refit_states=False)

_CHAIN = np.eye(4, k=1) + np.eye(4, k=-1)
HEALTHY = MixedModel(
    theta=0.5 * (_CHAIN - np.diag(_CHAIN.sum(axis=1))),
    mu=np.zeros(4),
    delta=np.eye(4) + 0.25 * _CHAIN,
    phi=0.5 * np.eye(4),
    states=States(np.arange(4)),
)


@dataclass(frozen=True)
class Experiment:
    title: str
    model: MixedModel
    changed: tuple[str, ...]

    def run(self, random: np.random.Generator) -> Matrix:
        return np.vstack([draw(HEALTHY, HALF, random), draw(self.model, HALF, random)])


def altered(parameter: str, at: int | tuple[int, int], value: float) -> MixedModel:
    array = getattr(HEALTHY, parameter).copy()
    array[at] = value
    return replace(HEALTHY, **{parameter: array})


EXPERIMENTS = (
    Experiment("μ1 = 3", altered("mu", 1, 3.0), ("Q1",)),
    Experiment("θ00 = −4", altered("theta", (0, 0), -4.0), ("C0",)),
    Experiment("Φ02 = 2", altered("phi", (0, 2), 2.0), ("C0", "Q2")),
)


def reproduce(out: Path) -> None:
    """Prints the tables, and draws figures 1, 3 and 4 in the folder `out`."""
    out.mkdir(parents=True, exist_ok=True)
    console = Console()
    console.print(localisation_table())
    console.print(wilcoxon_table())
    for number, figure in ((1, figure_1()), (3, figure_3()), (4, figure_4())):
        figure.savefig(out / f"laby-2016-figure-{number}.png", dpi=120)


def draw(model: MixedModel, count: int, random: np.random.Generator) -> Matrix:
    return np.hstack(sample(model, count, random))


def window(rows: Matrix) -> Window:
    return Window(SENSORS, np.arange(float(len(rows))), rows)


def given_statistics(runs: Matrix) -> Matrix:
    """Eq. 5 to 10 with δ = 1 and the true model. `runs` and the result are (runs, rows, variables)."""
    discrete, analogue = np.hsplit(np.vstack(runs), 2)
    mean, deviation = HEALTHY.analogue_conditionals(discrete, analogue)
    by_state = bernoulli_increments(discrete, HEALTHY.logits(discrete, analogue), 1.0)
    increments = np.concatenate([by_state, gaussian_increments((analogue - mean) / deviation, 1.0)], axis=2)
    side_by_side = np.stack(np.split(increments, len(runs)), axis=1)
    return cusum(side_by_side, np.zeros(side_by_side.shape[1:])).sum(axis=2).swapaxes(0, 1)


def learned_statistics(scorer: Scorer, runs: Matrix) -> Matrix:
    return np.array([scorer.score(window(run), {}).values for run in runs])


def threshold(healthy_statistics: Matrix) -> float:
    return float(np.quantile(healthy_statistics.max(axis=(1, 2)), 1 - FALSE_ALARMS))


def healthy_runs(count: int, random: np.random.Generator) -> Matrix:
    return draw(HEALTHY, count * 2 * HALF, random).reshape(count, 2 * HALF, -1)


def localisation_table() -> Table:
    """A variable is flagged if its statistic crosses the threshold at any row of the run."""
    random = np.random.default_rng(0)
    runs = np.array([[experiment.run(random) for experiment in EXPERIMENTS] for _ in range(SEEDS)])
    results = {
        "given": (
            np.array([given_statistics(seed) for seed in runs]),
            threshold(given_statistics(healthy_runs(HEALTHY_RUNS, random))),
        )
    }
    for name, options in (("learned", AS_PUBLISHED), ("learned, defaults", MixedCusumOptions())):
        # Every seed learns its own model, and all lend fresh healthy runs to the one threshold.
        scorers = [MixedCusum(options).fit(window(draw(HEALTHY, TRAINING_ROWS, random))) for _ in runs]
        healthy = [learned_statistics(s, healthy_runs(HEALTHY_RUNS // SEEDS, random)) for s in scorers]
        statistics = [learned_statistics(scorer, seed) for scorer, seed in zip(scorers, runs, strict=True)]
        results[name] = (np.array(statistics), threshold(np.concatenate(healthy)))

    title = f"Laby 2016, section 4: {SEEDS} seeds"
    table = Table("Model", "h", "Change", "Exactly right", "Median final statistic", title=title)
    for name, (statistics, level) in results.items():
        for experiment, seeds in zip(EXPERIMENTS, statistics.swapaxes(0, 1), strict=True):
            changed = np.isin(NAMES, experiment.changed)
            right = ((seeds.max(axis=1) > level) == changed).all(axis=1).mean()
            final = np.median(seeds[:, -1], axis=0)
            named = ", ".join(f"{v} {final[NAMES.index(v)]:.0f}" for v in experiment.changed)
            medians = f"{named}, rest {final[~changed].max():.1f}"
            table.add_row(name, f"{level:.1f}", experiment.title, f"{right:.1%}", medians)
    return table


def wilcoxon_table() -> Table:
    random = np.random.default_rng(1)
    level = threshold(given_statistics(healthy_runs(HEALTHY_RUNS, random)))
    runs = np.array([EXPERIMENTS[0].run(random) for _ in range(SEEDS)])
    by_ranks = [[find_change(x, autocorrelated=False).p_value < 0.05 for x in run.T[4:]] for run in runs]
    by_cusum = given_statistics(runs).max(axis=1)[:, 4:] > level

    table = Table("Test", *NAMES[4:], title=f"Seeds flagged for {EXPERIMENTS[0].title}")
    for name, flagged in (("Wilcoxon at 5%", by_ranks), ("CUSUM", by_cusum)):
        table.add_row(name, *(f"{share:.1%}" for share in np.mean(flagged, axis=0)))
    return table


def figure_1() -> Figure:
    """The paper does not give this figure's parameters, so these only resemble its own."""
    figure = Figure(figsize=(9, 4.2), layout="constrained")
    delta, states = np.array([[1.0, 0.25], [0.25, 1.0]]), States(np.arange(3))
    coupled = np.array([[6.0, 0.0], [1.0, 6.0], [9.0, -6.0]])
    cases = {"Φ = 0": np.zeros((3, 2)), "Φ ≠ 0": coupled}
    for axes, (title, phi) in zip(figure.subplots(1, 2), cases.items(), strict=True):
        model = MixedModel(np.zeros((3, 3)), np.zeros(2), delta, phi, states)
        discrete, analogue = sample(model.with_marginal_theta(model.theta), 2000, np.random.default_rng(0))
        axes.scatter(*analogue.T, c=discrete @ [1, 2, 4], cmap="Dark2", s=6)
        axes.set(title=title, xlabel="Q0", ylabel="Q1")
    figure.suptitle("Two analogue variables, coloured by the states of three binary ones")
    return figure


def figure_3() -> Figure:
    figure = Figure(figsize=(9, 8), layout="constrained")
    for pair, experiment in zip(figure.subplots(3, 2, sharex=True, sharey="row"), EXPERIMENTS, strict=True):
        statistics = given_statistics(experiment.run(np.random.default_rng(0))[None])[0]
        for axes, kind, first in zip(pair, ("analogue", "binary"), (4, 0), strict=True):
            axes.set_prop_cycle(color=COLOURS)
            axes.plot(statistics[:, first : first + 4], label=NAMES[first : first + 4])
            axes.axvline(HALF, color="grey", linestyle=":")
            axes.set_title(f"{experiment.title}: {kind} variables")
            axes.legend(loc="upper left")
    figure.supxlabel("row")
    figure.supylabel("sum of the two CUSUM statistics")
    return figure


def figure_4() -> Figure:
    """The rows are those of the top of figure 3."""
    figure = Figure(figsize=(7, 4.2), layout="constrained")
    axes = figure.subplots()
    analogue = EXPERIMENTS[0].run(np.random.default_rng(0))[:, 4:]
    for readings, name, colour in zip(analogue.T, NAMES[4:], COLOURS, strict=True):
        axes.plot(np.arange(1, 2 * HALF), wilcoxon_path(centred_ranks(readings)), color=colour, label=name)
    axes.hlines([-CRITICAL_VALUE, CRITICAL_VALUE], 0, 2 * HALF, "grey", "dashed", label="5% level")
    axes.set(title=f"Wilcoxon statistic for {EXPERIMENTS[0].title}", xlabel="row of the supposed change")
    axes.legend()
    return figure
