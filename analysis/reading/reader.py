"""`read`: from files as people save them to a `Triangle`."""

import os
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Unpack

import pandas as pd

from analysis.errors import InputError, as_list, require_choice
from analysis.reading import names, tables, values
from analysis.reading.layouts import COUNT, DELAY, EVENT, REPORT, Found, Wanted, find_layout
from analysis.triangle import Triangle, periods
from analysis.triangle.rows import Keywords

Source = str | os.PathLike[str]
_DATE_IN_NAME = re.compile(r"(?<!\d)((?:19|20)\d\d)[-_.]?(\d\d)[-_.]?(\d\d)(?!\d)")


def read(
    source: Source | Sequence[Source] | pd.DataFrame,
    *,
    event: str | None = None,
    report: str | None = None,
    count: str | None = None,
    cumulative: bool | None = None,
    line_list: bool = False,
    day_first: bool | None = None,
    weeks: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    **options: Unpack[Keywords],
) -> Triangle:
    """Read a line list, counts, a wide triangle or dated releases.

    source
        A CSV, TSV, Excel or Parquet file, perhaps in a gzip or zip; ``"-"`` for standard input; a
        DataFrame; or several files, or a folder of them. Files with no report date are releases,
        and each must have its date in its name, as in ``cases-2021-03-01.csv``.
    event, report, count
        The columns, where their names are not among the usual ones.
    cumulative
        Whether counts are running totals. By default only if the name says so, as ``confirm`` does.
    line_list
        Each row is one event, even if a column looks like a count.
    day_first
        Whether 03/04/2021 is in April. By default the other dates decide, or it is an error.
    weeks
        ``"iso"`` or ``"mmwr"``, for labels such as 2020-W53. By default MMWR if the column's name
        has "mmwr" or "epiweek" in it, and otherwise ISO.
    encoding, sheet
        For a text file and a workbook, where they cannot be told.
    options
        Those of `Triangle`, such as ``by`` and ``as_of``.

    The triangle's notes say what was taken for what.
    """
    wanted = Wanted(event, report, count, as_list(options.get("by")), line_list)
    found, notes = _find_all(source, wanted, encoding, sheet)
    table, style_notes = _clean(found, wanted, day_first, weeks)
    first = next(iter(found.values()))
    with _naming(next(iter(found)) if len(found) == 1 else ""):
        if DELAY in table:
            table = _with_report_dates(table, options.get("unit"))
        if REPORT not in table:
            triangle = _from_releases(table, found, options)
        elif COUNT not in table:
            if cumulative:
                raise InputError("There is no count to be cumulative. Name its column with count=.")
            triangle = Triangle.from_line_list(table, **options)
        else:
            if cumulative is None:
                cumulative = names.simplify(first.sources.get(COUNT)) in names.RUNNING_TOTALS
            style_notes.append(f"Counts are {'running totals' if cumulative else 'new reports'}.")
            triangle = Triangle.from_counts(table, cumulative=cumulative, **options)
    return triangle._with_notes([first.description, *notes, *style_notes])


def read_series(
    source: Source | pd.DataFrame, wanted: Wanted, day_first: bool | None, weeks: str | None
) -> pd.DataFrame:
    """A table of counts by date, with no report dates: event_date, the strata and count."""
    found, _ = _find_all(source, wanted, None, None)
    table, _ = _clean(found, wanted, day_first, weeks)
    if COUNT not in table or table[[EVENT, COUNT]].isna().any(axis=None):
        raise InputError(f"{next(iter(found))}: Give a date and a count on every row.")
    return table


@contextmanager
def _naming(name: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{name}: {error}" if name else str(error)) from None


def input_files(source: Source | Sequence[Source]) -> list[Path]:
    """The files named, and those in any folder named, but for hidden and lock files."""
    paths = []
    for each in as_list(source):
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
    found: dict[str, Found], wanted: Wanted, day_first: bool | None, weeks: str | None
) -> tuple[pd.DataFrame, list[str]]:
    require_choice("weeks", weeks, (None, "iso", "mmwr"))
    parts, notes = {}, []
    for name, each in found.items():
        dated = each.table.columns.intersection([EVENT, REPORT])
        written = [value for role in dated for value in values.distinct(each.table[role])]
        says_mmwr = re.search("mmwr|epiweek", names.simplify(each.sources[EVENT]))
        system = weeks or ("mmwr" if says_mmwr else "iso")
        with _naming(name):
            order, settled = values.settle_day_first(written, day_first)
            style, columns = values.DateStyle(order, system), {}
            for role, column in each.table.items():
                column = column.rename(each.sources.get(role, role))
                if role in dated:
                    columns[role] = values.dates(column, style)
                else:
                    columns[role] = (values.labels if role in wanted.by else values.counts)(column)
        parts[name] = pd.DataFrame(columns, copy=False)
        notes += settled
        if any(map(values.is_week_label, written)):
            notes.append(f"Read week labels as {system.upper()} weeks; weeks= changes that.")
    if len(parts) == 1:
        return next(iter(parts.values())), notes
    return pd.concat(parts, names=["file", "line"]), list(dict.fromkeys(notes))


def _with_report_dates(table: pd.DataFrame, unit: str | None) -> pd.DataFrame:
    """Delays are in weeks if the events are."""
    known = periods.to_days(table[EVENT].dropna())
    weekly = len(known) > 0 and unit != "day" and periods.common_weekday(known) is not None
    delays = table[DELAY].clip(-100_000, 100_000) * (7 if weekly else 1)
    return table.drop(columns=DELAY).assign(**{REPORT: table[EVENT] + pd.to_timedelta(delays, "D")})


def _from_releases(table: pd.DataFrame, found: dict[str, Found], options: Keywords) -> Triangle:
    if len(found) == 1:
        raise InputError(
            "There is no report date. Name its column with report=, or give several dated releases."
        )
    releases = {}
    for name, rows in table.groupby(level="file", sort=False):
        if not (stamps := _DATE_IN_NAME.findall(name)):
            raise InputError(f"{name} has no report date. Put one in its name, as YYYY-MM-DD.")
        if (date := "-".join(stamps[-1])) in releases:
            raise InputError(f"Two releases are dated {date}. Keep only the later one.")
        rows = rows.droplevel("file")
        if COUNT not in rows:
            keys = list(rows.columns)
            rows = rows.groupby(keys, dropna=False).size().reset_index(name=COUNT)
        releases[date] = rows
    return Triangle.from_releases(releases, **options)
