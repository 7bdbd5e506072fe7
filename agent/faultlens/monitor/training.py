"""Fits and calibrates a model on healthy rows."""

import logging
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import msgspec
import numpy as np

from faultlens.errors import PLUGIN_FAILURES, InputError, describe
from faultlens.ingest.table import Table
from faultlens.monitor.calibration import BLOCKS, Calibration, held_out_blocks
from faultlens.monitor.coding import narrowed, without
from faultlens.monitor.features import Features
from faultlens.monitor.model import FittedDetector, Model
from faultlens.monitor.modes import UNKNOWN, Modes, learn_modes
from faultlens.monitor.recipe import Recipe
from faultlens.monitor.routing import Routed
from faultlens.monitor.sensors import LEAST_ROWS
from faultlens.packing import pack, unpack
from faultlens.plugin import Detector, Indices, Vector, Window

log = logging.getLogger(__name__)

_ENOUGH_ROWS = 300


def count_steps(recipe: Recipe) -> int:
    """How often `train` calls `advance`."""
    return 1 + len(recipe.detectors) * (BLOCKS + 1)


def train(healthy: Table, recipe: Recipe, advance: Callable[[], object] = lambda: None) -> Model:
    """The same rows and recipe always give the same model. Raises InputError if they cannot give one."""
    if len(healthy) < LEAST_ROWS:
        raise InputError(f"{len(healthy)} rows are too few to learn from. Give at least {LEAST_ROWS}.")
    notes: list[str] = []
    problems: dict[str, str] = {}
    features = Features.fit(healthy, recipe, notes)
    readings, _ = features.read(healthy, {})
    readings = readings[np.flatnonzero(np.isfinite(readings.values).any(axis=1))]
    window = features.show(readings.times, readings.values, features.levels(readings.values, None)[0])
    modes, row_modes = learn_modes(narrowed(window, features.view(derived=False)), recipe, problems)
    advance()

    lesson = _Lesson(features, window, modes, row_modes, notes)
    detectors: list[FittedDetector] = []
    for detector in recipe.detectors:
        try:
            real = lesson.teach(detector, derived=False, advance=advance)
            detectors += [real, lesson.teach(detector, derived=True)] if features.formulas else [real]
        except PLUGIN_FAILURES as error:
            log.debug("The detector %s failed in training", detector.name, exc_info=True)
            problems[f"detector {detector.name}"] = describe(error)
    if not detectors:
        causes = "; ".join(f"{plugin} failed with {cause}" for plugin, cause in problems.items())
        raise InputError(f"no detector could learn: {causes}. Choose other detectors.")

    if len(window) < _ENOUGH_ROWS:
        notes.append(f"{len(window)} rows show little of healthy behaviour. Train on {_ENOUGH_ROWS} or more.")
    members = [row_modes == mode for mode in range(len(modes.names))]
    return Model(
        features=features,
        modes=modes,
        detectors=tuple(detectors),
        shares=np.mean(members, axis=1),
        typical=np.array([*(_typical(readings[rows]) for rows in members), _typical(readings)]),
        rows=len(healthy),
        span=(float(healthy.times.min()), float(healthy.times.max())),
        outline=recipe.outline(),
        notes=tuple(dict.fromkeys(notes)),
        problems=problems,
    )


@dataclass(frozen=True)
class _Lesson:
    """The healthy rows as detectors see them, each with its mode."""

    features: Features
    window: Window
    modes: Modes
    row_modes: Indices
    notes: list[str]

    def teach(
        self, detector: Detector[Any], *, derived: bool, advance: Callable[[], object] = lambda: None
    ) -> FittedDetector:
        window, modes = narrowed(self.window, self.features.view(derived=derived)), self.row_modes
        calibration, modeless = self._calibrate(
            detector, window, None if derived else self.modes.sensor, advance
        )

        routed = Routed.fit(detector, window, modes, wanted=np.append(modes, UNKNOWN))
        packed = {mode: msgspec.Raw(pack(scorer)) for mode, scorer in routed.scorers.items()}
        # Unpacking now shows a scorer that cannot be stored, while there is still someone to tell.
        restored = Routed({mode: unpack(scorer, detector.scorer_type) for mode, scorer in packed.items()})
        self.notes.extend(_remarks(detector.name, restored, self.modes))
        advance()
        return FittedDetector(detector.name, derived, packed, calibration, modeless)

    def _calibrate(
        self, detector: Detector[Any], window: Window, mode_sensor: int | None, advance: Callable[[], object]
    ) -> tuple[Calibration, Calibration | None]:
        modes = self.row_modes
        held_out, modeless = np.empty((2, *window.values.shape))
        for block in held_out_blocks(modes):
            wanted = modes[block] if mode_sensor is None else np.append(modes[block], UNKNOWN)
            blind = Routed.fit(detector, window[~block], modes[~block], wanted)
            held_out[block], _, _ = blind.score(window[block], modes[block], 0, {})
            if mode_sensor is not None:
                unplaced = np.full(block.sum(), UNKNOWN)
                modeless[block], _, _ = blind.score(without(window[block], [mode_sensor]), unplaced, 0, {})
                modeless[block, mode_sensor] = held_out[block, mode_sensor]
            advance()
        if not np.isfinite(held_out).any():
            raise ValueError("it gave no evidence on any healthy row")
        calibration = Calibration.fit(held_out, detector.floor)
        return calibration, None if mode_sensor is None else Calibration.fit(modeless, detector.floor)


def _remarks(detector: str, routed: Routed, modes: Modes) -> Iterator[str]:
    general = list(routed.scorer(UNKNOWN).notes())
    yield from (f"{detector}: {note}" for note in general)
    for mode, name in enumerate(modes.names):
        yield from (f"{detector}, in {name}: {n}" for n in routed.scorer(mode).notes() if n not in general)


def _typical(window: Window) -> Vector:
    typical = np.full(len(window.sensors), np.nan)
    for index, (sensor, values) in enumerate(zip(window.sensors, window.values.T, strict=True)):
        values = values[np.isfinite(values)]
        if values.size:
            typical[index] = (
                np.bincount(values.astype(int)).argmax() if sensor.discrete else np.median(values)
            )
    return typical
