"""Work out how a table is laid out, and bring it into long form."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from analysis.errors import InputError
from analysis.reading import names, values
from analysis.reading.tables import Sheet
from analysis.reading.values import DateStyle

EVENT, REPORT, COUNT, DELAY = "event_date", "report_date", "count", "delay"


@dataclass(frozen=True)
class Wanted:
    """What the user has said about the columns."""

    event: str | None = None
    report: str | None = None
    count: str | None = None
    by: Sequence[str] = ()
    line_list: bool = False

    @property
    def named(self) -> list[str]:
        return [name for name in (self.event, self.report, self.count, *self.by) if name]


@dataclass(frozen=True, eq=False)
class Found:
    """A table's raw columns under their roles, and in words what was taken for what."""

    table: pd.DataFrame
    sources: dict[str, str]
    description: str


def find_layout(sheet: Sheet, wanted: Wanted) -> Found:
    by = {name: names.match(name, sheet.names) for name in wanted.by}
    given = {EVENT: wanted.event, REPORT: wanted.report, COUNT: wanted.count}
    roles = {role: names.match(name, sheet.names) for role, name in given.items() if name}
    if len({*roles.values(), *by.values()}) < len(roles) + len(by) or set(by) & {*given, DELAY}:
        raise InputError("One column is given two roles. Name a different one for each.")
    for role, kind in ((EVENT, "event"), (REPORT, "report"), (COUNT, "count"), (DELAY, "delay")):
        spare = [name for name in sheet.names if name not in (*roles.values(), *by.values())]
        needless = (role == COUNT and wanted.line_list) or (role == DELAY and REPORT in roles)
        if role not in roles and not needless and (column := names.find(kind, spare)):
            roles[role] = column
    if EVENT not in roles:
        raise InputError(
            f"Name the event date with event=. The columns are {names.listed(sheet.names)}."
        )
    spare = [name for name in sheet.names if name not in (*roles.values(), *by.values())]
    if not {REPORT, DELAY} & set(roles) and (wide := _wide(sheet, roles[EVENT], by, spare)):
        return wide
    chosen = roles | by
    table = sheet.read(list(chosen.values())).set_axis(list(chosen), axis=1)
    if COUNT not in roles and not wanted.line_list and spare and len(roles) > 1:
        _require_line_list(sheet, table, spare)
    taken = [f"{column!r} for the {role.replace('_', ' ')}" for role, column in roles.items()]
    description = (
        f"Took {', '.join(taken)}{'' if COUNT in roles else ', and each row for one event'}."
    )
    if unused := [name for name in spare if not name.startswith("(column")]:
        description += f" Not used: {names.listed(unused)}."
    return Found(table, chosen, description)


def _require_line_list(sheet: Sheet, table: pd.DataFrame, spare: list[str]) -> None:
    """A table of counts whose count has an unknown name must not pass for a line list."""
    if len(table) < 10 or len(table) > 1_000_000:
        return
    others = sheet.read([sheet.names[0], *(name for name in spare if name != sheet.names[0])])[
        spare
    ]
    numeric, text = [], []
    for name, column in others.items():
        try:
            is_count = values.counts(column).notna().all() and column.nunique() < len(column)
        except InputError:
            is_count = False
        if is_count:
            numeric.append(name)
        elif column.nunique() < len(column) / 4:
            text.append(column.reset_index(drop=True))
    repeats = pd.concat([table.reset_index(drop=True), *text], axis=1).duplicated().any()
    if numeric and not repeats:
        raise InputError(
            f"No pair of dates repeats, so {names.listed(numeric)} may hold counts. Say which with "
            "count=, or pass line_list=True if each row is one event."
        )


def _wide(sheet: Sheet, event: str, by: dict[str, str], spare: list[str]) -> Found | None:
    delays = {name: delay for name in spare if (delay := names.delay_in(name)) is not None}
    role, columns = DELAY, {name: str(delay) for name, delay in delays.items()}
    if len(columns) < 2:
        role, columns = REPORT, {name: name for name in spare if _is_date(name)}
    if len(columns) < 2:
        return None
    wide = sheet.read([event, *by.values(), *columns]).astype(object)
    keys = wide[[event, *by.values()]].set_axis([EVENT, *by], axis=1)
    table = pd.concat(
        keys.assign(**{role: head, COUNT: wide[name]}) for name, head in columns.items()
    )
    # In a wide triangle, an empty cell is one that has not been observed.
    table = table[values.counts(table[COUNT]).notna().to_numpy()]
    kind = role.replace("_", " ")
    description = f"Took {event!r} for the event date, and {len(columns)} columns by {kind}."
    if unused := [name for name in spare if name not in columns]:
        description += f" Not used: {names.listed(unused)}."
    return Found(table, {EVENT: event}, description)


def _is_date(name: str) -> bool:
    for day_first in (True, False):
        try:
            return values.parse_date(name, DateStyle(day_first, "iso")) is not None
        except ValueError:
            continue
    return False
