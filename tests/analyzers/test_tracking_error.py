import functools
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.stats.diagnostic import het_breuschpagan

import volgear as vg
from markets import close, frame, geared, noise, simulated
from volgear.analyzers.active.bets import BetSpace, score_bets, whole
from volgear.datafeeds.factors.bond_markets import by_security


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
    expected = space.to_exposures.T @ market.factors.cov().to_numpy() @ space.to_exposures
    matrices = expected[None], space.realised_covariance(returns[-60:])[None]
    scores = score_bets([whole(bets[:20]), whole(bets[20:])], *matrices)
    misses = forecast - realised
    expected = [np.mean(misses**2), misses.mean(), np.mean(forecast / realised)]
    close(np.ravel(list(scores.values())), expected, 1e-8)


@functools.cache
def on_top_of_a_portfolio():
    market = vg.simulate_bond_market(800)
    held = market.benchmark * np.random.default_rng(0).uniform(0.5, 1.5, len(market.benchmark))
    dates = market.data.dates[[600, 700]]
    options = {"dates": dates, "bets": 40, "horizons": [20], "windows": [20], "workers": 1}
    return market, held, dates, vg.tracking_error_study(market=market, portfolio=held, **options)


def test_bets_on_top_of_a_portfolio_score_as_a_loop_over_its_weights_does():
    market, held, dates, report = on_top_of_a_portfolio()
    date, label = dates[1], f"{dates[1]:%Y-%m-%d}"
    past, returns = market.factors.loc[:date], market.data.returns
    loadings, window = market.loadings_on(date), int(report.tables["parameters"]["window"][label])
    space, fit = BetSpace.at(market, date, held.to_numpy()), vg.Rolling(window).fit(past)
    close(space.exposures, held @ loadings)
    slopes = vg.active_sensitivities(returns.loc[:date] @ (held - market.benchmark), past)
    unexplained = (returns.loc[:date] - past @ loadings.T).iloc[-250:]
    base, rows = market.benchmark @ loadings, []
    for bet in next(space.draw(40, 0.2, {"curve": 4}, [0, date.toordinal()])):
        weights = held + space.delivery @ bet
        active = weights - market.benchmark
        rest = (unexplained @ active).var()
        ours = vg.forecast_tracking_error(active @ loadings, fit, 20, residual_variance=rest)
        theirs = vg.relative_tracking_error(weights @ loadings, base, slopes.coefficients, fit, 20)
        realised = (returns.iloc[701:721] @ active).std() * 20**0.5
        misses = np.array([ours.total, theirs.total]) - realised
        rows.append([*misses**2, ours.total / realised, theirs.total / realised])
    found = report.tables["the_papers_model_beside_ours"].loc[(label, 20, "Rolling")]
    close(found, np.mean(rows, axis=0), 1e-6)
    close(report.tables["active_weights"][label], held - market.benchmark)


def test_every_date_has_its_diagnostics_and_each_factor_its_garch():
    market, held, dates, report = on_top_of_a_portfolio()
    for date in dates:
        past, label = market.factors.loc[:date], f"{date:%Y-%m-%d}"
        active = market.data.returns.loc[:date] @ (held - market.benchmark)
        found = vg.active_sensitivities(active, past)
        close(found.fitted + found.residuals, active, 0, 1e-15)
        row = report.tables["diagnostics_by_date"].loc[label]
        close(row["r_squared"], 1 - found.residuals.var() / active.var())
        close(row["jarque_bera"], stats.jarque_bera(found.residuals).statistic, 1e-6)
        garch = report.tables["garch_parameters_by_factor"].loc[label]
        close(garch["beta"], vg.fit_garch(past).params["beta"])
    for title in ("Histograms of the residuals", "Actual against fitted"):
        assert len(report.figures[title].axes) == 2


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda held: 100 * held, "fractions of wealth"),
        (lambda held: 0.05 * held, "not its active ones"),
        (lambda held: {"USD_2y": 1}, "Did you mean"),
        (lambda held: held.to_frame("2030-01-31").T, "no row by"),
        (lambda held: held.drop("USD_2Y").reindex(held.index).to_frame("2000").T, "'USD_2Y' on"),
    ],
)
def test_a_portfolio_that_cannot_be_meant_is_refused(change, message):
    market = vg.simulate_bond_market(800)
    with pytest.raises(vg.VolgearError, match=message):
        vg.tracking_error_study(market=market, portfolio=change(market.benchmark))


def test_a_foreign_bond_is_hedged_as_the_benchmarks_are():
    market = vg.simulate_bond_market(800)
    base = market.benchmark * np.where(market.benchmark.index.str.endswith("unhedged"), 3, 1)
    found = by_security(replace(market, benchmark=base), {"EUR_5Y": 0.4, "EUR_5Y hedged": 0.1})
    assert found == pytest.approx({"EUR_5Y hedged": 0.2, "EUR_5Y unhedged": 0.3})


def test_where_the_papers_model_would_explode_its_table_stays_and_the_answer_says_why():
    held = {"SIM1": 0.5, "SIM2": 0.3, "SIM3": 0.2}
    data = simulated(3, 800)
    report = vg.tracking_error_study(data, portfolio=held, dates=[data.dates[520]], bets=50)
    assert report.tables["the_papers_model_beside_ours"]["paper_mse"].isna().all()
    assert "divides by the mean sensitivity" in report.answer[-1]
