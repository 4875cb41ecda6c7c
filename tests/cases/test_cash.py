"""What cash earns, and returns in excess of it."""

import numpy as np
import pandas as pd
import pytest

import volgear as vg
from markets import NAN, close, exact_noise, hold, market, priced, run, seen

DAYS = pd.bdate_range("2015", "2022")


def in_cash(dates, cash_rate):
    data = vg.load(pd.DataFrame({"a": 100.0}, dates))
    return hold(data, {"a": 1e-12}, cash_rate=cash_rate).returns


@pytest.mark.parametrize(
    ("raised", "december"), [("2020-12-31", 0), ("2020-12-21", 0.01 * 10 / 31)]
)
def test_a_row_earns_the_rates_in_force_during_it(raised, december):
    months = pd.date_range("2020-01-31", "2021-03-31", freq="ME")
    earned = in_cash(months, pd.Series({"2020-01-01": 0.0, raised: 0.12}))
    close(earned["2020-11":"2021-01"], [0, december, 0.01], 1e-9, 1e-12)


@pytest.mark.parametrize(("day_count", "days"), [("ACT/360", 360), ("ACT/365", 365)])
def test_cash_counts_calendar_days_at_the_rate_of_the_close_before(day_count, days):
    dates = pd.DatetimeIndex(["2024-03-26", "2024-03-27", "2024-03-28", "2024-04-01", "2024-04-02"])
    rates = pd.Series({"2024-03-01": 0.03, "2024-03-28": 0.04, "2024-03-30": 0.05})
    earned = in_cash(dates, vg.Cash(rates, day_count=day_count, spread=0.01))
    close(earned * days, [0.04, 0.04, 4 * 0.05, 0.06], 1e-9)


@pytest.mark.parametrize("terms", [{"day_count": "30/360"}, {"spread": 5}, {"rate": "3%"}])
def test_bad_terms_of_cash_are_named(terms):
    with pytest.raises(vg.SettingError, match=next(iter(terms))):
        vg.Cash(**{"rate": 0.03} | terms)


@pytest.mark.parametrize(
    ("rates", "words"),
    [
        (pd.Series({"2014-01-01": 0.05, "2021-07-01": 0.08, "2021-12-01": 0.33}), "percent"),
        (pd.Series(np.resize([0.07, 0.08, 0.09, 0.08], len(DAYS)), DAYS), "percent"),
        (pd.Series(0.02, DAYS[:500]), "ends on 2016-11-30"),
    ],
)
@pytest.mark.parametrize("form", [lambda rates: rates, vg.Cash])
def test_a_doubtful_rate_is_warned_of(rates, words, form):
    with pytest.warns(vg.VolgearWarning, match=words):
        in_cash(DAYS, form(rates))
    with pytest.warns(vg.VolgearWarning, match=words):
        vg.summary(exact_noise(DAYS, 0.1, 260), cash_rate=form(rates))


@pytest.mark.filterwarnings("error")
def test_a_rounded_daily_return_times_252_is_not_taken_for_percent():
    rates = pd.Series(252 * 0.0001 * (DAYS.month % 2), DAYS)
    close(in_cash(DAYS, rates).max(), 0.0252 / 260)


@pytest.mark.parametrize(("excess", "side"), [(False, -1), (True, 1)])
@pytest.mark.parametrize("cash", [0.05, vg.Cash(0.05)])
def test_a_trend_is_what_an_asset_earns_beyond_cash(excess, side, cash):
    data = priced({"a": 0.03 / 260 + exact_noise(DAYS, 0.003, 260)}, excess=excess)
    result = run(data, vg.TSMOM(), vg.ExAnte(0.01), cash_rate=cash)
    assert (np.sign(result.weights["a"]) == side).all()


def test_risk_is_that_of_returns_beyond_cash():
    wiggle = exact_noise(DAYS, 0.002, 260)
    data = vg.MarketData((0.13 / 260 + wiggle).to_frame("a"), 260)
    funded = hold(data, {"a": 1}, vg.ExAnte(0.01), cash_rate=0.13)
    future = hold(vg.MarketData(wiggle.to_frame("a"), 260, True), {"a": 1}, vg.ExAnte(0.01))
    close(funded.weights, future.weights, 1e-9)


def test_a_return_across_a_gap_is_set_against_the_cash_of_the_whole_gap():
    data = market(a=[0.01, NAN, 0.03], b=[0.01, 0.02, 0.03], excess=["b"])
    last = seen(data, lambda market: market.history(excess=True), cash_rate=0.052)[-1]
    close(last.T, [[0.0098, NAN, 0.03 - (1.0002**2 - 1)], [0.01, 0.02, 0.03]])


MONTHS = pd.date_range("2010-01-31", periods=120, freq="ME")
RATES = pd.Series(np.repeat([0.12, 0.0], 60), MONTHS)


@pytest.mark.parametrize("rates", [RATES, pd.Series({"2009-12-31": 0.12, "2014-12-31": 0.0})])
def test_a_sharpe_ratio_has_the_deviation_of_the_excess_returns(rates):
    returns = RATES / 12 + np.resize([0.003, -0.001], 120)
    expected = 0.001 / 0.002 * (12 * 119 / 120) ** 0.5
    close(vg.summary(returns, cash_rate=rates)["sharpe"], expected)


def test_a_result_has_that_sharpe_ratio_in_its_bands_and_tests():
    returns = (RATES / 12 + np.resize([0.003, -0.001], 120)).to_frame("a")
    rates = pd.Series({"2009-12-31": 0.12, "2014-12-31": 0.0})
    result = hold(vg.MarketData(returns, 12), {"a": 1}, cash_rate=rates)
    expected = 0.001 / 0.002 * (12 * 119 / 120) ** 0.5
    close(vg.summary(result)["sharpe"], expected)
    close(vg.bootstrap_bands(result, draws=100).loc["sharpe"].iloc[0], expected)


def test_nothing_is_taken_off_returns_that_are_excess_already():
    returns = (0.05 / 260 + exact_noise(DAYS, 0.10, 260)).to_frame("a")
    data = vg.load(returns, kind="returns", excess=True)
    close(vg.summary(data, cash_rate=0.03)["sharpe"], 0.5)
    for earned, asked in [(0.0, 0.03), (0.03, None), (0.03, 0.03)]:
        close(vg.summary(hold(data, {"a": 1}, cash_rate=earned), cash_rate=asked)["sharpe"], 0.5)
    mixed = vg.load(returns.assign(b=returns["a"]), kind="returns", excess=["a"])
    close(vg.summary(mixed, cash_rate=0.03)["sharpe"], [0.5, 0.2])


def test_a_table_with_two_cash_rates_says_so():
    returns = 0.05 / 260 + exact_noise(DAYS, 0.10, 260)
    result = hold(vg.MarketData(returns.to_frame("a"), 260), {"a": 1}, cash_rate=0.03)
    both = {"fund": result, "index": returns}
    close(vg.summary(both)[["sharpe", "cash_rate"]], [[0.2, 0.03], [0.5, 0]])
    one_rate = vg.summary(both, cash_rate=0.03)
    close(one_rate["sharpe"], 0.2)
    assert "cash_rate" not in one_rate
