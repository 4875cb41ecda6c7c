"""A user's own rebalance rules, trading rules and cost models."""

import numpy as np
import pandas as pd
import pytest

import volgear as vg
from markets import NAN, Bets, Known, Script, awkward, close, hold, market, run, seen, still


class Due(vg.RebalanceRule):
    def __init__(self, answer):
        self.answer = answer

    def due(self, market, ideal):
        return self.answer(market, ideal)


class Trades(vg.TradingRule):
    def __init__(self, answer):
        self.answer = answer

    def trade(self, market, ideal):
        return self.answer(market, ideal)


class Fee(vg.CostModel):
    def __init__(self, answer):
        self.answer = answer

    def trading_cost(self, market, trades):
        return self.answer(market, trades)


class Rent(Fee):
    def trading_cost(self, market, trades):
        return 0

    def holding_cost(self, market, weights):
        return self.answer(market, weights)


HALF_WAY = Trades(lambda market, ideal: (market.weights + ideal) / 2)
RISING = Script(*([size / 10] for size in range(1, 9)))


def on(*days):
    return Due(lambda market, _: market.date.day in days)


def test_only_the_closes_that_a_rule_names_trade():
    result = run(still(6, "a"), RISING, rebalance=on(2, 5))
    assert result.dates[0].day == 3
    close(result.weights["a"], [0.3, 0.3, 0.3, 0.6])


def test_a_rule_may_start_at_once_and_its_decision_waits_for_the_lag():
    class Eager(Due):
        starts_at_once = True

    result = run(still(6, "a"), RISING, rebalance=Eager(on(3).answer), lag=1)
    close(result.weights["a"], [0.1, 0.1, 0.1, 0.4, 0.4])


def test_a_rule_sees_drifted_weights_and_the_ideal_within_limits():
    band = Due(lambda market, ideal: np.abs(ideal - market.weights).max() > 0.05)
    result = hold(market(a=[0.2, 0.1, 0]), {"a": 0.9}, rebalance=band, limits=vg.Limits(None, 0.5))
    close(result.weights["a"], [0.5, 0.6 / 1.1, 0.5])  # 0.545 is within the band; 0.569 is not


def test_the_benchmark_follows_the_rule():
    data = market(a=[0.5, 0, 0, 0], b=[0] * 4)
    result = run(data, Bets([0, 0]), benchmark={"a": 0.5, "b": 0.5}, rebalance=on(31, 2))
    close(result.benchmark_weights["a"], [0.5, 0.6, 0.5, 0.5])
    assert not result.active_returns.any()


def test_a_trading_rule_moves_only_at_closes_that_trade():
    close(hold(still(3, "a"), {"a": 0.8}, trading=HALF_WAY).weights["a"], [0.4, 0.6, 0.7])
    result = hold(still(4, "a"), {"a": 0.8}, trading=HALF_WAY, rebalance=on(31, 2))
    close(result.weights["a"], [0.4, 0.4, 0.6, 0.6])
    close(result.turnover, [0.4, 0, 0.2, 0])


def test_a_trading_rule_is_asked_again_only_for_a_market_that_reopens():
    data, asked = market(a=[0, NAN, NAN, 0, 0, 0], b=[0] * 6), []
    rule = Trades(
        lambda m, ideal: asked.append((m.date.day, *m.tradable)) or HALF_WAY.trade(m, ideal)
    )
    result = hold(data, {"a": 0.8, "b": 0.8}, trading=rule, rebalance=on(31, 2))
    close(result.weights, [[0.4, 0.4]] * 2 + [[0.4, 0.6]] * 2 + [[0.6, 0.6]] * 2)
    assert asked == [(31, True, True), (2, False, True), (4, True, False)]


@pytest.mark.parametrize(
    ("limits", "expected"), [(vg.Limits(2), [1.5, -0.5]), (vg.Limits(max_weight=2), [2, -1])]
)
def test_limits_bind_a_trading_rule(limits, expected):
    result = hold(still(1), {"a": 0.1}, trading=Trades(lambda *_: [3, -1]), limits=limits)
    close(result.weights, [expected])
    assert result.binding_limits.to_numpy().sum() == 1


def test_a_trading_rule_cannot_buy_what_has_no_price_or_estimate():
    data, greedy = market(a=[0.01] * 3, b=[NAN, 0.01, 0.01]), Trades(lambda *_: {"b": 1})
    result = hold(data, {"a": 1}, vg.ExAnte(0.1, Known(0.2, 0.3)), trading=greedy)
    assert result.weights.to_numpy().tolist() == [[0, 1]]
    close(result.forecast_vol, [0.3])


def test_no_number_is_needed_for_what_cannot_be_traded():
    rule = Trades(lambda market, ideal: np.where(market.tradable, ideal, NAN))
    close(hold(market(a=[0], b=[NAN]), {"a": 1}, trading=rule).weights, [[1, 0]])


def test_the_unit_position_is_that_of_the_decision_due():
    units = []
    rule = Trades(lambda market, ideal: units.append(list(market.unit_position)) or ideal)
    run(still(2), Script([-2, 0], [4, 1], [0, 0]), trading=rule, lag=1, limits=vg.Limits(1))
    close(units, [[1, 0], [0.8, 0.2]])
    run(still(1), Script([1, 0], [0, 0]), trading=rule)
    assert units[-1] == [0, 0]


def test_rules_cannot_change_what_they_are_shown():
    def vandal(answer):
        return lambda market, weights: (weights.fill(9), market.funded.fill(0), answer)[-1]

    terms = {"rebalance": Due(vandal(True)), "costs": [Fee(vandal(0)), Rent(vandal(0))]}
    close(hold(still(2, "a"), {"a": 0.5}, cash_rate=0.052, **terms).interest, [0.0001] * 2)
    result = hold(
        still(2, "a"), {"a": 0.5}, vg.ExAnte(0.1, Known(0.2)), trading=Trades(vandal([9]))
    )
    close(result.forecast_vol, [1.8])


def test_costs_add_up_and_no_trade_costs_nothing():
    ticket, squares = Fee(lambda *_: 0.001), Fee(lambda _, trades: 0.01 * trades @ trades)
    costs = [ticket, squares, vg.Costs(10)]
    result = hold(still(2), {"a": 0.6, "b": -0.2}, costs=costs, rebalance="never")
    close(result.costs_by_kind["trading"], [0.001 + 0.004 + 0.0008, 0])
    close(result.nav, [0.9942] * 2)


def test_a_cost_model_sees_signed_trades_and_the_weights_before_them():
    calls = []
    fee = Fee(lambda market, trades: calls.append([*market.weights, *trades]) or 0)
    run(still(2, "a"), Script([0.5], [0.2]), costs=fee)
    close(calls, [[0, 0.5], [0.5, -0.3]])


def test_a_holding_cost_is_annual_and_may_be_split():
    costs = Rent(lambda _, held: 0.26 * held[0]), Rent(lambda *_: {"borrow": 0.52, "holding": 0.13})
    result = run(still(2, "a"), Script([0.5], [0]), costs=costs)
    close(result.costs_by_kind, [[0, 0.002, 0, 0.001], [0, 0, 0, 0]])


def test_the_built_in_rules_can_be_used_inside_ones_own():
    class Monthly(Due):
        starts_at_once = True

    class Wrapped(Fee):
        def holding_cost(self, market, weights):
            return costs.holding_cost(market, weights)

    data, costs = awkward(), vg.Costs(5, 0.01, 0.02, 0.003)
    trend = vg.TSMOM(60), vg.ExAnte(0.3)
    plain = run(data, *trend, rebalance="monthly", buffer=0.1, costs=costs)
    own = run(
        data,
        *trend,
        rebalance=Monthly(vg.Schedule("monthly").due),
        trading=Trades(vg.Buffer(0.1).trade),
        costs=Wrapped(costs.trading_cost),
    )
    assert own.daily.equals(plain.daily)
    assert plain.costs_by_kind.any().all()


def test_each_run_has_its_own_copy_of_a_rule():
    class EveryOther(vg.RebalanceRule):
        calls = 0

        def due(self, market, ideal):
            self.calls += 1
            return self.calls % 2

    portfolio = vg.Portfolio(RISING, rebalance=EveryOther())
    for result in vg.compare(still(4, "a"), {"x": portfolio, "y": portfolio}).values():
        close(result.weights["a"], [0.1, 0.1, 0.3, 0.3])


def test_the_events_of_a_rules_own_risk_model_are_on_record():
    rule = Due(lambda market, _: market.risk(Known(0.2, min_history=2)) is not None)
    assert "after 2 rows" in " ".join(
        hold(still(3, "a"), {"a": 1}, rebalance=rule).events["detail"]
    )


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ({"rebalance": Due(lambda *_: None)}, r"Due gave None for due\(\)"),
        ({"rebalance": Due(lambda _, ideal: ideal > 0)}, "not True or False"),
        ({"trading": Trades(lambda *_: None)}, r"Trades gave .* trade\(\) is None"),
        ({"trading": Trades(lambda *_: [1, NAN])}, "Trades gave no finite weight for 'b'"),
        ({"trading": Trades(lambda *_: [np.inf, 0])}, "no finite weight for 'a'"),
        ({"costs": Fee(lambda _, trades: trades)}, "Fee gave a cost of array"),
        ({"costs": Fee(lambda *_: -0.01)}, "a cost of -0.01, not one number of 0 or more"),
        ({"costs": Fee(lambda *_: np.inf)}, "a cost of inf"),
        ({"costs": Fee(lambda *_: 5.0)}, "5 times wealth. Give a fraction of wealth"),
        ({"costs": Rent(lambda *_: NAN)}, "Rent gave a cost of nan"),
        ({"costs": Rent(lambda *_: None)}, "Rent gave a cost of None"),
        ({"costs": Rent(lambda *_: {"trading": 1})}, "the kind 'trading', not one of .'borrow'"),
    ],
)
def test_a_bad_answer_names_the_rule_and_the_close(terms, message):
    with pytest.raises(vg.SimulationError, match=f"on 2023-12-31.*{message}"):
        hold(still(2), {"a": 1}, **terms)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: vg.Portfolio(RISING, rebalance=5), "a period, a list of dates or a Rebal"),
        (lambda: vg.Portfolio(RISING, rebalance=Due), r"write Due\(...\)"),
        (lambda: vg.Portfolio(RISING, trading=0.1), "a TradingRule, such as Buffer"),
        (lambda: vg.Portfolio(RISING, trading=HALF_WAY, buffer=0.1), "only one of the two"),
        (lambda: vg.Portfolio(RISING, costs=[vg.Costs(), 3]), "a CostModel"),
        (lambda: vg.Schedule("montly"), "Did you mean 'monthly'"),
        (lambda: vg.Buffer(1.5), "size must be at most 1,"),
        (lambda: hold(still(1), {"a": 1}, rebalance=Due(lambda m, _: m.ends("M"))), "one of daily"),
        (
            lambda: vg.Simulation(
                "a", vg.Portfolio(RISING, costs=vg.Costs({"z": 1})), periods_per_year=1
            ),
            "'z'",
        ),
    ],
)
def test_bad_settings_are_named(make, message):
    with pytest.raises(vg.SettingError, match=message):
        make()


@pytest.mark.parametrize(
    "look", [lambda m: m.ends("monthly"), lambda m: m.unit_position, lambda m: m.target]
)
def test_a_strategy_is_not_told_what_later_stages_are(look):
    with pytest.raises(vg.SimulationError, match="is known only to a"):
        seen(still(1), look)


def test_a_run_that_never_trades_blames_the_rule():
    with pytest.raises(vg.SimulationError, match="no close traded to it under rebalance=Due"):
        hold(still(3), {"a": 1}, rebalance=on())


def test_a_year_apart_is_another_month_and_quarter():
    dates = pd.to_datetime(["2021-03-31", "2022-03-31", "2023-02-28"])
    data = vg.MarketData(pd.DataFrame({"a": 0.0}, dates), 1)
    for period in ("monthly", "quarterly"):
        close(run(data, RISING, rebalance=period).weights["a"], [0.1, 0.2, 0.3])


def test_a_rebalance_rule_sees_the_target():
    aims = []
    rule = Due(lambda market, _: aims.append(market.target) or True)
    hold(market(a=[0.01] * 2), {"a": 1}, vg.ExAnte(0.1, Known(0.2)), rebalance=rule)
    close(aims, [NAN, 0.1, 0.1])


def test_no_cost_model_is_asked_again_because_another_failed():
    calls, answers = [], iter([None, 0.002])
    costs = [Fee(lambda *_: calls.append(1) or 0.001), Fee(lambda *_: next(answers))]
    running = vg.Simulation("a", vg.Portfolio(Script([1]), costs=costs), periods_per_year=260)
    with pytest.raises(vg.SimulationError):
        running.step("2024-01-01", [0.0])
    days = []
    running.on_day(days.append)
    running.step("2024-01-01", [0.0])
    assert (calls, days[0].costs) == ([1], 0.003)
