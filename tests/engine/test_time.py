"""Dates in the engine, a few rows at a time, on an exchange with made-up holidays."""

import datetime as dt
import pickle

import numpy as np
import pandas as pd
import pytest

import volgear as vg
from markets import NAN, Known, Script, close, dated, frame, hold, kinds, market, run, seen, still
from volgear.core import exchanges


@pytest.fixture
def on_exchange(monkeypatch):
    def on_exchange(data, *holidays):
        days = frozenset(
            day for day in pd.bdate_range("2024", "2024-02").date if day.day not in holidays
        )
        sessions = dt.date.min, dt.date.max, days
        monkeypatch.setattr(exchanges, "_known_code", str)
        monkeypatch.setattr(exchanges, "_sessions", lambda code, era: sessions)
        return vg.with_calendar(data, "X")

    return on_exchange


def rising(rows, without=()):
    returns = frame(a=[0.1] * rows, b=[0] * rows)
    return vg.MarketData(returns[~returns.index.day.isin(without)], 260)


def trading_days(result):
    """The first days on which new weights were held."""
    return list(result.dates[result.turnover > 1e-12].day)


def test_a_week_ends_before_its_holiday(on_exchange):
    result = hold(on_exchange(rising(4), 5), {"a": 0.5}, rebalance="weekly")
    close(result.next_weights, [0.5, 0])
    assert "calendar_doubt" not in kinds(result)


def test_a_row_on_a_holiday_ends_no_week(on_exchange):
    result = hold(on_exchange(rising(7), 5), {"a": 0.5}, rebalance="weekly")
    assert trading_days(result) == [1, 5]


def test_a_week_whose_last_day_has_no_row_ends_at_the_next_close(on_exchange):
    result = hold(on_exchange(rising(9, [5])), {"a": 0.5}, rebalance="weekly")
    assert trading_days(result) == [1, 9]


def test_only_the_first_missing_price_of_a_trading_day_is_an_event(on_exchange):
    data = market(a=[0, NAN, 0, NAN, NAN, 0], b=[NAN, NAN, 0, 0, 0, 0])
    assert dated(hold(on_exchange(data, 2), {"a": 1}), "missing_price") == [4]


def test_a_holiday_is_no_gap(on_exchange):
    data = on_exchange(market(a=[0, NAN, NAN, NAN, NAN, 0], b=[0] * 6), 2, 3)
    result = vg.backtest(data, vg.Portfolio(vg.FixedWeights({"a": 1})), max_gap=2)
    assert dated(result, "delisting") == [5]


def test_a_waiting_decision_is_dated_by_the_calendar(on_exchange):
    result = hold(on_exchange(still(4), 5), {"a": 1}, lag=1)
    assert list(result.waiting_weights.index.day) == [8]


def test_two_long_gaps_in_a_row_allow_twice_the_shorter():
    def delistings(last_gap):
        a = [0, *[NAN] * 3, 0, *[NAN] * 4, 0, *[NAN] * last_gap, 0]
        portfolio = vg.Portfolio(vg.FixedWeights({"b": 1}))
        result = vg.backtest(market(a=a, b=[0] * len(a)), portfolio, max_gap=2)
        return kinds(result, "a").count("delisting")

    assert [delistings(5), delistings(6)] == [2, 3]


@pytest.mark.parametrize("part", ["target", "benchmark"])
def test_what_is_dated_on_a_saturday_trades_at_mondays_close(part):
    sizes = pd.Series([0.1, 0.2], pd.to_datetime(["2023-12-01", "2024-01-06"]))
    given = {
        "target": {"gearing": vg.ExAnte(sizes, Known(0.2, 0.2))},
        "benchmark": {"benchmark": sizes.to_frame("b")},
    }[part]
    result = hold(still(8), {"a": 1}, rebalance="weekly", **given)
    changing = result.weights["a"] if part == "target" else result.benchmark_weights["b"]
    assert list(changing.index[changing.diff() > 0].day) == [9]


def test_the_close_before_the_last():
    sights = seen(still(3), lambda market: market.previous_date.day)
    assert sights == [30, 31, 1, 2]


def test_a_time_starts_at_the_price_of_its_date():
    # The first price is on Sunday the 31st, so three days are known from Wednesday's close.
    assert seen(still(7), lambda market: market.rows("3D")) == [1, 2, 3, 3, 3, 3, 1, 2]
    assert seen(still(2), lambda market: market.rows(0)) == [0] * 3


@pytest.mark.parametrize("months", ["ME", "BME", "MS"])
def test_months_go_by_the_nearest_row(months):
    data = vg.MarketData(
        pd.DataFrame({"a": 0.0}, pd.date_range("2024", periods=9, freq=months)), 12
    )
    assert seen(data, lambda market: market.rows("3M"))[1:] == [2, 3, 3, 3, 3, 3, 3, 3, 3]
    assert seen(data, lambda market: market.rows("44D"))[-1] == 1
    assert seen(data, lambda market: market.rows("47D"))[-1] == 2


def test_an_ungeared_forecast_on_long_rows_is_said_to_be_for_days():
    assert "default_forecast" in kinds(hold(still(2, periods=12), {"a": 1}))
    assert "default_forecast" not in kinds(hold(still(2), {"a": 1}))


def test_a_closure_counts_in_the_rows_a_year():
    dates = pd.bdate_range(end="2024-01-02", periods=20).insert(20, pd.Timestamp("2024-02-01"))
    result = hold(vg.MarketData(pd.DataFrame({"a": 0.0}, dates), 260), {"a": 1})
    close(result.periods_per_year, 21 / (20 / 260 + 30 / 365.25))


def test_a_pickled_simulation_goes_on():
    simulation = vg.Simulation(["a"], vg.Portfolio(vg.FixedWeights({"a": 1})), periods_per_year=4)
    simulation.step("2024-01-01", [0.1])
    twin = pickle.loads(pickle.dumps(simulation))
    twin.step("2024-01-02", [0.2])
    close(twin.results()["FixedWeights"].nav, [1.1, 1.32])


def test_a_first_row_of_prices_is_warned_of():
    simulation = vg.Simulation(["a"], vg.Portfolio(Script([1])), periods_per_year=4)
    with pytest.warns(vg.VolgearWarning, match="not prices"):
        simulation.step("2024-01-01", [2.5])


@pytest.mark.parametrize(("limits", "after"), [(None, 0.6), (vg.Limits(max_gearing=0.5), 0.3)])
def test_an_order_made_in_a_halt_is_traded_when_it_ends(limits, after):
    data, script = market(a=[0, NAN, NAN, NAN, 0, 0]), Script([0.2], [0.2], [0.2], [0.6])
    portfolio = vg.Portfolio(script, rebalance=["2023-12-31", "2024-01-03"], limits=limits)
    result = vg.backtest(data, portfolio, max_gap=2)
    close(result.weights["a"], np.array([1, 1, 1, 0, 0, 3]) * after / 3)


def test_an_order_for_an_asset_that_has_not_listed_does_not_wait():
    data = market(a=[0] * 4, b=[NAN, 0, 0, 0])
    assert not run(data, Script([0.5, 0.5]), rebalance="never").weights["b"].any()
