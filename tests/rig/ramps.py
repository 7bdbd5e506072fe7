"""A machine with three modes, ramps between them, and a temperature that lags behind."""

import numpy as np

from faultlens.ingest.table import Table
from tests.rig.plants import START

DEMANDS = {"stopped": 0.0, "idle": 0.4, "loaded": 0.9}
NEXT = {"stopped": ["idle"], "idle": ["stopped", "loaded", "loaded"], "loaded": ["idle"]}


def machine(rows, seed=0, ramp=15, demands=DEMANDS):
    """The readings, and which rows are steadily loaded."""
    random = np.random.default_rng(seed)
    demand, loaded, duty = [0.0] * 100, [False] * 100, "stopped"
    while len(demand) < rows:
        duty, stay = random.choice(NEXT[duty]), random.integers(120, 300)
        demand += [*np.linspace(demand[-1], demands[duty], ramp), *[demands[duty]] * stay]
        loaded += [False] * ramp + [duty == "loaded"] * stay
    demand = np.array(demand[:rows])

    swing, heat = np.zeros(rows), np.zeros(rows)
    for row, push in enumerate(random.standard_normal(rows) * np.sqrt(1 - 0.9**2)):
        swing[row] = 0.9 * swing[row - 1] + push
        heat[row] = heat[row - 1] + (demand[row] - heat[row - 1]) / 80
    speed, running = demand * (1 + 0.03 * swing), demand > 0

    def noise(size):
        return size * random.standard_normal(rows)

    columns = {
        "speed": running * (3000 * speed + noise(8)),
        "flow": running * (40 * speed + noise(0.4)),
        "pressure": 1 + 4 * speed**2 + noise(0.03),
        "current": running * (2 + 10 * speed**3 + noise(0.08)),
        "vibration": 0.1 + 2 * speed + noise(0.06),
        "temperature": 22 + 40 * heat + noise(0.15),
        "running": 1.0 * running,
    }
    return Table(START + np.arange(rows, dtype=float), columns), np.array(loaded[:rows])
