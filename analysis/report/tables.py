"""Tables set as in a journal: a caption, three rules, aligned numbers and a note."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from html import escape
from numbers import Real
from typing import Any

import pandas as pd

from analysis import settings


@dataclass(frozen=True, eq=False)
class Table:
    """Formatted cells. Shows as HTML in a notebook; its text form is what nbval compares."""

    cells: pd.DataFrame
    caption: str
    note: str = ""
    folded: bool = False
    """Whether the page shows only the caption until it is clicked."""

    def __repr__(self) -> str:
        return "\n".join([self.caption, self.cells.to_string(), self.note]).strip()

    def _repr_html_(self) -> str:
        cells, levels = self.cells, self.cells.index.nlevels
        align = [' class="words"' if _is_prose(column) else "" for _, column in cells.items()]
        names = "".join(f'<th class="words">{escape(str(n or ""))}</th>' for n in cells.index.names)
        titles = "".join(
            f"<th{style}>{escape(str(title))}</th>"
            for style, title in zip(align, cells.columns, strict=True)
        )
        body, above = [], (None,) * levels
        for label, *values in cells.itertuples():
            labels = label if levels > 1 else (label,)
            stubs = "".join(
                '<th class="words" scope="row">'
                + ("" if labels[: i + 1] == above[: i + 1] else escape(str(part)))
                + "</th>"
                for i, part in enumerate(labels)
            )
            row = "".join(f"<td{s}>{escape(v)}</td>" for s, v in zip(align, values, strict=True))
            body.append(f"<tr>{stubs}{row}</tr>")
            above = labels
        caption = "" if self.folded else f"<caption>{escape(self.caption)}</caption>"
        note = f'<p class="table-note">{escape(self.note)}</p>' if self.note else ""
        html = (
            f'<div class="journal"><table>{caption}<thead><tr>{names}{titles}</tr></thead>'
            f"<tbody>{''.join(body)}</tbody></table>{note}</div>"
        )
        if self.folded:
            return f"<details><summary>{escape(self.caption)}</summary>{html}</details>"
        return html


def table(
    frame: pd.DataFrame,
    caption: str,
    columns: Mapping[Any, tuple[str, str]] | str = ",.0f",
    *,
    index: str | list[str] | None = None,
    note: str = "",
    folded: bool = False,
) -> Table:
    """Format `frame`. `columns` maps those to show to (heading, format), or is one format.

    The format "p" is for p-values.
    """
    if isinstance(columns, str):
        columns = {name: (_text(name, ""), columns) for name in frame.columns}
    cells = pd.DataFrame(
        {head: [_text(v, spec) for v in frame[name]] for name, (head, spec) in columns.items()},
        index=frame.index.map(lambda v: _text(v, "")) if frame.index.nlevels == 1 else frame.index,
    )
    if index is not None:
        cells = cells.rename_axis(index)
    return Table(
        cells, f"SIMULATED DATA. {caption}" if settings.simulating() else caption, note, folded
    )


def regression_table(
    effects: Mapping[str, pd.DataFrame],
    footer: Mapping[str, Sequence[str]],
    caption: str,
    *,
    note: str = "",
    digits: int = 3,
) -> Table:
    """A column a model, from tables of estimate, se and p. Errors go under their estimates."""
    terms = list(dict.fromkeys(term for each in effects.values() for term in each.index))
    columns = {}
    for name, each in effects.items():
        cells = []
        for estimate, se, p in each.reindex(terms)[["estimate", "se", "p"]].to_numpy():
            stars = "*" * sum(p < level for level in (0.1, 0.05, 0.01))
            shown = [f"{_text(estimate, f'z.{digits}f')}{stars}", f"({se:.{digits}f})"]
            cells += ["", ""] if pd.isna(estimate) else shown
        columns[name] = cells
    body = pd.DataFrame(columns, [label for term in terms for label in (term, "")])
    below = pd.DataFrame.from_dict(dict(footer), orient="index", columns=body.columns)
    key = f"{note} * p < 0.1, ** p < 0.05, *** p < 0.01.".strip()
    return table(pd.concat([body, below]), caption, note=key)


def _text(value: Any, spec: str) -> str:
    if pd.isna(value):
        return "–"
    if isinstance(value, pd.Timestamp):
        return f"{value.day} {value:%B}"
    if spec == "p":
        return "<0.001" if value < 0.001 else f"{value:.3f}"
    if isinstance(value, Real):
        return format(value, spec).replace("-", "−")
    return str(value)


def _is_prose(column: pd.Series) -> bool:
    return bool(column.astype(str).str.contains("[a-z]{3}").any())
