"""The pluggy hooks. A module named in the entry-point group `faultlens` implements any of them."""

from collections.abc import Sequence
from typing import Any

import pluggy

from faultlens.plugin.alerts import Sink
from faultlens.plugin.decoders import Decoder
from faultlens.plugin.detectors import Detector, ModeFinder

hookimpl = pluggy.HookimplMarker("faultlens")
hookspec = pluggy.HookspecMarker("faultlens")


@hookspec
def faultlens_detectors() -> Sequence[type[Detector[Any]]]:
    """The detector classes that this module offers."""
    raise NotImplementedError


@hookspec
def faultlens_mode_finders() -> Sequence[type[ModeFinder[Any]]]:
    """The mode finder classes that this module offers."""
    raise NotImplementedError


@hookspec
def faultlens_decoders() -> Sequence[type[Decoder[Any]]]:
    """The decoder classes that this module offers."""
    raise NotImplementedError


@hookspec
def faultlens_sinks() -> Sequence[type[Sink[Any]]]:
    """The sink classes that this module offers."""
    raise NotImplementedError
