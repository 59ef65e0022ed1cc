"""Recognise what a column is from its name."""

import re
from collections.abc import Sequence

from analysis.errors import InputError


def _dated(stems: str) -> frozenset[str]:
    forms = (
        "{}",
        "{}date",
        "{}week",
        "{}day",
        "{}time",
        "date{}",
        "dateof{}",
        "week{}",
        "weekof{}",
        "dt{}",
    )
    return frozenset(form.format(stem) for stem in stems.split() for form in forms)


NAMES = {
    "event": _dated(
        "event onset symptomonset reference ref specimen sample diagnosis occurrence admission"
    )
    | (_dated("death") - {"death"}),
    "report": _dated(
        "report reported reporting notification release publication received asof issue version"
    )
    - {"reported"},
    "count": frozenset(
        [
            "count",
            "counts",
            "n",
            "cases",
            "deaths",
            "value",
            "number",
            "newconfirm",
            "newcases",
            "newdeaths",
            "incidence",
        ]
    )
    | {"confirm", "cumulative", "cumulativecount", "cumulativecases"},
    "delay": frozenset({"delay", "reportdelay", "reportingdelay", "delaydays", "lag"}),
}
VAGUE = {"event": frozenset({"date", "day", "week", "timevalue", "epiweek", "mmwrweek", "isoweek"})}
"""Names that play a role only if no other column does."""
RUNNING_TOTALS = frozenset({"confirm", "cumulative", "cumulativecount", "cumulativecases"})
"""In epinowcast's files, ``confirm`` is the count so far."""
_DELAY = re.compile(r"(?:value|delay|lag|d|x|v)?(\d{1,3})(?:d|w|days?|weeks?)?")


def simplify(name: object) -> str:
    return re.sub(r"[\W_]+", "", str(name).casefold())


def is_known(name: object) -> bool:
    return any(simplify(name) in names for names in (*NAMES.values(), *VAGUE.values()))


def delay_in(name: str) -> int | None:
    """The delay that heads a column of a wide triangle, such as 3, d3 or value_3d."""
    match = None if re.search(r"[>+./]|\d-", name) else _DELAY.fullmatch(simplify(name))
    return int(match[1]) if match else None


def match(given: str, columns: Sequence[str]) -> str:
    """The column that the user means, whatever its case and spacing."""
    found = [given] if given in columns else [c for c in columns if simplify(c) == simplify(given)]
    if len(found) != 1:
        raise InputError(f"There is no single column {given!r}. Name one of: {listed(columns)}.")
    return found[0]


def find(role: str, columns: Sequence[str]) -> str | None:
    """The one column whose name suggests `role`, if there is one."""
    for names in (NAMES[role], VAGUE.get(role, frozenset())):
        found = [c for c in columns if simplify(re.sub(r" \(column \d+\)$", "", c)) in names]
        if len(found) > 1:
            raise InputError(
                f"The {role} could be in any of {listed(found)}. Say which with {role}=."
            )
        if found:
            return found[0]
    return None


def listed(columns: Sequence[str]) -> str:
    return ", ".join(map(repr, columns[:15])) + (", ..." if len(columns) > 15 else "")
