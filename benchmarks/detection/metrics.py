"""Figures from labels and alarms. Each row counts by itself: there is no point adjustment."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from benchmarks.detection.runs import Judged
from faultlens.monitor.features.regression import stretches
from faultlens.plugin import Mask


@dataclass(frozen=True)
class Fault:
    """An unbroken stretch of faulty rows, and how it was met."""

    start: int
    in_alarm: Mask

    @property
    def duration(self) -> int:
        return len(self.in_alarm)

    @property
    def missed(self) -> bool:
        return not self.in_alarm.any()

    @property
    def delay(self) -> float:
        """The rows before the first in alarm. Infinite, if it was missed."""
        return math.inf if self.missed else int(self.in_alarm.argmax())


def faults(runs: Sequence[Judged]) -> list[Fault]:
    return [Fault(rows.start, each.in_alarm[rows]) for each in runs for rows in stretches(each.run.faulty)]


def f1(runs: Sequence[Judged]) -> float:
    faulty, in_alarm = _pooled(runs)
    return _ratio(2 * (faulty & in_alarm).sum(), faulty.sum() + in_alarm.sum())


def detected(runs: Sequence[Judged]) -> float:
    """The share of faulty rows in alarm."""
    faulty, in_alarm = _pooled(runs)
    return _ratio(in_alarm[faulty].sum(), faulty.sum())


def false_alarms(runs: Sequence[Judged]) -> float:
    """The share of healthy rows in alarm."""
    faulty, in_alarm = _pooled(runs)
    return _ratio(in_alarm[~faulty].sum(), (~faulty).sum())


def batadal_score(runs: Sequence[Judged]) -> float:
    """S, which weighs early detection and right rows equally (Taormina and others 2018)."""
    lateness = [min(fault.delay / fault.duration, 1.0) for fault in faults(runs)]
    timeliness = 1 - _ratio(sum(lateness), len(lateness))
    accuracy = (detected(runs) + 1 - false_alarms(runs)) / 2
    return (timeliness + accuracy) / 2


def median_delay(runs: Sequence[Judged]) -> float:
    """In rows. A missed fault is later than any other, so that missing one never improves the figure."""
    delays = [fault.delay for fault in faults(runs)]
    return float(np.median(delays)) if delays else math.nan


def alarms_per_day(runs: Sequence[Judged]) -> float:
    return _per_day(sum(len(stretches(each.in_alarm)) for each in runs), runs)


def false_alarms_per_day(runs: Sequence[Judged]) -> float:
    """Of the alarms that overlap no fault."""
    false = sum(not each.run.faulty[rows].any() for each in runs for rows in stretches(each.in_alarm))
    return _per_day(false, runs)


def _per_day(count: int, runs: Sequence[Judged]) -> float:
    return count / sum(each.run.days for each in runs)


def _pooled(runs: Sequence[Judged]) -> tuple[Mask, Mask]:
    faulty = np.concatenate([each.run.faulty for each in runs])
    return faulty, np.concatenate([each.in_alarm for each in runs])


def _ratio(part: float, whole: float) -> float:
    return float(part / whole) if whole else math.nan
