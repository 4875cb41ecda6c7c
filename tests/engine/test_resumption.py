"""Going on from a record, whatever its portfolio would now have held."""

from dataclasses import replace

import pytest

import volgear as vg
from markets import NAN, Bets, Known, Script, Told, close, dated, kinds, market, still
from volgear.engine.results.handover import set_aside
from volgear.engine.resumption import Inputs, resume

MOVES = market(a=[0.1, -0.1, 0.2, 0.1, -0.2, 0.1, 0.05], b=[0, 0.1, NAN, NAN, NAN, 0.1, -0.1])


def first(data, rows):
    return data.select(end=data.dates[rows - 1])


def go_on(record, portfolio, data, max_gap=10, **inputs):
    return resume({"p": record}, {"p": portfolio}, Inputs(data, data, **inputs), max_gap)["p"]


def record_of(data, rows, portfolio, max_gap=10):
    return vg.compare(first(data, rows), {"p": portfolio}, max_gap=max_gap)["p"]


def fixed(gearing=None, *, a=0.5, b=0.25, **options):
    return vg.Portfolio(vg.FixedWeights({"a": a, "b": b}), gearing, **options)


TURNS = [[0.1, 0.2], [0.3, 0.1], [-0.2, 0.4], [0.5, -0.3], [0.2, 0.2], [0.1, 0.6], [0.4, 0.1]]
GEARED = vg.ExAnte(0.1, Known(0.2, 0.1))


@pytest.mark.parametrize(("rows", "max_gap"), [(4, 10), (5, 2), (6, 10)])
@pytest.mark.parametrize(
    "portfolio",
    [
        fixed(rebalance="never", cash_rate=0.13),
        fixed(rebalance=["2024-01-01", "2024-01-04"], costs=vg.Costs(10)),
        vg.Portfolio(Script(*TURNS), GEARED, lag=2, buffer=0.1, limits=vg.Limits(0.7)),
        vg.Portfolio(Bets(*TURNS), GEARED, lag=1, benchmark={"a": 0.5, "b": 0.5}),
    ],
)
def test_with_nothing_changed_it_is_the_unbroken_run(portfolio, rows, max_gap):
    resumed = go_on(record_of(MOVES, rows, portfolio, max_gap), portfolio, MOVES, max_gap)
    whole = record_of(MOVES, 7, portfolio, max_gap)
    for name in ("daily", "weights", "unscaled_weights", "next_weights", "waiting_weights"):
        assert getattr(resumed.result, name).equals(getattr(whole, name))
    assert sorted(kinds(resumed.result)) == sorted(kinds(whole))
    assert (resumed.departs, resumed.decides_alike) == (None, True)


@pytest.mark.parametrize("handover", [True, False], ids=["format 2", "format 1"])
def test_the_trade_that_was_shown_is_booked_before_new_settings_decide(handover):
    data, costs = market(a=[0, 1, 0, 0], b=[0] * 4), vg.Costs(100)
    record = record_of(data, 2, fixed(b=0, rebalance="never"))
    record = record if handover else replace(record, handover=None)
    resumed = go_on(record, fixed(a=0.25, b=0, costs=costs), data)
    close(resumed.result.weights["a"], [0.5, 0.5, 2 / 3, 0.25])
    close(resumed.result.returns, [0, 0.5, 0, -0.01 * (2 / 3 - 0.25)], 1e-10, 1e-15)
    assert (resumed.departs, resumed.decides_alike) == (data.dates[0], not handover)


def test_a_record_without_a_handover_keeps_the_forecast_that_it_showed():
    portfolio = vg.Portfolio(Script([1, 0]), GEARED, limits=vg.Limits(0.25))
    record = replace(record_of(still(5), 3, portfolio), handover=None, next_forecast_vol=0.07)
    result = go_on(record, portfolio, still(5)).result
    close(result.forecast_vol, [0.05, 0.05, 0.07, 0.05])
    close(result.daily[["gearing", "unscaled_vol", "target"]], [[0.25, 0.2, 0.1]] * 4)
    assert result.binding_limits["max_leverage"].all()


def test_decisions_wait_for_their_lag_and_are_traded_as_shown():
    record = record_of(still(7), 3, vg.Portfolio(Script(*TURNS), lag=2))
    close(record.waiting_weights, TURNS[2:4])
    assert list(record.waiting_weights.index.day) == [4, 5]
    result = go_on(record, fixed(lag=2), still(7)).result
    close(result.weights, [*TURNS[:4], [0.5, 0.25]])


def test_rules_and_strategies_see_the_past_as_it_was_held():
    held = []

    class Looks(Script):
        def weights(self, market):
            held.append(market.weights[0])
            return [1, 0]

    record = record_of(still(5), 3, fixed(Told(0.1, 0.2, risk=GEARED.risk), a=1, b=0))
    go_on(record, vg.Portfolio(Looks(), rule := Told(0.2, 0.2, risk=GEARED.risk)), still(5))
    close(held[-5:], [0, 0.5, 0.5, 0.5, 1])
    close(rule.learnt("target")[-4:], [0.1, 0.1, 0.1, 0.2])


@pytest.mark.parametrize(("day", "rate"), [(1, 0.13), (2, 0.13), (2, 1e-7)])
def test_other_earnings_on_the_same_weights_are_a_departure(day, rate):
    data = still(4)
    rates = market(a=[0] * (day - 1) + [rate] * 3).returns["a"]
    rates[data.start] = 0.0
    resumed = go_on(record_of(data, 3, fixed()), fixed(cash_rate=rates.sort_index()), data)
    assert resumed.departs == data.dates[day]
    close(resumed.result.cash_returns, [0, 0, 0, rate / 260])
    close(resumed.result.returns, [0, 0, 0, 0.25 * rate / 260])


def test_a_corrected_last_price_is_earned_with_the_next_and_is_no_cash_meanwhile():
    data = market(a=[0, 0, NAN, 0.1], b=[0] * 4)
    portfolio = fixed(b=0, rebalance="never")
    record = record_of(data, 2, portfolio)
    result = go_on(record, portfolio, data, revaluations={"a": 0.2}).result
    close(result.nav, [1, 1, 1, 0.5 + 0.5 * 1.2 * 1.1])
    paid = fixed(b=0, rebalance="never", cash_rate=0.13)
    result = go_on(record, paid, data, revaluations={"a": 0.2}).result
    close(result.nav.iloc[-1], 0.5 * 1.0005**2 + 0.5 * 1.2 * 1.1)


def test_a_dropped_market_is_sold_at_the_first_new_close():
    data = market(a=[0] * 5, b=[0, 0, NAN, NAN, NAN])
    result = go_on(record_of(data, 2, fixed()), fixed(), data, dropped=("b",)).result
    close(result.weights["b"], [0.25, 0.25, 0.25, 0, 0])
    close(result.turnover, [0.75, 0, 0, 0.25, 0])
    assert kinds(result, "b") == kinds(record_of(data, 2, fixed()), "b")


def test_a_new_market_and_a_new_portfolio_share_the_records_dates():
    data = still(5, "ba")
    record = record_of(data.select(["a"]), 3, vg.Portfolio(vg.FixedWeights({"a": 0.5}), lag=1))
    both = resume({"p": record}, {"p": fixed(), "q": fixed()}, Inputs(data, data), 10)
    close(both["p"].result.weights[["a", "b"]], [[0.5, 0]] * 3 + [[0.5, 0.25]])
    close(both["q"].result.weights[["a", "b"]], [[0.5, 0.25]] * 4)


def test_a_bankrupt_record_stays_so():
    data, portfolio = market(a=[0, -0.6, 0.1, 0.1], b=[0] * 4), fixed(a=2)
    result = go_on(record_of(data, 2, portfolio), portfolio, data).result
    assert not result.weights.iloc[2:].any(axis=None)
    assert dated(result, "bankruptcy") == [2]


def test_a_rebalance_that_was_not_shown_is_made_a_close_later():
    data = market(a=[0.1] * 8, b=[0] * 8)
    data = vg.MarketData(data.returns.drop(data.dates[4]), 260)  # Friday is a holiday
    portfolio = fixed(rebalance="weekly")
    result = go_on(record_of(data, 4, portfolio), portfolio, data).result
    assert list(result.dates[result.turnover > 0].day) == [1, 9]


def test_other_weights_that_earn_the_same_are_a_departure():
    resumed = go_on(record_of(still(4), 3, fixed()), fixed(a=0.500001), still(4))
    assert resumed.departs == still(4).dates[0]


def test_a_record_goes_on_though_its_new_strategy_would_not_have_begun():
    late = vg.Portfolio(Script([0, 0], [0, 0], [0, 0], [0.1, 0]))
    result = go_on(record_of(still(4), 2, fixed()), late, still(4)).result
    close(result.weights["a"], [0.5, 0.5, 0.5, 0.1])


def test_an_order_that_waits_for_a_price_is_filled_whatever_the_new_schedule():
    data, script = market(a=[0, NAN, NAN, 0, 0], b=[0] * 5), Script([0.2, 0], [0.2, 0], [0.6, 0])
    record = record_of(data, 3, vg.Portfolio(script, rebalance=["2023-12-31", "2024-01-02"]))
    result = go_on(record, vg.Portfolio(script, rebalance="never"), data).result
    close(result.weights["a"], [0.2] * 4 + [0.6])


def test_the_benchmark_that_was_shown_is_held_for_one_more_day():
    record = record_of(still(4), 2, fixed(benchmark={"a": 1}))
    result = go_on(record, fixed(benchmark={"b": 1}), still(4)).result
    close(result.benchmark_weights["a"], [1, 1, 1, 0])


def test_a_position_that_is_set_aside_is_handed_over_and_revalued():
    data, portfolio = market(a=[0, NAN, NAN, 0.1], b=[0] * 4), fixed(rebalance="never")
    record = record_of(data, 3, portfolio, 2)
    assert set_aside(record.handover) == [0.5, 0]
    close(go_on(record, portfolio, data, 2, revaluations={"a": 0.2}).result.nav.iloc[-1], 1.16)
    sold = replace(record, handover=None)  # as format 1 did
    close(go_on(sold, portfolio, data, 2).result.nav.iloc[-1], 1)


def test_a_cash_rate_that_ends_keeps_what_cash_earned():
    record = record_of(still(3), 2, fixed(cash_rate=0.13))
    close(go_on(record, fixed(), still(3)).result.cash_returns, [0.0005, 0.0005, 0])


def test_the_record_says_when_wealth_is_gone_not_the_new_settings():
    data = market(a=[0, -0.6, 0, 0], b=[0] * 4)
    result = go_on(record_of(data, 3, fixed()), fixed(costs=vg.Costs(9000)), data).result
    close(result.weights["a"], [0.5] * 4)
