import numpy as np
import pandas as pd
import pytest

import volgear as vg
from markets import NAN, Known, Script, close, hold, market, run, still

RISK = Known(0.2, periods=4)  # 10% a row


def calibrated(returns, target=0.1, limits=None, **settings):
    """The first row only gives the estimate, so `returns` are those of the days held."""
    rule = vg.Calibrated(target, RISK, **{"fast": None} | settings)
    return hold(market(periods=4, a=[0.01, *returns, 0]), {"a": 1}, rule, limits=limits)


def remembered(ratios, com, prior):
    """Their exponential mean, after `prior` rows' worth of ratios of 1."""
    decay = com / (1 + com)
    weights = [prior * decay ** len(ratios), *decay ** np.arange(len(ratios))[::-1]]
    return np.average([1, *ratios], weights=weights)


def test_the_forecast_starts_as_the_geometric_mean_of_the_two_models():
    result = calibrated([], fast=Known(0.8, periods=4))
    close([result.unscaled_vol, result.gearing], [[0.4], [0.25]])


@pytest.mark.parametrize("fast", [None, Known(0.8, min_history=9)])
def test_the_slow_model_stands_in_for_a_fast_one_with_no_forecast(fast):
    close(calibrated([], fast=fast).unscaled_vol, [0.2])


def test_a_fast_model_that_sees_no_risk_is_ignored():
    rule = vg.Calibrated(0.1, Known(0.3, 0.4), fast=Known(0.2, 0.2, correlation=-1))
    close(hold(still(2), {"a": 1, "b": 1}, rule).unscaled_vol, [0.5])


def test_returns_as_large_as_forecast_change_nothing():
    close(calibrated([0.1, -0.1, 0.1]).gearing, [0.5] * 4)


def test_one_day_of_twice_the_forecast():
    level = 1 + 3 / (20 * 500 / 501 + 1)
    surprise = 1 + 3 / (10 * 10 / 11 + 1)
    fund = 1 + 3 / (20 * 60 / 61 + 1)
    forecast = 0.2 * (level * (0.7 + 0.3 * surprise)) ** 0.5
    for power in (0, 1, 2):
        result = calibrated([0.2], feedback=power)
        close(result.unscaled_vol, [0.2, forecast])
        close(result.gearing, [0.5, 0.1 / forecast / fund**power])


def test_the_three_memories_over_many_days():
    returns = [0.2, -0.05, 0.0, 0.15, -0.25, 0.1, 0.02, -0.12]
    levels, surprises, funds, gearings = [], [], [], []
    for today in [*returns, 0]:
        level, surprise = remembered(levels, 500, 20), remembered(surprises, 10, 10)
        forecast = 0.2 * (level * (0.7 + 0.3 * surprise)) ** 0.5
        gearings.append(0.1 / forecast / remembered(funds, 60, 20))
        levels.append((today / 0.1) ** 2)
        surprises.append((today / 0.1) ** 2 / level)
        funds.append((gearings[-1] * today / 0.05) ** 2)
    close(calibrated(returns).gearing, gearings)


@pytest.mark.parametrize(("returns", "factor"), [([0.3], 0.5), ([0, 0], 1.25)])
def test_the_feedback_is_bounded(returns, factor):
    close(calibrated(returns, feedback=4).forecast_vol.iloc[-1], 0.1 * factor)


def test_a_limited_day_counts_as_on_target():
    targets = pd.Series({"2024-01-01": 0.1, "2024-01-02": 0.9, "2024-01-03": 0.1})
    result = calibrated([0.2, 0.0], targets, vg.Limits(1))
    close(result.forecast_vol.iloc[-1], 0.1 / remembered([4, 1], 60, 20))


def test_a_day_with_a_target_of_zero_teaches_the_forecast_but_not_the_feedback():
    targets = pd.Series({"2024-01-01": 0.0, "2024-01-02": 0.1})
    result = calibrated([0.2], targets)
    level, surprise = remembered([4], 500, 20), remembered([4], 10, 10)
    close(result.unscaled_vol, [0.2 * (level * (0.7 + 0.3 * surprise)) ** 0.5])
    close(result.forecast_vol, [0.1])


@pytest.mark.filterwarnings("ignore:the data has 4 rows a year")
def test_a_run_leaves_no_memory_in_the_rule():
    rule, data = vg.Calibrated(0.1, RISK), market(periods=4, a=[0.01, 0.2, 0.2])
    for _ in range(2):
        close(hold(data, {"a": 1}, rule).gearing.iloc[0], 0.5)


def test_the_defaults():
    slow, fast = vg.EWMA(60, 150, 1), vg.EWMA(15, 60, 1)
    assert vg.Calibrated(0.1) == vg.Calibrated(0.1, slow, fast=fast, feedback=1)
    assert repr(vg.Calibrated(0.1, RISK, fast=None)) == (
        "Calibrated(target=0.1, risk=Known, fast=None, feedback=1.0)"
    )


def test_a_forecast_of_zero_is_not_scored():
    rule = vg.Calibrated(0.1, Known(0.2, 0.2, correlation=1), fast=None)
    result = run(market(a=[0, 0.3, 0], b=[0] * 3), Script([0, 0], [1, -1], [1, 1]), rule)
    close(result.gearing, [0.1 / 0.4])


def test_a_position_that_is_stuck_under_a_target_of_zero_is_not_fed_back():
    targets = pd.Series({"2024-01-01": 0.1, "2024-01-02": 0.0, "2024-01-03": 0.1})
    result = calibrated([NAN, 0.3], targets)
    close(result.weights["a"].iloc[:2], [0.5, 0.5])
    close(result.forecast_vol.iloc[-1], 0.1 / remembered([0], 60, 20))


def test_a_move_of_over_ten_deviations_counts_as_ten():
    wild, ten, nine = (calibrated([move], feedback=0).unscaled_vol for move in (5.0, 1.0, 0.9))
    close(wild, ten)
    assert nine.iloc[-1] < 0.95 * ten.iloc[-1]


def test_the_cap_on_a_move_rises_with_the_average():
    after = [calibrated([1.0, move], feedback=0).unscaled_vol.iloc[-1] for move in (1, 2, 50, 60)]
    assert after[0] < after[1] < after[2]
    close(after[2], after[3])
