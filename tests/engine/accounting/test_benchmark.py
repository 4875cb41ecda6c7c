import numpy as np
import pytest

import volgear as vg
from markets import (
    NAN,
    Bets,
    Known,
    Script,
    Told,
    close,
    frame,
    hold,
    market,
    noise,
    run,
    seen,
    still,
)

HALVES = {"a": 0.5, "b": 0.5}
RISK = Known(0.3, 0.4)
RULE = vg.ExAnte(0.1, RISK)


def test_the_bets_are_the_weights_less_the_benchmark():
    result = hold(market(a=[0.1], b=[-0.2]), {"a": 0.7, "b": 0.3}, benchmark=HALVES)
    close(result.weights, [[0.7, 0.3]])
    close([result.unscaled_weights, result.active_weights], [[[0.2, -0.2]]] * 2)
    close([result.returns, result.benchmark_returns], [[0.01], [-0.05]])
    close(result.active_returns, [0.06])


def test_gearing_scales_the_bets_and_the_forecasts_tell_the_two_risks_apart():
    result = hold(still(2), {"a": 0.6, "b": 0.4}, RULE, benchmark=HALVES)
    close([result.gearing, result.unscaled_vol], [[2], [0.05]])
    close(result.weights, [[0.7, 0.3]])
    close(result.forecast_tracking_error, [0.1])
    close([*result.forecast_vol, result.next_forecast_vol], [np.hypot(0.21, 0.12)] * 2)


def test_the_tracking_error_is_the_rules_own_forecast():
    rule = Told(0.1, 0.125, risk=RISK)  # half of what the risk model says
    result = run(still(2), Bets([0.1, -0.1]), rule, benchmark=HALVES)
    close([result.gearing, result.forecast_tracking_error], [[4], [0.1]])


def test_without_gearing_the_default_model_forecasts_the_tracking_error():
    data = market(a=noise(61))
    result = hold(data, {"a": 0.75}, benchmark={"a": 0.5})
    sigma = vg.EWMA().fit(data.select(end=data.dates[-2])).volatility()["a"]
    last = [result.forecast_vol, result.forecast_tracking_error, result.unscaled_vol]
    close([series.iloc[-1] for series in last], np.array([0.75, 0.25, 0.25]) * sigma)


def test_an_asset_left_out_is_a_bet_against_it():
    result = run(still(1), Script({"a": 1}), benchmark=HALVES)
    close(result.unscaled_weights, [[0.5, -0.5]])


def test_weights_with_no_natural_scale_are_bets_already():
    class Scaleless(Script):
        needs_gearing = True

    close(run(still(2), Scaleless([1, 1]), RULE, benchmark=HALVES).weights, [[0.7, 0.7]])


@pytest.mark.parametrize("nothing", [0, NAN])
def test_no_weights_mean_a_warm_up_at_first_and_a_sale_later(nothing):
    result = run(still(3), Script([nothing] * 2, [1, 0], [nothing] * 2), benchmark=HALVES)
    close(result.weights, [[1, 0], [0, 0]])
    close(result.active_weights, [[0.5, -0.5], [-0.5, -0.5]])


def test_the_record_waits_for_the_benchmarks_first_row():
    result = run(still(4), Bets([0.1, -0.1]), benchmark=frame(a=[0, 1, 0.6], b=[0, 0, 0.4]))
    close(result.benchmark_weights, [[1, 0], [0.6, 0.4]])
    close(result.weights, [[1.1, -0.1], [0.7, 0.3]])


def test_the_benchmark_is_held_when_the_bets_end():
    data = market(a=[0, NAN, 0, 0], b=[0] * 4)
    result = run(data, Bets([1, 1], [1, 1], [0, 0]), RULE, benchmark=HALVES)
    close(result.weights, [[0.7, 0.7], [0.7, 0.5], [0.5, 0.5]])
    close(result.forecast_tracking_error, [0.1, 0.2 * 0.3, 0])


def test_holding_nothing_against_a_benchmark_is_a_risk():
    result = run(still(3), Bets([1, 1], [1, 1], [-1, -1]), vg.ExAnte(0.25, RISK), benchmark=HALVES)
    close(result.weights.iloc[-1], [0, 0], atol=1e-15)
    close(result.forecast_tracking_error, [0.25, 0.25])


def test_the_benchmark_needs_no_risk_estimate():
    data = market(a=[0] * 3, b=[NAN, 0, 0])
    rule = vg.ExAnte(0.03, Known(0.3, 0.4, min_history=2))
    close(run(data, Bets([1, 0]), rule, benchmark=HALVES).weights, [[0.6, 0.5]])


def test_the_benchmark_keeps_the_schedule_and_the_lag():
    data = market(a=[0.3, 1.0, 0], b=[0] * 3)
    result = run(data, Bets([0, 0]), benchmark=HALVES, rebalance="never", lag=1)
    close(result.benchmark_weights, [[0.5, 0.5], [2 / 3, 1 / 3]])
    close(result.active_returns, [0, 0])


def test_the_benchmark_earns_interest_but_has_no_costs_buffer_or_limits():
    options = {"costs": vg.Costs(10), "buffer": 0.5, "limits": vg.Limits(max_weight=0.25)}
    data = still(1, "a", periods=4)
    result = run(data, Bets([0]), benchmark={"a": 0.5}, cash_rate=0.08, **options)
    close(result.benchmark_returns, [0.5 * 0.02])
    close(result.returns, [0.75 * 0.02 - 0.25 * 0.001])


def test_a_gearing_rule_learns_from_the_active_return():
    rule = Told(0.1, 0.25, risk=RISK)
    run(market(a=[0, 0.1], b=[0, -0.2]), Bets([0, 0], [0.1, -0.1]), rule, benchmark=HALVES)
    close([rule.learnt("unscaled_return"), rule.learnt("gross_return")], [[0.03], [2 * 0.03]])


def test_a_strategy_sees_the_benchmark_of_its_close():
    dated = frame(a=[1, 0.6], b=[NAN, 0.4])
    close(seen(still(2), lambda m: m.benchmark, benchmark=dated), [[0, 0], [1, 0], [0.6, 0.4]])
    close(seen(still(1), lambda m: m.benchmark), [[0, 0]] * 2)


def test_a_shared_strategy_does_not_take_anothers_benchmark():
    long = vg.VolScaledLong(1, risk=RISK)
    named = {"bets": vg.Portfolio(long, RULE, benchmark=HALVES), "own": vg.Portfolio(long, RULE)}
    results = vg.compare(still(2), named)
    own = np.array([[1 / 0.3, 1 / 0.4]]) * 0.1 / 2**0.5
    close([results["own"].weights, results["bets"].weights], [own, own + 0.5])


@pytest.mark.parametrize(
    "field", ["benchmark_returns", "active_returns", "active_weights", "forecast_tracking_error"]
)
def test_active_figures_need_a_benchmark(field):
    with pytest.raises(vg.SettingError, match="'FixedWeights' has no benchmark"):
        getattr(hold(still(1), HALVES), field)
