"""Work out how a table is laid out, and bring it into long form."""

from analysis.errors import InputError
from analysis.reading import doubts, names
from analysis.reading.found import COUNT, DELAY, EVENT, REPORT, Found, Wanted
from analysis.reading.tables import Sheet
from analysis.reading.wide import from_wide

LARGEST_CHECKED = 1_000_000
"""Checking the unused columns takes a second pass, which a larger table is spared."""


def find_layout(sheet: Sheet, wanted: Wanted) -> Found:
    by = {name: names.match(name, sheet.names) for name in wanted.by}
    roles = {role: names.match(name, sheet.names) for role, name in wanted.roles.items()}
    distinct = len({*roles.values(), *by.values()}) == len(roles) + len(by)
    if not distinct or set(by) & {EVENT, REPORT, COUNT, DELAY}:
        raise InputError("One column is given two roles. Name a different one for each.")
    if {REPORT, DELAY} <= set(roles):
        raise InputError("The delay follows from the report date. Pass report= or delay=.")
    for role, kind in ((EVENT, "event"), (REPORT, "report"), (COUNT, "count"), (DELAY, "delay")):
        spare = [name for name in sheet.names if name not in (*roles.values(), *by.values())]
        dated = role in (REPORT, DELAY) and {REPORT, DELAY} & set(roles)
        needless = dated or (role == COUNT and wanted.line_list)
        if role not in roles and not needless and (column := names.find(kind, spare)):
            roles[role] = column
    if EVENT not in roles:
        raise InputError(
            f"Name the event date with event=. The columns are {names.listed(sheet.names)}."
        )
    spare = [name for name in sheet.names if name not in (*roles.values(), *by.values())]
    if not {REPORT, DELAY} & set(roles) and (wide := from_wide(sheet, roles[EVENT], by, spare)):
        return wide

    chosen = roles | by
    table = sheet.read(list(chosen.values())).set_axis(list(chosen), axis=1)
    warnings = []
    if len(table) <= LARGEST_CHECKED and not wanted.line_list:
        others = sheet.read([roles[EVENT], *spare])[spare] if spare else table[[]]
        if COUNT in roles:
            if not wanted.count:
                doubts.require_counts(table, others, roles[COUNT])
            warnings = doubts.check_totals(table, others, list(by))
        else:
            doubts.require_line_list(table, others)
    taken = [f"{column!r} for the {role.replace('_', ' ')}" for role, column in roles.items()]
    description = (
        f"Took {', '.join(taken)}{'' if COUNT in roles else ', and each row for one event'}."
    )
    unit = names.unit_in(roles.get(DELAY, ""))
    return Found(table, chosen, description + names.unused(spare), unit, warnings)
