"""Cash, a few rows at a time. At 4 rows a year, 20% is 5% a row."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest

import volgear as vg
from markets import NAN, close, frame, hold, kinds, market, seen, still


def funded_and_future(a, b):
    return market(["b"], 4, a=a, b=b)


def test_a_trailing_return_in_excess_is_growth_over_that_of_cash():
    data = funded_and_future([0.1, 0.2, -0.1], [0.1, 0.2, -0.1])
    rates = frame(r=[0.2, 0.04, 0.04])["r"].shift(-1, "D")

    def look(market):
        return [*market.trailing_return(2, excess=True), market.trailing_return(2)[0]]

    sights = seen(data, look, cash_rate=rates)
    assert np.isnan(sights[:2]).all()
    close(sights[2:], [[1.32 / 1.05 / 1.01 - 1, 0.32, 0.32], [1.08 / 1.01**2 - 1, 0.08, 0.08]])


def test_a_return_in_excess_pays_for_the_cash_of_its_whole_gap_but_not_before_its_listing():
    data = funded_and_future([NAN, 0.1, NAN, 0, 0.3], [0.1] * 5)
    excess, plain = seen(
        data, lambda m: (m.history(excess=True), m.history()), None, {"b": 1}, cash_rate=0.2
    )[-1]
    close(excess, np.column_stack([[NAN, 0.05, NAN, 0, 0.3 - (1.05**3 - 1)], [0.1] * 5]))
    close(plain, data.returns)


def test_portfolios_share_an_account_only_at_the_same_rate():
    rates = {"low": 0.026, "high": 0.052, "again": 0.026}
    portfolios = {
        n: vg.Portfolio(vg.FixedWeights({"a": 0.5}), cash_rate=r) for n, r in rates.items()
    }
    results = vg.compare(still(2), portfolios)
    close([one.returns.iloc[0] for one in results.values()], [0.00005, 0.0001, 0.00005])


def test_a_row_earns_the_rate_known_at_the_close_before_it_for_its_calendar_days():
    rates = pd.Series({"2023-12-01": 0.036, "2024-01-07": 0.072})
    result = hold(still(7), {"a": 1}, cash_rate=vg.Cash(rates))
    close(result.cash_returns, [1e-4] * 5 + [3e-4, 2e-4])


def test_after_a_bankruptcy_cash_earns_nothing():
    result = hold(market(a=[0, -0.6, 0]), {"a": 2}, cash_rate=0.026)
    close(result.cash_returns, [1e-4, 1e-4, 0])


def test_a_result_of_format_1_has_only_the_rate():
    result = hold(still(2), {"a": 1}, cash_rate=0.026)
    del result.daily["cash_return"]
    close(result.cash_returns, [1e-4] * 2)


def test_a_rate_in_percent_is_warned_of():
    with pytest.warns(vg.VolgearWarning, match="divide it by 100"):
        assert kinds(hold(still(2), {"a": 1}, cash_rate=0.3)).count("warning") == 1


def test_a_rate_that_ends_early_is_warned_of_once_and_from_the_day_after_its_time():
    last = dt.date(2024, 1, 3) - dt.timedelta(45)
    rates = pd.Series(0.02, pd.date_range(end=last, periods=11))
    assert "warning" not in kinds(hold(still(2), {"a": 1}, cash_rate=rates))
    with pytest.warns(vg.VolgearWarning, match="still used on 2024-01-04") as caught:
        hold(still(6), {"a": 1}, cash_rate=rates)
    assert len(caught) == 1


def test_a_fee_comes_out_of_a_long_holding_and_takes_no_more_than_is_left():
    data, costs = market(periods=4, a=[0.1, -0.99], b=[0.1, 0]), vg.Costs(fee=0.2)
    result = hold(data, {"a": 0.5, "b": -0.5}, costs=costs)
    close(result.costs, [0.5 * 0.05, 0.5 * 0.01])


def test_a_halted_future_gives_back_no_interest():
    data = market(True, 4, a=[0, NAN, NAN, 0.1])
    portfolio = vg.Portfolio(vg.FixedWeights({"a": 1}), rebalance="never", cash_rate=0.2)
    close(vg.backtest(data, portfolio, max_gap=1).nav.iloc[-1], 1.05**4 + 0.1)
