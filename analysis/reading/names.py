"""Recognise what a column is from its name."""

import re
from collections.abc import Sequence

from analysis.errors import InputError


def _dated(stems: str) -> frozenset[str]:
    after = ("", "date", "dt", "day", "time", "week", "weekending", "weekstart")
    before = ("date", "dateof", "dt", "week", "weekof")
    return frozenset(
        name
        for stem in stems.split()
        for name in (*(stem + part for part in after), *(part + stem for part in before))
    )


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


RUNNING_TOTALS = _words("confirm cumulative cumulativecount cumulativecases cumulativedeaths")
"""In epinowcast's files, ``confirm`` is the count so far."""
VAGUE_COUNTS = _words("value number deaths cases")
"""These also head a line list's measurements and flags."""
_EVENTS = "event onset symptomonset reference ref diagnosis occurrence admission"
_TESTS = "specimen specimencollection collection sample"
_REPORTS = "report reporting notification notified release publication received asof issue version"
NAMES = {
    "event": _dated(f"{_EVENTS} {_TESTS} death")
    - _words("death ref admission diagnosis specimen sample"),
    "report": _dated(f"{_REPORTS} reported") - _words("reported version issue release"),
    "count": _words("count counts n newcases newdeaths incidence") | VAGUE_COUNTS | RUNNING_TOTALS,
    "delay": _words("delay reportdelay reportingdelay delaydays delayweeks lag"),
}
VAGUE = {
    "event": _words(
        "date day timevalue week epiweek mmwrweek isoweek weekstart weekending weekendingdate "
        "ref admission diagnosis specimen sample"
    ),
    "report": _words("version issue release"),
    "count": _words("newconfirm"),
}
"""Names that play a role only if no other column does."""
_DELAY = re.compile(r"(?:value|delay|lag|days?|weeks?|d|x|v)?(\d{1,3})(?:d|w|days?|weeks?)?")


def simplify(name: object) -> str:
    return re.sub(r"[\W_]+", "", str(name).casefold())


def words(name: object) -> str:
    """'patientAge_yrs' as 'patient age yrs'."""
    return re.sub(r"[\W_]+|(?<=[a-z])(?=[A-Z])", " ", str(name)).casefold()


def is_known(name: object) -> bool:
    return any(simplify(name) in names for names in (*NAMES.values(), *VAGUE.values()))


def delay_in(name: str) -> int | None:
    """The delay that heads a column of a wide triangle, such as 3, d3 or value_3d."""
    name = name.removesuffix(".0")
    match = None if re.search(r"[>+./]|\d-", name) else _DELAY.fullmatch(simplify(name))
    return int(match[1]) if match else None


def is_open_ended(name: str) -> bool:
    """Whether a heading, such as 5+ or value_>80d, stands for all longer delays."""
    return bool(re.search(r"[>≥] ?=?\d|\d[a-z ]*(\+|plus|more)", name))


def unit_in(name: str) -> str | None:
    """The unit of a delay, where its column's name gives one."""
    match = re.search(r"(?<=\d)[dw]$|(day|week)s?$|^(day|week)(?=s?\d)", simplify(name))
    return {"d": "day", "w": "week"}[match[0][0]] if match else None


def ends_week(name: str) -> bool:
    return "weekend" in simplify(name)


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


def unused(columns: Sequence[str]) -> str:
    named = [name for name in columns if not name.startswith("(column")]
    return f" Not used: {listed(named)}." if named else ""
