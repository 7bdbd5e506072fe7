"""The rows that a method is given, and what it makes of them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from faultlens.ingest.table import Table
from faultlens.plugin import Mask


@dataclass(frozen=True, eq=False)
class History:
    """Rows to learn from. Runs that share a history share one training."""

    rows: Table


@dataclass(frozen=True, eq=False)
class Run:
    name: str
    history: History
    rows: Table
    faulty: Mask
    """The labels, which no method sees."""

    @classmethod
    def healthy(cls, name: str, history: History, rows: Table) -> "Run":
        return cls(name, history, rows, np.zeros(len(rows), dtype=bool))

    @property
    def days(self) -> float:
        """Of recording, so that a gap does not count as quiet time."""
        return len(self.rows) * float(np.median(np.diff(self.rows.times))) / 86_400


@dataclass(frozen=True)
class Verdicts:
    """One entry for each row, from that row and earlier ones only."""

    in_alarm: Mask
    blamed: Sequence[str | None]
    """The sensor ranked first, if the method names one."""


@dataclass(frozen=True)
class Judged:
    run: Run
    in_alarm: Mask


Judge: TypeAlias = Callable[[Table], Verdicts]


@dataclass(frozen=True)
class Method:
    name: str
    learn: Callable[[History], Judge]
    names_sensors: bool = True

    def verdicts(self, run: Run) -> Verdicts:
        return self.learn(run.history)(run.rows)
