import pandas as pd
import pytest

import volgear as vg
from markets import Known, Told, close, hold, market, still


def gearings(forecasts, *bounds, target=1.0, **settings):
    """With a target of 1, regearing gives 1 / the forecast."""
    rule = vg.Conditional(Told(target, *forecasts), *bounds, **settings)
    return hold(still(len(forecasts) + 1, "a"), {"a": 1}, rule).gearing


def test_it_regears_every_day_until_it_has_enough_forecasts():
    close(1 / gearings([1, 9, 5, 6], min_history=2), [1, 9, 9, 9])
    close(1 / gearings([1, 9, 5, 6], min_history=3), [1, 9, 5, 5])


@pytest.mark.parametrize(
    ("today", "regears"),
    [(1, True), (2, False), (3, False), (7, False), (8, False), (9, True)],
)
def test_only_a_forecast_beyond_the_bounds_regears_and_a_tie_does_not(today, regears):
    found = gearings([8, 2, 6, 4, today], 0.25, 0.75, min_history=4)
    close(1 / found.iloc[-1], today if regears else 4)


@pytest.mark.parametrize(("window", "last"), [(2, 5), (3, 2)])
def test_old_forecasts_leave_the_window(window, last):
    close(1 / gearings([9, 2, 3, 5], window=window, min_history=1).iloc[-1], last)


@pytest.mark.parametrize("between", [0, 0.7])
def test_between_the_extremes_it_can_take_a_set_gearing(between):
    found = gearings([1, 4, 2, 5, 3], target=0.1, min_history=2, between=between)
    close(found, [0.1, 0.025, between, 0.02, between])


@pytest.mark.parametrize(("between", "expected"), [(None, [0.075, 0]), (0.7, [0.7, 0])])
def test_a_kept_gearing_follows_the_target_and_a_set_one_only_to_zero(between, expected):
    targets = pd.Series({"2024-01-01": 0.1, "2024-01-03": 0.3, "2024-01-04": 0.0})
    close(gearings([1, 4, 2, 3], target=targets, min_history=2, between=between).iloc[2:], expected)


def test_a_gearing_set_for_a_target_of_zero_is_not_kept():
    targets = pd.Series({"2024-01-01": 0.1, "2024-01-02": 0.0, "2024-01-03": 0.1})
    close(gearings([1, 4, 2], target=targets, min_history=2), [0.1, 0, 0.05])


def test_to_the_inner_rule_a_kept_gearing_is_a_limit():
    inner = Told(1.0, 1, 4, 2, 5)
    data, limits = market(a=[0, 0.01, 0.02, 0.03, 0.04]), vg.Limits(0.5)
    hold(data, {"a": 1}, vg.Conditional(inner, min_history=2), limits=limits)
    assert inner.learnt("limited") == [False, True, False, True, False]
    close(inner.learnt("unscaled_return"), [0, 0.01, 0.02, 0.03, 0.04])


def test_it_regears_by_the_inner_rules_multiplier_and_each_run_starts_afresh():
    class Half(Told):
        def multiplier(self, market, target, volatility):
            return target / volatility / 2

    rule = vg.Conditional(Half(1.0, 2, 1, 4, 2), min_history=3)
    for _ in range(2):
        close(hold(still(5, "a"), {"a": 1}, rule).gearing, [0.25, 0.5, 0.125, 0.125])


def test_it_waits_for_what_the_inner_rule_needs():
    rule = vg.Conditional(vg.ExPost(0.1, min_history=5, risk=Known(0.2)))
    with pytest.raises(vg.ShortSampleError, match=r"5 for ExPost\(min_history=5\)"):
        hold(still(2, "a"), {"a": 1}, rule)


def test_the_defaults():
    assert repr(vg.Conditional(Told(0.1))) == (
        "Conditional(rule=Told(target=0.1), lower=0.2, upper=0.8, window=1300, min_history=260, "
        "between=None)"
    )


def test_equal_bounds_regear_on_either_side():
    close(1 / gearings([1, 4, 2, 3], 0.5, 0.5, min_history=2), [1, 4, 4, 3])


@pytest.mark.parametrize(("today", "kept"), [(1.5, 1.5), (2.5, 8), (6.5, 8), (7.5, 7.5)])
def test_the_bounds_are_shares_of_the_earlier_forecasts(today, kept):
    close(1 / gearings([*range(1, 9), today], 0.25, 0.75, min_history=8).iloc[-1], kept)
