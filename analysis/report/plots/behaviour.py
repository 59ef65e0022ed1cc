"""Pictures of the survey and of the state panel."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from analysis.report import theme
from analysis.report.theme import BookFigure


def answer_shares(questions: Mapping[str, pd.DataFrame], *, title: str) -> BookFigure:
    """For each question, the share who gave each answer. A column is one group of respondents."""
    rows = (len(questions) + 1) // 2
    with theme.canvas(title, rows, 2, height=0.9 + 2 * rows, sharex=True) as (figure, axes):
        for ax, (question, shares) in zip(axes, questions.items(), strict=False):
            groups = shares.shape[1]
            colours = (theme.REPORTED, theme.LATER) if groups == 2 else theme.CATEGORIES
            for number, (name, column) in enumerate(shares.items()):
                y = np.arange(len(column)) + 0.8 * (number + 0.5 - groups / 2) / groups
                ax.barh(y, 100 * column, 0.8 / groups, color=colours[number], label=name)
            _answers_down_the_side(ax, question, shares.index)
        for ax in axes[-2:]:
            ax.set_xlabel("Respondents (%)")
        if groups > 1:
            theme.legend_below(figure, axes[0])
    return figure


def answer_effects(questions: Mapping[str, pd.DataFrame], *, title: str) -> BookFigure:
    """For each question, the treatment's effect on each answer, with 90% and 95% intervals."""
    with theme.canvas(title, 2, 2, height=4.9, sharex=True) as (figure, axes):
        for ax, (question, effects) in zip(axes, questions.items(), strict=True):
            y, points = np.arange(len(effects)), 100 * effects[["estimate", "se"]]
            ax.axvline(0, color=theme.INK, linewidth=1)
            for z, width in ((1.96, 1.2), (1.645, 3)):
                style: dict[str, Any] = {
                    "fmt": "o",
                    "color": theme.LATER,
                    "elinewidth": width,
                    "markersize": 6,
                }
                ax.errorbar(points["estimate"], y, xerr=z * points["se"], **style)
            _answers_down_the_side(ax, question, effects.index)
        for ax in axes[-2:]:
            ax.set_xlabel("Effect (percentage points)")
    return figure


def specification_curve(curves: Mapping[str, pd.DataFrame], *, title: str) -> BookFigure:
    """Both coefficients of every specification, in order of the one on reported deaths."""
    with theme.canvas(title, columns=len(curves), sharey=True) as (figure, axes):
        for ax, (heading, fits) in zip(axes, curves.items(), strict=True):
            ordered = fits.sort_values("reported").reset_index(drop=True)
            ax.axhline(0, color=theme.INK, linewidth=1)
            for name, colour in (("occurred", theme.LATER), ("reported", "#666666")):
                clear = ordered[f"{name}_p"] < 0.05
                style: dict[str, Any] = {"color": colour, "markersize": 3.5, "markeredgewidth": 0.6}
                ax.plot(ordered[name][~clear], "o", fillstyle="none", alpha=0.6, **style)
                ax.plot(
                    ordered[name][clear], "o", label=f"Deaths {name} (filled: p < 0.05)", **style
                )
            ax.set(title=heading, xlabel="Specification")
        axes[0].set_ylabel("Coefficient on log deaths")
        theme.legend_below(figure, axes[0])
    return figure


def _answers_down_the_side(ax: Axes, question: str, answers: pd.Index) -> None:
    ax.set_yticks(range(len(answers)), answers)
    ax.invert_yaxis()
    ax.grid(axis="y", visible=False)
    ax.grid(axis="x")
    ax.set_title(question)
