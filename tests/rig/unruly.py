"""Plugins that misbehave on cue. `install` makes a child process find them through an entry point."""

import json
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from faultlens import plugin
from tests.rig.waiting import wait_until

TRIGGER = 1000.0
"""A scorer goes wrong on meeting a reading this large."""


class UnrulyOptions(plugin.Options):
    fault: str = "none"
    gate: Path | None = None
    """Fitting waits until this file exists."""


@dataclass(frozen=True)
class UnrulyScorer(plugin.Scorer):
    fault: str
    mean: plugin.Vector

    def score(self, window, state):
        evidence = np.abs(window.values - self.mean)
        match self.fault if (window.values >= TRIGGER).any() else "none":
            case "raises":
                raise ZeroDivisionError("out of luck")
            case "exits":
                raise SystemExit("enough")
            case "shape":
                return plugin.Evidence(evidence[:, 0])
            case "expected":
                return plugin.Evidence(evidence, self.mean)
            case "type":
                return evidence
            case "state":
                return plugin.Evidence(evidence, state={"seen": object()})
            case "writes":
                window.values[:] = 0
        return plugin.Evidence(evidence)


class Unruly(plugin.Detector[UnrulyOptions]):
    name = "unruly"
    options_type = UnrulyOptions
    scorer_type = UnrulyScorer

    def fit(self, healthy):
        if self.options.gate:
            wait_until(self.options.gate.exists)
        if self.options.fault == "fit":
            raise ValueError("cannot fit")
        mean = np.nanmean(healthy.values, axis=0)
        return UnrulyScorer(self.options.fault, list(mean) if self.options.fault == "unstorable" else mean)


@dataclass(frozen=True)
class UnrulyRouter(plugin.Router):
    def route(self, window):
        if (window.values >= TRIGGER).any():
            return np.zeros(3)
        return (window.times // 100 % 2).astype(int)


class UnrulyFinder(plugin.ModeFinder[plugin.Options]):
    name = "unruly"
    router_type = UnrulyRouter

    def fit(self, healthy):
        return UnrulyRouter()


class UnrulyDecoder(plugin.Decoder[plugin.Options]):
    name = "unruly"

    def decode(self, message):
        readings = json.loads(message.payload)
        return [plugin.Row(readings, readings.pop("time"))]


@plugin.hookimpl
def faultlens_detectors():
    return [Unruly]


@plugin.hookimpl
def faultlens_mode_finders():
    return [UnrulyFinder]


@plugin.hookimpl
def faultlens_decoders():
    return [UnrulyDecoder]


def install(folder, entry_points="unruly = tests.rig.unruly"):
    """The environment in which a child process sees these entry points."""
    record = folder / "unruly-1.dist-info"
    record.mkdir()
    (record / "METADATA").write_text("Metadata-Version: 2.1\nName: unruly\nVersion: 1\n")
    (record / "entry_points.txt").write_text(f"[faultlens]\n{entry_points}\n")
    return {"PYTHONPATH": f"{folder}:{Path(__file__).parents[2]}"}
