import functools
import tracemalloc

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import linalg

import volgear as vg
from books import factor_biases, real_stocks
from markets import close, kinds


@functools.cache
def stocks(companies=60, months=8, **options):
    return vg.simulate_equities(companies, months, **options)


def first_month(market):
    """The first loadings as a plain design matrix, with the caps."""
    rows = market.loadings.table.query("date == date.min()").set_index("asset")
    caps, styles = rows["market_cap"], rows.filter(like="style_")
    centred = (styles - caps @ styles / caps.sum()).add_prefix("style: ")
    dummies = pd.get_dummies(rows[["country", "industry"]], prefix_sep=": ", dtype=float)
    return centred.join(dummies).assign(market=1.0)[market.loadings.factors.index], caps


def test_factor_returns_are_recovered():
    exact = stocks(specific_volatility=0.0, missing=0.0)
    found = vg.factor_returns(np.log1p(exact.data.returns), exact.loadings)
    close(found.returns, exact.factor_returns, 0, 1e-12)
    noisy = stocks(3000, 3, missing=0.0)
    found = vg.factor_returns(np.log1p(noisy.data.returns), noisy.loadings)
    assert found.returns.corrwith(noisy.factor_returns).min() > 0.75


def test_the_regression_agrees_with_statsmodels_and_keeps_its_constraints():
    market = stocks(missing=0.05)
    design, caps = first_month(market)
    found = vg.factor_returns(market.data, market.loadings)
    for date in market.data.dates[:15]:
        earned = market.data.returns.loc[date, design.index].dropna()
        x, weights = design.loc[earned.index], caps[earned.index] / caps.sum()
        x = x.loc[:, x.any()]
        rules = np.array([weights @ x * x.columns.str.startswith(k) for k in ("country", "indus")])
        fit = sm.GLM(earned, x, var_weights=weights).fit_constrained((rules, np.zeros(2)))
        factors = found.returns.loc[date].dropna()
        close(factors, fit.params, 1e-7, 1e-12)
        close(rules @ factors, [0, 0], 0, 1e-14)
        close(found.residuals.loc[date, earned.index], earned - x @ fit.params, 0, 1e-10)


def test_both_forms_of_portfolio_variance_agree_and_the_parts_add_up():
    market = stocks(missing=0.0)
    model = vg.FactorModel(market.loadings, vg.Rolling(100), window=100)
    weights, fit = np.cos(np.arange(60)) / 40, model.fit(market.data)
    for horizon in (1, 10):
        full = weights @ fit.covariance(horizon).to_numpy() @ weights
        close(fit.portfolio_volatility(weights, horizon) ** 2, full)
    split = model.split(market.data, weights)
    close(split["volatility"].sum(), fit.portfolio_volatility(weights))


def test_no_matrix_of_assets_is_built():
    market = stocks(3000, 3, missing=0.0)
    fit = vg.FactorModel(market.loadings).fit(market.data)
    tracemalloc.start()
    assert fit.portfolio_volatility(np.full(3000, 1 / 3000), 5) > 0.02
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 3000**2 * 8 / 20


def test_loadings_are_used_only_from_their_own_date():
    market, cut = stocks(), pd.Timestamp("2010-05-31")
    table = market.loadings.table.copy()
    table.loc[table["date"] >= cut, ["style_1", "market_cap"]] **= 2
    first, second = (
        vg.backtest(market.data, vg.Portfolio(vg.VolScaledLong(60), vg.ExAnte(0.1, model)))
        for model in map(vg.FactorModel, (market.loadings, vg.Loadings(table)))
    )
    same = (first.weights == second.weights).all(axis=1)
    assert same[:cut].all()
    assert not same["2010-06-01"]
    assert 0.07 < vg.summary(first)["volatility"] < 0.13


@pytest.mark.parametrize(
    "change",
    [
        lambda t: t.assign(country="one"),
        lambda t: t.assign(twin=2 * t["style_1"], flat=3.7),
        lambda t: t.assign(industry=t["country"]),
        lambda t: t.assign(industry=t["industry"].mask(t["date"] > "2010-04", "I01")),
        lambda t: t.assign(industry=t["industry"].mask(t["asset"] < "SIM10")),
    ],
    ids=["one country", "collinear styles", "same groups", "emptied industries", "no industry"],
)
def test_degenerate_loadings_still_give_a_sound_forecast(change):
    market = stocks(missing=0.0)
    weights = np.full(60, 1 / 60)
    usual, odd = (
        vg.FactorModel(loadings).fit(market.data).portfolio_volatility(weights)
        for loadings in (market.loadings, change(market.loadings.table))
    )
    close(odd, usual, 0.15)


def test_an_asset_that_an_update_leaves_out_is_not_held():
    market = stocks(missing=0.0)
    table = market.loadings.table.query("asset != 'SIM07' or date < '2010-06'")
    rule = vg.ExAnte(0.1, vg.FactorModel(vg.Loadings(table)))
    result = vg.backtest(market.data, vg.Portfolio(vg.VolScaledLong(60), rule))
    assert result.weights.loc["2010-06", "SIM07"].all()
    assert not result.weights.loc["2010-07-09":, "SIM07"].any()
    assert "no_estimate" in kinds(result, "SIM07")


def test_loadings_of_other_assets_are_refused():
    with pytest.raises(vg.DataError, match="none of the assets"):
        vg.FactorModel(stocks().loadings).fit(stocks().data.returns.add_prefix("x"))


def test_specific_and_factor_risk_are_those_of_the_dense_formulas():
    market = stocks(missing=0.0)
    first = market.loadings.table.query("date == date.min()")
    design, caps = first_month(market)
    x, root = design.to_numpy(), caps.to_numpy() ** 0.5
    rules = np.array(
        [caps @ design * design.columns.str.startswith(k) for k in ("country", "indus")]
    )
    free = linalg.null_space(rules)
    a = free @ np.linalg.solve(free.T @ (x.T * root) @ x @ free, free.T @ x.T * root)
    m, returns = np.eye(60) - x @ a, market.data.returns.iloc[-100:].to_numpy()
    seen = (returns @ m.T).var(axis=0, ddof=1)
    d = np.linalg.solve(m**2 + 0.02 * np.eye(60), seen + 0.02 * np.median(seen))
    d = np.maximum(d, np.median(seen) / 10)
    sample = np.cov(a @ returns.T)
    scales = np.outer(*[sample.diagonal() ** 0.5] * 2)
    values, vectors = np.linalg.eigh((sample - a * d @ a.T) / scales)
    factors = vectors * np.maximum(values, 0) @ vectors.T * scales
    fit = vg.FactorModel(vg.Loadings(first), vg.Rolling(100), window=100).fit(market.data)
    close(fit.covariance(), 260 * (x @ factors @ x.T + np.diag(d)), 0, 1e-8)


def test_four_kinds_of_book_are_unbiased_on_the_default_simulation():
    market = vg.simulate_equities()
    assert (factor_biases(market.data, market.loadings) - 1).abs().max() < 0.1


def test_and_on_120_real_names():
    data = real_stocks(120).select(start="2014")
    assert (factor_biases(data, vg.price_loadings(data)) - 1).abs().max() < 0.15


def test_too_few_names_for_each_factor_is_a_warning_and_an_event():
    market = stocks(25, missing=0.0)
    with pytest.warns(
        vg.FitWarning, match="25 companies with a cap are too few for 10 factors"
    ) as caught:
        fit = vg.FactorModel(market.loadings).fit(market.data)
    assert len(caught) == list(fit.events["kind"]).count("warning") == 1


def test_many_gaps_and_a_missing_cap_give_no_false_alarm():
    market = stocks(missing=0.05)
    table = market.loadings.table.copy()
    table.loc[table["asset"] == "SIM03", "market_cap"] = np.nan
    found = vg.FactorModel(table, vg.Rolling()).fit(market.data).volatility()
    close(found["SIM03"], market.data.returns["SIM03"].std() * 260**0.5, 0.1)
