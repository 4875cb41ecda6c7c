"""Which close trades, with an exchange's calendar and without one."""

import pandas as pd
import pytest

import volgear as vg
from commands import refuses, succeeds
from markets import NAN, close, hold, kinds, run


def flat(first, last, without=(), **options):
    dates = pd.bdate_range(first, last).drop(pd.DatetimeIndex(without), errors="ignore")
    return vg.load(pd.DataFrame({"a": 100.0, "b": 100.0}, dates), **options)


def rising(last, first="2024-01-02", **options):
    """New York's days in 2024. `a` gains 1% a day, so that every rebalance trades."""
    holidays = ["2024-01-15", "2024-02-19", "2024-03-29", "2024-05-27"]
    dates = flat(first, last, holidays).dates.insert(0, pd.Timestamp(first))
    prices = pd.DataFrame({"a": 1.01, "b": 1.0}, dates).cumprod()
    return vg.load(prices, periods_per_year=252, **options)


def closes_traded(result):
    """All but the first."""
    traded = result.turnover.shift(-1) > 1e-12
    return list(result.dates[traded].strftime("%Y-%m-%d"))


HALVES = {"a": 0.5, "b": 0.5}


@pytest.mark.parametrize("rebalance", ["monthly", "daily"])
def test_weights_dated_on_a_weekend_trade_at_the_next_close(rebalance):
    prices = pd.Series(100.0, pd.bdate_range("2021-06-01", "2021-09-30"), name="a")
    prices["2021-08-16":] = 90
    weights = pd.DataFrame({"a": [1, 0]}, ["2021-06-30", "2021-07-31"])
    result = run(vg.load(prices), vg.TargetWeights(weights), rebalance=rebalance)
    close(result.nav.iloc[-1], 1.0)
    assert closes_traded(result) == ["2021-08-02"]


@pytest.mark.parametrize(
    ("rebalance", "dated", "traded"),
    [
        ("weekly", "2021-07-11", "2021-07-12"),
        ("yearly", "2022-12-31", "2023-01-02"),
        ("quarterly", "2023-09-30", "2023-10-02"),
        ("monthly", "2021-07-17", "2021-07-30"),  # within its month, it waits for the month's end
    ],
)
def test_no_dated_setting_waits_a_whole_period(rebalance, dated, traded):
    data = flat("2021-06-01", "2024-01-31")
    weights = pd.DataFrame({"a": [1, 0.5]}, ["2021-06-01", dated])
    assert closes_traded(run(data, vg.TargetWeights(weights), rebalance=rebalance)) == [traded]
    benchmarked = hold(data, {"a": 1}, benchmark=weights, rebalance=rebalance).benchmark_weights
    close(benchmarked["a"][traded:].iloc[:2], [1, 0.5])


def test_a_yearly_rebalance_is_at_the_last_close_of_the_year():
    prices = pd.DataFrame({"a": 1.001, "b": 1.0}, pd.bdate_range("2021", "2024-02")).cumprod()
    result = hold(vg.load(prices), HALVES, rebalance="yearly")
    assert closes_traded(result) == ["2021-12-31", "2022-12-30", "2023-12-29"]


def test_own_dates_trade_at_their_close_or_the_next():
    dates = ["2024-03-29", pd.Timestamp("2024-02-05"), "2024-01-20", "2024-01-21", "2030-01-01"]
    for given in (dates, pd.DatetimeIndex(dates), iter(dates)):
        result = hold(rising("2024-04-30"), HALVES, rebalance=given)
        assert closes_traded(result) == ["2024-01-22", "2024-02-05", "2024-04-01"]
    with pytest.raises(vg.SettingError, match="'March' is not a date"):
        vg.Portfolio(vg.FixedWeights(HALVES), rebalance=["March"])


@pytest.mark.parametrize("rebalance", ["weekly", "monthly", "quarterly"])
def test_a_calendar_shows_the_trade_before_a_holiday(rebalance):
    before, after = (
        hold(rising(last, calendar="XNYS"), HALVES, rebalance=rebalance)
        for last in ("2024-03-28", "2024-04-01")
    )
    assert before.next_weights.name == pd.Timestamp("2024-04-01")
    close([before.next_weights, after.weights.iloc[-1]], 0.5)
    close(vg.next_trades(before)["trade"].abs().sum(), after.turnover.iloc[-1])
    assert after.turnover.iloc[-1] > 0.01
    assert "calendar_doubt" not in kinds(before)


def test_without_a_calendar_the_doubt_is_stated():
    result = hold(rising("2024-03-28"), HALVES, rebalance="monthly")
    with pytest.warns(vg.VolgearWarning, match=r"holiday comes next.*calendar='XNYS'"):
        assert not vg.next_trades(result)["trade"].any()
    for sure in ("2024-03-20", "2024-04-30"):
        assert "calendar_doubt" not in kinds(hold(rising(sure), HALVES, rebalance="monthly"))


def test_a_calendar_tells_a_holiday_from_a_missing_price():
    prices = pd.DataFrame({"US": 100.0, "UK": 100.0}, pd.bdate_range("2024-06-28", "2024-08-30"))
    prices.loc[["2024-07-04", "2024-07-10"], "US"] = prices.loc["2024-08-26", "UK"] = NAN
    data = vg.load(prices, calendar={"US": "XNYS", "UK": "XLON"})
    events = hold(data, {"US": 0.5, "UK": 0.5}).events
    assert events[["date", "kind", "asset"]].query("kind == 'missing_price'").values.tolist() == [
        [pd.Timestamp("2024-07-10"), "missing_price", "US"]
    ]
    found = vg.findings(data).query("kind == 'missing_price'")
    assert found[["asset", "date"]].values.tolist() == [["US", pd.Timestamp("2024-07-10")]]


def test_a_long_holiday_is_no_halt():
    prices = pd.DataFrame({"coin": 100.0, "CN": 100.0}, pd.date_range("2020-01-13", "2020-02-14"))
    prices.loc[prices.index.day_of_week > 4, "CN"] = prices.loc["2020-01-24":"2020-02-02", "CN"] = (
        NAN
    )
    assert "delisting" in kinds(hold(vg.load(prices), {"CN": 1}))
    result = hold(vg.load(prices, calendar={"CN": "XSHG", "coin": "24/7"}), {"CN": 1})
    assert kinds(result, "CN") == []
    close(result.weights["CN"], 1.0)


def test_a_wrong_calendar_is_named():
    with pytest.raises(vg.SettingError, match=r"no calendar 'XNYZ'.*XNYS"):
        rising("2024-02-01", calendar="XNYZ")
    with pytest.raises(vg.SettingError, match="'c'"):
        vg.with_calendar(rising("2024-02-01"), {"c": "XNYS"})


def test_calendars_stay_with_their_assets():
    data = vg.join(
        rising("2024-02-01", calendar="XNYS").select("a"), rising("2024-02-01").select("b")
    )
    assert data.calendars == {"a": "XNYS"}
    assert data.select("b").calendars == {}
    assert vg.convert_currency(data, "USD", "USD").calendars == {"a": "XNYS"}


SCENARIO = """
[data]
source = "prices.csv"
calendar = "XNYS"

[portfolios.halves]
strategy = { type = "FixedWeights", weights = { a = 0.4, b = 0.4 } }
rebalance = "monthly"
cash_rate = { type = "Cash", rate = 0.036, day_count = "ACT/360" }

[portfolios.dated]
strategy = { type = "TSMOM", lookback = "2W", risk = { type = "EWMA", min_history = "1W" } }
gearing.type = "ExAnte"
gearing.target = 0.1
gearing.risk = { type = "Rolling", window = "1M", min_history = 5 }
rebalance = [2024-02-05, 2024-03-29]
"""


def test_a_scenario_has_calendars_times_dates_and_cash_and_keeps_them(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "fund.toml").write_text(SCENARIO)
    returns = rising("2024-04-05").returns
    prices = (1 + returns.add(returns.index.day % 3 / 500, axis=0)).cumprod()
    prices[:"2024-03-28"].to_csv("prices.csv")
    succeeds("run", "fund.toml", "--out", "run")
    shown = vg.load_run("run")["halves"]
    assert shown.data.calendars == {"a": "XNYS", "b": "XNYS"}
    prices.to_csv("prices.csv")
    succeeds("update", "run")
    halves, dated = vg.load_run("run").values()
    close([shown.next_weights, halves.weights.loc["2024-04-01"]], 0.4)
    close(halves.interest["2024-04-01"], 0.2 * 0.0004)
    assert closes_traded(dated) == ["2024-02-05", "2024-04-01"]
    assert "XNYS" in refuses("check", "prices.csv", "--calendar", "XNYZ")
