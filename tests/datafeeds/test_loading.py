import gzip

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import volgear as vg
from markets import close, frame, noise
from reference import data_path
from volgear.datafeeds.readers.size_limits import LIMITS

PRICES = frame(a=[100, 110, np.nan, 121], b=[0.80, 0.84, 0.84, 0.42]).rename_axis("date")
RETURNS = [[0.1, 0.05], [np.nan, 0], [0.1, -0.5]]


def load_text(tmp_path, text, read=vg.load, **options):
    (tmp_path / "data.csv").write_text(text, "utf-8")
    return read(tmp_path / "data.csv", **options)


def yfinance():
    fields = {"Close": PRICES + 1, "Adj Close": PRICES, "Volume": PRICES * 1e6}
    return pd.concat(fields, axis=1, names=["Price", "Ticker"]).rename_axis("Date")


@pytest.mark.parametrize(
    "table",
    [
        PRICES,
        PRICES.tz_localize("Asia/Tokyo"),
        PRICES.iloc[::-1].reset_index(),
        pl.from_pandas(PRICES.reset_index()),
        pa.Table.from_pandas(PRICES),
        PRICES.stack().rename_axis(["date", "asset"]).rename("value").reset_index(),
        yfinance(),
        yfinance().swaplevel(axis=1),
    ],
)
def test_tables(table):
    data = vg.load(table)
    assert (data.assets, list(data.dates)) == (("a", "b"), list(PRICES.index[1:]))
    close(data.returns, RETURNS)


def one_file_each(path):
    path.mkdir()
    for name, prices in PRICES.items():
        pd.DataFrame({"Open": prices + 1, "Close": prices}).dropna().to_csv(path / f"{name}.csv")


@pytest.mark.parametrize(
    ("name", "write"),
    [
        ("p.parquet", PRICES.to_parquet),
        ("p.arrow", PRICES.to_feather),
        ("p.xlsx", PRICES.to_excel),
        ("p.csv", yfinance().to_csv),
        ("folder", one_file_each),
    ],
)
def test_files(name, write, tmp_path):
    write(tmp_path / name)
    close(vg.load(tmp_path / name).returns, RETURNS)


def test_a_choice_of_sheet(tmp_path):
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        (PRICES**2).to_excel(book, sheet_name="Other")
        PRICES.to_excel(book, sheet_name="Prices", startrow=3, startcol=1)
    close(vg.load(tmp_path / "book.xlsx", sheet="prices").returns, RETURNS)
    with pytest.raises(vg.DataError, match="sheet="):
        vg.load(tmp_path / "book.xlsx")


def test_every_vendor_export():
    folder = data_path("exports")
    for row in pd.read_csv(folder / "expected.csv").itertuples():
        table = vg.read_table(folder / row.file, column=row.column)
        assert table.shape[1] == 1
        close(np.ravel(table.loc[row.date]), [row.value], 1e-14)


@pytest.mark.parametrize(
    ("kind", "scale"),
    [("returns", lambda r: r), ("percent_returns", lambda r: 100 * r), ("log_returns", np.log1p)],
)
def test_kinds(kind, scale):
    returns = frame(a=noise(100))
    close(vg.load(scale(returns), kind=kind).returns, returns)


@pytest.mark.parametrize(
    ("values", "kind", "likely"),
    [
        (noise(100), "prices", "returns"),
        (100 * noise(100), "returns", "percent_returns"),
        (noise(100), "percent_returns", "returns"),
        (50 + noise(100).cumsum(), "returns", "prices"),
    ],
)
def test_a_wrong_kind_names_the_likely_one(values, kind, likely):
    with pytest.raises(vg.DataError, match=f"kind='{likely}'"):
        vg.load(frame(a=values), kind=kind)


@pytest.mark.parametrize(
    ("dates", "periods"),
    [
        (pd.date_range("2020", periods=40, freq="ME"), 12),
        (pd.date_range("2020", periods=40, freq="W"), 52),
        (pd.bdate_range("2020", periods=520).delete(range(5, 520, 29)), 252),
        (pd.bdate_range("2020", periods=520), 260),
        (pd.date_range("2020", periods=100), 365),
    ],
)
def test_periods_a_year(dates, periods):
    assert (
        vg.load(pd.DataFrame({"a": noise(len(dates))}, dates), kind="returns").periods_per_year
        == periods
    )


@pytest.mark.parametrize(
    ("text", "message", "options", "last"),
    [
        ("date,a\n01/02/2024,1\n02/03/2024,2\n", "dayfirst", {"dayfirst": True}, ("2024-03-02", 2)),
        (
            "date;a\n2024-01-02;1,234\n2024-01-03;1,250\n",
            "decimal",
            {"decimal": ","},
            ("2024-01-03", 1.25),
        ),
        (
            "date,a\n2024-01-02 09:00,1\n2024-01-02 17:00,2\n",
            "intraday",
            {"intraday": "last"},
            ("2024-01-02", 2),
        ),
        (
            "date,a\n2024-01-02,shut\n2024-01-03,2\n",
            r"data\.csv.*row 2.*'a'",
            {"missing": "shut"},
            ("2024-01-03", 2),
        ),
    ],
)
def test_a_doubt_names_the_option_that_settles_it(text, message, options, last, tmp_path):
    with pytest.raises(vg.DataError, match=message):
        load_text(tmp_path, text, vg.read_table)
    table = load_text(tmp_path, text, vg.read_table, **options)
    assert (str(table.index[-1].date()), table.iloc[-1, 0]) == last


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        ("a,b\n1,2\n3,4\n", "date"),
        ("date,a\n2024-01-02,1\n2024-01-02,2\n2024-01-03,2\n", "2024-01-02"),
        ("date,a\n2024-01-02,10\n2024-01-03,0\n2024-01-04,12\n", "price 0 on 2024-01-03"),
        ("date,a\n2024-01-02,20\n2024-01-03,-37\n2024-01-04,12\n", "adjusted_futures"),
        ("date,a\n2024-01-02,10\n2024-02-30,11\n", "row 3"),
    ],
)
def test_bad_files_name_the_cause(text, message, tmp_path):
    with pytest.raises(vg.DataError, match=message):
        load_text(tmp_path, text)


def test_no_header_percent_signs_and_other_languages(tmp_path):
    close(load_text(tmp_path, "2024-01-02,100\n2024-01-03,101\n").returns, [[0.01]])
    percent = "date,a\n2024-01-02,1.5%\n2024-01-03,-0.5%\n"
    close(load_text(tmp_path, percent, kind="percent_returns").returns, [[0.015], [-0.005]])
    german = "Datum;Eröffnung;Schluss\n15.01.2024;1,5;2,0\n16.01.2024;1,5;2,5\n"
    close(load_text(tmp_path, german, column="Schluss").returns, [[0.25]])


@pytest.mark.parametrize(("unit", "limit"), [("bytes", 500), ("rows", 50), ("columns", 2)])
def test_limits_hold_after_decompression_too(unit, limit, tmp_path, monkeypatch):
    monkeypatch.setitem(LIMITS, unit, limit)
    (tmp_path / "big.csv.gz").write_bytes(gzip.compress(b"date,a,b\n" + b"2024-01-02,1,2\n" * 500))
    with pytest.raises(vg.DataError, match=f"limit of {limit} {unit}"):
        vg.load(tmp_path / "big.csv.gz")


def test_the_sample_data():
    data = vg.sample_data()
    assert (len(data.assets), data.dates[0].year, data.dates[-1].year) == (12, 1999, 2018)
    close(data.returns.loc["2008-10-13", "SP500"], 0.1158, 1e-3)
    assert "without dividends or carry" in data.notes[0]


def test_checks_find_each_kind_of_fault_and_alter_nothing():
    prices = frame(
        **{name: 100 * np.exp(noise(300, seed=i).cumsum()) for i, name in enumerate("abcde")}
    )
    prices.iloc[100:130, 0] = np.nan
    prices.iloc[100:120, 1] = prices.iloc[99, 1]
    prices.iloc[200:, 2] /= 2
    prices.iloc[150, 3] *= 1.4
    found = vg.check(prices)
    faults = found.findings.sort_values("asset")
    assert list(faults["asset"] + " " + faults["kind"]) == [
        "a gap",
        "b stale",
        "c split",
        "d spike",
    ]
    assert found.facts["periods a year"] == "260, from the dates"
    data = vg.load(prices)
    assert vg.findings(data).equals(found.findings)
    assert data.returns["c"].min() < -0.45
    assert "price_not_positive" in set(vg.check(prices - prices["e"].min()).findings["kind"])
    slowing = pd.concat([prices.iloc[:150], prices.iloc[150::5]])[["e"]]
    assert "frequency" in set(vg.check(slowing).findings["kind"])
    ruin = frame(a=[*noise(300), -1.0])
    assert "total_loss" in set(vg.check(ruin, kind="returns").findings["kind"])


def test_the_bundled_files_are_read_as_the_general_reader_would():
    from arch.data import sp500, wti
    from currency_converter import CURRENCY_FILE

    prices = vg.sample_data().prices
    for name, module in (("SP500", sp500), ("WTI", wti)):
        theirs = module.load().loc["1999":"2018"].dropna()
        column = theirs["Adj Close" if name == "SP500" else "DCOILWTICO"]
        assert prices[name].dropna().tolist() == pytest.approx(column.tolist(), rel=1e-14)
    fixings = 1 / vg.read_table(CURRENCY_FILE).dropna(how="all")
    pd.testing.assert_frame_equal(vg.ecb_rates("EUR"), fixings)
