"""The limits that bind several assets together."""

import pandas as pd
import pytest

import volgear as vg
from markets import NAN, Known, Script, close, hold, kinds, market, run, still

GROUPS = {"a": "x", "b": "x", "c": "y"}


def test_a_group_is_scaled_down_by_its_gross_weight():
    data = vg.with_metadata(still(2, "abcd"), {"sector": GROUPS})
    weights = {"a": 0.6, "b": -0.2, "c": 0.5, "d": 0.9}
    result = hold(data, weights, limits=vg.Limits(max_group=0.4))
    close(result.weights.iloc[0], [0.3, -0.1, 0.4, 0.9])
    assert result.binding_limits["max_group"].all()
    assert "limit" in kinds(result)
    named = hold(still(2, "abcd"), weights, limits=vg.Limits(max_group={"y": 0}, groups=GROUPS))
    close(named.weights.iloc[0], [0.6, -0.2, 0, 0.9])
    assert "max_group" not in hold(data, weights, limits=vg.Limits(max_group=9)).binding_limits


def test_the_forecast_is_that_of_the_capped_weights():
    limits, rule = (
        vg.Limits(max_group={"x": 0.3}, groups={"a": "x", "b": "y"}),
        vg.ExAnte(0.1, Known(0.1, 0.1)),
    )
    result = hold(still(2), {"a": 3, "b": 4}, rule, limits=limits)
    close([*result.weights.iloc[0], result.forecast_vol.iloc[0]], [0.3, 0.8, 0.1 * 0.73**0.5])


def test_open_markets_make_room_for_a_closed_one_and_no_rule_gets_past_a_cap():
    limits = vg.Limits(max_group=0.6, groups={"a": "x", "b": "x"})
    data, strategy = market(a=[0, NAN, 0, 0], b=[0] * 4), Script([0.5, 0.1], [0.5, 0.1], [0.1, 0.5])
    close(run(data, strategy, limits=limits).weights.iloc[2:], [[0.5, 0.1], [0.1, 0.5]])

    class Double(vg.TradingRule):
        def trade(self, market, ideal):
            return 2 * ideal

    close(
        hold(still(1), {"a": 0.3, "b": 0.2}, limits=limits, trading=Double()).weights,
        [[0.36, 0.24]],
    )


def test_turnover_is_cut_in_proportion():
    limits = vg.Limits(max_turnover=0.4)
    result = hold(still(4), {"a": 0.75, "b": -0.25}, limits=limits)
    close(result.weights["a"], [0.3, 0.6, 0.75, 0.75])
    close(result.turnover, [0.4, 0.4, 0.2, 0], 0, 1e-12)
    assert list(result.binding_limits["max_turnover"]) == [True, True, False, False]
    close(vg.trading_summary(result)["max_turnover"], 0.5)


def test_a_cap_on_risk_comes_before_one_on_turnover():
    limits = vg.Limits(max_weight=0.1, max_turnover=0.1)
    close(hold(market(a=[1.9, 0]), {"a": 0.1}, limits=limits).weights["a"], [0.1, 0.1])


def test_bad_settings():
    for options in ({"max_group": -1}, {"max_group": {"x": "a"}}, {"max_turnover": 0}):
        with pytest.raises(vg.SettingError, match=next(iter(options))):
            vg.Limits(**options)
    with pytest.raises(vg.SettingError, match="no column 'sector'"):
        hold(still(2), {"a": 1}, limits=vg.Limits(max_group=1))
    with pytest.raises(vg.SettingError, match="'z', which is no asset's group"):
        hold(still(2), {"a": 1}, limits=vg.Limits(max_group={"z": 1}, groups=pd.Series(GROUPS)))
