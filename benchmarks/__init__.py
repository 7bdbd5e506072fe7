"""Measurements. Each runs as `python -m benchmarks.NAME`, from the project's root."""

import os

# Before numpy loads, as in the `faultlens` command.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
