"""Faultlens as a method: its own training and backtest, with the default settings."""

from collections.abc import Collection
from dataclasses import replace
from functools import cache, partial

from benchmarks.detection.runs import History, Judge, Method, Verdicts
from faultlens.config.loading import make_recipe
from faultlens.config.schema import DEFAULT_DETECTORS
from faultlens.ingest.table import Table
from faultlens.monitor.model import Model
from faultlens.monitor.monitor import Monitor
from faultlens.monitor.training.fitting import train
from faultlens.offline.backtest import backtest
from faultlens.registry import Registry


class Faultlens:
    """Trains once on each history, and derives every variant from that model."""

    def __init__(self, registry: Registry) -> None:
        self._registry = registry
        self._models: dict[History, Model] = {}

    def method(
        self, name: str, detectors: Collection[str] = DEFAULT_DETECTORS, sensitivity: float = 1.0
    ) -> Method:
        def learn(history: History) -> Judge:
            model = self.model(history, detectors)
            return partial(_verdicts, Monitor("plant", model, self._registry, sensitivity))

        return Method(name, cache(learn))

    def model(self, history: History, detectors: Collection[str]) -> Model:
        """As if trained with only these detectors, since each is fitted and calibrated by itself."""
        if history not in self._models:
            self._models[history] = train(history.rows, make_recipe(self._registry))
        model = self._models[history]
        return replace(model, detectors=tuple(each for each in model.detectors if each.name in detectors))


def _verdicts(monitor: Monitor, rows: Table) -> Verdicts:
    outcome = backtest(monitor, rows)
    # The product carries on without a plugin that fails, but the figures would then be mislabelled.
    if problems := monitor.panel.problems:
        raise RuntimeError(f"a plugin failed, so the figures would not be those of the defaults: {problems}")
    blamed = [alert.sensors[0].name if alert and alert.sensors else None for alert in outcome.active]
    return Verdicts(outcome.in_alarm, blamed)
