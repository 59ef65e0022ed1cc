"""Tables with a column for each delay, or for each report date."""

import re
from itertools import pairwise

import pandas as pd

from analysis.errors import InputError, plural
from analysis.reading import doubts, names, values
from analysis.reading.found import COUNT, DELAY, EVENT, REPORT, Found
from analysis.reading.tables import Sheet


def from_wide(sheet: Sheet, event: str, by: dict[str, str], spare: list[str]) -> Found | None:
    """The table in long form, or None if it is not wide."""
    delays = {name: delay for name in spare if (delay := names.delay_in(name)) is not None}
    role, columns = DELAY, {name: str(delay) for name, delay in delays.items()}
    if len(columns) < 2:
        role, columns = REPORT, {name: name for name in spare if _is_date(name)}
    if len(columns) < 2:
        return None
    wide = sheet.read([event, *by.values(), *spare]).astype(object)
    others = [name for name in spare if name not in columns]
    keys = wide[[event, *by.values()]].set_axis([EVENT, *by], axis=1)
    _refuse_repeats(wide[[event, *by.values(), *others]])
    cells = pd.DataFrame({name: values.counts(wide[name]) for name in columns})
    unit = None
    if role == DELAY:
        unit = _delay_unit(delays, others)
        cells = cells[sorted(delays, key=delays.__getitem__)]
    filled = cells.notna().to_numpy()
    # An empty cell is one that has not been observed.
    table = pd.concat(
        keys.assign(**{role: columns[name], COUNT: cells[name]})[filled[:, place]]
        for place, name in enumerate(cells)
    )

    description = (
        f"Took {event!r} for the event date, and {len(columns)} columns by "
        f"{role.replace('_', ' ')}. Each filled cell of its {plural(len(wide), 'line')} is a row."
    )
    begun, goes_on = filled.cumsum(axis=1) > 0, filled[:, ::-1].cumsum(axis=1)[:, ::-1] > 0
    if holes := int((~filled & goes_on & (begun | (role == DELAY))).sum()):
        description += f" Took {plural(holes, 'empty cell')} before a filled one as no new reports."
    sums = keys.assign(**{COUNT: cells.sum(axis=1)})
    warnings = doubts.check_totals(sums, wide[others], list(by))
    for name in filter(names.is_open_ended, others):
        if late := values.counts(wide[name]).sum():
            warnings.append(
                f"Left out column {name!r}, because its reports have no date. It holds {late:,.0f} "
                f"events, beside {cells.sum(axis=None):,.0f} in the other columns."
            )
    return Found(table, {EVENT: event}, description + names.unused(others), unit, warnings)


def _refuse_repeats(labels: pd.DataFrame) -> None:
    if (repeated := labels.duplicated()).any():
        where = f"{labels.index.name or 'row'} {repeated.idxmax()}"
        raise InputError(f"An event date is listed twice ({where}). Keep one of its rows.")


def _delay_unit(delays: dict[str, int], others: list[str]) -> str | None:
    """The unit that the headings give, once they are seen to be a whole run of delays."""
    units, numbers = {names.unit_in(name) for name in delays}, sorted(delays.values())
    steps = {later - earlier for earlier, later in pairwise(numbers)}
    from_r = all(re.fullmatch(r"V\d+", name) for name in delays)
    doubtful = from_r or any(re.search(r"\d", n) and not names.is_open_ended(n) for n in others)
    doubtful |= any(name.lower() in (*values.BLANKS, "inf", "infinity") for name in others)
    if len(units) > 1 or 0 in steps or (numbers[0] > 0 and from_r) or (len(steps) > 1 and doubtful):
        raise InputError(
            f"It is not clear which delays {names.listed(list(delays))} stand for. "
            "Head the columns 0, 1, 2 and so on."
        )
    if numbers[0] > 0 and doubtful:
        raise InputError(
            f"There is no column for delay 0, and {names.listed(others)} cannot be placed. "
            "Head the columns 0, 1, 2 and so on, and remove the others."
        )
    return units.pop()


def _is_date(name: str) -> bool:
    for day_first in (True, False):
        try:
            return values.parse_date(name, values.DateStyle(day_first, "iso")) is not None
        except ValueError:
            continue
    return False
