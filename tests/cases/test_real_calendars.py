"""Real data whose calendars change."""

import pandas as pd
import pytest

import volgear as vg
from markets import close, hold, monthly_volatility, run, true_volatility
from reference import data_path


@pytest.mark.parametrize("strategy", [vg.VolScaledLong("12M"), vg.TSMOM("12M")])
def test_funds_and_coins_hold_a_target_before_and_after_the_coins(strategy):
    parts = (vg.load(data_path(f"published/{kind}_prices.parquet")) for kind in ("etf", "crypto"))
    returns = run(vg.join(*parts), strategy, vg.ExAnte(0.10)).returns
    eras = [returns[:"2014-08"], returns["2014-10":"2024-01"], returns["2024-03":]]
    close([monthly_volatility(era) for era in eras], 0.10, 0.15)
    close([true_volatility(era) for era in eras], 0.10, 0.1)


def test_the_market_holds_a_target_with_saturdays_and_without():
    data = vg.load(data_path("published/french_factors_daily.parquet"), kind="percent_returns")
    result = hold(data, {"Mkt-RF": 1}, vg.ExAnte(0.10))
    eras = [result.returns[:"1952-05"], result.returns["1952-06":]]
    close([true_volatility(era) for era in eras], 0.10, 0.05)
    # Before 1990 one day's return carried into the next, so that months are wilder than days.
    close([monthly_volatility(era) for era in eras], 0.10, 0.2)
    years = (result.dates[-1] - result.dates[0]) / pd.Timedelta(days=365.25)
    close(vg.summary(result)["cagr"], result.nav.iloc[-1] ** (1 / years) - 1, 0.001)
