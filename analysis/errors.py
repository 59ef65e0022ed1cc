"""The package's errors and warnings, and the argument checks that all parts share."""

from collections.abc import Collection
from numbers import Integral


class LateCountsError(Exception):
    """Base of every error that the package raises on purpose."""


class InputError(LateCountsError, ValueError):
    """Data or arguments that cannot be used. The message gives the cause, then the remedy."""


class DataUnavailableError(LateCountsError):
    """One of the book's source files is absent, damaged or cannot be downloaded."""


class NotEstimableWarning(UserWarning):
    """A method could not estimate some dates. Their rows of the result are NaN."""


class ConvergenceWarning(UserWarning):
    """An iterative fit stopped before it settled."""


def require_choice(name: str, value: object, choices: Collection[object]) -> None:
    if value not in list(choices):
        raise InputError(f"{name} is {value!r}. Use one of: {', '.join(map(repr, choices))}.")


def require_whole(name: str, value: object, minimum: int) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < minimum:
        raise InputError(f"{name} is {value!r}. Use a whole number, {minimum} or more.")


def plural(count: float, noun: str) -> str:
    """'1 row', '1,200 rows'."""
    return f"{count:,.0f} {noun}{'' if round(count) == 1 else 's'}"
