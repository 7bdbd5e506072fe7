"""Which sensors to blame. One wrong sensor makes its neighbours look wrong too.

So the recent rows are scored again with a candidate treated as missing. The suspects are the few sensors
whose absence makes the rest look normal.
"""

from dataclasses import dataclass

import numpy as np

from faultlens.monitor.panel import Hearing, Panel
from faultlens.plugin import Vector, Window

RECENT_ROWS = 24

_MOST_SUSPECTS = 4
_CANDIDATES = 4
_ROWS_WEIGHED = 0.875 ** np.arange(RECENT_ROWS)[::-1]


@dataclass(frozen=True)
class Blame:
    suspects: tuple[int, ...]
    """Most likely first."""
    complete: bool
    """Whether they account for the alarm. If not, much of the process has moved."""


def find_suspects(panel: Panel, recent: Window, scores: Vector, mode_sensor: int | None) -> Blame:
    """`scores` are the sensors' present scores, and lastly the joint one."""
    suspects: list[int] = []
    left = scores[:-1]
    while True:
        ranked = [i for i in np.argsort(-left, kind="stable").tolist() if i not in suspects]
        candidates = [i for i in ranked[:_CANDIDATES] if left[i] >= left[ranked[0]] / 3]
        if mode_sensor in ranked and mode_sensor not in candidates and not suspects:
            candidates.append(mode_sensor)

        trials = {i: panel.hear_without(recent, [*suspects, i]) for i in candidates}
        best = min(candidates, key=lambda i: _unexplained(trials[i]))
        suspects.append(best)

        remaining = trials[best].scores[-1].max(axis=0)
        left = np.minimum(remaining[:-1], scores[:-1])
        left[suspects] = 0.0
        if left.max() < 1 or len(suspects) == _MOST_SUSPECTS:
            spread = len(left) > len(suspects) and scores[:-1].max() < 1 <= scores[-1]
            return Blame(tuple(suspects), bool(left.max() < 1 and not spread))


def _unexplained(hearing: Hearing) -> float:
    # From the evidence, since scores stop at a ceiling and would not tell large faults apart.
    evidence = np.nan_to_num(hearing.evidence[:, :, :-1])
    means = np.tensordot(_ROWS_WEIGHED[-len(evidence) :], evidence, axes=1)
    return float(f"{np.square(np.maximum(means, 0.0)).sum():.6g}")
