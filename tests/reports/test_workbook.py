import datetime as dt

import openpyxl
import pandas as pd

import volgear as vg
from markets import close, hold, market, noise

AWKWARD = ["=1+1", "<r>&</r>", "a/b:c*[d]'", "A/B:C*[D]'", "x" * 40, "x" * 41, "007", "{=2}"]


def test_numbers_and_dates_are_true_formatted_and_under_frozen_headings(tmp_path):
    result = hold(market(a=[0.1, -0.5, 0.2]), {"a": 1})
    book = openpyxl.load_workbook(vg.report({"p": result}, tmp_path / "r.XLSX"))
    daily = book["Daily p"]
    assert [cell.value for cell in daily[1]][:4] == [
        "Date",
        "Return",
        "Wealth (× start)",
        "Drawdown",
    ]
    assert (daily["A3"].value, daily["A3"].number_format) == (dt.datetime(2024, 1, 2), "yyyy-mm-dd")
    close([cell.value for cell in daily["C"][1:]], [1.1, 0.55, 0.66])
    assert daily.freeze_panes == "B2"
    figures = {head.value: cell for head, cell in zip(*book["Performance"].rows, strict=True)}
    worst = figures["Max drawdown (%)"]
    assert (worst.value, worst.number_format) == (-0.5, "#,##0.0%")
    links = [cell.hyperlink.location for cell in book["Summary"]["A"] if cell.hyperlink]
    assert links == [f"'{name}'!A1" for name in book.sheetnames[1:]]


def test_awkward_names_stay_text(tmp_path):
    data = market(**{name: noise(5, seed=seed) for seed, name in enumerate(AWKWARD)})
    results = {name: hold(data, dict.fromkeys(AWKWARD, 0.1)) for name in AWKWARD}
    book = openpyxl.load_workbook(vg.report(results, tmp_path / "r.xlsx", title="=HYPERLINK(1)"))
    assert not [c for sheet in book for row in sheet.rows for c in row if c.data_type == "f"]
    assert [cell.value for cell in book["Performance"]["A"][1:]] == AWKWARD
    assert [cell.value for cell in book["Weights 007"][1][1:]] == AWKWARD
    assert sum(name.startswith("Daily") for name in book.sheetnames) == len(AWKWARD)


def test_dates_before_excels_first_are_written_as_text(tmp_path):
    returns = pd.DataFrame({"a": noise(4)}, pd.bdate_range("1890-01-01", periods=4))
    path = vg.report({"p": hold(vg.MarketData(returns, 260), {"a": 1})}, tmp_path / "r.xlsx")
    assert openpyxl.load_workbook(path)["Daily p"]["A2"].value == "1890-01-01"
