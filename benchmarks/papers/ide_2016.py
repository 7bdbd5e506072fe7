"""The synthetic experiment of Idé, Khandelwal and Kalagnanam 2016, and the counting of modes."""

from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from rich.console import Console
from rich.table import Table

from faultlens.plugin import Indices, Matrix, Scorer, Sensor, Vector, Window
from faultlens_plugins.autoencoder import Autoencoder, AutoencoderOptions
from faultlens_plugins.gmrf_mixture.detector import GmrfMixture, GmrfOptions, GmrfScorer
from faultlens_plugins.gmrf_mixture.gates import anomaly_score, log_gates
from faultlens_plugins.gmrf_mixture.router import GmrfModeFinder, ModeOptions
from faultlens_plugins.sparse_pca import SparsePca, SparsePcaOptions

SEEDS = 20
NOISES = (0.0, 0.25, 0.5)
"""Scales of the added noise, which is Student's t with three degrees of freedom. The paper gives neither."""

AS_PUBLISHED = GmrfOptions(
    rho=0.1, max_modes=7, search=False, context=False, within_mode=False, ridge=0, prior_rows=1
)
STRONG_PENALTY = AS_PUBLISHED.model_copy(update={"rho": 10.0})
PUBLISHED = {"Mixture, as published": AS_PUBLISHED, "Mixture, as published, ρ = 10": STRONG_PENALTY}
SINGLE = AS_PUBLISHED.model_copy(update={"max_modes": 1, "prior_rows": 0})
PAPER_AUC = {"Mixture, as published": 0.72, "Single": 0.52, "Sparse PCA": 0.63, "Autoencoder": 0.57}

# The paper omits the means and covariances. These are those of the R package sGMRFmix.
PATTERNS = {
    "A": ([-1, 1, 1, -1, 0], {(0, 1): 0.8, (2, 3): -0.8}),
    "B": ([1, -1, -1, 1, 0], {(0, 3): 0.8, (1, 2): 0.8}),
    "Anomaly": ([0, 0, 0, 0, 0], {(0, 1): 0.8}),
}
TRAINING = ("A", "B", "A", "B")
TESTING = ("A", "B", "Anomaly", "Anomaly")
STRETCH = 250

ORDERS = {"interleaved": (False, 0.0), "blocks": (True, 0.0), "blocks, autocorrelated": (True, 0.8)}
"""Whether the modes come in blocks, and the lag-one autocorrelation of the noise."""


def window(values: Matrix) -> Window:
    sensors = tuple(Sensor(f"x{i + 1}") for i in range(values.shape[1]))
    return Window(sensors, np.arange(len(values), dtype=np.float64), values)


def covariance(pattern: str) -> Matrix:
    result = np.diag([1, 1, 1, 1, 0.5])
    for (i, j), value in PATTERNS[pattern][1].items():
        result[i, j] = result[j, i] = value
    return result


def experiment(seed: int, noise: float) -> tuple[Window, Window]:
    """The training and the testing rows."""
    random = np.random.default_rng(seed)
    stretches = [
        random.multivariate_normal(PATTERNS[p][0], covariance(p), STRETCH) for p in TRAINING + TESTING
    ]
    training, testing = np.split(np.vstack(stretches) + noise * random.standard_t(3, (8 * STRETCH, 5)), 2)
    return window(training), window(testing)


def equation_22(scorer: GmrfScorer, testing: Window) -> Matrix:
    log_density = scorer.mixture.predict(scorer.columns.encode(testing.values)).log_density
    return anomaly_score(log_gates(scorer.log_theta[:, None, :], log_density), log_density)


def scores(training: Window, testing: Window) -> Iterator[tuple[str, Vector]]:
    """Each method's score for each testing row, summed over the sensors."""

    def errors(scorer: Scorer, scale: Vector) -> Vector:
        return (np.abs(testing.values - scorer.score(testing, {}).expected) / scale).sum(axis=1)

    default = GmrfMixture(GmrfOptions()).fit(training)
    yield "Mixture, default options", (default.score(testing, {}).values ** 2 / 2).sum(axis=1)
    for name, options in (*PUBLISHED.items(), ("Single", SINGLE)):
        yield name, equation_22(GmrfMixture(options).fit(training), testing).sum(axis=1)
    sparse_pca = SparsePca(SparsePcaOptions(components=2, rho=AS_PUBLISHED.rho)).fit(training)
    yield "Sparse PCA", errors(sparse_pca, training.values.std(axis=0))
    autoencoder = Autoencoder(AutoencoderOptions(hidden=5, sparsity=1e-8, decay=1e-8)).fit(training)
    yield "Autoencoder", errors(autoencoder, np.ptp(training.values, axis=0))


def auc(score: Vector) -> float:
    """The chance that a row of the second half, the anomaly, outscores a row of the first."""
    healthy, anomalous = np.split(score, 2)
    return float((anomalous[:, None] > healthy).mean())


def known_modes(seed: int, modes: int, order: str, *, shifted: bool = True) -> tuple[Window, Indices]:
    """Rows of 8 sensors, 400 a mode on average, in shares of up to three to one; and each row's mode.

    Each mode has its own random correlations and, if `shifted`, its own random mean.
    """
    random, rows, sensors = np.random.default_rng(seed), 400 * modes, 8
    in_blocks, memory = ORDERS[order]
    shares = random.uniform(1, 3, modes)
    labels = random.choice(modes, rows, p=shares / shares.sum())
    if in_blocks:
        labels = np.sort(labels.reshape(2, -1)).ravel()

    values = random.standard_normal((rows, sensors))
    for row in range(1, rows):
        values[row] = memory * values[row - 1] + np.sqrt(1 - memory**2) * values[row]
    for mode in range(modes):
        factors = random.standard_normal((sensors, sensors // 2))
        scatter = factors @ factors.T + np.eye(sensors) / 2
        root = np.linalg.cholesky(scatter) / np.sqrt(scatter.diagonal())[:, None]
        values[labels == mode] = values[labels == mode] @ root.T + shifted * random.normal(0, 2.5, sensors)
    return window(values), labels


def table_1() -> Table:
    table = Table(
        "Method", "Paper", *(f"Noise {n}" for n in NOISES), title=f"Table 1: AUC over {SEEDS} seeds"
    )
    results: dict[str, dict[float, list[float]]] = defaultdict(lambda: defaultdict(list))
    for noise in NOISES:
        for seed in range(SEEDS):
            for name, score in scores(*experiment(seed, noise)):
                results[name][noise].append(auc(score))
    for name, by_noise in results.items():
        cells = (f"{np.mean(each):.3f} ± {np.std(each):.3f}" for each in by_noise.values())
        table.add_row(name, str(PAPER_AUC.get(name, "")), *cells)
    return table


def paper_mode_counts() -> Table:
    table = Table("Options", *(f"Noise {n}" for n in NOISES), title="Seeds in which just A and B are found")
    for name, options in (("Mixture, default options", GmrfOptions()), *PUBLISHED.items()):
        fits = [[GmrfMixture(options).fit(experiment(s, n)[0]) for s in range(SEEDS)] for n in NOISES]
        table.add_row(name, *(f"{np.mean([len(f.mixture.modes) == 2 for f in each]):.0%}" for each in fits))
    return table


def mode_counts() -> Table:
    table = Table(
        "Learner", "Modes differ in", "Order", *"12345", title="Seeds with the true number of modes"
    )
    detector, finder = GmrfMixture(GmrfOptions()), GmrfModeFinder(ModeOptions())
    cases = ("Detector", detector, True), ("Mode finder", finder, True), ("Detector", detector, False)
    for name, learner, shifted in cases:
        for order in ORDERS:
            cells = []
            for modes in range(1, 6):
                fits = [learner.fit(known_modes(s, modes, order, shifted=shifted)[0]) for s in range(SEEDS)]
                cells.append(f"{np.mean([len(fit.mixture.modes) == modes for fit in fits]):.0%}")
            table.add_row(name, "mean too" if shifted else "correlation", order, *cells)
    return table


def draw_precisions(precisions: dict[str, Matrix], title: str) -> Figure:
    figure = Figure(figsize=(3 * len(precisions) + 1, 3.4), layout="constrained")
    figure.suptitle(title)
    for axes, (name, precision) in zip(figure.subplots(1, len(precisions)), precisions.items(), strict=True):
        root = np.sqrt(precision.diagonal())
        partial = np.eye(5) - precision / np.outer(root, root)
        image = axes.imshow(partial, cmap="RdBu_r", vmin=-1, vmax=1, extent=(0.5, 5.5, 5.5, 0.5))
        axes.set(title=name, xticks=range(1, 6), yticks=range(1, 6))
    figure.colorbar(image, ax=figure.axes, label="partial correlation")
    return figure


def draw_rows(training: Window, testing: Window, scorer: GmrfScorer) -> Figure:
    figure = Figure(figsize=(13, 6), layout="constrained")
    panels = {
        "Training: A, B, A, B": training.values,
        "Testing: A, B, anomaly": testing.values,
        "Evidence on the testing rows": scorer.score(testing, {}).values,
    }
    grid = figure.subplots(5, 3, sharex=True, sharey="col")
    for column, (title, values) in enumerate(panels.items()):
        grid[0, column].set_title(title)
        grid[-1, column].set_xlabel("row")
        for sensor, axes in enumerate(grid[:, column]):
            axes.plot(values[:, sensor], linewidth=0.5)
            axes.set_ylabel(training.sensors[sensor].name)
            if column:
                axes.axvspan(2 * STRETCH, 4 * STRETCH, color="tab:red", alpha=0.1)
    return figure


def reproduce(out: Path) -> None:
    """Prints the tables, and draws the paper's figures 3 to 5 in `out`."""
    console = Console()
    for table in table_1, paper_mode_counts, mode_counts:
        console.print(table())

    training, testing = experiment(0, NOISES[1])
    scorer = GmrfMixture(GmrfOptions()).fit(training)
    modes = zip(scorer.mixture.shares, scorer.mixture.modes, strict=True)
    learned = {f"Mode {k + 1}: π = {share:.2f}": mode.precision for k, (share, mode) in enumerate(modes)}
    true = {name: np.linalg.inv(covariance(name)) for name in PATTERNS}

    out.mkdir(parents=True, exist_ok=True)
    draw_precisions(true, "The patterns, before noise").savefig(out / "ide_2016_figure_3.png")
    draw_rows(training, testing, scorer).savefig(out / "ide_2016_figure_4.png")
    draw_precisions(learned, "The modes learned with default options").savefig(out / "ide_2016_figure_5.png")
