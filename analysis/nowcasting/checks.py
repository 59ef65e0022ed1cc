"""What the methods ask of a triangle, and what they say about it."""

from analysis.errors import InputError, plural, require_whole
from analysis.triangle import Triangle


def require_history(triangle: Triangle, max_delay: int) -> None:
    """Some event period must have been followed for the whole of `max_delay`."""
    released = triangle.released
    if not released.any():
        raise InputError("There is no release by this date. Choose a later as-of date.")
    longest = int(released.nonzero()[0][-1])
    if max_delay > longest:
        raise InputError(
            f"max_delay is {max_delay}, but the data can show a delay of at most "
            f"{plural(longest, triangle.unit)}. Lower max_delay, or give a longer history."
        )


def fitting_start(triangle: Triangle, max_delay: int, window: int | None) -> int:
    """The first of the latest `window` event periods."""
    if window is None:
        return 0
    require_whole("window", window, 1)
    needed = max_delay + 1 + int(triangle.released[::-1].argmax())
    if window < needed:
        raise InputError(
            f"A window of {plural(window, triangle.unit)} cannot show a delay of {max_delay}. "
            f"Raise window to at least {needed}, or lower max_delay."
        )
    return max(0, triangle.shape[1] - window)


def late_report_notes(triangle: Triangle, max_delay: int, start: int) -> list[str]:
    """How much of the data from period `start` on came after the maximum delay."""
    total = triangle.totals()[:, start:].sum()
    late = total - triangle.totals(max_delay)[:, start:].sum()
    if late == 0 or total == 0:
        return []
    return [
        f"A net {late:,} of {total:,} reports ({late / total:.1%}) came more than "
        f"{plural(max_delay, triangle.unit)} late. They stay in the reported counts, but no "
        "more like them are predicted."
    ]
