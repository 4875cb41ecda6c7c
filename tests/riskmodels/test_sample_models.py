import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.covariance import LedoitWolf

import volgear as vg
from markets import Known, close, frame, noise, simulated
from plain import higham
from reference import Case
from volgear.core.threads import plain_algebra
from volgear.riskmodels.conditioning import nearest
from volgear.riskmodels.conditioning.repair import mend


def test_rolling_is_the_pairwise_sample_estimate():
    returns = simulated(holidays=0.1).returns
    fit = vg.Rolling(100).fit(returns, 260)
    close(fit.volatility(), returns.iloc[-100:].std() * 260**0.5)
    close(fit.correlation(), returns.iloc[-100:].corr())


def test_missing_is_not_zero():
    returns = frame(late=[np.nan] * 4 + [0.01, -0.01, 0.01, -0.01])
    close(vg.Rolling(8, min_history=4).fit(returns, 1).volatility(), [0.01155], 1e-3)


def test_ewma_by_decay_and_by_half_life():
    returns = simulated().returns
    products = returns.mul(returns["SIM1"], axis=0)
    expected = 260 * products.ewm(alpha=0.06).mean().iloc[-1]
    close(vg.EWMA.riskmetrics(0.94).fit(returns).covariance()["SIM1"], expected)
    expected = 260 * products.ewm(halflife=20).mean().iloc[-1]
    close(vg.EWMA.half_life(20, overlap=1).fit(returns).covariance(10)["SIM1"], expected)


@pytest.mark.parametrize("name", ["3x3", "4x4", "3x3_weighted"])
def test_the_published_nearest_correlations(name):
    case = Case(f"nearest_correlation_{name}")
    case.check("matrix", vg.nearest_correlation(case.input["matrix"], case.input.get("weights")))


def test_the_nearest_correlation_by_symmetry():
    signs = np.array([[0, 1, 1], [1, 0, -1], [1, -1, 0]])
    close(vg.nearest_correlation(np.eye(3) + 0.9 * signs), np.eye(3) + 0.5 * signs, 1e-8)


@pytest.mark.parametrize("rough_steps", [10, 2])
def test_a_large_repair_agrees_with_alternating_projections(monkeypatch, rough_steps):
    monkeypatch.setattr(nearest, "_ROUGH_STEPS", rough_steps)  # after 2, double precision ends it
    draws = np.random.default_rng(0)
    returns = pd.DataFrame(draws.normal(size=(60, 110)) + draws.normal(size=(60, 1)))
    broken = returns.mask(draws.random(returns.shape) < 0.1).corr()
    with plain_algebra():
        expected = higham(broken, 1e-10)
        assert np.abs(expected - broken.to_numpy()).max() > 0.01
        close(vg.nearest_correlation(broken), expected, 0, 1e-8)
        close(nearest.project(broken.to_numpy(), np.ones(110), 0.0, 1e-5), expected, 0, 1e-5)


def test_broken_correlations_are_repaired_and_reported():
    x, gap = noise(30), np.full(30, np.nan)
    returns = frame(a=[*x, *x, *gap], b=[*x, *gap, *x], c=[*gap, *x, *-x])
    fit = vg.Rolling(90, min_history=10).fit(
        returns.iloc[np.argsort(np.arange(90) % 30)].reset_index(drop=True), 1
    )
    assert np.linalg.eigvalsh(fit.correlation()).min() > 0
    assert "repair" in set(fit.events["kind"])
    assert "repair" not in set(vg.Rolling().fit(simulated()).events["kind"])


def test_assets_that_never_overlap_are_named():
    returns = frame(a=noise(100), b=noise(100, seed=1))
    returns.iloc[::2, 0] = returns.iloc[1::2, 1] = np.nan
    assert "'a' and 'b'" in vg.Rolling(100).fit(returns).events["detail"].iloc[-1]


def test_shrinkage_agrees_with_scikit_learn():
    returns = simulated(12, 100).returns
    covariance, amount = vg.ledoit_wolf(returns)
    theirs = LedoitWolf().fit(returns)
    close(covariance, theirs.covariance_)
    close(amount, theirs.shrinkage_)
    standardised = LedoitWolf().fit(returns / returns.std()).shrinkage_
    for given, share in (("ledoit_wolf", standardised), (0.25, 0.25)):
        expected = (1 - share) * returns.corr() + share * np.eye(12)
        close(vg.Shrunk(vg.Rolling(100), given).fit(returns).correlation(), expected)


def test_a_window_is_scored_one_step_ahead():
    returns = simulated(2, 200).returns
    with pytest.warns(vg.FitWarning, match="edge"):
        choice = vg.choose_window(returns, [70, 100])
    days = range(100, 200)
    scores = [
        stats.multivariate_normal.logpdf(returns.iloc[t], cov=returns[t - 70 : t].cov())
        for t in days
    ]
    close(choice.curve[70], sum(scores))


def test_noise_wants_a_long_memory_and_clusters_a_shorter_one():
    with pytest.warns(vg.FitWarning, match="edge"):
        assert vg.choose_decay(pd.DataFrame(noise((900, 2))), [0.85, 0.94, 0.99]).best == 0.99
    clustered = simulated(2, 1500, alpha=0.09, beta=0.9)
    assert vg.choose_decay(clustered, [0.7, 0.95, 0.998]).best == 0.95


def test_an_asset_without_an_estimate_is_never_riskless():
    fit = vg.EWMA().fit(simulated(2).returns.assign(young=lambda t: t["SIM1"].iloc[-20:]))
    assert np.isnan(fit.portfolio_volatility({"SIM1": 1, "young": 0.1}))
    close(fit.portfolio_volatility({"SIM1": 2}), 2 * fit.volatility()["SIM1"])


def test_a_clipped_model_sees_each_return_within_so_many_of_its_own_deviations():
    returns = noise(200)
    returns[[10, 100, 101]] = 0.3, -0.3, 0.2
    seen = list(returns[:60])  # there is no forecast to clip by until then
    for value in returns[60:]:
        limit = 3 * (pd.Series(seen) ** 2).ewm(com=20).mean().iloc[-1] ** 0.5
        seen.append(np.clip(value, -limit, limit))
    model = vg.EWMA(20, 20, 1)
    close(
        vg.Clipped(model, 3).fit(frame(a=returns)).volatility(),
        model.fit(frame(a=seen)).volatility(),
    )
    assert seen[100] > -0.1
    with pytest.raises(vg.SettingError, match="limit"):
        vg.Clipped(model, 0.06)


@pytest.mark.parametrize("log", [False, True])
def test_realised_is_the_mean_of_products_with_a_holiday_as_zero(log):
    returns = simulated(3, 90, holidays=0.05).returns.assign(young=lambda t: t["SIM1"].iloc[-19:])
    rows = (np.log1p(returns) if log else returns).fillna(0).iloc[-20:, :3]
    fit = vg.Realised(20, log=log).fit(returns)
    close(fit.covariance().iloc[:3, :3], 260 * rows.T @ rows / 20)
    close(
        fit.portfolio_volatility({"SIM1": 1, "SIM2": -2}) ** 2,
        13 * ((rows @ [1, -2, 0]) ** 2).sum(),
    )
    assert np.isnan(fit.volatility()["young"])


def test_highest_goes_by_the_portfolio():
    together, apart = Known(0.1, 0.1, correlation=0.9), Known(0.12, 0.08, min_history=3)
    fit = vg.Highest(together, apart).fit(frame(a=[0.1] * 3, b=[0.1] * 3), 260)
    close(fit.volatility(), [0.12, 0.1])
    close([fit.portfolio_volatility([1, side]) ** 2 for side in (1, -1)], [0.038, 0.0208])
    with pytest.raises(vg.ShortSampleError, match="min_history=3"):
        vg.Highest(together, apart).fit(frame(a=[0.1] * 2, b=[0.1] * 2), 260)


@pytest.mark.parametrize(("size", "shared"), [(6, 25), (12, 25), (40, 60), (40, 12), (110, 100)])
def test_the_quick_repair_is_the_nearest_matrix(size, shared):
    """Against Higham's alternating projections. Few shared rows give a repair of high rank."""
    random = np.random.default_rng(size)
    table = random.normal(size=(300, size)) + 3 * random.normal(size=(300, 1))
    table[:-shared, :2] = np.nan
    table[-shared:, 2] *= -1
    raw = pd.DataFrame(table).corr().to_numpy()
    floor = min(-np.linalg.eigvalsh(raw)[0], 0.01)
    assert floor > 1e-6
    nearest, correction = raw.copy(), 0.0
    for _ in range(600):
        values, vectors = np.linalg.eigh(before := nearest - correction)
        nearest = vectors * np.maximum(values, floor) @ vectors.T
        correction = nearest - before
        np.fill_diagonal(nearest, 1.0)
    close(mend(raw.copy(), np.arange(size), [], lambda *_: None), nearest, 1e-8)


@pytest.mark.parametrize("size", range(3, 9))
def test_equal_correlations_are_repaired_to_the_least_that_is_valid(size):
    # The lowest eigenvalue is 1 + (size − 1) ρ, and a repair leaves it at 0.01.
    for rho in np.linspace(-0.99, -0.52, 200):
        matrix = rho + (1 - rho) * np.eye(size)
        mended = mend(matrix, np.arange(size), "abcdefgh", lambda *event: None)
        close(mended[np.triu_indices(size, 1)], -0.99 / (size - 1), 1e-6)
