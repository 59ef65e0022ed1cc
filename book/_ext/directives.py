"""Sphinx directives that draw on the project's data and code, so that no page goes stale."""

import inspect
from html import escape
from typing import Any

import pandas as pd
from docutils import nodes
from sphinx.application import Sphinx
from sphinx.util.docutils import SphinxDirective

from analysis import settings
from analysis.nowcasting.methods import METHODS
from analysis.report.scoreboard import VERDICTS, rows_table
from analysis.report.tables import Table, table

STUDY_NAMES = {
    "nyc_em": "New York City",
    "mexico_lag_model": "Mexico's lag model",
    "england_mexico": "England and Mexico",
    "behavioural_survey": "Survey and state panel",
    "equilibrium": "Equilibrium model",
    "us_excess_mortality": "US excess mortality",
}


class TableDirective(SphinxDirective):
    def table(self) -> Table:
        raise NotImplementedError

    def scores(self) -> pd.DataFrame:
        return pd.read_csv(f"{self.env.srcdir}/data/scoreboard.csv", dtype=str, na_filter=False)

    def run(self) -> list[nodes.Node]:
        return [nodes.raw("", self.table()._repr_html_(), format="html")]


class Verdicts(TableDirective):
    """The count of each verdict in each study."""

    def table(self) -> Table:
        scores = self.scores()
        counts = pd.crosstab(scores["study"], scores["verdict"])
        counts = counts.reindex(index=list(STUDY_NAMES), columns=VERDICTS, fill_value=0)
        counts = counts.rename(index=STUDY_NAMES).assign(all=lambda rows: rows.sum(axis=1))
        counts.loc["All"] = counts.sum()
        return table(
            counts.rename(columns=str.capitalize), "Published numbers by verdict", index="Study"
        )


class Differences(TableDirective):
    """Chosen rows of one study. Each line of the content is an item."""

    required_arguments = 1
    has_content = True

    def table(self) -> Table:
        scores = self.scores().set_index(["study", "item"])
        rows = scores.loc[[(self.arguments[0], item) for item in self.content]].reset_index()
        return rows_table(rows.assign(note="", tolerance=""), STUDY_NAMES[self.arguments[0]])


class Exhibits(SphinxDirective):
    """Where the book has each table and figure of one paper."""

    required_arguments = 1

    def run(self) -> list[nodes.Node]:
        exhibits = pd.read_csv(f"{self.env.srcdir}/data/exhibits.csv", na_filter=False)
        lines = ["| In the paper | Shows | In the book |", "|---|---|---|"]
        for row in exhibits[exhibits["paper"] == self.arguments[0]].itertuples():
            anchor = nodes.make_id(row.section.replace("'", ""))
            link = f"../chapters/{row.chapter}.html#{anchor}"
            place = f'<a href="{link}">{escape(row.section)}</a>' if row.chapter else "Absent"
            stop = "" if row.section.endswith("?") else "."
            lines.append(f"| {row.exhibit} | {row.shows} | {place}{stop} {row.note} |")
        return list(self.parse_text_to_nodes("\n".join(lines)))


class Scores(TableDirective):
    """Every row of one study."""

    required_arguments = 1

    def table(self) -> Table:
        scores, study = self.scores(), self.arguments[0]
        rows = scores[scores["study"] == study]
        return rows_table(rows, f"{STUDY_NAMES[study]}: all {len(rows):,} numbers", folded=True)


class SourceFiles(TableDirective):
    """The repositories behind the manifest's files that start with the given paths."""

    required_arguments = 1
    optional_arguments = 9

    def table(self) -> Table:
        files = pd.read_csv(settings.MANIFEST)
        files = files[files["path"].str.startswith(tuple(self.arguments))]
        sizes = files.groupby("repo")["bytes"].agg(["size", "sum"]).eval("megabytes = sum / 1e6")
        columns = {"size": ("Files", ",.0f"), "megabytes": ("MB", ".2f")}
        return table(sizes, "Copies used", columns, index="Repository on GitHub")


class MethodDocstring(SphinxDirective):
    """A nowcasting method's description and options, without its internal signature."""

    required_arguments = 1

    def run(self) -> list[nodes.Node]:
        return list(self.parse_text_to_nodes(inspect.getdoc(METHODS[self.arguments[0]]) or ""))


def setup(app: Sphinx) -> dict[str, Any]:
    app.add_directive("verdicts", Verdicts)
    app.add_directive("differences", Differences)
    app.add_directive("exhibits", Exhibits)
    app.add_directive("scores", Scores)
    app.add_directive("source-files", SourceFiles)
    app.add_directive("method-docstring", MethodDocstring)
    return {"parallel_read_safe": True}
