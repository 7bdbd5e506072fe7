"""The sparse GMRF mixture of Idé, Khandelwal and Kalagnanam 2016. See docs/methods/gmrf_mixture.md."""

from faultlens.plugin import hookimpl
from faultlens_plugins.gmrf_mixture.detector import GmrfMixture
from faultlens_plugins.gmrf_mixture.router import GmrfModeFinder


@hookimpl
def faultlens_detectors() -> list[type[GmrfMixture]]:
    return [GmrfMixture]


@hookimpl
def faultlens_mode_finders() -> list[type[GmrfModeFinder]]:
    return [GmrfModeFinder]
