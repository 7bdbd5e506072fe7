"""The `sensor_health` detector: faults of the instrument, which a sensor's own readings give away."""

from faultlens.plugin import hookimpl
from faultlens_plugins.sensor_health.detector import SensorHealth


@hookimpl
def faultlens_detectors() -> list[type[SensorHealth]]:
    return [SensorHealth]
