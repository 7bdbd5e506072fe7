"""A mixed graphical model watched by CUSUMs (Laby, Roueff and Gramfort 2016).

The published mathematics is in `model`, `sampling`, `cusum` and `pseudolikelihood`. The other modules put it
to work on real data. See docs/methods/mixed_cusum.md.
"""

from faultlens.plugin import hookimpl
from faultlens_plugins.mixed_cusum.detector import MixedCusum, MixedCusumOptions

__all__ = ["MixedCusum", "MixedCusumOptions"]


@hookimpl
def faultlens_detectors() -> list[type[MixedCusum]]:
    return [MixedCusum]
