import numpy as np
import pandas as pd
import pytest

import volgear as vg
from markets import close, simulated


def test_the_statistic_against_a_plain_loop():
    data = simulated(4, 260)
    returns, rows = data.returns, []
    for day in range(60, 260):
        covariance = returns.iloc[:day].iloc[-100:].cov().to_numpy()
        if day % 20 == 0:
            least = np.linalg.solve(covariance, np.ones(4))
        books = np.array([np.full(4, 0.25), least / least.sum()])
        earned = books @ returns.iloc[day]
        rows.append(
            [*earned / np.sqrt(np.diag(books @ covariance @ books.T)), earned[1] * 260**0.5]
        )
    found = vg.forecast_bias(data, {"sample": vg.Rolling(100)}, hold=20).loc["sample"]
    close(found[["long", "minimum_variance", "least_volatility"]], np.std(rows, axis=0, ddof=1))
    assert found["days"] == 200


def test_a_model_that_ignores_correlations_errs_one_way_for_each_kind_of_book():
    # Ten assets with a correlation of 0.5: the true variances are 5.5 and 0.5 times its own.
    random = np.random.default_rng(0)
    values = 0.007 * (random.normal(size=(3000, 10)) + random.normal(size=(3000, 1)))
    data = vg.MarketData(
        pd.DataFrame(values, pd.bdate_range("2000", periods=3000)).add_prefix("a"), 260
    )
    found = vg.forecast_bias(data, {"blind": vg.Shrunk(vg.Rolling(), 1), "sound": vg.Rolling()})
    close(found[["long", "long_short"]], [[5.5**0.5, 0.5**0.5], [1, 1]], 0.03)


def test_a_singular_model_has_no_minimum_and_halts_do_no_harm():
    data = simulated(8, 500, holidays=0.03, listings=0.3)
    found = vg.forecast_bias(data, {"short": vg.Realised(5), "long": vg.Rolling()})
    assert found.loc["short", ["minimum_variance", "least_volatility"]].isna().all()
    assert found.loc["long", :"minimum_variance"].between(0.8, 1.3).all()


def test_bad_input_is_named():
    with pytest.raises(vg.SettingError, match="two assets"):
        vg.forecast_bias(simulated(1), {"a": vg.EWMA()})
    with pytest.raises(vg.ShortSampleError, match="every model covers"):
        vg.forecast_bias(simulated(2, 70), {"a": vg.EWMA()})


def test_a_model_that_is_singular_only_while_it_warms_up_is_scored():
    found = vg.forecast_bias(simulated(12, 400), {"a": vg.Rolling(min_history=10)}).loc["a"]
    assert found["minimum_variance"] > 1
    assert found["assets"] == 12
