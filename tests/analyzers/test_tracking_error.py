import numpy as np
import pandas as pd
import pytest
from statsmodels.stats.diagnostic import het_breuschpagan

import volgear as vg
from markets import close, frame, geared, noise, simulated
from volgear.analyzers.active.bets import BetSpace, score_bets


def test_the_forecast_adds_daily_variances_and_its_parts_add_up():
    changes, bet = simulated(3).returns, pd.Series({"SIM1": 0.5, "SIM2": -0.2, "SIM3": 0.1})
    groups = {"SIM1": "rates", "SIM2": "rates", "SIM3": "currency"}
    found = vg.forecast_tracking_error(
        bet, vg.Rolling(200).fit(changes), 20, groups=groups, residual_variance=1e-6
    )
    daily = (changes.iloc[-200:] @ bet).var() + 1e-6
    close([found.total, found.annual], [(20 * daily) ** 0.5, (260 * daily) ** 0.5])
    assert list(found.by_group.index) == ["rates", "currency", "(residual)"]
    close(found.by_group["contribution"].sum(), found.total)
    close(found.by_group["share"].iloc[-1], 1e-6 / daily)
    alone = vg.forecast_tracking_error({"SIM2": 1}, vg.DCC(window=None).fit(changes), 20)
    close(alone.total**2, vg.fit_garch(changes).forecast(20)["SIM2"].sum(), 1e-6)


def test_no_bets_and_unknown_factors():
    fit = vg.EWMA().fit(simulated(3))
    assert vg.forecast_tracking_error({"SIM1": 0}, fit, 250).total == 0
    with pytest.raises(vg.SettingError, match="unknown factor 'SIM9'"):
        vg.forecast_tracking_error({"SIM9": 1}, fit)


def test_the_published_transform():
    # The first five of 41 published coefficients, whose mean is −0.00375289.
    first = [0.015745, -0.013341, -0.00003, -0.021776, -0.000941]
    rest = [(-0.00375289 * 41 - sum(first)) / 36] * 36
    found = vg.relative_sensitivities(pd.Series(first + rest))
    close(
        found.iloc[:5], [4.195438021, -3.554864315, -0.007993848, -5.80246798, -0.250740373], 2e-6
    )


def test_the_relative_form():
    changes = simulated(2).returns
    fit, base, slopes = vg.Rolling(200).fit(changes), {"SIM1": 2, "SIM2": 4}, {"SIM1": 3, "SIM2": 1}
    found = vg.relative_tracking_error({"SIM1": 2.2, "SIM2": 3.2}, base, slopes, fit)
    close(found.total, (changes.iloc[-200:] @ [0.1 * 1.5, -0.2 * 0.5]).std())
    assert "variant" in repr(found)
    with pytest.raises(vg.DataError, match="no exposure to 'SIM2'"):
        vg.relative_tracking_error(base, {"SIM1": 2, "SIM2": 0}, slopes, fit)
    with pytest.raises(vg.DataError, match="explode"):
        vg.relative_sensitivities({"a": 1, "b": -1})


def test_regression_finds_exposures_and_prunes_what_adds_nothing():
    factors = frame(a=noise(800), b=noise(800, seed=1), idle=noise(800, seed=3))
    factors["twin"] = factors["a"] - factors["b"]
    active = (
        0.5 * factors["a"] - 0.2 * factors["b"] + noise(800, 0.001, 2) * np.exp(30 * factors["a"])
    )
    found = vg.active_sensitivities(active, factors)
    assert found.dropped == ("idle", "twin")
    close(found.coefficients, [0.5, -0.2], 0, 0.015)
    design = factors[["a", "b"]].assign(one=1.0)
    errors = active - design @ np.linalg.lstsq(design, active)[0]
    close(found.residual_variance, errors @ errors / 797)
    tests = found.diagnostics
    close(tests.loc["breusch_pagan"], het_breuschpagan(errors, design)[2:], 1e-7)
    close(tests["statistic"]["durbin_watson"], (errors.diff() ** 2).sum() / (errors @ errors))
    assert (tests["p_value"][["f", "harvey", "glejser", "jarque_bera"]] < 0.01).all()
    with pytest.raises(vg.DataError, match="'twin'"):
        vg.active_sensitivities(active, factors, prune=False)
    with pytest.raises(vg.SettingError, match="no benchmark"):
        vg.active_sensitivities(geared(300), factors)


def test_bets_keep_their_totals_and_score_as_a_loop_does():
    market = vg.simulate_bond_market(300)
    space, returns = BetSpace.at(market, market.data.dates[-1]), market.data.returns.to_numpy()
    (bets,) = space.draw(50, 0.2, {"curve": 4}, [0])
    moved = {name: set((bets[:, i] != 0).sum(axis=1)) for name, i in space.groups.items()}
    assert moved == {"duration": {2}, "curve": {4}, "swap spread": {2}, "currency": {2}}
    close([bets[:, i].sum(axis=1) for i in space.groups.values()], np.zeros((4, 50)), 0, 1e-15)
    weights = bets @ space.delivery.T
    close(weights @ space.loadings, bets, 0, 1e-12)
    forecast = np.array([(market.factors @ bet).std() for bet in bets])
    realised = np.array([np.std(returns[-60:] @ one, ddof=1) for one in weights])
    matrices = market.factors.cov().to_numpy()[None], space.realised_covariance(returns[-60:])[None]
    scores = score_bets([bets[:20], bets[20:]], *matrices)
    misses = forecast - realised
    expected = [np.mean(misses**2), misses.mean(), np.mean(forecast / realised)]
    close(np.ravel(list(scores.values())), expected, 1e-8)
