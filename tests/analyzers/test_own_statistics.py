"""What volgear works out itself, to spare a slow import, equals the library's."""

import numpy as np
import pandas as pd
import pytest
from arch import univariate as arch
from arch.bootstrap import StationaryBootstrap, optimal_block_length
from scipy import signal, stats
from statsmodels.stats.sandwich_covariance import S_hac_simple

import volgear as vg
from markets import close, simulated
from volgear.analyzers.inference import bootstrap, uncertainty
from volgear.analyzers.risk.var_methods import unit_tail
from volgear.engine.results.wealth import drawdown


def remembering(rows, memory, seed=0):
    return signal.lfilter([1], [1, -memory], np.random.default_rng(seed).standard_normal(rows))


@pytest.mark.parametrize("rows", [30, 47, 500, 12_000])
@pytest.mark.parametrize("memory", [-0.5, 0, 0.5, 0.9, 0.999])
def test_the_block_length(rows, memory):
    for series in (one := remembering(rows, memory), one**2, 1.0 * (one > 1.3)):
        with np.errstate(all="ignore"):
            theirs = optimal_block_length(series)["stationary"].fillna(1).item()
        close(bootstrap.block_length(series), max(theirs, 1), 1e-8)


@pytest.mark.parametrize("block", [1, 1.5, 12, 400])
def test_the_bootstrap_has_the_spread_of_archs(block):
    series = 0.01 * remembering(600, 0.8)
    theirs = StationaryBootstrap(block, series, seed=1).apply(
        lambda drawn: np.array([drawn.mean(), drawdown(drawn).min()]), 3000
    )
    means = bootstrap.means(series[:, None], block, draws=3000, seed=2)[:, 0]
    falls = bootstrap.worst_drawdowns(series, block, draws=3000, seed=2)
    for ours, other in zip((means, falls), theirs.T, strict=True):
        assert stats.ks_2samp(ours.round(12), other.round(12)).pvalue > 0.01
    if block < 100:  # both are of the same draws
        close(np.corrcoef(means, falls)[0, 1] / np.corrcoef(theirs.T)[0, 1], 1, 0.1)


def test_a_draw_that_loses_everything_falls_by_all():
    returns = np.append(np.full(39, 0.01), -1.5)
    assert set(bootstrap.worst_drawdowns(returns, 1, draws=100, seed=0)) == {0, -1}


@pytest.mark.parametrize("limit", [-9, 1.0, 2.2, 2.8, 99])
def test_the_tests_of_breaches(limit):
    returns, var = remembering(700, 0.5), np.full(700, float(limit))
    ours = vg.breach_tests(returns, var, 0.01)
    for name, test in {
        "kupiec": arch.kupiec_pof(returns, var, 0.01),
        "independence": arch.christoffersen_independence(returns, var),
        "conditional_coverage": arch.christoffersen_conditional_coverage(returns, var, 0.01),
    }.items():
        close([ours[name], ours[f"{name}_p"]], [test.stat, test.pval], 1e-9)
    light = arch.traffic_light(returns, var, 0.01)
    assert ours["zone"] == light.zone
    close(ours["zone_probability"], light.probability)


def test_the_newey_west_error():
    values = remembering(900, 0.6) + 3
    theirs = S_hac_simple(values - values.mean()).item() ** 0.5 / 900
    close(uncertainty._newey_west_error(values), theirs)


@pytest.mark.parametrize("degrees", [None, 2.5, 5, 400])
def test_the_shortfall_of_a_distribution(degrees):
    unit = stats.t(degrees, scale=(1 - 2 / degrees) ** 0.5) if degrees else stats.norm()
    for level in (0.001, 0.05, 0.5):
        theirs = unit.expect(lb=unit.isf(level), conditional=True)
        close(unit_tail(degrees, level)[0], theirs, 1e-6)


@pytest.mark.parametrize("window", [100, 101])
def test_rolling_quantiles_for_odd_and_even_windows(window):
    data = simulated(2, 400, seed=3)
    result = vg.backtest(data, vg.Portfolio(vg.FixedWeights({"SIM1": 0.7, "SIM2": -0.4})))
    ours = vg.value_at_risk(result, "quantile_sum_signed", 0.025, window=window)[0.025]

    def before(asset, level):
        rolling = data.returns[asset].rolling(window)
        return rolling.apply(lambda x: np.quantile(x, level, method="weibull"), raw=True).shift()

    theirs = 0.4 * before("SIM2", 0.975) - 0.7 * before("SIM1", 0.025)
    pd.testing.assert_series_equal(ours, theirs.dropna(), check_names=False, check_freq=False)
