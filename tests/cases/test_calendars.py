"""Rows a year that are unusual, that change, or that differ by asset."""

import functools
import itertools

import numpy as np
import pandas as pd
import pytest

import volgear as vg
from markets import close, exact_noise, hold, kinds, priced, true_volatility

MODELS = [vg.Rolling(1000), vg.EWMA(), vg.GARCH(refit=500), vg.DCC(refit=500), vg.OGARCH(refit=500)]


@functools.cache
def stock_and_coin(stock_from="2008", coin_from="2018"):
    stock = exact_noise(pd.bdate_range(stock_from, "2026"), 0.16, 260.9)
    coin = exact_noise(pd.date_range(coin_from, "2026"), 0.60, 365.25, seed=1)
    return {"stock": stock, "coin": coin}


def joined(**starts):
    return vg.join(*(priced({name: one}) for name, one in stock_and_coin(**starts).items()))


def growing(dates, rate):
    return pd.Series((1 + rate) ** ((dates - dates[0]).days / 365.25), dates, name="a")


def shanghai(first="2005", last="2020"):
    """Weekdays without a week in February, a week in October, and eight single days."""
    days = pd.bdate_range(first, last)
    weeks = days.month.isin([2, 10]) & (days.day <= 7)
    singles = ~days.month.isin([2, 3, 10, 11]) & (days.day_of_week == 0) & (days.day <= 7)
    return days[~weeks & ~singles]


def with_saturdays(first, until, last):
    days = pd.date_range(first, last)
    return days[(days.day_of_week < 5) | ((days.day_of_week == 5) & (days < until))]


@pytest.mark.parametrize("make", [joined, lambda: priced(stock_and_coin())])
@pytest.mark.parametrize("year", ["2012", "2018", "2020"])
def test_cash_earns_its_rate_before_and_after_a_coin_joins(make, year):
    result = hold(make(), {"stock": 1e-9}, cash_rate=0.05)
    close(result.interest[year].sum(), 0.05, 0.006)


def test_cash_earns_its_rate_after_the_coin_has_gone():
    series = stock_and_coin(stock_from="2012", coin_from="2012")
    data = priced(series | {"coin": series["coin"][:"2015"]})
    close(hold(data, {"stock": 1e-9}, cash_rate=0.05).interest["2016":"2019"].sum(), 0.2, 0.003)


@pytest.mark.parametrize(("first", "then"), [*itertools.permutations(["B", "D", "W-FRI", "ME"], 2)])
def test_interest_is_paid_for_the_days_that_pass_whatever_the_rows(first, then):
    dates = pd.date_range("2010", "2013", freq=first).union(
        pd.date_range("2013", "2016", freq=then)
    )
    result = hold(vg.load(pd.DataFrame({"a": 1.0}, dates)), {"a": 1e-9}, cash_rate=0.05)
    close(result.interest.sum(), 0.05 * (dates[-1] - dates[0]).days / 365.25, 0.003)


@pytest.mark.parametrize("rule", [vg.ExAnte, vg.ExPost, vg.Calibrated])
def test_a_coin_that_joins_late_is_geared_to_its_target(rule):
    result = hold(joined(), {"coin": 1}, rule(0.10))
    close([true_volatility(result.returns), vg.summary(result)["volatility"]], 0.10, 0.04)
    close(vg.summary(result)["volatility"], true_volatility(result.returns), 0.005)


@pytest.mark.parametrize("coin_from", ["2008", "2018"])
@pytest.mark.parametrize("model", MODELS, ids=lambda model: type(model).__name__)
def test_a_weekday_stock_beside_a_coin_has_its_own_volatility(model, coin_from):
    data = joined(coin_from=coin_from)
    result = hold(data, {"stock": 1}, vg.ExAnte(0.10, model))
    close(true_volatility(result.returns["2019":]), 0.10, 0.04)
    close(
        model.fit(data).volatility(horizon=250), [0.16, 0.60], 0.2 if model == vg.EWMA() else 0.06
    )


def test_a_summary_of_each_asset_counts_its_own_rows():
    data = joined()
    for table in (data, data.returns):
        close(vg.summary(table)["volatility"], [0.16, 0.60], 0.005)


@pytest.mark.parametrize(
    ("dates", "rate"),
    [
        (shanghai(), 0.2),
        (with_saturdays("1940", "1950", "1980"), 0.1),
        (with_saturdays("1940", "1950", "1949"), 0.1),
        (pd.bdate_range("1990", "2000").append(shanghai("2000-01-04", "2010")), 0.1),
        (pd.date_range("2000", "2010", freq="ME").append(pd.bdate_range("2010", "2015")), 0.1),
        (pd.bdate_range("1905", "1914-07-30").append(pd.bdate_range("1914-12-14", "1920")), 0.1),
    ],
    ids=["243", "saturdays end", "saturdays", "more holidays", "monthly then daily", "a closure"],
)
def test_growth_is_by_the_calendar_year(dates, rate):
    prices = growing(dates, rate)
    result = hold(vg.load(prices), {"a": 1})
    for source in (result, prices.pct_change()):
        close(vg.summary(source)["cagr"], rate, 0.005)


def test_a_target_holds_on_both_sides_of_a_change_of_calendar():
    early, late = with_saturdays("1930", "1950", "1949-12-31"), pd.bdate_range("1950", "1970")
    returns = pd.concat([exact_noise(early, 0.2, 313), exact_noise(late, 0.2, 260.9, seed=1)])
    result = hold(priced({"a": returns}), {"a": 1}, vg.ExAnte(0.10, vg.EWMA(60, 60, 1)))
    close(
        [true_volatility(result.returns[:"1949"]), true_volatility(result.returns["1950":])],
        0.1,
        0.02,
    )
    by_year = vg.volatility_by_year(result)["realised"]
    close([by_year.iloc[1:19].mean(), by_year.iloc[21:39].mean()], 0.1, 0.02)


@pytest.mark.parametrize(("step", "prices"), [("BME", 25), ("BQE", 9), ("W-FRI", 60)])
def test_a_fund_that_is_priced_rarely_earns_every_move(step, prices):
    ends = pd.date_range("2020-01-01", periods=prices, freq=step)
    daily = pd.Series(100.0, pd.bdate_range(ends[0], ends[-1]))
    data = vg.load(
        pd.DataFrame({"stock": daily, "fund": pd.Series(1.01 ** np.arange(prices), ends)})
    )
    for rebalance in ("never", "daily", "monthly"):
        close(hold(data, {"fund": 1}, rebalance=rebalance).nav.iloc[-1], 1.01 ** (prices - 1))


def test_a_monthly_fund_in_a_daily_table_is_geared_by_its_own_returns():
    fund = exact_noise(pd.date_range("1990", "2020", freq="BME"), 0.08, 12)
    data = priced({"stock": exact_noise(pd.bdate_range("1990", "2020"), 0.2, 260.9), "fund": fund})
    result = hold(data, {"fund": 1}, vg.ExAnte(0.10, vg.EWMA(60, 60, 1)))
    close(true_volatility(result.returns["1995":]), 0.10, 0.06)
    assert "rarely_priced" in kinds(result, "fund")
    close(vg.summary(data)["volatility"], [0.2, 0.08], 0.01)


@pytest.mark.parametrize(
    ("step", "extra", "cagr"),
    [("MS", 3, 1.01**12 - 1), ("ME", 12, 1.01**12 - 1), ("W-MON", 13, 1.01**52 - 1)],
)
def test_empty_rows_between_the_periods_are_no_periods(step, extra, cagr):
    dates = pd.date_range("2015", "2022", freq=step)
    prices = pd.Series(1.01 ** np.arange(len(dates)), dates, name="a")
    empty = dates[1:-1:extra] + (dates[1] - dates[0]) // 2
    prices = prices.reindex(dates.union(empty.normalize()))
    close(vg.summary(hold(vg.load(prices), {"a": 1}))["cagr"], cagr)


@pytest.mark.parametrize(("step", "first"), [("MS", "2020-01-01"), ("W-MON", "2020-01-06")])
def test_a_bar_dated_at_its_start_takes_the_rate_of_its_end_or_is_refused(step, first):
    data = vg.load(pd.DataFrame({"DAX": 100.0}, pd.date_range(first, periods=8, freq=step)))
    days = pd.date_range("2019-12-01", "2020-12-31")
    rates = pd.DataFrame({"EURUSD": 1 + np.arange(len(days)) / 1000}, days)
    with pytest.raises(vg.DataError, match="priced='at_period_end'"):
        vg.convert_currency(data, "USD", "EUR", rates=rates)
    ends = {"MS": ["2020-01-31", "2020-02-29"], "W-MON": ["2020-01-12", "2020-01-19"]}[step]
    for when, dates in (("at_period_end", ends), ("on_date", [first, data.dates[0]])):
        before, after = (rates.loc[date, "EURUSD"] for date in dates)
        converted = vg.convert_currency(data, "USD", "EUR", rates=rates, priced=when)
        close(converted.returns.iloc[0], after / before - 1)
