"""How the long jobs share the machine."""

import os

WORKERS = min(4, os.cpu_count() or 1)
"""More would gain little, because two chapters take most of the time, and would need memory."""
ONE_THREAD = {"OPENBLAS_NUM_THREADS": "1"}
"""Our matrices are small, and a second thread only spins on the other job's core."""
SLOW_CHAPTERS = ("which_nowcast", "us_excess_mortality")


def slowest_first(chapters: list[str]) -> list[str]:
    return sorted(chapters, key=lambda name: name not in SLOW_CHAPTERS)
