"""Score the default method on the data that its settings were chosen on.

Usage: python -m benchmarks.development ["pace_weight=0.2, damping=0.9" ...]

Each argument changes some `Settings`, and gets a row of changes in WIS. No origin is in the
period of the German hub, so that period stays a test.
"""

import ast
import sys
from collections.abc import Iterator
from typing import Any

import pandas as pd

from analysis import Triangle, backtest
from analysis.datasets import england, germany, mexico, nyc, us
from analysis.datasets.simulation import after_scattered_cases, small_outbreak, uneven_outbreak
from analysis.nowcasting.methods import variant


def every(days: int, first: str, last: str) -> pd.DatetimeIndex:
    return pd.date_range(first, last)[::days]


def tasks() -> Iterator[tuple[str, Triangle, int, pd.DatetimeIndex, dict[str, Any]]]:
    """A name, the data, the maximum delay, the origins, and other arguments of `backtest`."""
    for level, step in zip(germany.LEVELS, (2, 19, 9), strict=True):
        origins = every(step, "2021-07-20", "2021-11-20").append(
            every(step, "2022-05-01", "2022-07-18")
        )
        sums = {"horizons": germany.HORIZONS, "sum_over": 7}
        yield f"Germany, {level}", germany.hospitalisations(level), 43, origins, sums
    origins = every(3, "2021-08-01", "2021-11-20").append(every(3, "2022-05-01", "2022-06-10"))
    yield "Germany, 80 days", germany.hospitalisations("national"), 80, origins, sums
    trusts = england.deaths()
    trusts = trusts.select(code=trusts.labels()[5::20])
    yield "England", england.national_deaths(), 21, every(1, "2020-04-22", "2020-05-17"), {}
    yield "English trusts", trusts, 14, every(4, "2020-04-16", "2020-05-24"), {"horizons": 7}
    for state, longest, step in (("Nacional", 21, 2), ("Sonora", 28, 4)):
        deaths = mexico.releases(state).since("2020-03-18")
        yield f"Mexico, {state}", deaths, longest, every(step, "2020-05-25", "2020-09-05"), {}
    yield "New York cases", nyc.cases(), 21, every(2, "2020-05-20", "2020-10-15"), {}
    yield "New York deaths", nyc.deaths(), 21, every(5, "2020-05-20", "2020-10-15"), {}
    yield "United States", us.deaths(), 8, every(7, "2020-10-24", "2020-12-26"), {}
    for simulate in (small_outbreak, uneven_outbreak):
        for seed in range(40):
            lines = simulate(seed)
            origins = lines["event_date"].min() + pd.to_timedelta([19, 22, 26, 31], "D")
            lines = after_scattered_cases(lines, seed) if seed % 2 else lines
            cases = Triangle.from_line_list(lines, as_of="2021-08-15")
            yield f"Simulated: {simulate.__name__}", cases, 18, origins, {"horizons": 14}


def main(arguments: list[str]) -> None:
    changes = {"default": _keywords("")} | {text: _keywords(text) for text in arguments}
    summaries = []
    for name, triangle, longest, origins, options in tasks():
        methods = {label: variant(longest, **change) for label, change in changes.items()}
        test = backtest(triangle, methods=methods, max_delay=longest, origins=origins, **options)
        summaries.append(test.summary().assign(task=name))
    scores = pd.concat(summaries).groupby(["method", "task"], sort=False).mean()
    default = scores.loc["default"]
    print(default[["wis", "skill", "coverage_50", "coverage_95"]].round(2))
    for label in arguments:
        change = scores.loc[label, "wis"] / default["wis"] - 1
        print(f"{label}: {' '.join(f'{each:+.1%}' for each in change)}; mean {change.mean():+.1%}")


def _keywords(text: str) -> dict[str, Any]:
    call: Any = ast.parse(f"Settings({text})", mode="eval").body
    return {keyword.arg: ast.literal_eval(keyword.value) for keyword in call.keywords}


if __name__ == "__main__":
    main(sys.argv[1:])
