"""Defaults, checks and descriptions of a portfolio's settings."""

import pandas as pd
import pytest

import volgear as vg
from markets import Known, Script, Told, close, frame, hold, still

ONE = vg.Portfolio(Script([1]))


class Aimless(Told):
    def __init__(self):
        pass


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"strategy": "TSMOM"}, "strategy must be a Strategy"),
        ({"gearing": 0.1}, "gearing must be a Gearing"),
        ({"gearing": Aimless()}, "Aimless must set self.target"),
        ({"gearing": Told(0)}, "target must be above 0"),
        ({"gearing": Told(pd.Series({"2024-01-02": -0.1}))}, "target on 2024-01-02 must be at le"),
        ({"lag": -1}, "lag must be at least 0"),
        ({"buffer": 1.5}, "buffer must be at most 1,"),
        ({"limits": 3}, "limits must be a Limits"),
        ({"costs": 2}, "costs must be a CostModel, such as Costs"),
        ({"cash_rate": 5}, "write 0.05 for 5%"),
        ({"cash_rate": -1.5}, "cash_rate must be at least -1,"),
        ({"cash_rate": frame(a=[None])["a"]}, "cash_rate is a series with no values"),
        ({"benchmark": [0.6, 0.4]}, "benchmark must be a Mapping"),
        ({"benchmark": {}}, "benchmark needs at least one weight"),
        ({"benchmark": {"a": "half"}}, "the weight of 'a' must be a finite number"),
        ({"benchmark": {1: 0.5, "1": 0.5}}, "benchmark repeats '1'"),
        ({"benchmark": frame(a=[])}, "at least one row and one asset"),
        ({"benchmark": frame(a=[1]).assign(a="half")}, "benchmark must hold only numbers"),
    ],
)
def test_a_portfolio_checks_its_settings_at_once(settings, message):
    with pytest.raises(vg.SettingError, match=message):
        vg.Portfolio(**{"strategy": Script([1])} | settings)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: vg.Limits(max_leverage=0), "max_leverage must be above 0"),
        (lambda: vg.Limits(max_weight=-1), "max_weight must be above 0"),
        (lambda: vg.Limits(max_gearing="3"), "max_gearing must be a finite number"),
        (lambda: vg.Costs(10_001), "trading_bps must be at most 10000,"),
        (lambda: vg.Costs(holding={"a": 2}), "holding of 'a' is 2, which means 200%"),
        (lambda: vg.Costs(financing_spread=-0.01), "financing_spread must be at least 0"),
        (lambda: hold(still(1), {"a": 1}, costs=vg.Costs({"z": 1})), "trading_bps names 'z'"),
        (lambda: vg.backtest(frame(a=[0]), ONE), "data must be a MarketData"),
        (lambda: vg.backtest(still(1, "a"), {"one": ONE}), "portfolio must be a Portfolio"),
        (lambda: vg.backtest(still(1, "a"), ONE, max_gap=0), "max_gap must be at least 1"),
        (lambda: vg.compare(still(1, "a"), ONE), "portfolios must be a Mapping"),
        (lambda: vg.compare(still(1), {}), "one or more portfolios"),
        (lambda: vg.compare(still(1), {1: ONE, "1": ONE}), "with different names"),
        (lambda: vg.compare(still(1), {"x": Script()}), "portfolio 'x' must be a Portfolio"),
        (lambda: vg.Simulation([], ONE, periods_per_year=1), "one or more different names"),
        (lambda: vg.Simulation(["a", "a"], ONE, periods_per_year=1), "different names"),
        (lambda: vg.Simulation("a", ONE, periods_per_year=0), "periods_per_year must be above 0"),
        (lambda: vg.Simulation("a", Script(), periods_per_year=1), "must be a Portfolio"),
    ],
)
def test_bad_arguments_are_named(make, message):
    with pytest.raises(vg.SettingError, match=message):
        make()


def test_a_dated_target_is_sorted_and_its_blanks_are_skipped():
    dates = ["2024-01-04", "2024-01-03", "2024-01-02", "2024-01-01"]
    targets = pd.Series([0.0, None, 0.3, 0.1], dates)
    result = hold(still(5, "a"), {"a": 1}, vg.ExAnte(targets, Known(0.2)))
    close(result.weights["a"], [0.5, 1.5, 1.5, 0])
    with pytest.raises(vg.SettingError, match="starts on 2024-01-02, but is needed on 2024-01-01"):
        hold(still(5, "a"), {"a": 1}, vg.ExAnte(targets.iloc[:3], Known(0.2)))


def test_a_portfolio_describes_itself_with_its_defaults():
    assert repr(
        vg.Portfolio(Script(), Told(0.1), limits=vg.Limits(3), costs=vg.Costs())
    ).startswith(
        "Portfolio(strategy=Script, gearing=Told(target=0.1), rebalance='daily', lag=0, "
        "buffer=0.0, limits=Limits(max_leverage=3, max_weight=None, max_gearing=None), "
        "costs=Costs(trading_bps=0.0, borrow=0.0, financing_spread=0.0, holding=0.0, fee=0.0), "
        "cash_rate=0.0, benchmark=None"
    )


@pytest.mark.parametrize(
    ("name", "value", "text"),
    [
        ("benchmark", frame(a=[1, 1]), "<DataFrame of 2 rows>"),
        ("benchmark", dict.fromkeys("abcdefgh", 1), repr(dict.fromkeys("abcdefgh", 1))),
        ("benchmark", dict.fromkeys("abcdefghi", 1), "<9 values>"),
        ("gearing", Told(frame(a=[0.1])["a"]), "Told"),
    ],
)
def test_large_settings_are_summed_up(name, value, text):
    assert vg.Portfolio(Script(), **{name: value}).settings()[name] == text


@pytest.mark.parametrize(
    ("setting", "field"), [(ONE, "lag"), (vg.Costs(), "borrow"), (vg.Limits(), "max_weight")]
)
def test_settings_cannot_be_changed_past_their_checks(setting, field):
    with pytest.raises(AttributeError):
        setattr(setting, field, -1)
