"""Mathematics that the linear detectors share."""
