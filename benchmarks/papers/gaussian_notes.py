"""The case that the notes on Gaussian anomaly detection argue from, measured through the product.

A computer's load is in proportion to its traffic, and its count of retries is skewed. In one fault the load
is too high for the traffic, and in the other the retries fall away. Both stay within their usual ranges.
"""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from faultlens.config.loading import make_recipe
from faultlens.ingest.table import Table
from faultlens.monitor.monitor import Monitor
from faultlens.monitor.training.fitting import train
from faultlens.offline.backtest import backtest
from faultlens.registry import Registry

SEEDS = 20
FAULT = slice(100, 300)

SETTINGS = {
    "independent": ("independent", {}),
    "independent, with a ratio": ("independent", {"cost": {"expression": "load / traffic"}}),
    "full": ("full", {}),
    "full, with a log": ("full", {"retries": {"transform": "log"}}),
    "full, with auto": ("full", {"retries": {"transform": "auto"}}),
}


def computer(rows: int, random: np.random.Generator, fault: str | None = None) -> Table:
    traffic = random.normal(60, 12, rows).clip(10)
    load, retries = 0.5 * traffic + random.normal(0, 0.8, rows), random.lognormal(2, 0.8, rows)
    if fault == "load":
        load[FAULT] *= 1.12
    if fault == "retries":
        retries[FAULT] /= 10
    return Table(np.arange(rows, dtype=float), {"traffic": traffic, "load": load, "retries": retries})


def shares_in_alarm(registry: Registry, covariance: str, sensors: dict, seed: int) -> list[float]:
    random = np.random.default_rng(seed)
    detectors = {"gaussian": {"covariance": covariance}}
    recipe = make_recipe(registry, detectors=detectors, sensors=sensors, mode="none")
    monitor = Monitor("computer", train(computer(1000, random), recipe), registry)
    faults = [
        backtest(monitor, computer(300, random, fault)).in_alarm[FAULT] for fault in ("load", "retries")
    ]
    return [rows.mean() for rows in (backtest(monitor, computer(3000, random)).in_alarm, *faults)]


def reproduce(out: Path) -> None:
    registry = Registry.installed()
    print(f"\nGaussian scorers: share of rows in alarm, mean of {SEEDS} seeds")
    print(f"{'':<28}{'healthy':>9}{'load':>9}{'retries':>9}")
    for name, (covariance, sensors) in SETTINGS.items():
        shares = np.mean(
            [shares_in_alarm(registry, covariance, sensors, seed) for seed in range(SEEDS)], axis=0
        )
        print(f"{name:<28}" + "".join(f"{share:>9.1%}" for share in shares))
    draw(out / "gaussian.png")


def draw(path: Path) -> None:
    random = np.random.default_rng(0)
    healthy, faulty = computer(1000, random).columns, computer(300, random, "load")[FAULT].columns
    figure = Figure(figsize=(11, 3.4), layout="constrained")
    link, skewed, logged = figure.subplots(1, 3)
    link.scatter(healthy["traffic"], healthy["load"], s=4, color="grey", label="healthy")
    link.scatter(faulty["traffic"], faulty["load"], s=4, color="crimson", label="faulty")
    link.set(xlabel="traffic", ylabel="load", title="Only the link shows the fault")
    link.legend()
    skewed.hist(healthy["retries"], 40, color="grey")
    skewed.set(xlabel="retries", title="A skewed sensor")
    logged.hist(np.log(healthy["retries"]), 40, color="grey")
    logged.set(xlabel="log(retries)", title="After its transform")
    figure.savefig(path, dpi=110)
