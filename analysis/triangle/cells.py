"""What a triangle stores: its non-zero cells, and an account of the rows behind them."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from analysis.triangle.periods import Grid

Integers = NDArray[np.int64]


@dataclass(frozen=True)
class Cells:
    """Parallel arrays, one entry a cell. Sparse, so that one very late report costs nothing."""

    stratum: Integers
    event: Integers
    report: Integers
    count: Integers

    def where(self, keep: NDArray[np.bool_]) -> "Cells":
        return Cells(self.stratum[keep], self.event[keep], self.report[keep], self.count[keep])

    def merged(self, periods: int) -> "Cells":
        """Sorted by stratum, event and report, with repeats summed and zeros gone."""
        keys, position = np.unique(
            (self.stratum * periods + self.event) * periods + self.report, return_inverse=True
        )
        count = np.bincount(position, self.count, len(keys)).astype(np.int64)
        rows, report = np.divmod(keys, periods)
        stratum, event = np.divmod(rows, periods)
        return Cells(stratum, event, report, count).where(count != 0)


@dataclass(frozen=True)
class RowAccount:
    """Rows in = rows used + rows left out, by reason."""

    read: int
    left_out: tuple[tuple[str, int], ...] = ()

    @property
    def used(self) -> int:
        return self.read - sum(count for _, count in self.left_out)


@dataclass(frozen=True, eq=False)
class Parts:
    """The validated content of a triangle."""

    cells: Cells
    grid: Grid
    released: NDArray[np.bool_]
    strata: pd.DataFrame
    as_of: int
    rows: RowAccount
    notes: tuple[str, ...]
    closes: Integers
    """For each period, the day of its last report, or its first day if it has none."""
    daily_reports: bool
    """Whether weeks were gathered from daily reports, so that one can be partial."""
    masked: Cells = field(default_factory=lambda: Cells(*np.zeros((4, 0), dtype=np.int64)))
    """Where a running total was withheld."""
    masked_range: tuple[int, int] | None = None
