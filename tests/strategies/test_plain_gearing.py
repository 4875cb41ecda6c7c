"""Ex-ante and ex-post gearing."""

import pytest

import volgear as vg
from markets import Known, Script, close, hold, market, run, still


def test_ex_ante_gearing_reacts_at_once_to_new_weights():
    rule = vg.ExAnte(0.14, Known(0.3, 0.5, correlation=0.5))
    result = run(still(3), Script([1, 1], [1, 1], [1, -0.6]), rule)
    # 0.09 + 0.25 + 0.15 = 0.7², and 0.09 + 0.09 − 0.09 = 0.3².
    close(result.gearing, [0.14 / 0.7, 0.14 / 0.3])


def test_a_perfect_hedge_has_no_forecast_so_no_position():
    rule = vg.ExAnte(0.1, Known(0.2, 0.2, correlation=1))
    result = run(still(3), Script([1, 1], [1, 1], [1, -1]), rule)
    close(result.weights, [[0.25, 0.25], [0, 0]])


def test_ex_ante_portfolios_can_share_a_forecast_but_ex_post_ones_cannot():
    assert (vg.ExAnte(0.1).impersonal(), vg.ExPost(0.1).impersonal()) == (True, False)


@pytest.mark.parametrize("trading", [{}, {"costs": vg.Costs(50)}], ids=len)
def test_ex_post_gearing_averages_the_unscaled_portfolios_own_squared_returns(trading):
    rule = vg.ExPost(0.1, com=1, overlap=1, min_history=2, risk=Known(0.9))
    result = hold(market(periods=4, a=[0.05, -0.1, 0.15, 0]), {"a": 2}, rule, **trading)
    variances = [(0.01 / 2 + 0.04) / 1.5, (0.01 / 4 + 0.04 / 2 + 0.09) / 1.75]
    close(result.gearing, [0.1 / (4 * variance) ** 0.5 for variance in variances])


def test_ex_post_gearing_pools_returns():
    rule = vg.ExPost(0.1, com=1, overlap=2, min_history=2, risk=Known(0.9))
    result = hold(market(periods=2, a=[0.1, 0.3, 0]), {"a": 1}, rule)
    close(result.unscaled_vol, [(2 * (0.1 + 0.3) ** 2 / 2) ** 0.5])


def test_the_defaults():
    assert repr(vg.ExPost(0.1)) == "ExPost(target=0.1, com=60, overlap=3, min_history=60)"
    described = vg.Portfolio(Script(), vg.ExPost(0.1)).settings()["gearing"]
    assert described == "ExPost(target=0.1, com=60, overlap=3, min_history=60)"
    assert vg.ExAnte(0.1).risk == vg.ExPost(0.1).risk == vg.EWMA(60, 150, 3)
