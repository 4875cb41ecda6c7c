import pytest

import volgear as vg
from markets import NAN, Bets, Known, Script, close, dated, hold, market, run, still


def binding(result, row=-1):
    flags = result.binding_limits.iloc[row]
    return list(flags.index[flags])


def test_the_leverage_cap_cuts_the_gearing_itself():
    rule = vg.ExAnte(0.2, Known(0.01, 0.01))  # the forecast is 0.05, so it wants a gearing of 4
    result = hold(still(2), {"a": 3, "b": -4}, rule, limits=vg.Limits(max_leverage=14))
    close(result.gearing, [14 / 7])
    close(result.weights, [[6, -8]])
    close([result.forecast_vol, result.target], [[0.1], [0.2]])
    assert binding(result) == ["max_leverage"]


@pytest.mark.parametrize("limits", [vg.Limits(0.75, 0.5, 1), vg.Limits(0.8, 0.6, 1.1), vg.Limits()])
def test_a_limit_that_is_not_passed_does_not_bind(limits):
    result = hold(still(1), {"a": 0.5, "b": -0.25}, limits=limits)
    close(result.weights, [[0.5, -0.25]])
    assert binding(result) == []


def test_weights_that_add_up_to_the_cap_do_not_pass_it_by_rounding():
    weights = {"a": 0.1, "b": 0.2}  # 0.30000000000000004
    result = run(still(1), Bets([0, 0]), benchmark=weights, limits=vg.Limits(0.3))
    assert binding(result) == []


def test_limits_apply_in_the_order_gearing_leverage_weight():
    result = hold(still(1), {"a": -3, "b": 1}, limits=vg.Limits(2, 1, 0.75))
    close(result.gearing, [2 / 4])
    close(result.weights, [[-1, 0.5]])
    assert binding(result) == ["max_leverage", "max_weight"]


def test_a_gearing_cap_can_leave_the_leverage_cap_idle():
    result = hold(still(1), {"a": 3, "b": 1}, limits=vg.Limits(max_leverage=2, max_gearing=0.25))
    close(result.weights, [[0.75, 0.25]])
    assert binding(result) == ["max_gearing"]


def test_open_markets_share_the_leverage_that_a_closed_one_leaves():
    data = market(a=[0, NAN, 0], b=[0] * 3, c=[0] * 3)
    before, after = [-0.6, 0, 0], [0, 0.75, -0.25]
    result = run(data, Script(before, before, after), limits=vg.Limits(1))
    close(result.weights.iloc[-1], [-0.6, 0.4 * 0.75, 0.4 * -0.25])
    assert (binding(result, 1), binding(result)) == ([], ["max_leverage"])


def test_a_closed_market_that_drifts_past_the_cap_leaves_no_room():
    data = market(a=[0, NAN, 0], b=[0, -0.6, 0])
    result = hold(data, {"a": 1, "b": 1}, limits=vg.Limits(2))
    close(result.weights.iloc[-1], [1 / 0.4, 0])


def test_a_buffer_may_not_leave_too_much_leverage():
    result = run(still(2), Script([1, 0], [0.8, 0.2]), buffer=0.1, limits=vg.Limits(1))
    close(result.weights.iloc[-1], [0.88 / 1.08, 0.2 / 1.08])
    assert binding(result) == ["max_leverage"]


@pytest.mark.parametrize("weight", [0.5, -0.5])
def test_a_buffer_may_not_leave_too_large_a_weight(weight):
    limits = vg.Limits(max_weight=0.5)
    result = hold(market(a=[1.0, 0]), {"a": weight}, buffer=0.2, limits=limits)
    close(result.weights.iloc[-1], [weight])
    assert (binding(result, 0), binding(result)) == ([], ["max_weight"])


def test_weights_drift_past_the_caps_between_trades():
    result = hold(market(a=[-0.25, 0]), {"a": 2}, rebalance="never", limits=vg.Limits(2, 2))
    close(result.weights["a"], [2, 1.5 / 0.5])
    assert binding(result) == []


@pytest.mark.parametrize(
    ("benchmark", "bets", "most", "gearing"),
    [
        ([0.6, 0.4, 0], [1, -1, 0], 2.2, 1.0),  # past g = 0.4, the leverage is 0.2 + 2g
        ([0.6, 0.4, 0], [1, -1, 0], 2.0, 0.9),
        ([0.6, 0.4, 0], [1, -1, 0], 1.5, 0.65),
        ([0.6, 0.4, 0], [1, -1, 0], 1.0, 0.4),  # it is flat until then
        ([0.6, 0.4, 0], [0, -2, 2], 1.4, 0.3),  # 0.6 + (2g − 0.4) + 2g
        ([0.5, 0.3, 0.2], [2, -1, -1], 1.1, 0.25),  # between the crossings: 0.6 + 2g
        ([0.5, 0.3, 0.2], [2, -1, -1], 2.0, 0.5),  # past both: 4g
        ([0.5, 0.5, 0], [0.25, -0.25, 1], 1.5, 0.5),  # the crossing at g = 2 is out of reach
        ([1, -1, 0], [-4, 4, 0], 1.0, 0.375),  # too much at first, then 2 (4g − 1)
    ],
)
def test_bets_get_the_leverage_that_the_benchmark_leaves(benchmark, bets, most, gearing):
    named = dict(zip("abc", benchmark, strict=True))
    result = run(still(1, "abc"), Bets(bets), benchmark=named, limits=vg.Limits(most))
    close(result.gearing, [gearing])
    close(result.active_weights, [[gearing * bet for bet in bets]], atol=1e-15)
    assert binding(result) == ([] if gearing == 1 else ["max_leverage"])


def test_the_room_above_a_benchmark_is_measured_at_the_rules_gearing():
    rule = vg.ExAnte(0.5, Known(0.3, 0.4))  # the forecast is 0.05, so it wants a gearing of 10
    options = {"benchmark": {"a": 0.6, "b": 0.4}, "limits": vg.Limits(1.5)}
    close(run(still(2), Bets([0.1, -0.1]), rule, **options).gearing, [6.5])  # 0.2 + 0.2g


@pytest.mark.parametrize("bets", [[-0.1, 0.1], [0.1, -0.1]])
def test_a_benchmark_above_the_cap_leaves_no_bets_and_is_not_itself_capped(bets):
    options = {"benchmark": {"a": 1, "b": -1}, "limits": vg.Limits(1)}
    result = run(still(2), Bets([0, 0], bets), **options)
    close(result.gearing, [0, 0])
    close(result.weights, [[0.5, -0.5]] * 2)
    close(result.benchmark_weights, [[1, -1]] * 2)


def test_a_benchmarks_unlisted_asset_takes_no_room():
    data = market(a=[0], b=[NAN])
    result = run(data, Bets([1, 0]), benchmark={"a": 0.5, "b": 0.5}, limits=vg.Limits(1))
    close(result.gearing, [0.5])


def test_a_limit_is_an_event_each_time_that_it_starts_to_bind():
    result = run(still(5, "a"), Script([1], [3], [3], [1], [3]), limits=vg.Limits(max_weight=2))
    assert list(result.binding_limits["max_weight"]) == [False, True, True, False, True]
    assert dated(result, "limit") == [1, 4]
    assert set(result.events.query("kind == 'limit'")["detail"]) == {"max_weight binds"}
