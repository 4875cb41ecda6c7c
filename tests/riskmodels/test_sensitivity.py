import numpy as np
import pandas as pd
import pytest
from arch import arch_model

import volgear as vg
from markets import close, simulated
from reference import data_path
from volgear.riskmodels.sensitivity import variance_search


def dow(assets, days=2000):
    return pd.read_parquet(data_path("reference/dji30ret.parquet")).iloc[-days:, :assets]


def refit(returns, free):
    """Each day's variance and the next, from the batch fit, which has no derivatives in a."""
    fit = vg.fit_garch(returns.to_numpy() @ np.append(free, 1 - free.sum()), mean="zero")
    return np.append(fit.variances, fit.forecast())


def check_against_refits(returns, weights):
    found, free = vg.variance_sensitivity(returns, weights), np.array(weights[:-1], dtype=float)
    steps = np.eye(len(free))

    def moved(shift):
        return vg.variance_sensitivity(returns, np.append(free + shift, 1 - (free + shift).sum()))

    close([*found.variances, found.variance], refit(returns, free), 1e-6)
    slopes = np.array([refit(returns, free + s) - refit(returns, free - s) for s in 2e-4 * steps])
    close(found.gradient, slopes[:, -1] / 4e-4, 0, 1e-4 * found.gradient.abs().max())
    close(found.gradients, slopes[:, :-1].T / 4e-4, 0, 1e-4 * found.gradients.abs().max().max())
    # Second differences of the variance alone, so that no analytic derivative is on both sides.
    for i, j in {(0, 0), (0, len(free) - 1), (len(free) // 2, len(free) - 1)}:
        corners = [moved(2e-4 * (a * steps[i] + b * steps[j])) for a in (1, -1) for b in (1, -1)]
        signs = np.array([1, -1, -1, 1]) / 16e-8
        close(found.hessian.iloc[i, j], signs @ [one.variance for one in corners], 1e-4)
        series = found.hessians.to_numpy().reshape(len(returns), len(free), -1)[:, i, j]
        close(series, signs @ [one.variances for one in corners], 0, 1e-4 * np.abs(series).max())
    return found


@pytest.mark.parametrize("weights", [[0.3, 0.7], [1.6, -0.6], [0.1] * 10])
def test_derivatives_match_refits_on_real_data(weights):
    check_against_refits(dow(len(weights)), weights)


def test_derivatives_match_refits_on_simulated_data():
    assert check_against_refits(simulated(3, 900).returns, [0.5, 0.2, 0.3]).bounds == ()


def test_a_real_fit_on_the_persistence_bound_stays_there():
    returns = pd.read_parquet(data_path("reference/dji30ret.parquet"))[["AIG", "C"]].iloc[-1000:]
    assert "alpha + beta" in check_against_refits(returns, [0.6, 0.4]).bounds


def test_a_fit_with_no_memory_stays_on_its_bound():
    returns = simulated(2, 600, alpha=0.4, beta=0.0, factor_share=0.9, seed=1).returns
    assert "beta" in check_against_refits(returns, [0.5, 0.5]).bounds


def test_the_recovered_matrix_meets_its_three_conditions():
    found = vg.minimise_variance(simulated(4, 1200).returns)
    matrix, weights = found.covariance().to_numpy(), found.weights.to_numpy()
    moves = np.vstack([np.eye(3), -np.ones(3)])
    assert found.converged
    close(found.gradient, np.zeros(3), 0, 1e-8 * found.variance)
    close(weights @ matrix @ weights, found.variance)
    close(2 * weights @ matrix @ moves, np.zeros(3), 0, 1e-10 * found.variance)
    close(2 * moves.T @ matrix @ moves, found.hessian)
    assert np.linalg.eigvalsh(matrix).min() > 0


@pytest.mark.filterwarnings("ignore::volgear.riskmodels.FitWarning")
def test_with_a_constant_covariance_the_minimum_is_the_textbook_one():
    market = vg.simulate_market(3, 20_000, alpha=0, beta=0, degrees_of_freedom=None)
    textbook = np.linalg.solve(market.covariance(market.data.dates[0]), np.ones(3))
    close(vg.minimise_variance(market.data).weights, textbook / textbook.sum(), 0, 0.04)


def test_mean_variance_maximises_its_utility():
    returns, means = simulated(3, 3000).returns, np.array([1e-4, 3e-4, 6e-4])
    found = vg.mean_variance(returns, means, risk_aversion=8)

    def utility(weights):
        variance = vg.variance_sensitivity(returns, weights).variance
        return means @ weights - 8 * (variance + (means @ weights) ** 2)

    for move in 0.002 * np.array([[1, -1, 0], [-1, 1, 0], [0, 1, -1], [0, -1, 1]]):
        assert utility(found.weights.to_numpy() + move) < utility(found.weights.to_numpy())
    with pytest.raises(vg.SettingError, match="minimise_variance"):
        found.covariance()
    with pytest.raises(vg.SettingError, match="for one period"):
        vg.mean_variance(returns, [0.05, 0.07, 0.09], 8)


def test_a_search_that_fails_gives_no_matrix(monkeypatch):
    monkeypatch.setattr(variance_search, "_MOST_STEPS", 1)
    returns = simulated(4, 1200).returns
    with pytest.warns(vg.FitWarning, match="did not converge"):
        found = vg.minimise_variance(returns)
    with pytest.raises(vg.DataError, match="no covariance"):
        found.covariance()
    fit = vg.SensitivityGARCH(method="search").fit(returns)
    assert "did not converge" in fit.events["detail"].iloc[-1]
    close(fit.covariance(), 260 * returns.iloc[-1000:].cov(), 1e-8)


def test_the_lowest_of_several_local_minima_is_found():
    # scipy's BFGS over arch refits reaches 0.27221. The minimum nearest to the EWMA is 0.6% higher.
    with pytest.warns(vg.FitWarning, match="with 30 assets the search .* overfits"):
        found = vg.minimise_variance(100 * dow(30))
    assert found.converged
    assert refit(100 * dow(30), found.weights.to_numpy()[:-1])[-1] < 0.27221


def test_a_variance_that_collapses_gives_no_matrix():
    returns = dow(30, 5521).iloc[3300:4300]
    with pytest.warns(vg.FitWarning, match="under 1% of that portfolio's own past variance"):
        found = vg.minimise_variance(returns)
    assert found.variance < 0.01 * (returns @ found.weights).var()
    with pytest.raises(vg.DataError, match="no covariance"):
        found.covariance()
    with pytest.warns(vg.FitWarning, match="overfits"):
        fit = vg.SensitivityGARCH(refit=1000, min_history=1000, method="search").fit(returns)
    assert "under 1%" in fit.events.set_index("kind").loc["model_fallback", "detail"]
    close(fit.volatility(), fit.periods_per_year**0.5 * returns.std(), 1e-8)


def test_the_model_gives_the_recovered_matrix_and_feeds_minimum_variance():
    data, model = (
        simulated(3, 700),
        vg.SensitivityGARCH(refit=350, min_history=350, method="search"),
    )
    found = vg.minimise_variance(data)
    close(model.fit(data).covariance(), 260 * found.covariance(), 1e-8)
    result = vg.backtest(data, vg.Portfolio(vg.MinimumVariance(model)))
    close(result.next_weights, found.weights, 1e-7)


@pytest.mark.parametrize(
    ("change", "weights", "message"),
    [
        (lambda r: r, [0.5, 0.6], "add up to 1"),
        (lambda r: r.iloc[:50], [0.5, 0.5], "needs 100 rows"),
        (lambda r: r.assign(SIM2=r["SIM2"].iloc[:-30]), [0.5, 0.5], "'SIM2' has not moved"),
    ],
)
def test_bad_input_is_named(change, weights, message):
    with pytest.raises(vg.VolgearError, match=message):
        vg.variance_sensitivity(change(simulated(2).returns), weights)


def test_a_repeated_asset_has_no_minimum():
    returns = simulated(2).returns
    with pytest.raises(vg.DataError, match="mix of the others"):
        vg.minimise_variance(returns.assign(copy=returns["SIM1"]))


@pytest.mark.parametrize(("p", "q"), [(0, 1), (0, 3), (1, 2), (2, 1), (2, 2)])
def test_other_lags_fit_as_arch_does_and_have_the_derivatives_of_refits(p, q):
    returns, step = 100 * dow(6).iloc[:, 3:], 3e-4

    def at(a, b):
        return vg.variance_sensitivity(returns, [0.5 + a, 0.3 + b, 0.2 - a - b], p=p, q=q)

    found, earned = at(0, 0), (returns @ [0.5, 0.3, 0.2]).to_numpy()
    start = np.mean(earned**2)
    model = arch_model(earned, mean="Zero", p=q, q=p, rescale=False)
    theirs = model.fit(disp="off", backcast=start, tol=1e-12)
    variances = found.variances.to_numpy()
    loglik = -np.sum(np.log(2 * np.pi * variances) + earned**2 / variances) / 2
    assert loglik > theirs.loglikelihood - 1e-6
    close(found.params, theirs.params, 0, 2e-3)
    close(variances, theirs.conditional_volatility**2, 2e-3)
    close(found.gradient.iloc[1], (at(0, step).variance - at(0, -step).variance) / 2 / step, 1e-5)
    corners = [at(a * step, b * step) for a in (1, -1) for b in (1, -1)]
    signs = np.array([1, -1, -1, 1]) / 4 / step**2
    close(found.hessian.iloc[0, 1], signs @ [one.variance for one in corners], 1e-4)
    series = found.hessians.to_numpy()[::2, 1]
    close(series, signs @ [one.variances for one in corners], 0, 1e-4 * np.abs(series).max())


def test_the_frozen_form_is_half_a_fixed_garch_of_any_book_and_half_its_sample_variance():
    returns = simulated(4, 600).returns
    least = np.linalg.solve(returns.cov(), np.ones(4))
    least /= least.sum()
    omega, alpha, beta = vg.variance_sensitivity(returns, least).params
    fit = vg.SensitivityGARCH().fit(returns)
    for book in (least, np.array([1, -1, 0.5, 0])):
        squares = (returns @ book) ** 2
        level = omega * squares.mean() / ((returns @ least) ** 2).mean()
        variance = level + (alpha + beta) * squares.mean()
        for square in squares:
            variance = level + alpha * square + beta * variance
        close(fit.portfolio_volatility(book) ** 2, 130 * (variance + (returns @ book).var()), 1e-5)


def test_on_the_dow_30_it_never_fails_beats_the_sample_and_knows_its_risk():
    data = vg.load(dow(30, 5521), kind="log_returns")
    models = {"ours": vg.SensitivityGARCH(min_history=260), "sample": vg.Rolling(1000)}
    ours = vg.forecast_bias(data, models, books=1).loc["ours"]
    assert ours["fallbacks"] == 0
    assert ours["minimum_variance"] < 1.3
    periods = ("daily", "weekly", "monthly", "quarterly")
    portfolios = {
        f"{name} {period}": vg.Portfolio(vg.MinimumVariance(model), rebalance=period)
        for name, model in models.items()
        for period in periods
    }
    realised = vg.summary(vg.compare(data, portfolios))["volatility"]
    for period in periods:
        assert realised[f"ours {period}"] <= realised[f"sample {period}"]
