import numpy as np
import pandas as pd
import pytest

import volgear as vg
from markets import NAN, Known, close, market, run, still

RISK = Known(0.2, 0.5)
RULE = vg.ExAnte(0.1, RISK)


def test_the_long_strategy_holds_one_over_the_volatility_of_assets_that_are_old_enough():
    result = run(market(a=[0] * 4, b=[NAN, 0, 0, 0]), vg.VolScaledLong(2, risk=RISK), RULE)
    close(result.unscaled_weights, [[5, 0], [5, 2]])


def test_momentum_is_the_trailing_return_over_the_variance():
    data = market(a=[0.9, 0.1, 0.2, 0], b=[NAN, -0.5, 0.2, 0])
    result = run(data, vg.TSMOM(2, risk=RISK), RULE)
    close(result.unscaled_weights, [[1.09 / 0.04, 0], [0.32 / 0.04, -0.4 / 0.25]])


def test_momentum_by_sign_ignores_the_size_of_the_trend():
    result = run(market(a=[1e-9, 0], b=[-0.3, 0]), vg.TSMOM(1, sign=True, risk=RISK), RULE)
    close(result.unscaled_weights, [[5, -2]])


def test_a_price_that_is_back_where_it_was_has_no_sign():
    data = market(a=[0.1, 0.1, 1 / 1.21 - 1, 0], b=[0.1] * 4)
    close(run(data, vg.TSMOM(3, sign=True, risk=RISK), RULE).unscaled_weights, [[0, 2]])


def test_the_buffer_is_a_share_of_one_over_the_volatility_whatever_the_signal():
    data = market(excess=True, a=[0.08, 0.08, 0], b=[-0.75, -0.75, 0])
    targets = pd.Series({"2024-01-01": 0.3, "2024-01-02": 0.01})
    result = run(data, vg.TSMOM(1, risk=RISK), vg.ExAnte(targets, RISK), buffer=0.1)
    gearing = 0.01 / np.hypot(2 * 0.2, 3 * 0.5)
    close(result.unscaled_weights.iloc[-1], [2, -3])
    close(result.weights.iloc[-1], [gearing * (2 + 0.1 * 5), -gearing * (3 + 0.1 * 2)])


@pytest.mark.parametrize(
    ("kind", "setting"), [(vg.VolScaledLong, "min_history"), (vg.TSMOM, "lookback")]
)
def test_the_default_warm_up_is_a_year(kind, setting):
    with pytest.raises(vg.ShortSampleError, match=rf"260 for {kind.__name__}\({setting}=260\)"):
        run(still(2), kind(), RULE)


@pytest.mark.parametrize("kind", [vg.VolScaledLong, vg.TSMOM])
def test_only_the_built_in_classes_are_shared_between_portfolios(kind):
    subclass = type("Mine", (kind,), {})
    assert (kind().impersonal(), subclass().impersonal()) == (True, False)


@pytest.mark.parametrize(("rate", "side"), [(0.02, 1), (0.08, -1)])
def test_a_trend_must_beat_cash(rate, side):
    strategy, rule = vg.TSMOM(1, risk=Known(0.2, periods=4)), vg.ExAnte(0.1, Known(0.2, periods=4))
    result = run(market(periods=4, a=[0.01, 0.01]), strategy, rule, cash_rate=rate)
    close(result.weights["a"], [0.5 * side])
