"""Fits and calibrates a model on healthy rows."""

import logging
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import msgspec
import numpy as np

from faultlens.errors import InputError, describe
from faultlens.ingest.table import Table
from faultlens.monitor.calibration import BLOCKS, Calibration, held_out_blocks
from faultlens.monitor.coding import encode, without
from faultlens.monitor.model import FittedDetector, Model
from faultlens.monitor.modes import UNKNOWN, Modes, learn_modes
from faultlens.monitor.recipe import Recipe
from faultlens.monitor.routing import Routed
from faultlens.monitor.sensors import LEAST_ROWS, infer_sensors
from faultlens.monitor.wander import Wander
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
    sensors, notes = infer_sensors(healthy, recipe)
    readings, _ = encode(healthy, sensors, {})
    readings = readings[np.flatnonzero(np.isfinite(readings.values).any(axis=1))]

    wander = Wander.fit(readings)
    window = replace(readings, values=readings.values - wander.follow(readings.values, None)[0])
    problems: dict[str, str] = {}
    modes, row_modes = learn_modes(window, recipe, problems)
    advance()

    detectors = []
    for detector in recipe.detectors:
        try:
            fitted, routed = _fit(detector, window, row_modes, modes.sensor, advance)
            notes.extend(_remarks(detector.name, routed, modes))
            detectors.append(fitted)
        except Exception as error:
            log.debug("The detector %s failed in training", detector.name, exc_info=True)
            problems[f"detector {detector.name}"] = describe(error)
    if not detectors:
        causes = "; ".join(f"{plugin} failed with {cause}" for plugin, cause in problems.items())
        raise InputError(f"no detector could learn: {causes}. Choose other detectors.")

    notes.extend(
        f"{sensors[i].name} wanders, so it is judged against its recent level." for i in wander.sensors
    )
    if len(window) < _ENOUGH_ROWS:
        notes.append(f"{len(window)} rows show little of healthy behaviour. Train on {_ENOUGH_ROWS} or more.")
    members = [row_modes == mode for mode in range(len(modes.names))]
    return Model(
        sensors=sensors,
        wander=wander,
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


def _fit(
    detector: Detector[Any],
    window: Window,
    modes: Indices,
    mode_sensor: int | None,
    advance: Callable[[], object],
) -> tuple[FittedDetector, Routed]:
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

    routed = Routed.fit(detector, window, modes, wanted=np.append(modes, UNKNOWN))
    packed = {mode: msgspec.Raw(pack(scorer)) for mode, scorer in routed.scorers.items()}
    # Unpacking now shows a scorer that cannot be stored, while there is still someone to tell.
    restored = Routed({mode: unpack(scorer, detector.scorer_type) for mode, scorer in packed.items()})
    advance()
    fitted = FittedDetector(
        name=detector.name,
        scorers=packed,
        calibration=Calibration.fit(held_out, detector.floor),
        modeless=None if mode_sensor is None else Calibration.fit(modeless, detector.floor),
    )
    return fitted, restored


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
