import numpy as np
import pytest

import volgear as vg
from markets import close, frame, hold, kinds, market, noise

NAN = np.nan


def long(data, rule=vg.ExAnte):
    return vg.backtest(data, vg.Portfolio(vg.VolScaledLong(1), rule(0.10)))


def test_a_trade_waits_for_a_closed_market():
    data = market(a=[0, 0, NAN, 0, 0], b=[0] * 5)
    weights = vg.TargetWeights(frame(a=[0.5, 0.5, 0.2], b=[0.5, 0.5, 0.8]))
    result = vg.backtest(data, vg.Portfolio(weights))
    close(result.weights, [[0.5, 0.5], [0.5, 0.5], [0.5, 0.8], [0.2, 0.8]])
    assert kinds(result, "a") == []


def test_an_unlisted_asset_stays_in_cash():
    data = vg.load(frame(a=[100, 100, 100, 100], b=[NAN, NAN, 50, 55]))
    result = hold(data, {"a": 0.5, "b": 0.5})
    close(result.weights["b"], [0, 0, 0.5])
    assert kinds(result, "b") == ["not_held", "listing"]


def test_a_delisted_asset_is_set_aside_at_its_last_price_and_may_come_back():
    data = market(a=[-0.3, *[NAN] * 12, 0.5, 0.1], b=[0] * 15)
    result = hold(data, {"a": 0.5, "b": 0.5})
    close(result.nav.iloc[[0, 13, 14]], [0.85, 0.85 * 1.25, 0.85 * 1.25 * 1.05])
    assert list(result.weights["a"] > 0) == [True] * 11 + [False] * 3 + [True]
    assert kinds(result, "a") == ["delisting", "not_held", "relisting"]


def test_no_position_until_the_risk_model_has_sixty_rows():
    data = market(a=noise(200), b=[*[NAN] * 50, *noise(150, seed=1)])
    result = hold(data, {"a": 1, "b": 1}, vg.ExAnte(0.10))
    assert result.dates[0] == data.dates[60]
    assert result.weights["b"].ne(0).idxmax() == data.dates[110]


def test_a_price_that_never_moves_is_not_held():
    result = long(market(a=noise(100), flat=[0] * 100))
    assert not result.weights["flat"].any()
    assert "zero volatility" in result.events.query("asset == 'flat'")["detail"].iloc[0]


def test_a_stale_asset_warms_up_afresh():
    data = market(a=noise(700), b=[*noise(200, seed=1), *[0] * 400, *noise(100, seed=2)])
    result = long(data)
    held = result.weights["b"].reindex(data.dates).to_numpy()
    assert held[259] > 0
    assert not held[260:660].any()
    assert 0.2 < held[660] < 0.7
    assert "stale" in kinds(result, "b")


@pytest.mark.parametrize("rule", [vg.ExPost, vg.Calibrated])
def test_flat_years_teach_a_gearing_rule_nothing(rule):
    weights = frame(a=[1] * 200 + [0] * 520 + [1] * 40)
    result = vg.backtest(market(a=noise(760)), vg.Portfolio(vg.TargetWeights(weights), rule(0.1)))
    assert 0.4 < result.leverage.iloc[-30:].max() < 1


def test_a_run_without_a_position_says_what_it_needed():
    portfolio = vg.Portfolio(vg.TSMOM(), vg.ExPost(0.1))
    message = r"needs 321 rows.*TSMOM\(lookback=260\).*ExPost\(min_history=60\).*has 300"
    with pytest.raises(vg.ShortSampleError, match=message):
        vg.backtest(market(a=noise(300)), portfolio)
