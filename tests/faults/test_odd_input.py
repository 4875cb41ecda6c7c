"""Small inputs that gave a wrong number, a traceback or a long wait."""

import csv
import io
import sys
import tomllib

import numpy as np
import pandas as pd
import pytest

import volgear as vg
from commands import refuses
from markets import NAN, close, frame, simulated
from volgear.reports.page.files import csv_bytes

SCENARIO = """\
data = { type = "simulate_market", assets = 2, days = 90 }
[portfolios.a]
strategy = { type = "TSMOM", lookback = 5 }
"""


def priced_to(last, days_after):
    dates = pd.bdate_range(end=last, periods=5).union(pd.bdate_range(last, periods=days_after + 1))
    return vg.load(pd.DataFrame({"a": 100.0 + np.arange(len(dates))}, dates))


def test_prices_past_the_last_fixing_are_not_converted_in_silence():
    last = vg.ecb_rates().index[-1]
    vg.convert_currency(priced_to(last, 0), "USD", "EUR")
    words = f"fixing of {last:%Y-%m-%d}.*upgrade CurrencyConverter.*rates=.*end='{last:%Y-%m-%d}'"
    with pytest.warns(vg.VolgearWarning, match=words):
        vg.convert_currency(priced_to(last, 2), "USD", "EUR")
    with pytest.raises(vg.DataError, match=words):
        vg.convert_currency(priced_to(last, 9), "USD", "EUR")


@pytest.mark.parametrize(("base", "own"), [("USD", "RUB"), ("RUB", "USD")])
def test_no_upgrade_is_advised_for_a_currency_that_is_no_longer_fixed(base, own):
    with pytest.warns(vg.VolgearWarning, match="fixing of 2022-03-01") as caught:
        vg.convert_currency(priced_to("2022-03-01", 3), base, own)
    assert "upgrade" not in str(caught[0].message)


def test_your_own_rates_may_end_early_too_but_a_weekend_needs_none():
    rates = pd.DataFrame({"EURUSD": [1.0, 1.1]}, pd.to_datetime(["2024-01-04", "2024-01-05"]))
    coin = pd.DataFrame({"a": 100.0}, pd.date_range("2024-01-04", "2024-01-08"))
    dollars = vg.convert_currency(vg.load(coin[:-1]), "USD", "EUR", rates=rates)
    close(dollars.returns["a"], [0.1, 0, 0])
    with pytest.warns(vg.VolgearWarning, match="the rates given.*fixing of 2024-01-05"):
        vg.convert_currency(vg.load(coin), "USD", "EUR", rates=rates)


@pytest.mark.filterwarnings("ignore:.*infer_string")
@pytest.mark.parametrize("as_pandas_2", [False, True])
@pytest.mark.parametrize("tickers", [["a", None, "a"], ["a", NAN, "a"], [7203, NAN, 7203]])
def test_a_blank_ticker_or_sector_is_no_name(as_pandas_2, tickers, tmp_path):
    with pd.option_context("future.infer_string", not as_pandas_2):
        table = frame(close=[1, 2, 3]).assign(ticker=tickers).reset_index(names="date")
        with pytest.raises(vg.DataError, match="does not name an asset"):
            vg.load(table, asset_column="ticker")
        facts = pd.DataFrame({"asset": ["a", "b"], "sector": ["Metals", tickers[1]]})
        data = vg.load(frame(a=[1, 2, 3], b=[1, 2, 3]), metadata=facts)
        held = vg.backtest(data, vg.Portfolio(vg.FixedWeights({"a": 1})))
        vg.save_run(vg.Report("", "", [], [], results={"held": held}), tmp_path)
    for one in (data, vg.load_run(tmp_path)["held"].data):
        assert one.metadata["sector"].isna().tolist() == [False, True]


def test_a_mistake_after_thousands_of_lines_is_found_in_a_few_readings(tmp_path, monkeypatch):
    targets = "".join(f"{day:%Y-%m-%d} = 0.1\n" for day in pd.date_range("1999", periods=2500))
    gearing = f"[portfolios.a.gearing.target]\n{targets}[portfolios.a.gearing]\ntype = 'ExAnte'\n"
    (tmp_path / "s.toml").write_text(f"{SCENARIO}{gearing}rsik = 'EWMA'")
    readings, loads = [], tomllib.loads
    monkeypatch.setattr(tomllib, "loads", lambda text: readings.append(1) or loads(text))
    assert "line 2507" in refuses("run", tmp_path / "s.toml")
    assert len(readings) < 15


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("lag = 1000000000000\ngearing = { type = 'ExAnte', target = 0.1 }", "lag"),
        ("a" + ".a" * 2000 + " = 1", "line 4: a key has more than 50 parts"),
        ("buffer = " + "[" * 2000 + "]" * 2000, "nested too deeply"),
        ("buffer = " + "9" * 400, "more than 100 digits"),
        ("gearing = { type = 'ExPost', target = 0.1, overlap = 1000000000000 }", "at most 100,000"),
        (f"gearing = {{ type = 'ExPost', target = 0.1, min_history = {2**64} }}", "at most"),
        ("gearing = { type = 'nearest_correlation', matrix = 'x' }", "cannot take these values"),
        ("gearing = { type = 'DataCheck', facts = 1, findings = 1 }", "a DataCheck"),
    ],
    ids=lambda value: value[:20],
)
def test_absurd_settings_are_one_line(line, words, tmp_path):
    (tmp_path / "s.toml").write_text(SCENARIO + line)
    assert words in refuses("run", tmp_path / "s.toml")


@pytest.mark.parametrize(
    ("simulate", "size"),
    [
        (vg.simulate_market, "assets"),
        (vg.simulate_market, "days"),
        (vg.simulate_equities, "companies"),
        (vg.simulate_equities, "styles"),
    ],
)
def test_a_market_too_large_to_simulate_is_refused(simulate, size):
    with pytest.raises(vg.VolgearError, match=r"at most|limit"):
        simulate(**{size: 10**12})


def test_what_the_fuzzer_found_in_data_settings():
    with pytest.raises(vg.DataError, match="must be dates"):
        simulated().select(start="nan")
    with pytest.raises(vg.SettingError, match="periods_per_year must be at least"):
        vg.MarketData(frame(a=[0]), 1e-320)


def test_large_numbers_that_mean_never_still_work():
    def run(never):
        rule = vg.ExAnte(0.1, vg.EWMA(max_stale=never))
        portfolio = vg.Portfolio(vg.TSMOM(5), rule, limits=vg.Limits(never * 10**20))
        return vg.backtest(simulated(2, 90), portfolio, max_gap=never).weights

    assert run(sys.maxsize).equals(run(1000))
    assert vg.simulate_market(1, 5, seed=2**100).data.returns.notna().all(axis=None)


@pytest.mark.parametrize(
    ("cell", "words"), [("99991231,3", "the date 9999-12-31"), ("20240103,٣", "is not a number")]
)
def test_what_the_fuzzer_found_in_files(cell, words, tmp_path):
    (tmp_path / "a.csv").write_text(f"date,a\n20240101,1\n20240102,2\n{cell}", "utf-8")
    with pytest.raises(vg.DataError, match=words):
        vg.load(tmp_path / "a.csv", date_format="%Y%m%d")


@pytest.mark.parametrize("name", ["x;=2+2", "x\t@SUM(1)", 'x;"=2', "x\n+2", "=1;-1", "x; =2"])
@pytest.mark.parametrize("separator", [",", ";", "\t"])
def test_a_name_stays_text_however_a_spreadsheet_splits_it(name, separator):
    table = pd.DataFrame({name: [name], "weight": -0.5}, pd.Index([name], name=name))
    text = csv_bytes(table).decode("utf-8-sig")
    cells = [cell for row in csv.reader(io.StringIO(text), delimiter=separator) for cell in row]
    assert {cell for cell in cells if cell.lstrip(' "').startswith(tuple("=+-@"))} <= {"-0.5"}
    assert text.endswith(",-0.5\n")
