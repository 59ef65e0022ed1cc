"""`read`: from files as people save them to a `Triangle`."""

import os
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Unpack

import pandas as pd

from analysis.errors import InputError, as_list, require_choice
from analysis.reading import doubts, names, releases, tables, values
from analysis.reading.found import COUNT, DELAY, EVENT, REPORT, Found, Wanted
from analysis.reading.layouts import find_layout
from analysis.triangle import Triangle, periods
from analysis.triangle.rows import Keywords

Source = str | os.PathLike[str]


def read(
    source: Source | Sequence[Source] | pd.DataFrame,
    *,
    event: str | None = None,
    report: str | None = None,
    count: str | None = None,
    delay: str | None = None,
    cumulative: bool | None = None,
    line_list: bool = False,
    day_first: bool | None = None,
    week_labels: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    **options: Unpack[Keywords],
) -> Triangle:
    """Read a line list, counts, a wide triangle or dated releases.

    source
        A CSV, TSV, Excel or Parquet file, perhaps in a gzip or zip; ``"-"`` for standard input; a
        DataFrame; or several files, or a folder of them. Files with no report date are releases,
        and each must have its date in its name, as in ``cases-2021-03-01.csv``.
    event, report, count, delay
        The columns, where their names are not among the usual ones. A delay can stand in for the
        report date.
    cumulative
        Whether counts are running totals. By default only if the name says so, as ``confirm`` does.
        For dated files, False means that each holds only its own day's new reports.
    line_list
        Each row is one event, even if a column looks like a count.
    day_first
        Whether 03/04/2021 is in April. By default the other dates decide, or it is an error.
    week_labels
        ``"iso"`` or ``"mmwr"``, for labels such as 2020-W53. By default MMWR if the column's name
        has "mmwr" or "epiweek" in it, and otherwise ISO.
    encoding, sheet
        For a text file and a workbook, where they cannot be told.
    options
        Those of `Triangle`, such as ``by`` and ``as_of``.

    The triangle's notes say what was taken for what.
    """
    wanted = Wanted(event, report, count, delay, as_list(options.get("by")), line_list)
    found, notes = _find_all(source, wanted, encoding, sheet)
    drop = options.get("stray_dates") == "drop"
    table, style_notes = _clean(found, wanted, day_first, week_labels, drop)
    first = next(iter(found.values()))
    notes = [first.description, *notes, *style_notes]
    warnings = list(dict.fromkeys(each for file in found.values() for each in file.warnings))
    weekday = _shared_weekday(table, options)
    if (
        weekday is not None
        and not options.get("week_start")
        and names.ends_week(first.sources[EVENT])
    ):
        options["week_start"] = periods.WEEKDAYS[(weekday + 1) % 7]
    totals = cumulative
    if totals is None:
        totals = names.simplify(first.sources.get(COUNT)) in names.RUNNING_TOTALS

    with _naming(next(iter(found)) if len(found) == 1 else ""):
        if DELAY in table:
            unit = first.delay_unit or ("day" if weekday is None else "week")
            days = table.pop(DELAY).clip(-100_000, 100_000) * (7 if unit == "week" else 1)
            table[REPORT] = table[EVENT] + pd.to_timedelta(days, "D")
            notes.append(f"Delays are in {unit}s.")
        if REPORT not in table and cumulative is not False:
            return releases.from_releases(table, totals, options)._with_notes(notes, warnings)
        if REPORT not in table:
            table = releases.dated_by_name(table)
        elif len(found) > 1 and not totals:
            doubts.refuse_repeated_files(table)
        if COUNT in table:
            notes.append(f"Counts are {'running totals' if totals else 'new reports'}.")
        triangle = _from_reports(table, first, totals, options)
        if options.get("as_of") is None:
            warnings += doubts.check_last_report(
                table[table[REPORT] <= triangle.as_of_date], totals
            )
    return triangle._with_notes(notes, warnings)


def read_series(
    source: Source | pd.DataFrame, wanted: Wanted, day_first: bool | None, week_labels: str | None
) -> tuple[pd.DataFrame, list[str]]:
    """A table of counts with no report dates (event_date, the strata and count), and its notes."""
    found, notes = _find_all(source, wanted, None, None)
    table, style_notes = _clean(found, wanted, day_first, week_labels, False)
    name, first = next(iter(found.items()))
    if COUNT not in table or table[[EVENT, COUNT]].isna().any(axis=None):
        raise InputError(f"{name}: Give a date and a count on every row.")
    return table, [f"{name}: {note}" for note in (first.description, *notes, *style_notes)]


def _from_reports(table: pd.DataFrame, found: Found, totals: bool, options: Keywords) -> Triangle:
    """Under the file's own names, so that an error speaks of those."""
    own = {role: found.sources.get(role, role) for role in (EVENT, REPORT, COUNT)}
    if len({*own.values(), *as_list(options.get("by"))}) < 3 + len(as_list(options.get("by"))):
        own = {role: role for role in own}
    table, event, report = table.rename(columns=own), own[EVENT], own[REPORT]
    if own[COUNT] in table:
        return Triangle.from_counts(
            table, event=event, report=report, count=own[COUNT], cumulative=totals, **options
        )
    if totals:
        raise InputError("There is no count to be cumulative. Name its column with count=.")
    return Triangle.from_line_list(table, event=event, report=report, **options)


def _shared_weekday(table: pd.DataFrame, options: Keywords) -> int | None:
    days = periods.to_days(pd.Series(table[EVENT].unique()).dropna())
    return periods.common_weekday(days) if len(days) and options.get("unit") != "day" else None


@contextmanager
def _naming(name: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{name}: {error}" if name else str(error)) from None


def input_files(source: Source | Sequence[Source]) -> list[Path]:
    """The files named, and those in any folder named, but for hidden and lock files."""
    paths = []
    for each in [source] if hasattr(source, "read") else as_list(source):
        if not isinstance(each, str | os.PathLike):
            raise InputError(f"Cannot read a {type(each).__name__}. Give a path or a DataFrame.")
        path = Path(each)
        inside = sorted(path.iterdir()) if path.is_dir() else None
        paths += (
            [path]
            if inside is None
            else [p for p in inside if p.is_file() and p.name[0] not in ".~"]
        )
    if not paths:
        raise InputError("There are no files to read. Check the folder.")
    if len({path.resolve() for path in paths}) < len(paths):
        raise InputError("A file is named twice, and would be counted twice. Name each once.")
    return paths


def _find_all(
    source: Source | Sequence[Source] | pd.DataFrame,
    wanted: Wanted,
    encoding: str | None,
    sheet: str | None,
) -> tuple[dict[str, Found], list[str]]:
    if isinstance(source, pd.DataFrame):
        return {"": find_layout(tables.from_frame(source), wanted)}, []
    found: dict[str, Found] = {}
    notes, paths = [], input_files(source)
    alike = len({path.name for path in paths}) < len(paths)
    for path in paths:
        name = "standard input" if str(path) == "-" else str(path) if alike else path.name
        with _naming(name):
            opened = tables.from_file(path, wanted.named, encoding, sheet)
            found[name] = find_layout(opened, wanted)
            if list(found[name].table) != list(next(iter(found.values())).table):
                raise InputError(f"It is not laid out like {next(iter(found))}. Read them apart.")
        notes += opened.notes
    return found, list(dict.fromkeys(notes))


def _clean(
    found: dict[str, Found],
    wanted: Wanted,
    day_first: bool | None,
    week_labels: str | None,
    drop_placeholders: bool,
) -> tuple[pd.DataFrame, list[str]]:
    require_choice("week_labels", week_labels, (None, "iso", "mmwr"))
    parts, notes = {}, []
    dated = next(iter(found.values())).table.columns.intersection([EVENT, REPORT])
    dates = {
        name: {role: values.distinct(each.table[role]) for role in dated}
        for name, each in found.items()
    }
    everywhere = {value for file in dates.values() for column in file.values() for value in column}
    usual_order = values.agreed_day_first(everywhere)
    for name, each in found.items():
        distinct = dates[name]
        written = [value for role in dated for value in distinct[role]]
        event_name = names.simplify(each.sources[EVENT])
        system = week_labels or ("mmwr" if re.search("mmwr|epiweek", event_name) else "iso")
        with _naming(name):
            order, settled = values.settle_day_first(written, day_first, usual_order)
            style, columns = values.DateStyle(order, system, drop_placeholders), {}
            for role, column in each.table.items():
                column = column.rename(each.sources.get(role, role))
                if role in dated:
                    columns[role] = values.dates(column, style)
                else:
                    columns[role] = (values.labels if role in wanted.by else values.counts)(column)
            says_week = bool(week_labels) or "week" in event_name
            doubts.refuse_months(columns[EVENT], distinct[EVENT], says_week)
        parts[name] = pd.DataFrame(columns, copy=False)
        notes += settled
        if any(map(values.is_week_label, written)):
            notes.append(f"Read week labels as {system.upper()} weeks; week_labels= changes that.")
        if any(map(values.is_serial, written)):
            notes.append("Read plain numbers as Excel's dates, where 45292 is 2024-01-01.")
    if len(parts) == 1:
        return next(iter(parts.values())), notes
    return pd.concat(parts, names=["file", "line"]), list(dict.fromkeys(notes))
