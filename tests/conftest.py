import os

from hypothesis import settings

# Small matrices gain nothing from threads, and servers share the cores with the tests.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")
