import numpy as np
import pandas as pd
import pytest

import volgear as vg
from markets import close, frame, geared, hold, market, simulated
from reference import Case


def test_the_published_managers():
    case = Case("performance_managers")
    table = case.table(index_col=0, parse_dates=True)
    returns, benchmark = table[case.input["columns"]], table["SP500 TR"]
    plain = vg.summary(returns, benchmark=benchmark, extended=True)
    cash = vg.summary(returns, cash_rate=12 * table["US 3m TR"], extended=True)
    excess = vg.summary(returns.sub(table["US 3m TR"], axis=0))
    figures = {
        "annual_return": plain["cagr"],
        "annual_volatility": plain["volatility"],
        "max_drawdown": -plain["max_drawdown"],
        "sortino_mar0": plain["sortino"] / 12**0.5,
        "downside_deviation_mar0": plain["downside_deviation"] / 12**0.5,
        "tracking_error": plain["tracking_error"],
        "calmar": plain["calmar"],
        "sharpe_geometric": cash["geometric_sharpe"],
        # The published ratio divides by the volatility of the raw returns.
        "sharpe_arithmetic": cash["sharpe"] * excess["volatility"] / plain["volatility"],
        "information_ratio": plain["geometric_information_ratio"],
    }
    for key, expected in case.expected.items():
        case.check(key, figures[key].iloc[: len(expected)])


def test_the_published_downside_measures():
    case = Case("performance_bacon")
    found = vg.summary(
        case.table()["portfolio"], cash_rate=0.06, periods_per_year=12, extended=True
    )
    found[["downside_deviation", "sortino"]] /= 12**0.5
    found["kurtosis_moment"] = found["excess_kurtosis"] + 3
    for key in case.expected:
        case.check(key, found[key])


def test_small_cases():
    weeks = pd.Series(0.006, pd.date_range("2024-01-05", periods=26, freq="W-FRI"))
    close(vg.summary(weeks)["cagr"], 0.3649, 1e-3)
    assert np.isnan(vg.summary(weeks)["sharpe"])
    years = pd.Series([-0.1, 0.1, 0.3])
    close(vg.summary(years, cash_rate=0.02, periods_per_year=1)["sharpe"], 0.40)
    close(vg.summary(frame(a=[-0.1, 0.05])["a"])["max_drawdown"], -0.10)
    with pytest.raises(vg.DataError, match="decimals"):
        vg.summary(frame(a=[1.2, -2.0, 0.5])["a"])


@pytest.mark.filterwarnings("ignore")
def test_quantstats_takes_the_returns_as_they_are():
    from quantstats import stats

    returns, ours = geared().returns, vg.summary(geared())
    theirs = [f(returns, periods=260) for f in (stats.sharpe, stats.sortino, stats.volatility)]
    close(
        ours[["sharpe", "sortino", "volatility", "max_drawdown"]],
        [*theirs, stats.max_drawdown(returns)],
    )


def test_worst_drawdowns():
    result = hold(market(a=[-0.1, 0.2, -0.5, 0.5, 1.0, -0.2]), {"a": 1})
    table = vg.worst_drawdowns(result)
    close(table[["depth", "rows_down", "rows_up"]], [[-0.5, 1, 2], [-0.2, 1, np.nan], [-0.1, 1, 1]])
    assert list(table.loc[1, ["peak", "trough", "recovery"]]) == list(result.dates[[1, 2, 4]])


def test_calendar_returns_compound():
    returns = pd.Series(
        [0.1, 0.1, -0.5], pd.to_datetime(["2024-01-30", "2024-01-31", "2024-02-01"])
    )
    close(vg.calendar_returns(returns), [0.21, -0.5])


def test_at_the_break_even_cost_nothing_is_earned():
    data, weights = simulated(sharpe=1.0), {"SIM1": 0.5, "SIM4": 0.5}
    cost = vg.trading_summary(hold(data, weights, costs=vg.Costs(5, holding=0.01)))[
        "break_even_bps"
    ]
    first = hold(data, weights)
    close(cost, 1e4 * (first.returns.mean() - 0.01 / 260) / first.turnover.mean(), 2e-3)


def test_attribution_adds_up_and_matches_the_covariance():
    data, weights = simulated(), pd.Series([0.5, 0.2, -0.3, 0.4], simulated().assets)
    table, covariance = vg.attribution(hold(data, weights)), 260 * data.returns.cov()
    euler = weights * (covariance @ weights) / (weights @ covariance @ weights) ** 0.5
    close(table["volatility"], euler)
    close(vg.risk_contributions(weights, covariance)["contribution"], euler)
    close(table["annual_return"], 260 * weights * data.returns.mean())
    costly = hold(data, weights, costs=vg.Costs(10), cash_rate=0.03)
    groups = {"SIM1": "x", "SIM2": "x", "SIM3": "y"}
    table = vg.attribution(costly, groups)[["annual_return", "volatility"]]
    assert list(table.index) == ["x", "y", "(none)", "(interest)", "(costs)"]
    close(table.sum(), vg.summary(costly)[table.columns])
    close(vg.exposures(costly, groups).iloc[0], [0.7, -0.3, 0.4])


def test_daily_risk_contributions_add_up_to_the_target():
    close(vg.daily_risk_contributions(geared(300)).sum(axis=1), np.full(240, 0.10))


def test_the_variance_decomposition_term_by_term():
    result = geared(300)
    weights, returns = result.weights, result.asset_returns
    ex_ante = np.mean([w @ returns.cov().to_numpy() @ w for w in weights.to_numpy()])
    left = ((weights * (returns - returns.mean())).sum(axis=1) ** 2).sum() / (len(returns) - 1)
    total = result.returns.var()
    close(vg.variance_decomposition(result) / 260, [ex_ante, left - ex_ante, total - left, total])


def test_for_fixed_weights_a_months_estimate_is_chi_squared():
    result = hold(simulated(), {"SIM1": 0.5, "SIM2": 0.5})
    draws = 20 * vg.estimate_distributions(result, result.dates[-1]) ** 2
    close(draws["ex_ante"], draws["ex_post"], 1e-5)
    close([draws["ex_post"].mean(), draws["ex_post"].var()], [20, 40], 0.04)


def test_the_look_ahead_check_names_the_first_leak():
    data = simulated(2, 200)
    assert vg.check_look_ahead(lambda d: d.returns.rolling(5).mean(), data)

    def leaky(d):
        return d.returns.assign(SIM2=d.returns["SIM2"] / d.returns["SIM2"].std())

    found = vg.check_look_ahead(leaky, data)
    assert (found.passed, found.date, found.asset) == (False, data.dates[0], "SIM2")
    assert not vg.check_look_ahead(lambda d: d.returns.shift(-1), data)
