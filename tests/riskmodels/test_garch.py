import numpy as np
import pandas as pd
import pytest
from arch import arch_model

import volgear as vg
from markets import close, kinds, noise, simulated
from reference import Case
from volgear.riskmodels.garch.variance import variance_path


def test_the_dem_gbp_benchmark():
    case = Case("garch11_dem_gbp")
    fit = vg.fit_garch(case.table().iloc[:, -1:])
    case.check("params", fit.params.iloc[0])
    for key, kind in [("hessian",) * 2, ("outer_product",) * 2, ("sandwich", "robust")]:
        case.check(f"se_{key}", fit.standard_errors(kind).iloc[0])


@pytest.mark.parametrize("process", ["garch", "gjr"])
def test_the_published_dcc_fits(process):
    case, other = Case(f"dcc_{process}_toyota_nissan"), "tolerance_for_other_initialisations"
    fit = vg.fit_dcc(100 * case.table()[case.input["columns"]], process=process)
    case.check("dcc_a_b", [fit.a, fit.b], other)
    case.check("loglik", fit.loglik, other)
    for name in case.input["columns"]:
        case.check(name, fit.garch.params.loc[name], other)


def test_parameters_are_recovered_and_beat_those_of_arch():
    returns = 100 * simulated(3, 8000, factors=0, degrees_of_freedom=None).returns
    fit = vg.fit_garch(returns)
    close(fit.params[["alpha", "beta"]], [[0.06, 0.92]] * 3, 0, 0.02)
    theirs = arch_model(returns["SIM2"]).fit(disp="off", backcast=returns["SIM2"].var(ddof=0))
    close(fit.params.loc["SIM2"], theirs.params, 0, 2e-4)
    assert fit.loglik["SIM2"] > theirs.loglikelihood - 1e-3
    close(fit.forecast(5)["SIM2"], theirs.forecast(horizon=5).variance.iloc[-1], 1e-3)


def test_units_do_not_matter():
    returns = simulated().returns
    small, large = vg.fit_garch(returns), vg.fit_garch(100 * returns)
    close(large.params, small.params * [100, 1e4, 1, 1], 1e-7)
    close(large.variances, 1e4 * small.variances, 1e-7)


def test_todays_variance_never_holds_todays_return():
    params = np.array([[0, 1e-6, 0.1, 0.8, 0]])
    # The mean square of these is 1.1e-4, which starts the variance at 1e-4.
    returns = np.array([-0.05, *[0.0] * 23, np.sqrt(25 * 1.1e-4 - 0.05**2)])
    close(variance_path(returns[:, None], params)[:2, 0], [1e-4, 3.31e-4])


def test_series_may_differ_in_length_and_failures_are_named():
    returns = simulated().returns.assign(flat=0.0, short=lambda t: t["SIM1"].iloc[:50])
    returns.iloc[:200, 0] = np.nan
    with pytest.warns(vg.FitWarning, match="'flat' .constant.*'short' .fewer than 100"):
        fit = vg.fit_garch(returns)
    close(fit.params.iloc[0], vg.fit_garch(returns.iloc[200:, :1]).params.iloc[0], 1e-9)
    assert fit.params.loc[["flat", "short"]].isna().all().all()


def dcc_returns(rows=4000, a=0.05, b=0.9):
    rng, target = np.random.default_rng(1), 0.6 * np.eye(4) + 0.4
    q, returns = target, np.empty((rows, 4))
    for row in returns:
        scale = np.sqrt(q.diagonal())
        row[:] = np.linalg.cholesky(q / np.outer(scale, scale)) @ rng.standard_normal(4)
        q = (1 - a - b) * target + a * np.outer(row, row) + b * q
    return pd.DataFrame(returns / 100)


@pytest.mark.parametrize("method", ["full", "composite"])
def test_dcc_is_recovered_and_the_same_on_any_number_of_threads(method):
    one, two = (vg.fit_dcc(dcc_returns(), method=method, threads=threads) for threads in (1, 2))
    close([one.a, one.b], [0.05, 0.9], 0, 0.02)
    assert (one.a, one.b) == (two.a, two.b)


def test_the_dcc_model_forecasts_what_the_fit_implies():
    returns = simulated(3, 1500, factor_share=0.6).returns
    fit, model = vg.fit_dcc(returns), vg.DCC(window=None).fit(returns)
    close(model.correlation(), fit.correlation, 1e-5)
    close(model.volatility(20) ** 2, 260 * fit.garch.forecast(20).mean(), 1e-6)


def test_ogarch_is_a_garch_on_each_principal_component():
    returns = simulated(3, 1500, factor_share=0.7).returns
    scaled = (returns - returns.mean()) / returns.std()
    values, vectors = np.linalg.eigh(returns.corr())
    values[-1] = vg.fit_garch(scaled @ vectors[:, -1], mean="zero").forecast().iloc[0, 0]
    expected = vectors * values @ vectors.T * np.outer(returns.std(), returns.std())
    close(vg.OGARCH(1, window=None).fit(returns).covariance(), 260 * expected, 1e-5)


def test_a_short_fit_falls_back_to_the_sample_variance_with_an_event():
    data = vg.MarketData(simulated(2).returns.iloc[:80].assign(SIM2=noise(80)), 260)
    rule = vg.ExAnte(0.1, vg.GARCH())
    result = vg.backtest(data, vg.Portfolio(vg.FixedWeights({"SIM2": 1}), rule))
    assert "model_fallback" in kinds(result, "SIM2")
    close(result.next_weights["SIM2"], 0.1 / (260 * data.returns["SIM2"].var()) ** 0.5)
