"""The command line's arguments, each declared once."""

from pathlib import Path
from typing import Annotated, Any

import typer

READING = "Reading the file"


def _reading(text: str, metavar: str | None = None, *flags: str) -> Any:
    return typer.Option(
        *flags, help=text, metavar=metavar, rich_help_panel=READING, show_default=False
    )


Files = Annotated[
    list[Path],
    typer.Argument(
        metavar="FILE...",
        help="A table, several dated releases or their folder, or - for standard input.",
    ),
]
MaxDelay = Annotated[
    int | None,
    typer.Option(metavar="N", help="The longest delay, in periods. By default it is chosen."),
]
Method = Annotated[str, typer.Option(metavar="NAME", help="adaptive, em, hazard or lag.")]
SumOver = Annotated[int, typer.Option(metavar="N", help="Give sums of this many periods.")]
Seed = Annotated[
    int, typer.Option(metavar="N", help="The same file and seed give the same output.")
]
Out = Annotated[
    Path | None,
    typer.Option(metavar="FILE.csv|-", help="Write a CSV file, or - for standard output."),
]

READ_OPTIONS: dict[str, tuple[Any, Any]] = {
    "event": (Annotated[str | None, _reading("The column of event dates.", "COL")], None),
    "report": (Annotated[str | None, _reading("The column of report dates.", "COL")], None),
    "count": (Annotated[str | None, _reading("The column of counts.", "COL")], None),
    "delay": (
        Annotated[str | None, _reading("A column of delays, if no report dates.", "COL")],
        None,
    ),
    "cumulative": (
        Annotated[
            bool | None,
            _reading(
                "Counts are running totals, or new reports.", None, "--cumulative/--increments"
            ),
        ],
        None,
    ),
    "line_list": (Annotated[bool, _reading("Each row is one event.", None, "--line-list")], False),
    "by": (
        Annotated[list[str] | None, _reading("A column of strata. May be repeated.", "COL")],
        None,
    ),
    "as_of": (
        Annotated[
            str | None, _reading("When the data stand. By default, the last report.", "DATE")
        ],
        None,
    ),
    "unit": (
        Annotated[
            str | None, _reading("The length of a period. By default it is inferred.", "day|week")
        ],
        None,
    ),
    "week_start": (Annotated[str | None, _reading("The first day of a week.", "WEEKDAY")], None),
    "week_labels": (
        Annotated[str | None, _reading("The calendar of week labels.", "iso|mmwr")],
        None,
    ),
    "day_first": (
        Annotated[
            bool | None, _reading("How to read 03/04/2021.", None, "--day-first/--month-first")
        ],
        None,
    ),
    "early_reports": (
        Annotated[str, _reading("For a report before its event.", "refuse|clip|drop")],
        "refuse",
    ),
    "stray_dates": (
        Annotated[str, _reading("For a date far from the rest.", "refuse|keep|drop")],
        "refuse",
    ),
    "missing_releases": (
        Annotated[
            list[str] | None,
            _reading("A day with no release. May be repeated.", "DATE", "--missing-release"),
        ],
        None,
    ),
    "masked": (
        Annotated[
            tuple[int, int] | None, _reading("The range that a blank total hides.", "LOW HIGH")
        ],
        None,
    ),
    "encoding": (Annotated[str | None, _reading("By default it is detected.", "NAME")], None),
    "sheet": (Annotated[str | None, _reading("The sheet of a workbook.", "NAME")], None),
}
"""The keywords of `analysis.read`, which every command that reads a file takes."""
