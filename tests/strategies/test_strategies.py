import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize

import volgear as vg
from markets import awkward, close, simulated

MODEL = vg.Rolling(200)
BENCHMARK = {"SIM1": 0.4, "SIM2": 0.3, "SIM3": 0.2, "SIM4": 0.1}


def last_weights(strategy, gearing=None):
    data = simulated(5, 200, factor_share=0.7)
    weights = vg.backtest(data, vg.Portfolio(strategy, gearing)).next_weights.to_numpy()
    return weights, 260 * data.returns.cov().to_numpy(), data


def test_tsmom_by_sign():
    weights, covariance, data = last_weights(vg.TSMOM(50, sign=True, risk=MODEL), vg.ExAnte(0.1))
    signs = np.sign((1 + data.returns.iloc[-50:]).prod() - 1)
    risks = weights * covariance.diagonal() ** 0.5
    close(risks / np.abs(risks[0]), signs)


def test_minimum_variance():
    weights, covariance, _ = last_weights(vg.MinimumVariance(MODEL))
    solved = np.linalg.solve(covariance, np.ones(5))
    close(weights, solved / solved.sum(), 1e-8)
    assert weights.min() < 0
    budget = {"type": "eq", "fun": lambda w: w.sum() - 1}
    best = minimize(
        lambda w: w @ covariance @ w,
        np.full(5, 0.2),
        bounds=[(0, 1)] * 5,
        constraints=budget,
        tol=1e-14,
    )
    close(last_weights(vg.MinimumVariance(MODEL, long_only=True))[0], best.x, 0, 1e-5)


def test_minimum_variance_refuses_a_singular_covariance():
    data = vg.MarketData(simulated(2).returns.assign(copy=lambda t: t["SIM1"]), 260)
    with pytest.raises(vg.SimulationError, match="Shrunk"):
        vg.backtest(data, vg.Portfolio(vg.MinimumVariance()))


def test_risk_parity():
    weights, covariance, _ = last_weights(vg.RiskParity(MODEL))
    close(weights * (covariance @ weights) / (weights @ covariance @ weights), [0.2] * 5, 1e-8)
    close(weights.sum(), 1)


def test_a_blend_shares_risk_by_its_budgets():
    parts = [vg.FixedWeights({"SIM1": 100}), vg.FixedWeights({"SIM5": -1})]
    weights, covariance, _ = last_weights(
        vg.Blend(parts, [3, 1], risk=MODEL), vg.ExAnte(0.1, MODEL)
    )
    risks = weights * covariance.diagonal() ** 0.5
    close([risks[0] / risks[4], weights @ covariance @ weights], [-3, 0.01])


@pytest.mark.parametrize("rebalance", ["daily", "monthly"])
def test_no_bets_give_no_tracking_error(rebalance):
    portfolio = vg.Portfolio(vg.ActiveBets({"SIM1": 0}), benchmark=BENCHMARK, rebalance=rebalance)
    result = vg.backtest(awkward(), portfolio)
    assert vg.summary(result)["tracking_error"] == 0
    assert not result.forecast_tracking_error.any()


@pytest.mark.parametrize("rule", [vg.ExAnte, vg.ExPost, vg.Calibrated])
def test_gearing_scales_the_bets_alone_to_a_tracking_error(rule):
    data, bets = simulated(days=2500), {"SIM1": 0.05, "SIM3": -0.05}
    result = vg.backtest(data, vg.Portfolio(vg.ActiveBets(bets), rule(0.02), benchmark=BENCHMARK))
    close(result.weights[["SIM2", "SIM4"]].iloc[-1], [0.3, 0.1])
    close(result.active_weights["SIM1"], 0.05 * result.gearing)
    active = result.returns - data.returns.loc[result.dates] @ pd.Series(BENCHMARK)
    close(result.active_returns, active, 0, 1e-15)
    table, test = vg.summary(result), vg.target_vol_test(result, draws=100)
    close([table["tracking_error"], test["realised"]], [active.std() * 260**0.5] * 2)
    close(table["information_ratio"], active.mean() / active.std() * 260**0.5)
    close([test["realised"], result.forecast_tracking_error.mean()], [0.02, 0.02], 0.1)


def test_random_bets_are_seeded_and_net_to_zero_in_each_group():
    groups = {"SIM1": "x", "SIM2": "x", "SIM3": "y", "SIM4": "y"}
    one, same, other = (
        vg.backtest(
            simulated(days=90),
            vg.Portfolio(vg.ActiveBets(None, groups, seed=seed), benchmark=BENCHMARK),
        ).active_weights
        for seed in (1, 1, 2)
    )
    close(one.T.groupby(groups).sum(), np.zeros((2, 90)), 0, 1e-15)
    assert one.equals(same)
    assert not one.equals(other)
    assert one["SIM1"].round(12).nunique() == 5  # a draw for each month


def test_bets_that_do_not_net_are_refused():
    with pytest.raises(vg.SettingError, match=r"group 'x' add up to 0\.05"):
        vg.ActiveBets({"a": 0.05, "b": -0.05}, {"a": "x", "b": "y"})
