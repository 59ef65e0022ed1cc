"""Time the default method on the German hub's data.

Usage: python -m benchmarks.nowcasting
"""

import time
import timeit
import tracemalloc

import pandas as pd

from analysis import Triangle, backtest, nowcast
from analysis.datasets import germany

AS_OF, MAX_DELAY = "2022-02-01", 40


def seconds(triangle: Triangle) -> float:
    return min(
        timeit.repeat(lambda: nowcast(triangle, max_delay=MAX_DELAY).to_frame(), number=1, repeat=3)
    )


def megabytes(triangle: Triangle) -> float:
    tracemalloc.start()
    nowcast(triangle, max_delay=MAX_DELAY).to_frame()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def main() -> None:
    levels = [germany.hospitalisations(level) for level in germany.LEVELS]
    cells = pd.concat(level.as_of(AS_OF).to_frame() for level in levels)
    copies = pd.concat(cells.assign(copy=number) for number in range(10))
    for name, triangle in {
        "National": levels[0].as_of(AS_OF),
        "23 strata": Triangle.from_counts(cells, by="stratum"),
        "230 strata": Triangle.from_counts(copies, by=["copy", "stratum"]),
    }.items():
        print(f"{name}: {seconds(triangle):.2f} s, {megabytes(triangle):,.0f} MB", flush=True)
    for truth, longest, limit in (("40 days", 43, None), ("no limit", 80, 180)):
        started = time.perf_counter()
        for triangle in levels:
            backtest(
                triangle,
                max_delay=longest,
                extrapolate_to=limit,
                origins=germany.origins(),
                horizons=germany.HORIZONS,
                sum_over=7,
                truth=germany.truth(truth),
                draws=500,
            )
        print(f"Hub backtest, {truth}: {time.perf_counter() - started:.0f} s", flush=True)


if __name__ == "__main__":
    main()
