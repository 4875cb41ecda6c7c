from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import volgear as vg
from markets import awkward, close, hold, simulated

COSTS = vg.Costs(3, 0.01, 0.005, 0.001)
PORTFOLIOS = [
    vg.Portfolio(vg.TSMOM(60), vg.ExAnte(0.1), costs=COSTS, cash_rate=0.03),
    vg.Portfolio(vg.VolScaledLong(60), vg.ExPost(0.1), rebalance="weekly", lag=1),
    vg.Portfolio(vg.TSMOM(60), vg.Calibrated(0.1), buffer=0.1, limits=vg.Limits(1.0, 0.4)),
    vg.Portfolio(vg.RiskParity(), vg.ExAnte(0.1, vg.GARCH(refit=130)), rebalance="monthly"),
    vg.Portfolio(vg.Blend([vg.TSMOM(60), vg.VolScaledLong(60)]), vg.Conditional(vg.ExAnte(0.1))),
    vg.Portfolio(vg.ActiveBets(), vg.ExAnte(0.01), benchmark={f"SIM{i}": 0.2 for i in range(1, 6)}),
]
each = pytest.mark.parametrize(("seed", "portfolio"), list(enumerate(PORTFOLIOS)))


@each
def test_changing_the_future_never_changes_the_past(seed, portfolio):
    data, cut = awkward(seed), 380 + seed
    returns = data.returns.copy()
    returns.iloc[cut:] = 2 * returns.iloc[cut:].to_numpy()[::-1]
    whole, changed = (vg.backtest(d, portfolio) for d in (data, replace(data, returns=returns)))
    short, day = vg.backtest(data.select(end=data.dates[cut - 1]), portfolio), data.dates[cut]
    pd.testing.assert_frame_equal(
        short.daily, whole.daily.loc[short.dates], check_exact=True, check_freq=False
    )
    assert changed.weights[:day].equals(whole.weights[:day])
    assert short.next_weights.equals(whole.weights.loc[day])
    assert not changed.weights.equals(whole.weights)


@each
def test_the_ledger_balances_in_money(seed, portfolio):
    data = awkward(seed)
    result = vg.backtest(data, portfolio)
    cash, positions, terms = 1.0, np.zeros(6), portfolio.costs or vg.Costs()
    for date, weights in zip(result.dates, result.weights.to_numpy(), strict=True):
        wealth = cash + positions.sum()
        trades, positions = weights * wealth - positions, weights * wealth
        cash -= trades.sum()
        annual = cash * portfolio.cash_rate + min(cash, 0) * terms.financing_spread
        annual += (
            positions.clip(max=0).sum() * terms.borrow - np.abs(positions).sum() * terms.holding
        )
        cash += annual / 260 - np.abs(trades).sum() * terms.trading_bps / 1e4
        positions = positions * (1 + np.nan_to_num(data.returns.loc[date]))
    close(result.nav.iloc[-1], cash + positions.sum())


@each
def test_neither_the_order_of_assets_nor_a_second_run_changes_anything(seed, portfolio):
    data = awkward(seed)
    first, second = (vg.backtest(d, portfolio) for d in (data, data.select(data.assets[::-1])))
    close(second.weights[list(data.assets)], first.weights, 1e-7, 1e-12)


def test_one_clock_gives_what_single_runs_do():
    data = awkward()
    twins = [vg.Portfolio(vg.TSMOM(60), vg.ExAnte(0.2), buffer=0.2), replace(PORTFOLIOS[0], lag=2)]
    named = {str(i): one for i, one in enumerate([*PORTFOLIOS[:3], *twins])}
    for name, result in vg.compare(data, named).items():
        alone = vg.backtest(data, named[name])
        assert result.daily.equals(alone.daily.loc[result.dates[0] :])
        assert result.events.equals(alone.events)
        close(result.nav.iloc[0], 1 + result.returns.iloc[0])


@pytest.mark.parametrize("rule", [vg.ExAnte, vg.ExPost, vg.Calibrated])
def test_doubling_the_target_doubles_the_weights(rule):
    one, two = (vg.backtest(simulated(), vg.Portfolio(vg.TSMOM(60), rule(t))) for t in (0.1, 0.2))
    close(two.weights, 2 * one.weights)


def test_constant_weights_make_the_two_variances_equal():
    result = hold(simulated(), {"SIM1": 0.7, "SIM3": -0.4})
    parts = vg.variance_decomposition(result)
    close(parts[["ex_ante", "ex_post"]], [260 * result.returns.var()] * 2)
