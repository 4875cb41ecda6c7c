"""Schedules, the lag, the buffer and closed markets."""

import pandas as pd
import pytest

import volgear as vg
from markets import NAN, Known, Script, Told, close, hold, market, run, still

RISING = Script(*[[close / 100] for close in range(1, 20)])  # 0.01 first, and 0.01 more each close


@pytest.mark.parametrize("lag", [0, 1, 3])
def test_a_decision_is_traded_after_the_lag(lag):
    result = run(still(5, "a"), RISING, lag=lag)
    close(100 * result.weights["a"], range(1, 6 - lag))
    close(result.unscaled_weights, result.weights)
    assert result.dates[0].day == 1 + lag


@pytest.mark.parametrize(
    ("rebalance", "decisions"),
    [
        ("daily", [1, 2, 3, 4, 5, 6, 7, 8, 9]),
        ("weekly", [1, 1, 1, 4, 5, 6, 7, 8, 9]),
        ("monthly", [1, 1, 1, 1, 5, 6, 7, 8, 9]),
        ("quarterly", [1, 1, 1, 1, 1, 6, 6, 8, 9]),
        ("never", [1] * 9),
    ],
)
def test_a_schedule_trades_the_decision_of_each_periods_last_close(rebalance, decisions):
    friday_to_monday = ["2024-01-05", "2024-01-06", "2024-01-07", "2024-01-08"]
    later = ["2024-03-31", "2024-04-01", "2024-06-30", "2025-06-30", "2026-01-01"]
    data = vg.MarketData(pd.DataFrame({"a": 0.0}, pd.to_datetime(friday_to_monday + later)), 260)
    close(100 * run(data, RISING, rebalance=rebalance).weights["a"], decisions)


def test_the_lag_delays_a_scheduled_decision_and_does_not_choose_a_later_one():
    result = run(still(9, "a"), RISING, rebalance="weekly", lag=2)
    close(100 * result.weights["a"], [1] * 5 + [6] * 2)


def test_the_first_decision_to_hold_anything_does_not_wait_for_the_schedule():
    result = run(still(4, "a"), Script([0], [NAN], [0.3], [0.9]), rebalance="monthly")
    close(result.weights["a"], [0.3, 0.3])
    assert result.dates[0].day == 3


def test_a_scheduled_trade_waits_for_its_market_and_is_then_done_once():
    data = market(a=[0, 0, 0, 0, NAN, NAN, 0, 1.0, 0], b=[0] * 9)
    result = run(data, Script([0.1, 0.1], [0.5, 0.2]), rebalance="weekly")
    close(result.weights["a"], [0.1] * 7 + [0.5, 1 / 1.5])
    close(result.weights["b"], [0.1] * 5 + [0.2] * 3 + [0.2 / 1.5])


def test_a_closed_market_earns_nothing_but_its_weight_drifts():
    result = hold(market(a=[0, NAN, 0.1], b=[0, 0.5, 0]), {"a": 0.5, "b": 0.5})
    close(result.weights.iloc[-1], [0.5 / 1.25, 0.5])
    close(result.returns, [0, 0.25, 0.04])
    close(result.turnover, [1, 0, 0.1])


@pytest.mark.parametrize("side", [1, -1])
def test_a_buffer_stops_at_the_nearer_edge_and_rests_inside(side):
    wanted = [[side * weight] for weight in (2, 0.5, 0.52, 1, 0)]
    result = run(still(5, "a"), Script(*wanted), buffer=0.2)
    close(side * result.weights["a"].iloc[1:], [0.6, 0.6, 0.8, 0])


def test_a_buffer_is_a_share_of_the_geared_unit_position():
    class Wide(Script):
        def unit_position(self, market, weights):
            return {"a": 3}  # b has none, so no buffer

    rule = Told(0.1, 0.01, 0.1, risk=Known(0.2, 0.2))  # a gearing of 5, then 0.5
    result = run(still(3), Wide([1, 1]), rule, buffer=0.1)
    close(result.weights.iloc[-1], [0.5 + 0.1 * 0.5 * 3, 0.5])


def test_a_target_of_zero_is_closed_in_full_whatever_the_unit():
    class Wide(Script):
        def unit_position(self, market, weights):
            return [1, 1]

    result = run(still(2), Wide([1, 1], [0, 0.5]), buffer=0.1)
    close(result.weights.iloc[-1], [0, 0.6])


def test_an_asset_that_loses_its_estimate_is_sold_off_schedule_once_it_has_a_price():
    risk = Known(0.3, 0.4)
    risk.max_stale = 2
    data = market(a=[0.1, 0, NAN, 0, 0], b=[1e-13] * 5)
    result = hold(data, {"a": 1, "b": 1}, vg.ExAnte(0.1, risk), rebalance="never")
    close(result.weights, [[0.2, 0.2]] * 3 + [[0, 0.2]])


def test_a_fixed_weight_on_a_late_listing_waits_for_the_schedule():
    data = market(a=[0] * 6, b=[NAN, 0, 0, 0, 0, 0])
    close(hold(data, {"a": 0.5, "b": 0.5}, rebalance="weekly").weights["b"], [0] * 5 + [0.5])
