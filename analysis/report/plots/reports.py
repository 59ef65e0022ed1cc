"""Pictures of the data, before any model."""

from collections.abc import Sequence

from analysis.report import theme
from analysis.report.theme import BookFigure
from analysis.triangle import DateLike, Triangle


def snapshots(
    triangle: Triangle, dates: Sequence[DateLike], *, title: str, events: str, dated_by: str
) -> BookFigure:
    """The curve as it stood on each of `dates`, under the curve as it stands in the end."""
    total = triangle.total()
    earlier = [total.as_of(date).reported() for date in dates]
    final = total.reported()[: max(curve.index[-1] for curve in earlier)]
    with theme.canvas(title) as (figure, (ax,)):
        for curve in earlier:
            end = curve.index[-1]
            (line,) = ax.plot(curve, color=theme.REPORTED, linewidth=1.3)
            ax.plot(end, curve.iloc[-1], "o", color=theme.REPORTED, clip_on=False)
            ax.annotate(
                f"{end.day} {end:%b}", (end, curve.iloc[-1]), (4, 3), textcoords="offset points"
            )
        line.set_label("As known on the marked date")
        last = total.as_of_date
        ax.plot(final, color=theme.LATER, label=f"As known on {last.day} {last:%B %Y}")
        ax.margins(x=0.07)
        theme.date_axis(ax, dated_by)
        theme.count_axis(ax, f"{events} a {triangle.unit}")
        theme.legend_below(figure, ax)
    return figure
