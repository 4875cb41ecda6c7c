import pytest

import volgear as vg
from markets import NAN, Known, Script, Told, close, hold, market, run, still


def traded(result):
    return [row for row, size in enumerate(result.turnover) if size]


def banded(forecasts, band=0.25, period="never", **options):
    rule = Told(0.1, *forecasts)
    rebalance = vg.RiskBand(period, band)
    return hold(still(len(forecasts) + 1, "a"), {"a": 1}, rule, rebalance=rebalance, **options)


def test_a_risk_band_trades_when_the_forecast_for_what_is_held_leaves_it():
    result = banded([0.2, 0.24, 0.16, 0.26, 0.2, 0.19])
    close(result.weights["a"], [0.5, 0.5, 0.5, 0.1 / 0.26, 0.1 / 0.26, 0.1 / 0.19])
    close(result.forecast_vol, [0.1, 0.12, 0.08, 0.1, 0.02 / 0.26, 0.1])


def test_a_risk_band_keeps_its_schedule():
    assert traded(banded([0.2, 0.21, 0.22, 0.23, 0.22, 0.21], period="weekly")) == [0, 4]


def test_a_risk_band_does_not_trade_for_a_target_that_a_limit_rules_out():
    for limits in (vg.Limits(max_leverage=0.2), vg.Limits(max_weight=0.2)):
        data, rebalance = market(a=[0, 0.05, 0.05, 0.9, 0]), vg.RiskBand("never")
        result = hold(
            data, {"a": 1}, vg.ExAnte(0.1, Known(0.2)), rebalance=rebalance, limits=limits
        )
        assert traded(result) == [0, 3]


def test_a_risk_band_watches_the_tracking_error_where_there_is_a_benchmark():
    class Bets(Script):
        needs_benchmark = True

    rule = Told(0.01, 0.1, 0.12, 0.2, risk=Known(0.2, 0.2))
    options = {"rebalance": vg.RiskBand("never"), "benchmark": {"a": 0.5, "b": 0.5}}
    close(run(still(4), Bets([1, -1]), rule, **options).weights["a"], [0.55, 0.55, 0.525])


def test_a_risk_band_opens_a_position_without_waiting_for_its_schedule():
    strategy, rebalance = Script([1], [1], [0], [0], [1]), vg.RiskBand(["2024-01-02"])
    result = run(still(5, "a"), strategy, vg.ExAnte(0.1, Known(0.2)), rebalance=rebalance)
    close(result.weights["a"], [0.5, 0, 0, 0.5])


@pytest.mark.parametrize("band", [vg.RiskBand(), vg.DriftBand()], ids=repr)
def test_steady_sizes_for_the_next_row_under_a_band(band):
    rule = vg.Steady(0.1, Known(0.8), slow=Known(0.2))
    close(hold(still(2, "a"), {"a": 1}, rule, rebalance=band).forecast_vol, [0.1])


def test_a_drift_band_trades_every_asset_once_one_has_strayed():
    data = market(a=[0.2, 0.1, -0.15, -0.1, 0], b=[0] * 5)
    result = hold(data, {"a": 0.5, "b": 0.5}, rebalance=vg.DriftBand("never", 0.05))
    close(result.weights["a"], [0.5, 1.2 / 2.2, 0.5, 0.85 / 1.85, 0.5])
    close(result.weights["b"].iloc[[2, 4]], [0.5, 0.5])


def test_a_drift_band_waits_for_the_market_that_strayed_to_open():
    data = market(a=[0, NAN, 0, 0], b=[0] * 4)
    strategy = Script([0.5, 0.5], [0.5, 0.5], [0.3, 0.51])
    result = run(data, strategy, rebalance=vg.DriftBand("never"))
    assert traded(result) == [0, 3]


def test_a_drift_band_keeps_its_schedule():
    data = market(a=[0.01] * 7, b=[0] * 7)
    assert traded(hold(data, {"a": 0.5, "b": 0.5}, rebalance=vg.DriftBand("weekly"))) == [0, 5]


def test_the_defaults_and_bad_settings():
    assert vg.RiskBand() == vg.RiskBand("monthly", 0.25)
    assert vg.DriftBand() == vg.DriftBand("quarterly", 0.05)
    for kind in (vg.RiskBand, vg.DriftBand):
        with pytest.raises(vg.SettingError, match=r"write 0\.25 for 25%"):
            kind("monthly", 25)
        with pytest.raises(vg.SettingError, match="monthly"):
            kind("montly")
        with pytest.raises(vg.SettingError, match=r'Band\("monthly", 0\.25\)'):
            kind(0.25)
    for right, wrong in {
        "rebalance": {"trading": vg.DriftBand()},
        "trading": {"rebalance": vg.RiskAware()},
    }.items():
        with pytest.raises(vg.SettingError, match=f"give it as {right}="):
            vg.Portfolio(vg.FixedWeights({"a": 1}), **wrong)
    with pytest.raises(vg.SettingError, match="add a gearing rule"):
        vg.Portfolio(vg.FixedWeights({"a": 1}), rebalance=vg.RiskBand())


@pytest.mark.parametrize(
    ("period", "rows"),
    [
        ("daily", 1),
        ("weekly", 5),
        ("monthly", 260 / 12),
        ("quarterly", 65),
        ("yearly", 260),
        ("never", float("inf")),
        (["2024-01-01", "2024-01-15"], 14 * 260 / 365.25),
        (["2024-01-01"], float("inf")),
    ],
)
def test_a_gearing_rule_is_told_how_long_its_trade_will_be_held(period, rows):
    class Asks(Told):
        def multiplier(self, market, target, volatility):
            seen.append([market.holding_period, market.lag, *market.unscaled_weights])
            return 1.0

    seen = []
    hold(still(4, "a"), {"a": 3}, Asks(0.1, 0.2), rebalance=period, lag=1)
    close(seen[0], [rows, 1, 3])


def test_a_holding_period_must_be_some_rows():
    class Odd(vg.Schedule):
        def holding_period(self, market):
            return 0

    with pytest.raises(vg.SimulationError, match="Odd gave a holding period of 0"):
        hold(still(3, "a"), {"a": 1}, vg.Steady(0.1, Known(0.2)), rebalance=Odd("weekly"))
