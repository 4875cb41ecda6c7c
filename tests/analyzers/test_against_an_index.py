import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

import volgear as vg
from markets import close, frame, hold, market, noise
from reference import Case


def test_performance_analytics_figures_for_the_first_manager():
    table = Case("performance_managers").table(index_col=0, parse_dates=True)
    fund, index, bills = table["HAM1"], table["SP500 TR"], 12 * table["US 3m TR"]
    plain, excess = (vg.summary(fund, benchmark=index, cash_rate=rate) for rate in (0, bills))
    close(plain[["beta", "up_capture", "down_capture"]], [0.3906, 0.6347, 0.2076], 0, 5e-5)
    close([plain["alpha"] / 12, excess["alpha"] / 12], [0.0077, 0.0058], 0, 5e-5)
    close(excess["beta"], 0.3900712, 0, 5e-8)


def test_an_index_keeps_its_own_holidays():
    index = frame(i=noise(400))["i"]
    fund = 0.3 * index + noise(400, seed=1)
    wealth = (1 + pd.DataFrame({"fund": fund, "index": index})).cumprod().drop(index.index[7::9])
    shared = wealth / wealth.shift(fill_value=1.0) - 1
    fit = sm.OLS(shared["fund"], sm.add_constant(shared["index"])).fit()
    close(vg.summary(fund, benchmark=shared["index"])["beta"], fit.params["index"])


def test_a_regression_has_newey_wests_errors():
    factors = frame(a=noise(500), b=noise(500, seed=1), RF=np.full(500, 1e-4))
    fund = factors @ [0.5, -0.2, 1] + np.convolve(noise(501, seed=2), [1, 0.5], "valid")
    found = vg.factor_regression(hold(market(f=fund.to_numpy()), {"f": 1}), factors, lags=3)
    x, y = sm.add_constant(factors[["a", "b"]].to_numpy()), fund.to_numpy() - 1e-4
    inverse = np.linalg.inv(x.T @ x)
    estimate = inverse @ x.T @ y
    scores = x * (y - x @ estimate)[:, None]
    weights = np.maximum(1 - np.abs(np.subtract.outer(range(500), range(500))) / 4, 0)
    errors = np.sqrt(np.diag(inverse @ scores.T @ weights @ scores @ inverse))
    close(found["estimate"], estimate * [260, 1, 1])
    close(found["standard_error"], errors * [260, 1, 1])
    close(found.attrs["r_squared"], sm.OLS(y, x).fit().rsquared)


def test_factors_in_percent_are_refused():
    factors = frame(a=noise(300))
    with pytest.raises(vg.DataError, match="percent_returns"):
        vg.factor_regression(factors["a"], 100 * factors)


def test_rolling_figures_use_their_window_alone():
    table = frame(a=noise(300), b=noise(300, seed=1))
    result, last = hold(market(a=table["a"].to_numpy()), {"a": 1}), table[-50:]
    close(vg.rolling_sharpe(result, 50).iloc[-1], last["a"].mean() / last["a"].std() * 260**0.5)
    close(vg.rolling_correlation(result, table["b"], 50).iloc[-1], np.corrcoef(last.T)[0, 1])


def test_the_crises_are_the_sp500s_published_falls_and_part_of_one_does_not_count():
    index = vg.sample_data().returns["SP500"].dropna()
    table = vg.crisis_returns({"whole": index, "late": index["2008":]})
    # 1565.15 to 676.53, and 1527.46 to 776.76.
    close(table.loc["Financial crisis, 2007-09", ["whole", "late"]], [-0.56775, np.nan], 1e-4)
    close(table.loc["Dot-com bust, 2000-02", "whole"], -0.49147, 1e-4)
    assert "Covid crash, 2020" not in table.index


def test_cash_is_on_both_sides_whatever_the_index_holds():
    data = vg.sample_data().select("SP500", start="2017")
    held = vg.backtest(data, vg.Portfolio(vg.FixedWeights({"SP500": 1.0}), cash_rate=0.05))
    fit = vg.factor_regression(held, data)["estimate"]
    close(fit, [0, 1], atol=1e-9)
    excess = vg.load(held.returns - held.cash_returns, kind="returns", excess=True)
    figures = vg.summary(held, benchmark=excess)[["active_return", "alpha", "up_capture"]]
    close(figures.to_numpy(float).ravel(), [0, 0, 1], atol=1e-9)
