"""Execute chapters on the real data, and rewrite their notebooks and the scoreboard.

Usage: python -m tools.rerun [CHAPTER ...]
"""

import csv
import sys
import time

import nbformat
from nbclient.exceptions import CellExecutionError

from analysis import settings
from analysis.datasets import registry
from analysis.errors import LateCountsError
from analysis.files import atomic_path
from analysis.report.scoreboard import COLUMNS
from tools import notebooks


def rerun(names: list[str]) -> None:
    if settings.simulating():
        raise LateCountsError(
            "LATE_COUNTS_SIMULATE is set, and a simulated run may not be published. Unset it."
        )
    registry.fetch(registry.chapter_sources(names))
    for name in names:
        started = time.perf_counter()
        notebook = notebooks.execute(name)
        if faults := notebooks.faults(notebook):
            raise LateCountsError(f"{name} was not saved: {'; '.join(faults)}.")
        with atomic_path(notebooks.CHAPTERS / f"{name}.ipynb") as path:
            path.write_text(nbformat.writes(notebook) + "\n", encoding="utf-8", newline="\n")
        write_scoreboard()
        print(f"{name}: {time.perf_counter() - started:.0f} s", flush=True)


def write_scoreboard() -> None:
    with (
        atomic_path(notebooks.SCOREBOARD) as path,
        path.open("w", encoding="utf-8", newline="") as file,
    ):
        writer = csv.DictWriter(file, COLUMNS, lineterminator="\n")
        writer.writeheader()
        for executed in sorted(notebooks.CHAPTERS.glob("*.ipynb")):
            writer.writerows(notebooks.score_rows(notebooks.read(executed.stem, ".ipynb")))


if __name__ == "__main__":
    try:
        rerun(sys.argv[1:] or notebooks.chapter_names())
    except (LateCountsError, CellExecutionError) as error:
        sys.exit(f"Error: {error}")
