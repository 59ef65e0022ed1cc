import numpy as np
import pandas as pd

from analysis import nowcast
from analysis.report import plots
from analysis.report.tables import table
from tests.helpers import from_matrix


def test_a_table_formats_numbers_and_escapes_text():
    frame = pd.DataFrame({"n": [-1234.5, np.nan], "<i>": ["<b>x</b>", "y"]}, index=["<a>", "b"])
    shown = table(frame, "<c>", ",.1f", note="<n>")
    assert shown.cells["n"].tolist() == ["−1,234.5", "–"]
    assert not any(tag in shown._repr_html_() for tag in ("<i>", "<b>", "<a>", "<c>", "<n>"))


def test_a_figures_text_changes_with_its_data():
    first, again, other = (
        repr(plots.nowcast(nowcast(from_matrix([[n, 20]] * 6), max_delay=1))) for n in (20, 20, 21)
    )
    assert first == again != other


def test_a_figure_says_when_it_is_simulated(monkeypatch):
    monkeypatch.setenv("LATE_COUNTS_SIMULATE", "1")
    figure = plots.delay_distribution(nowcast(from_matrix([[2, 2]] * 6), max_delay=1))
    assert figure.get_suptitle().startswith("SIMULATED DATA")
    assert figure._repr_png_().startswith(b"\x89PNG")
