"""What the user asked for, and what was found."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

EVENT, REPORT, COUNT, DELAY = "event_date", "report_date", "count", "delay"


@dataclass(frozen=True)
class Wanted:
    """What the user has said about the columns."""

    event: str | None = None
    report: str | None = None
    count: str | None = None
    delay: str | None = None
    by: Sequence[str] = ()
    line_list: bool = False

    @property
    def roles(self) -> dict[str, str]:
        given = {EVENT: self.event, REPORT: self.report, COUNT: self.count, DELAY: self.delay}
        return {role: name for role, name in given.items() if name}

    @property
    def named(self) -> list[str]:
        return [*self.roles.values(), *self.by]


@dataclass(frozen=True, eq=False)
class Found:
    """A table's raw columns under their roles, and in words what was taken for what."""

    table: pd.DataFrame
    sources: dict[str, str]
    description: str
    delay_unit: str | None = None
    """Where the names of the columns give it."""
    warnings: Sequence[str] = ()
