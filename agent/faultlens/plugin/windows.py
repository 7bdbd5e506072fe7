"""Sensor data as detectors see it."""

from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

import numpy as np

Vector: TypeAlias = np.ndarray[Any, np.dtype[np.float64]]
Matrix: TypeAlias = np.ndarray[Any, np.dtype[np.float64]]
Indices: TypeAlias = np.ndarray[Any, np.dtype[np.intp]]
Mask: TypeAlias = np.ndarray[Any, np.dtype[np.bool_]]

Kind: TypeAlias = Literal["analogue", "binary", "categorical"]


@dataclass(frozen=True)
class Sensor:
    """One column of a window.

    A binary or categorical reading is the index of its state in `states`: 0 is off and 1 is on for a
    binary sensor. An index of `len(states)` or more is a state that training never saw.
    """

    name: str
    kind: Kind = "analogue"
    states: tuple[float | str, ...] = ()
    unit: str | None = None
    noise: float = 1e-6
    """The least standard deviation to assume of an analogue reading, even if it never moved. Above zero."""
    low: float | None = None
    high: float | None = None
    """The physical limits that the user declared, in the user's units."""

    def outside_limits(self, readings: Vector) -> Mask:
        low, high = -np.inf if self.low is None else self.low, np.inf if self.high is None else self.high
        return (readings < low) | (readings > high)

    @property
    def discrete(self) -> bool:
        return self.kind != "analogue"


@dataclass(frozen=True)
class Window:
    """One or more rows of one asset, oldest first. Its arrays must not be changed."""

    sensors: tuple[Sensor, ...]
    times: Vector
    """(rows,), in seconds since 1970 UTC."""
    values: Matrix
    """(rows, sensors), with NaN for a missing reading and no infinities."""

    def __len__(self) -> int:
        return len(self.times)

    def __getitem__(self, rows: slice | Indices | Mask) -> "Window":
        return Window(self.sensors, self.times[rows], self.values[rows])
