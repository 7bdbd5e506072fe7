"""Reproductions of the papers behind the detectors."""
