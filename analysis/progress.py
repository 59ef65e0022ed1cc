"""A progress bar for people, which stays out of logs and stored notebooks."""

import os
import sys
from collections.abc import Iterable
from typing import TypeVar

Item = TypeVar("Item")


def track(items: Iterable[Item], description: str, total: int) -> Iterable[Item]:
    """Yield `items`, with a bar on standard error in a terminal or a live notebook."""
    from rich.console import Console
    from rich.progress import track as rich_track

    if os.environ.get("LATE_COUNTS_PROGRESS") == "0":
        return items
    if "ipykernel" in sys.modules:
        return _notebook_bar(items, description, total)
    console = Console(stderr=True)
    if not console.is_terminal:
        return items
    return rich_track(items, description, total=total, console=console, transient=True)


def _notebook_bar(items: Iterable[Item], description: str, total: int) -> Iterable[Item]:
    from IPython.display import HTML, display

    def bar(done: int) -> HTML:
        return HTML(f'{description} <progress value="{done}" max="{total}"></progress>')

    handle = display(bar(0), display_id=True)
    for done, item in enumerate(items, start=1):
        handle.update(bar(done))
        yield item
    handle.update(HTML(""))
