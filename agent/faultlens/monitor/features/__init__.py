"""From readings to what detectors see: sensors and their kinds, derived sensors, transforms, wandering."""
