"""A simulated pump that is stopped, idling or loaded."""

from collections.abc import Iterator
from itertools import cycle

import numpy as np

from faultlens.plugin import Reading

UNITS = {"flow": "l/min", "pressure": "bar", "current": "A", "vibration": "mm/s", "temperature": "°C"}

SHIFT = (("loaded", 150), ("idle", 70), ("stopped", 40), ("idle", 30), ("loaded", 110))
"""A round of duties, each with its length in rows."""

_DEMAND = {"stopped": 0.0, "idle": 0.35, "loaded": 0.85}
_SWING = {"stopped": 0.0, "idle": 0.02, "loaded": 0.07}


class Pump:
    def __init__(self, seed: int = 0) -> None:
        self.flow_loss = 0.0
        """The share of the flow that is lost, as to a worn impeller. The other sensors do not feel it."""
        self._random = np.random.default_rng(seed)
        self._swing = 0.0
        self._temperature = 45.0

    def read(self, duty: str) -> dict[str, Reading]:
        """The readings one second on."""
        noise = self._random.standard_normal(6).tolist()
        self._swing = 0.9 * self._swing + 0.436 * noise[0]
        load = _DEMAND[duty] + _SWING[duty] * self._swing
        self._temperature += (25 + 35 * load - self._temperature) / 200
        running = duty != "stopped"
        return {
            "flow": round(running * (40 * load * (1 - self.flow_loss) + 0.35 * noise[1]), 2),
            "pressure": round(1 + 3.2 * load + 0.03 * noise[2], 3),
            "current": round(running * (2.5 + 9 * load + 0.08 * noise[3]), 2),
            "vibration": round(0.2 + running * (0.8 + 1.6 * load) + 0.05 * noise[4], 3),
            "temperature": round(self._temperature + 0.1 * noise[5], 1),
            "running": running,
            "valve_open": duty == "loaded",
        }


def duties() -> Iterator[str]:
    """The duty in each row, shift after shift."""
    return (duty for duty, rows in cycle(SHIFT) for _ in range(rows))
