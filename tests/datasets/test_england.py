import datetime
from pathlib import Path

import pandas as pd
import pytest

from analysis import InputError
from analysis.datasets import england

HEADER = ["NHS England Region", "", "Code", "Name", "31-Mar", datetime.date(2020, 4, 1)]
HEADER += ["", "Awaiting verification", "Total"]
NATION = ["-", "", "-", "ENGLAND", 1.0, 2.0, "", 0.0, 3.0]


def parse(monkeypatch, *rows):
    monkeypatch.setattr(england, "_trust_sheet", lambda path: [["Title"], *rows])
    return england.parse_workbook(Path("daily.xlsx"))


def test_text_dates_real_dates_and_undated_deaths(monkeypatch):
    cells = parse(monkeypatch, HEADER, NATION, ["London ", "", "RAL", "A", 1.0, 2.0, "", 4.0, 7.0])
    assert cells[cells["code"] == "RAL"].drop(columns=["code", "name"]).to_numpy().tolist() == [
        ["London", pd.Timestamp("2020-03-31"), 1],
        ["London", pd.Timestamp("2020-04-01"), 2],
        ["London", pd.NaT, 4],
    ]


@pytest.mark.parametrize(
    ("rows", "problem"),
    [
        ([NATION], "no row has the headings"),
        ([[*HEADER[:4], "Week 14", *HEADER[5:]], NATION], "'Week 14' is not a date"),
        ([HEADER, NATION, ["x", "", "RAL", "A", "<5", 2.0, "", 0.0, 2.0]], "'<5' is not a count"),
        ([HEADER, NATION, ["x", "", "RAL", "A", 1.0, 2.0, "", 0.0, 9.0]], "does not add up"),
        ([HEADER], "no row for England"),
    ],
)
def test_another_layout_is_refused_by_name(monkeypatch, rows, problem):
    with pytest.raises(InputError, match=f"daily.xlsx has an unexpected layout.*{problem}"):
        parse(monkeypatch, *rows)


def test_a_file_that_is_no_workbook_is_refused_by_name(tmp_path):
    (tmp_path / "daily.xlsx").write_text("<html>Not found</html>")
    with pytest.raises(InputError, match="daily.xlsx has an unexpected layout"):
        england.parse_workbook(tmp_path / "daily.xlsx")


@pytest.mark.real_data("england_mexico")
def test_the_daily_workbooks_add_up_to_the_cumulative_one_after_early_april():
    daily = england.national_deaths().reported()["2020-04-12":]
    assert (daily - england.cumulative_workbook()["2020-04-12":]).abs().max() <= 2
