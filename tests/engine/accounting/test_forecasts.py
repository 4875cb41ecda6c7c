"""The forecast in a result is for what is held, which need not be what was wanted."""

import numpy as np
import pandas as pd
import pytest

import volgear as vg
from markets import NAN, Known, Script, Told, close, hold, market, noise, run, still

RISK = Known(0.3, 0.4)  # one of each has a volatility of 0.5
RULE = vg.ExAnte(0.1, RISK)
BOTH = {"a": 1, "b": 1}


def test_on_target_the_forecast_is_the_target():
    result = hold(still(2), BOTH, RULE)
    close(result.weights, [[0.2, 0.2]])
    close(result.unscaled_weights, [[1, 1]])
    close([result.gearing, result.unscaled_vol, result.forecast_vol], [[0.2], [0.5], [0.1]])


def test_the_forecast_follows_the_drift():
    result = hold(market(a=[0, 1.0, 0], b=[0] * 3), BOTH, RULE, rebalance="never")
    close(result.forecast_vol, [0.1, np.hypot(0.4 * 0.3, 0.2 * 0.4) / 1.2])
    close(result.unscaled_vol, [0.5, 0.5])


def test_the_forecast_follows_a_capped_weight():
    result = hold(still(2), BOTH, RULE, limits=vg.Limits(max_weight=0.1))
    close([result.forecast_vol, result.unscaled_vol], [[0.05], [0.5]])


def test_the_forecast_follows_a_cut_of_the_leverage_in_a_closed_market():
    data = market(a=[0, NAN, 0], b=[0] * 3)
    rule = Told(0.1, 0.2, 0.2, risk=RISK)  # 0.5 of gross weight, whatever it is spread over
    result = run(data, Script([1, 0], [1, 0], [0, 1]), rule, limits=vg.Limits(0.75))
    close(result.weights.iloc[-1], [0.5, 0.25])
    close(result.forecast_vol, [0.1, 0.2 * 0.75])


def test_the_forecast_follows_a_buffer():
    targets = pd.Series({"2024-01-01": 0.3, "2024-01-02": 0.1})
    result = hold(still(3), BOTH, vg.ExAnte(targets, RISK), buffer=0.2)
    close(result.weights.iloc[-1], [0.24, 0.24])
    close([result.forecast_vol.iloc[-1], result.target.iloc[-1]], [0.12, 0.1])


@pytest.mark.parametrize("options", [{"lag": 1}, {"rebalance": "never"}], ids=str)
def test_an_old_order_gets_todays_forecast(options):
    result = hold(still(3, "a"), {"a": 2}, Told(0.1, 0.2, 0.4), **options)
    last = [getattr(result, name).iloc[-1] for name in ("gearing", "unscaled_vol", "forecast_vol")]
    close(last, [0.1 / 0.4, 0.8, 0.2])


def test_a_position_that_outlasts_its_order_keeps_a_forecast():
    data = market(a=[0, NAN, 0, 0], b=[0] * 4)
    result = run(data, Script([1, 1], [1, 1], [0, 0]), RULE)
    close(result.weights, [[0.2, 0.2], [0.2, 0], [0, 0]])
    close(result.gearing, [0.2, 0, 0])
    close(result.forecast_vol, [0.1, 0.2 * 0.3, 0])
    close([result.target, result.unscaled_vol], [[0.1, NAN, NAN], [0.5, NAN, NAN]])


class Blind(Told):
    """A forecast for the unscaled portfolio that ignores the weights."""

    def volatility(self, market, weights):
        return 0.5


def test_an_outlasting_position_is_forecast_at_its_last_gearing():
    result = run(market(a=[0, NAN, 0, 0]), Script([1], [1], [0]), Blind(0.1))
    close(result.forecast_vol, [0.1, 0.1, 0])


def test_without_gearing_the_default_model_forecasts():
    data = market(a=noise(62))
    pooled = data.returns["a"].rolling(3).sum() ** 2 / 3
    sigma = np.sqrt(260 * pooled.ewm(com=60).mean()).iloc[59:]
    for limits, held in [(None, 2), (vg.Limits(max_weight=1.5), 1.5), (vg.Limits(1), 1)]:
        result = hold(data, {"a": 2}, limits=limits)
        close(result.forecast_vol.iloc[59:], [NAN, *held * sigma.iloc[:2]])
        close(result.unscaled_vol.iloc[60:], 2 * sigma.iloc[:2])
        close(result.next_forecast_vol, held * sigma.iloc[2])
        assert result.target.isna().all()


def test_the_preview_is_tomorrows_trade():
    data = market(a=[0, 0.5], b=[0, 0])
    daily, never = (hold(data, BOTH, RULE, rebalance=when) for when in ("daily", "never"))
    drifted = [0.3 / 1.1, 0.2 / 1.1]
    close([daily.last_weights, never.next_weights], [drifted] * 2)
    close([*daily.next_weights, daily.next_forecast_vol], [0.2, 0.2, 0.1])
    close(never.next_forecast_vol, np.hypot(0.3 * 0.3, 0.2 * 0.4) / 1.1)
    assert daily.last_weights.name == pd.Timestamp("2024-01-02")
    assert daily.next_weights.name == pd.Timestamp("2024-01-03")


@pytest.mark.parametrize(("rows", "expected"), [(4, 0.2), (5, 0.7)])
def test_the_preview_knows_that_friday_ends_the_week(rows, expected):
    result = run(still(rows, "a"), Script([0], [0.2], [0.7]), rebalance="weekly")
    close(result.next_weights, [expected])


def test_the_preview_keeps_the_lag_and_closed_markets():
    answers = Script([0.1, 0.1], [0.2, 0.2], [0.3, 0.3], [0.4, 0.4])
    result = run(market(a=[0, 0, 0], b=[0, 0, NAN]), answers, lag=1)
    close(result.next_weights, [0.3, 0.2])


def test_a_rule_learns_of_no_return_and_no_target_on_a_day_with_nothing_held():
    rule = Told(0.1, 0.2, NAN, 0.2)
    hold(market(a=[0.01, 0.02, 0.03]), {"a": 1}, rule)
    close(rule.learnt("gross_return"), [0, 0.01, 0])
    close(rule.learnt("target"), [NAN, 0.1, NAN])


class Halving(vg.TradingRule):
    def trade(self, market, ideal):
        return ideal * [0.5, 1]


class Fixed(vg.Gearing):
    """Like `ExPost`, it forecasts for the strategy's weights whatever it is given."""

    risk = Known(0.3, 0.4)

    def volatility(self, market, weights):
        return 0.25


@pytest.mark.parametrize(
    ("options", "left"),
    [
        ({"limits": vg.Limits(max_weight=0.4)}, 0.5 / 0.52**0.5),
        ({"trading": Halving()}, 0.5 / 0.52**0.5),
        ({"trading": vg.Buffer(0.1)}, 1),
    ],
)
def test_the_risk_model_says_how_much_of_a_blind_forecast_is_left(options, left):
    result = hold(market(a=[0, 0.01, 0], b=[0] * 3), {"a": 2, "b": 1}, Fixed(0.1), **options)
    close(result.forecast_vol, [0.1 * left] * 2)
