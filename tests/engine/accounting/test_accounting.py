import numpy as np
import pandas as pd
import pytest

import volgear as vg
from markets import close, frame, hold, kinds, market, simulated
from reference import Case


@pytest.mark.parametrize(("lag", "earned"), [(0, 0.10), (1, 0.0)])
def test_trade_timing(lag, earned):
    prices = frame(a=[100, 110, 121, 121])
    signal = vg.TargetWeights(pd.DataFrame({"a": 1.0}, prices.index[1:2]))
    result = vg.backtest(vg.load(prices), vg.Portfolio(signal, lag=lag))
    close(result.nav.iloc[-1], 1 + earned)


def test_rebalancing_is_not_free():
    data, half = market(a=[0.1] * 3, b=[-0.1] * 3), {"a": 0.5, "b": 0.5}
    held, daily = hold(data, half, rebalance="never"), hold(data, half)
    close([held.nav.iloc[-1], daily.nav.iloc[-1]], [1.03, 1.0])
    close([held.turnover, daily.turnover], [[1, 0, 0], [1, 0.1, 0.1]], atol=1e-15)


def test_turnover_is_buys_plus_sells_and_is_paid_for_by_asset():
    data = market(a=[0, 0, 0], b=[0, 0, 0])
    weights = vg.TargetWeights(frame(a=[0.2, 0.5], b=[0.5, 0.4]))
    close(vg.backtest(data, vg.Portfolio(weights)).turnover, [0.7, 0.4])
    costly = vg.backtest(data, vg.Portfolio(weights, costs=vg.Costs({"a": 10, "b": 20})))
    close(costly.returns.iloc[0], -0.0012)
    close(costly.gross_returns, [0, 0])


def test_short_financing():
    result = hold(market(a=[0, 0]), {"a": -0.5}, cash_rate=0.04, costs=vg.Costs(borrow=0.01))
    close(result.returns * 260, [0.055] * 2)


def test_futures_need_no_cash_but_shares_on_margin_do():
    terms = {"cash_rate": 0.04, "costs": vg.Costs(financing_spread=0.01)}
    close(hold(market(excess=True, a=[0]), {"a": 3}, **terms).returns * 260, [0.04])
    close(hold(market(a=[0]), {"a": 3}, **terms).returns * 260, [-2 * 0.05])
    rolled = hold(market(excess=True, a=[0]), {"a": -3}, costs=vg.Costs(holding=0.002, borrow=0.5))
    close(rolled.costs_by_kind.iloc[0] * 260, [0, 0, 0, 0.006])


def test_a_dated_cash_rate_stands_until_the_next():
    data, rates = market(a=[0] * 4), pd.Series({"2023-12-01": 0.02, "2024-01-03": 0.06})
    close(hold(data, {"a": 0.5}, cash_rate=rates).interest * 260, [0.01, 0.01, 0.01, 0.03])
    with pytest.raises(vg.SettingError, match="starts on 2024-01-03"):
        hold(data, {"a": 0.5}, cash_rate=rates.iloc[1:])


def test_first_day_loss():
    result = hold(market(a=[-0.1, 0.05]), {"a": 1})
    close(result.drawdown, [-0.1, -0.055])


def test_bankruptcy_ends_trading():
    result = hold(market(a=[0.01, -0.4, 0.5]), {"a": 3})
    assert "bankruptcy" in kinds(result)
    assert not result.weights.iloc[-1].any()
    assert not result.next_weights.any()
    assert vg.summary(result)["cagr"] == -1


def test_the_published_drift():
    case = Case("portfolio_drift")
    data = vg.load(case.table(index_col=0, parse_dates=True), kind="returns")
    weights = dict.fromkeys(data.assets, 0.2)
    case.check("buy_and_hold_returns", hold(data, weights, rebalance="never").returns)
    quarterly = hold(data, weights, rebalance="quarterly")
    case.check("quarterly_returns", quarterly.returns)
    ends = (quarterly.weights * (1 + data.returns)).div(1 + quarterly.returns, axis=0)
    case.check("quarterly_end_of_month_weights", ends)


@pytest.mark.parametrize(
    ("schedule", "period"), [("weekly", "W"), ("monthly", "M"), ("quarterly", "Q")]
)
def test_trades_set_up_the_first_day_of_each_period(schedule, period):
    result = hold(simulated(2, 200), {"SIM1": 0.5, "SIM2": 0.3}, rebalance=schedule)
    first_days = ~result.dates.to_period(period).duplicated()
    assert np.array_equal(result.turnover > 0, first_days)


def test_a_buffer_trades_only_to_the_edge_of_its_band():
    weights = vg.TargetWeights(frame(a=[1.0, 0.95, 0.5, 0.0]))
    result = vg.backtest(market(a=[0] * 5), vg.Portfolio(weights, buffer=0.1))
    close(result.weights["a"], [1.0, 1.0, 0.55, 0.0])


@pytest.mark.parametrize(
    ("limit", "expected"),
    [
        ({"max_leverage": 1.5}, [1, -0.5]),
        ({"max_weight": 1.2}, [1.2, -1]),
        ({"max_gearing": 0.1}, [0.2, -0.1]),
    ],
)
def test_limits(limit, expected):
    result = hold(market(a=[0, 0], b=[0, 0]), {"a": 2, "b": -1}, limits=vg.Limits(**limit))
    close(result.weights, [expected] * 2)
    shares = result.binding_limits.mean()
    assert list(shares[shares == 1].index) == list(limit)
    assert kinds(result).count("limit") == 1


def test_each_kind_of_cost_by_asset():
    data = market(excess=["d"], periods=4, a=[0.1], b=[0], c=[0.2], d=[0])
    costs = vg.Costs(
        trading_bps=pd.Series({"a": 10, "c": 20}),
        borrow={"a": 0.9, "c": 0.04, "d": 0.9},
        financing_spread={"a": 0.04, "b": 0.08, "c": 0.9, "d": 0.9},
        holding={"c": 0.02, "d": 0.01},
    )
    result = hold(data, {"a": 3, "b": 1, "c": -2, "d": -4}, costs=costs, cash_rate=0.08)
    paid = {
        "trading": 3 * 0.001 + 2 * 0.002,
        "borrow": 2 * 0.04 / 4,
        "financing": (3 + 1 - 2 - 1) * (0.75 * 0.04 + 0.25 * 0.08) / 4,
        "holding": (2 * 0.02 + 4 * 0.01) / 4,
    }
    assert result.costs_by_kind.iloc[0].to_dict() == pytest.approx(paid)
    close([result.interest, result.cash_rate, result.leverage], [[-0.02], [0.08], [10]])
    close(result.gross_returns, [0.3 - 0.4 - 0.02])
    close([result.costs, result.gross_returns - result.returns], [[sum(paid.values())]] * 2)


@pytest.mark.parametrize(("weight", "loan"), [(0.5, 0), (1, 0), (1.5, 0.5)])
def test_the_financing_spread_is_paid_on_a_loan_only(weight, loan):
    result = hold(market(periods=1, a=[0]), {"a": weight}, costs=vg.Costs(financing_spread=0.02))
    close(result.costs, [loan * 0.02])


def test_costs_and_interest_are_in_the_drift():
    options = {"costs": vg.Costs(100), "cash_rate": -0.04}
    result = hold(market(periods=1, a=[0.2]), {"a": 0.5}, **options)
    close(result.last_weights, [0.6 / (1 + 0.1 - 0.02 - 0.005)])


def test_costs_for_one_row():
    rates = vg.Costs(5, 0.01, 0.02, {"b": 0.04}).per_period("ab", 4)
    close(rates, [[0.0005] * 2, [0.0025] * 2, [0.005] * 2, [0, 0.01]])
