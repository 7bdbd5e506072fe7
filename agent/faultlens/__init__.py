"""Faultlens, a monitoring agent for industrial sensors.

The public Python API is `faultlens.plugin`. Every other module is private and may change.
"""
